package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/autodiff"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

const batchRows, batchCols, batchEpochs, batchSeeds = 6400, 20, 5, 3

// regression describes rows to draw.
type regression struct {
	name        string
	squared     bool    // least squares in place of the logistic loss
	correlation float64 // of neighbouring columns
	decades     float64 // between the smallest column's scale and the largest
}

func (r regression) draw(seed uint64) (x, y []float64) {
	rng := rand.New(rand.NewPCG(seed, 0))
	truth := make([]float64, batchCols)
	for j := range truth {
		truth[j] = 0.35 * rng.NormFloat64()
	}
	for range batchRows {
		score, value := 0.0, rng.NormFloat64()
		for j, w := range truth {
			value = r.correlation*value + math.Sqrt(1-r.correlation*r.correlation)*rng.NormFloat64()
			score += w * value
			x = append(x, value*math.Pow(10, r.decades*(float64(j)/(batchCols-1)-0.5)))
		}
		if r.squared {
			y = append(y, score+0.5*rng.NormFloat64())
		} else {
			y = append(y, math.Floor(rng.Float64()+1/(1+math.Exp(-score))))
		}
	}
	return x, y
}

// graph reads x and y in place.
func (r regression) graph(x, y []float64) (cost, w *G.Node) {
	g := G.NewGraph()
	w = G.NewVector(g, G.Float64, G.WithShape(batchCols), G.WithName("w"), G.WithInit(G.Zeroes()))
	z := G.Must(G.Mul(G.NodeFromAny(g, tensor.New(tensor.WithShape(len(y), batchCols), tensor.WithBacking(x)), G.WithName("x")), w))
	target := G.NodeFromAny(g, tensor.New(tensor.WithBacking(y)), G.WithName("y"))
	if r.squared {
		return G.Must(G.Mean(G.Must(G.Square(G.Must(G.Sub(z, target)))))), w
	}
	return G.Must(G.Mean(G.Must(G.Sub(G.Must(G.Softplus(z)), G.Must(G.HadamardProd(target, z)))))), w
}

// gaps returns each method's final cost on all rows, in percent above the least.
func (r regression) gaps(seed uint64, size int, methods []optim.Method) ([]float64, error) {
	x, y := r.draw(seed)
	whole, err := autodiff.Compile(r.graph(x, y))
	if err != nil {
		return nil, err
	}
	least, err := optim.Minimize(context.Background(), whole, make([]float64, batchCols), optim.Newton{}, optim.Options{})
	if err != nil {
		return nil, err
	}
	gaps := make([]float64, len(methods))
	for i, method := range methods {
		batchX, batchY := make([]float64, size*batchCols), make([]float64, size)
		cost, w := r.graph(batchX, batchY)
		solver := train.NewSolver(cost, method, optim.Options{})
		for at := 0; at < batchEpochs*batchRows && solver.Err() == nil; at += size {
			copy(batchX, x[at%batchRows*batchCols:])
			copy(batchY, y[at%batchRows:])
			_ = solver.Step(G.NodesToValueGrads(G.Nodes{w})) // a run that diverges keeps its last weights
		}
		f, err := whole.Eval(nil, w.Value().Data().([]float64))
		if err != nil {
			return nil, err
		}
		gaps[i] = 100 * (f/least.F - 1)
	}
	return gaps, nil
}

// trainOnBatches prints the worst gap of several seeds. SGD makes the updates of
// Gorgonia's plain solver, and gets the best of many rates for each seed.
func trainOnBatches() error {
	methods := []optim.Method{optim.GD{}, optim.Nesterov{}, optim.CG{}, optim.Newton{}, optim.LBFGS{}}
	ours := len(methods)
	for rate := 1e-5; rate < 4; rate *= math.Sqrt(10) {
		methods = append(methods, optim.SGD{Rate: rate})
	}
	header("problem", "batch", "GD", "Nesterov", "CG", "Newton", "L-BFGS", "plain, best rate")
	for _, r := range []regression{
		{name: "logistic"}, {name: "logistic, correlated", correlation: 0.95}, {name: "logistic, badly scaled", decades: 4},
		{name: "least squares", squared: true}, {name: "least squares, both", squared: true, correlation: 0.95, decades: 2},
	} {
		for _, size := range []int{32, 128} {
			worst := make([]float64, ours+1)
			for seed := range uint64(batchSeeds) {
				gaps, err := r.gaps(seed, size, methods)
				if err != nil {
					return err
				}
				for _, gap := range gaps[ours+1:] {
					if gap < gaps[ours] {
						gaps[ours] = gap
					}
				}
				for i := range worst {
					worst[i] = max(worst[i], gaps[i])
				}
			}
			fmt.Printf("| %s | %d |", r.name, size)
			for _, gap := range worst {
				fmt.Printf(" %.2f |", gap)
			}
			fmt.Println()
		}
	}
	return nil
}
