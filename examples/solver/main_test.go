package main

// The first line is thirty steps of w ← w − 0.01·∇f, and the second is exact.
func Example() {
	main()
	// Output:
	// vanilla: w = [-0.030 -0.056 -2.098]
	// L-BFGS: w = [1.000 2.000 -3.000]
}
