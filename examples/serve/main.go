// Serve answers HTTP requests with the predictions of a saved model. A request is
// a JSON object with a member for each column.
//
//	go run ./examples/serve model.json
package main

import (
	"encoding/json"
	"flag"
	"log"
	"net/http"
	"time"

	"github.com/descent/descent/predict"
)

func main() {
	address := flag.String("address", "localhost:8080", "where to listen")
	flag.Parse()
	model, err := predict.Load(flag.Arg(0))
	if err != nil {
		log.Fatal(err)
	}
	server := http.Server{Addr: *address, Handler: handler(model), ReadTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}

func handler(model *predict.Model) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var row map[string]any
		if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 1<<20)).Decode(&row); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		prediction, err := model.Predict(row)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		if err := json.NewEncoder(w).Encode(prediction); err != nil {
			log.Print(err)
		}
	}
}
