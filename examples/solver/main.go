// Solver runs one ordinary Gorgonia training loop twice: with Gorgonia's
// gradient descent, and with L-BFGS. Only the line that makes the solver differs.
package main

import (
	"fmt"
	"log"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

func main() {
	fit("vanilla", func(*G.Node, G.Nodes) (G.Solver, error) {
		return G.NewVanillaSolver(G.WithLearnRate(0.01)), nil
	})
	fit("L-BFGS", func(cost *G.Node, params G.Nodes) (G.Solver, error) {
		return train.CompileSolver(cost, params, optim.LBFGS{}, optim.Options{})
	})
}

// fit finds the parabola through five points of y = 1 + 2t − 3t².
func fit(name string, newSolver func(cost *G.Node, params G.Nodes) (G.Solver, error)) {
	powers := []float64{1, -1, 1, 1, 0, 0, 1, 1, 1, 1, 2, 4, 1, 3, 9}
	g := G.NewGraph()
	x := G.NodeFromAny(g, tensor.New(tensor.WithShape(5, 3), tensor.WithBacking(powers)), G.WithName("x"))
	y := G.NodeFromAny(g, tensor.New(tensor.WithBacking([]float64{-4, 1, 0, -7, -20})), G.WithName("y"))
	w := G.NewVector(g, G.Float64, G.WithShape(3), G.WithName("w"), G.WithInit(G.Zeroes()))
	cost := G.Must(G.Mean(G.Must(G.Square(G.Must(G.Sub(G.Must(G.Mul(x, w)), y))))))
	if _, err := G.Grad(cost, w); err != nil {
		log.Fatal(err)
	}

	machine := G.NewTapeMachine(g, G.BindDualValues(w))
	solver, err := newSolver(cost, G.Nodes{w})
	if err != nil {
		log.Fatal(err)
	}
	for range 30 {
		if err := machine.RunAll(); err != nil {
			log.Fatal(err)
		}
		if err := solver.Step(G.NodesToValueGrads(G.Nodes{w})); err != nil {
			log.Fatal(err)
		}
		machine.Reset()
	}
	fmt.Printf("%s: w = %.3f\n", name, w.Value().Data())
}
