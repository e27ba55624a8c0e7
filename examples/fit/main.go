// Fit reads a CSV file, fits a model, saves it, loads it and predicts.
// Run it from the root of the repository: go run ./examples/fit
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

func main() {
	if err := run("examples/data/breast-cancer.csv", filepath.Join(os.TempDir(), "breast-cancer-model.json")); err != nil {
		log.Fatal(err)
	}
}

func run(csvPath, modelPath string) error {
	table, err := data.ReadFile(csvPath)
	if err != nil {
		return err
	}
	fit, err := train.Fit(context.Background(), table, train.Config{Data: data.Spec{Target: "diagnosis"}})
	if err != nil {
		return err
	}
	fmt.Printf("%s at the objective %.8f\n", fit.Status, fit.Objective)
	if err := fit.Model.Save(modelPath); err != nil {
		return err
	}

	model, err := train.Load(modelPath)
	if err != nil {
		return err
	}
	predictions, err := model.Predict(table)
	if err != nil {
		return err
	}
	fmt.Println("the first row is", predictions.Rows[0].Class)
	return nil
}
