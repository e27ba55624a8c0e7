package optim_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/descent/descent/optim"
)

func ExampleMinimize() {
	rosenbrock := optim.Func(func(grad, x []float64) float64 {
		a, b := 1-x[0], x[1]-x[0]*x[0]
		if grad != nil {
			grad[0], grad[1] = -2*a-400*x[0]*b, 200*b
		}
		return a*a + 100*b*b
	})
	res, err := optim.Minimize(context.Background(), rosenbrock, []float64{-1.2, 1}, optim.LBFGS{}, optim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.6f\n", res.Status, res.X)
	// Output: converged at [1.000000 1.000000]
}

// distance is half the squared distance from (3, 0.5, −2).
var distance = optim.Func(func(grad, x []float64) float64 {
	sum := 0.0
	for i, c := range []float64{3, 0.5, -2} {
		sum += (x[i] - c) * (x[i] - c) / 2
		if grad != nil {
			grad[i] = x[i] - c
		}
	}
	return sum
})

func ExampleMinimize_sparseAndNonNegative() {
	opts := optim.Options{L1: []float64{1, 1, 1}, Lower: []float64{0, 0, 0}}
	res, err := optim.Minimize(context.Background(), distance, []float64{1, 1, 1}, optim.Newton{}, opts)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4g\n", res.X)
	// Output: [2 0 0]
}

func ExampleStepper() {
	s, err := optim.NewStepper(distance, []float64{0, 0, 0}, optim.GD{Step: optim.Fixed{Rate: 0.5}}, optim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for range 2 {
		// After binding a new mini-batch, call s.Changed(nil) here.
		if _, err := s.Step(context.Background()); err != nil {
			log.Fatal(err)
		}
		fmt.Println(s.Current().X)
	}
	// Output:
	// [1.5 0.25 -1]
	// [2.25 0.375 -1.5]
}

// steepestCoordinate moves only the coordinate with the largest derivative.
type steepestCoordinate struct{}

func (steepestCoordinate) Direction(d []float64, it optim.Iteration) error {
	best := 0
	for i, g := range it.Grad {
		if math.Abs(g) > math.Abs(it.Grad[best]) {
			best = i
		}
	}
	clear(d)
	d[best] = -it.Grad[best]
	return nil
}

// thirds divides the step by three until f falls.
type thirds struct{}

func (thirds) Search(l *optim.Line) (float64, error) {
	for alpha := 3.0; ; alpha /= 3 {
		if t, err := l.Try(alpha); err != nil || t.Change < 0 {
			return alpha, err
		}
	}
}

func ExampleCustom() {
	m := optim.Custom{Direction: steepestCoordinate{}, Step: thirds{}}
	res, err := optim.Minimize(context.Background(), distance, []float64{0, 0, 0}, m, optim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.X, "after", res.Iterations, "iterations")
	// Output: [3 0.5 -2] after 3 iterations
}

func ExampleCheckGradient() {
	cube := optim.Func(func(grad, x []float64) float64 {
		if grad != nil {
			grad[0] = 2 * x[0] * x[0]
		}
		return x[0] * x[0] * x[0]
	})
	fmt.Println(optim.CheckGradient(cube, []float64{2}))
	// Output: wrong derivative: along x[0] the gradient gives 8 but differences of f give 12
}
