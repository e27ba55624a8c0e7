package main

import (
	"fmt"
	"os"
	"path/filepath"
)

// The numbers are those of survreg in R: see train/testdata/families/expected.R.
func Example() {
	folder, err := os.MkdirTemp("", "censored")
	if err == nil {
		defer os.RemoveAll(folder)
		err = run("../data/durables.csv", filepath.Join(folder, "tobit.json"))
	}
	if err != nil {
		fmt.Println(err)
	}
	// Output:
	// age -0.1291 ± 0.2186
	// quant -0.0455 ± 0.0583
	// sigma 5.5725 ± 1.7293
	// predicted 0.419
}
