// Port fits one Gorgonia graph to the strength of concrete twice: with Gorgonia's
// own loop, and with descent's. docs/tutorials/gorgonia.md walks through it.
package main

import (
	"encoding/csv"
	"fmt"
	"log"
	"math"
	"os"
	"strconv"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

func main() {
	features, targets := read("examples/data/concrete.csv")
	before(build(features, targets))
	after(build(features, targets))
}

// build returns the mean squared error of a linear model, and its weights.
func build(features, targets tensor.Tensor) (cost, w *G.Node) {
	g := G.NewGraph()
	x := G.NodeFromAny(g, features, G.WithName("x"))
	y := G.NodeFromAny(g, targets, G.WithName("y"))
	w = G.NewVector(g, G.Float64, G.WithShape(x.Shape()[1]), G.WithName("w"), G.WithInit(G.Zeroes()))
	cost = G.Must(G.Mean(G.Must(G.Square(G.Must(G.Sub(G.Must(G.Mul(x, w)), y))))))
	return cost, w
}

func before(cost, w *G.Node) {
	_, err := G.Grad(cost, w)
	check(err)
	machine := G.NewTapeMachine(cost.Graph(), G.BindDualValues(w))
	solver := G.NewVanillaSolver(G.WithLearnRate(5e-7))
	for range 1000 {
		machine.Reset()
		check(machine.RunAll())
		check(solver.Step(G.NodesToValueGrads(G.Nodes{w})))
	}
	fmt.Printf("Gorgonia: RMSE %.2f after 1000 steps\n", math.Sqrt(cost.Value().Data().(float64)))
}

func after(cost, w *G.Node) {
	solver, err := train.CompileSolver(cost, G.Nodes{w}, optim.Newton{}, optim.Options{})
	check(err)
	for range 1000 {
		check(solver.Step(G.NodesToValueGrads(G.Nodes{w})))
	}
	result := solver.Result()
	fmt.Printf("descent:  RMSE %.2f, %v at step %d\n", math.Sqrt(solver.Cost()), result.Status, result.Iterations)
}

// read takes the last column as the target, and puts a 1 for the intercept in its place.
func read(path string) (features, targets tensor.Tensor) {
	file, err := os.Open(path)
	check(err)
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	check(err)
	var x, y []float64
	for _, record := range records[1:] {
		for _, cell := range record {
			value, err := strconv.ParseFloat(cell, 64)
			check(err)
			x = append(x, value)
		}
		y = append(y, x[len(x)-1])
		x[len(x)-1] = 1
	}
	return tensor.New(tensor.WithShape(len(y), len(records[0])), tensor.WithBacking(x)), tensor.New(tensor.WithBacking(y))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
