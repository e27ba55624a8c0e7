package models_test

import (
	"context"
	"fmt"
	"log"

	G "gorgonia.org/gorgonia"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/train"
)

// Gamma regression with a log link has the loss y·e⁻ᶻ + z. It predicts each
// group's mean.
func ExampleCustom() {
	gamma := models.Custom(models.Count, func(z, y *G.Node) *G.Node {
		return G.Must(G.Add(G.Must(G.HadamardProd(y, G.Must(G.Exp(G.Must(G.Neg(z)))))), z))
	})
	table, err := data.FromRecords([][]string{{"car", "cost"}, {"small", "10"}, {"small", "30"}, {"large", "50"}, {"large", "90"}})
	if err != nil {
		log.Fatal(err)
	}
	fit, err := train.Fit(context.Background(), table, train.Config{Data: data.Spec{Target: "cost"}, Model: gamma, L2: new(0.0)})
	if err != nil {
		log.Fatal(err)
	}
	predictions, err := fit.Model.Predict(table)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f %.3f\n", predictions.Rows[0].Value, predictions.Rows[2].Value)
	// Output: 20.000 70.000
}

func ExampleModel_For() {
	var auto models.Model
	fmt.Println(auto.For(0), auto.For(2), auto.For(5))
	fmt.Println(models.MLP(models.ReLU, 32, 8).For(5).Output())
	// Output:
	// linear logistic softmax
	// classes
}
