package main

import (
	"fmt"
	"os"
	"path/filepath"
)

// The objective is the one that scikit-learn reaches.
func Example() {
	dir, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(dir)
	if err := run("../data/breast-cancer.csv", filepath.Join(dir, "model.json")); err != nil {
		fmt.Println(err)
	}
	// Output:
	// converged at the objective 0.06636019
	// the first row is malignant
}
