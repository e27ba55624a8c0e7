package main

import "fmt"

// The coefficients are those that SciPy's Nelder-Mead finds.
func Example() {
	if err := run("../data/breast-cancer.csv"); err != nil {
		fmt.Println(err)
	}
	// Output: converged: perimeter = 6.808·radius -4.435
}
