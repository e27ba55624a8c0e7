package train_test

import (
	"context"
	"fmt"
	"log"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

func flats() *data.Table {
	table, err := data.FromRecords([][]string{
		{"rooms", "floor", "rent"}, // rent = 300 + 200·rooms, and 50 more upstairs
		{"1", "ground", "500"}, {"2", "upper", "750"}, {"3", "ground", "900"}, {"4", "upper", "1150"},
	})
	if err != nil {
		log.Fatal(err)
	}
	return table
}

func ExampleFit() {
	fit, err := train.Fit(context.Background(), flats(), train.Config{Data: data.Spec{Target: "rent"}, L2: new(0.0)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(fit.Model, fit.Status)
	for _, c := range fit.Model.Coefficients() {
		fmt.Printf("%s: %.0f\n", c.Name, c.Values[0])
	}
	// Output:
	// linear converged
	// rooms: 200
	// floor=upper: 50
}

func ExampleModel_PredictRecord() {
	fit, err := train.Fit(context.Background(), flats(), train.Config{Data: data.Spec{Target: "rent"}, L2: new(0.0)})
	if err != nil {
		log.Fatal(err)
	}
	prediction, err := fit.Model.PredictRecord(data.Record{
		Numbers: map[string]float64{"rooms": 5},
		Text:    map[string]string{"floor": "upper"},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", prediction.Value)
	// Output: 1350
}

func ExampleTunePenalty() {
	// The rents have no noise, so the weakest penalty predicts them best.
	tuned, err := train.TunePenalty(context.Background(), flats(), train.Config{Data: data.Spec{Target: "rent"}},
		train.PenaltySearch{Values: []float64{10, 1, 0.001}, Folds: 4})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(tuned.Fit.Model.Info().L2)
	// Output: 0.001
}
