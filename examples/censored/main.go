// Censored fits Tobin's regression, as a family of its own. The target is
// normal, but for some rows it is known only to lie at or below the value given.
// Run it from the root of the repository: go run ./examples/censored
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	G "gorgonia.org/gorgonia"

	"github.com/descent/descent/autodiff"
	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/predict"
	"github.com/descent/descent/train"
)

// tobit returns the model. The column "censored" is 1 in the rows that are.
func tobit() (models.Model, error) {
	// Gorgonia has no normal distribution function, so this adds its logarithm.
	logPhi, err := autodiff.Register(autodiff.Primitive{
		Name:   "log Φ",
		Value:  func(x float64) float64 { return math.Log(math.Erfc(-x/math.Sqrt2) / 2) },
		First:  densityOverPhi,
		Second: func(x float64) float64 { return -densityOverPhi(x) * (x + densityOverPhi(x)) },
	})
	return models.New(models.Family{
		Name: "tobit", Output: models.Number, Likelihood: true,
		Extra:   []models.Param{{Name: "sigma", Range: models.Positive}},
		Columns: []string{"censored"},
		Loss: func(row models.Row) *G.Node {
			sigma, censored := row.Extra[0], row.Columns[0]
			observed := G.Must(G.Sub(G.NewConstant(1.0), censored))
			r := G.Must(G.HadamardDiv(G.Must(G.Sub(row.Y, row.Z)), sigma))
			// An observed row costs r²/2 + log σ + log √(2π), and a censored one −log Φ(r).
			density := G.Must(G.Add(G.Must(G.Mul(G.NewConstant(0.5), G.Must(G.Square(r)))), G.Must(G.Log(sigma))))
			density = G.Must(G.Add(density, G.NewConstant(math.Log(2*math.Pi)/2)))
			below := G.Must(logPhi(G.Must(G.HadamardProd(censored, r))))
			return G.Must(G.Sub(G.Must(G.HadamardProd(observed, density)), G.Must(G.HadamardProd(censored, below))))
		},
	}), err
}

func densityOverPhi(x float64) float64 {
	return math.Sqrt(2/math.Pi) * math.Exp(-x*x/2) / math.Erfc(-x/math.Sqrt2)
}

func main() {
	if err := run("examples/data/durables.csv", "tobit.json"); err != nil {
		log.Fatal(err)
	}
}

func run(path, saved string) error {
	model, err := tobit()
	if err != nil {
		return err
	}
	table, err := data.ReadFile(path)
	if err != nil {
		return err
	}
	fit, err := train.Fit(context.Background(), table, train.Config{Data: data.Spec{Target: "durable"}, Model: model, L2: new(0.0)})
	if err != nil {
		return err
	}
	if fit.Inference == nil {
		return fmt.Errorf("%s: %s", fit.Status, fit.Message)
	}
	for _, e := range append(fit.Inference.Coefficients, fit.Inference.Extra...) {
		fmt.Printf("%s %.4f ± %.4f\n", e.Name, e.Value, e.StdErr)
	}

	// A saved model predicts without its family, and without the column "censored".
	if err := fit.Model.Save(saved); err != nil {
		return err
	}
	loaded, err := predict.Load(saved)
	if err != nil {
		return err
	}
	prediction, err := loaded.Predict(struct{ Age, Quant float64 }{40, 210})
	fmt.Printf("predicted %.3f\n", prediction.Value)
	return err
}
