package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/autodiff"
)

type workload struct {
	rows, cols, hidden int
	seed               uint64
}

// problem is the timings of one graph.
type problem struct{ gradient, hessVec, tape *timing }

type cases struct{ logistic, logCosh, network problem }

func (c *cases) all() []*timing {
	var all []*timing
	for _, p := range []problem{c.logistic, c.logCosh, c.network} {
		all = append(all, p.gradient, p.hessVec, p.tape)
	}
	return all
}

func (w workload) cases() (*cases, error) {
	random := rand.New(rand.NewPCG(w.seed, 0))
	xs, ys := normals(random, w.rows*w.cols, 1), make([]float64, w.rows)
	for i := range ys {
		if xs[i*w.cols]+random.NormFloat64() > 0 {
			ys[i] = 1
		}
	}
	build := func(name string, hidden int, loss func(z, y *G.Node) *G.Node) (problem, error) {
		g := G.NewGraph()
		features, width := input(g, "X", xs, w.rows, w.cols), w.cols
		var params []*G.Node
		if hidden > 0 {
			params = append(params, input(g, "W1", normals(random, width*hidden, 0.1), width, hidden),
				input(g, "b1", normals(random, hidden, 0.1), hidden))
			features = G.Must(G.Tanh(G.Must(G.BroadcastAdd(G.Must(G.Mul(features, params[0])), params[1], nil, []byte{0}))))
			width = hidden
		}
		weights := input(g, "w", normals(random, width, 0.1), width)
		bias := G.NewScalar(g, G.Float64, G.WithName("b"), G.WithValue(0.1))
		z := G.Must(G.Add(G.Must(G.Mul(features, weights)), bias))
		cost := G.Must(G.Mean(loss(z, input(g, "y", ys, w.rows))))
		return newProblem(name, hidden == 0, cost, append(params, weights, bias))
	}
	var c cases
	var errs [3]error
	c.logistic, errs[0] = build("logistic", 0, logistic)
	c.logCosh, errs[1] = build("log-cosh", 0, logCosh)
	c.network, errs[2] = build("network", w.hidden, logistic)
	return &c, errors.Join(errs[:]...)
}

func logistic(z, y *G.Node) *G.Node {
	return G.Must(G.Sub(G.Must(G.Softplus(z)), G.Must(G.HadamardProd(y, z))))
}

// logCosh is written as in a textbook, with no thought for speed or overflow.
func logCosh(z, y *G.Node) *G.Node {
	r := G.Must(G.Sub(z, y))
	twice := G.Must(G.Add(G.Must(G.Exp(r)), G.Must(G.Exp(G.Must(G.Neg(r))))))
	return G.Must(G.Log(G.Must(G.Div(twice, G.NewConstant(2.0)))))
}

func newProblem(name string, fused bool, cost *G.Node, params []*G.Node) (problem, error) {
	f, err := autodiff.Compile(cost, params...)
	if err != nil {
		return problem{}, err
	}
	if f.Path().Fused != fused {
		return problem{}, fmt.Errorf("%s took the wrong path: %v", name, f.Path())
	}
	x, err := f.Params()
	if err != nil {
		return problem{}, err
	}
	if _, err := G.Grad(cost, params...); err != nil {
		return problem{}, err
	}
	// Without BindDualValues the machine does the least work that it can.
	machine := G.NewTapeMachine(cost.Graph())
	grad, product := make([]float64, len(x)), make([]float64, len(x))
	p := problem{
		gradient: &timing{name: name + ", value and gradient", call: func() error { _, err := f.Eval(grad, x); return err }},
		hessVec:  &timing{name: name + ", Hessian-vector product", call: func() error { return f.HessVec(product, x, grad) }},
		tape:     &timing{name: name + ", tape machine", call: func() error { machine.Reset(); return machine.RunAll() }},
	}
	if err := errors.Join(p.gradient.call(), p.tape.call()); err != nil {
		return problem{}, err
	}
	return p, checkAgreement(name, grad, params[0])
}

// checkAgreement makes sure that both sides compute the same gradient.
func checkAgreement(name string, grad []float64, first *G.Node) error {
	value, err := first.Grad()
	if err != nil {
		return err
	}
	theirs := value.(*tensor.Dense).Float64s()
	if gap := floats.Distance(theirs, grad[:len(theirs)], math.Inf(1)); !(gap < 1e-9) {
		return fmt.Errorf("%s: the gradients differ by %g", name, gap)
	}
	return nil
}

func input(g *G.ExprGraph, name string, values []float64, shape ...int) *G.Node {
	return G.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), G.WithName(name))
}

func normals(random *rand.Rand, n int, scale float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = scale * random.NormFloat64()
	}
	return values
}
