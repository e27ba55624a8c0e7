package predict_test

import (
	"fmt"
	"log"

	"github.com/descent/descent/predict"
)

func ExampleModel_Predict() {
	model, err := predict.Load("../train/testdata/models/v1-logistic.json")
	if err != nil {
		log.Fatal(err)
	}
	type Shop struct {
		Size, Age float64
		Area      string `descent:"region"`
	}
	prediction, err := model.Predict(Shop{Size: 120, Age: 4, Area: "moon"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(prediction.Probabilities), "probabilities; new levels in", prediction.Unseen)
	// Output: 2 probabilities; new levels in [region]
}
