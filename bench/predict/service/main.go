// Service is the least program that predicts. The benchmark measures its size.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"

	"github.com/descent/descent/predict"
)

func main() {
	model, err := predict.Load(os.Args[len(os.Args)-1])
	if err != nil {
		log.Fatal(err)
	}
	var row map[string]any
	if err := json.NewDecoder(os.Stdin).Decode(&row); err != nil {
		log.Fatal(err)
	}
	fmt.Println(model.Predict(row))
}
