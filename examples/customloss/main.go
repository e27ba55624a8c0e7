// Customloss fits a loss of its own, written in Gorgonia, to a CSV file.
// Run it from the root of the repository: go run ./examples/customloss
package main

import (
	"context"
	"fmt"
	"log"

	G "gorgonia.org/gorgonia"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/train"
)

// pseudoHuber is √(1 + (z − y)²): a square near zero, and linear for outliers.
func pseudoHuber(z, y *G.Node) *G.Node {
	squared := G.Must(G.Square(G.Must(G.Sub(z, y))))
	return G.Must(G.Sqrt(G.Must(G.Add(squared, G.NewConstant(1.0)))))
}

func main() {
	if err := run("examples/data/breast-cancer.csv"); err != nil {
		log.Fatal(err)
	}
}

func run(csvPath string) error {
	table, err := data.ReadFile(csvPath)
	if err != nil {
		return err
	}
	fit, err := train.Fit(context.Background(), table, train.Config{
		Data:  data.Spec{Target: "perimeter_mean", Features: []string{"radius_mean"}},
		Model: models.Custom(models.Number, pseudoHuber),
	})
	if err != nil {
		return err
	}
	fmt.Printf("%s: perimeter = %.3f·radius %+.3f\n", fit.Status, fit.Model.Coefficients()[0].Values[0], fit.Model.Intercept()[0])
	return nil
}
