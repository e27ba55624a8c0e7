package main

// R's lm gives an RMSE of 10.35361.
func Example() {
	after(build(read("../data/concrete.csv")))
	// Output: descent:  RMSE 10.35, converged at step 1
}
