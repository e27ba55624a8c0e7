package train_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// batchLoop trains a small network on y = x₀·x₁, with a new batch at each step.
type batchLoop[T float32 | float64] struct {
	t      *testing.T
	x, y   []T
	params G.Nodes
	model  []G.ValueGrad
	cost   *G.Node
	rng    *rand.Rand
}

func newBatchLoop[T float32 | float64](t *testing.T, weights []T) *batchLoop[T] {
	l := &batchLoop[T]{t: t, x: make([]T, 64), y: make([]T, 32), rng: rand.New(rand.NewPCG(1, 1))}
	if weights == nil {
		for range 32 {
			weights = append(weights, T(l.rng.NormFloat64()/2))
		}
	}
	g := G.NewGraph()
	input := func(name string, values []T, shape ...int) *G.Node {
		return G.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), G.WithName(name))
	}
	l.params = G.Nodes{input("w", weights[:16], 2, 8), input("b", weights[16:24], 1, 8), input("v", weights[24:], 8)}
	hidden := G.Must(G.Tanh(G.Must(G.BroadcastAdd(G.Must(G.Mul(input("x", l.x, 32, 2), l.params[0])), l.params[1], nil, []byte{0}))))
	l.cost = G.Must(G.Mean(G.Must(G.Square(G.Must(G.Sub(G.Must(G.Mul(hidden, l.params[2])), input("y", l.y, 32)))))))
	l.model = G.NodesToValueGrads(l.params)
	return l
}

func (l *batchLoop[T]) weights() (all []T) {
	for _, param := range l.params {
		all = append(all, param.Value().Data().([]T)...)
	}
	return all
}

func (l *batchLoop[T]) solver(method optim.Method, opts optim.Options) *train.Solver {
	l.t.Helper()
	solver, err := train.CompileSolver(l.cost, l.params, method, opts)
	if err != nil {
		l.t.Fatal(err)
	}
	return solver
}

// run takes the steps numbered from up to to, and returns their mean cost.
func (l *batchLoop[T]) run(solver *train.Solver, from, to int) (cost float64) {
	l.t.Helper()
	for step := from; step < to; step++ {
		rng := rand.New(rand.NewPCG(2, uint64(step)))
		for i := range l.y {
			a, b := rng.NormFloat64(), rng.NormFloat64()
			l.x[2*i], l.x[2*i+1], l.y[i] = T(a), T(b), T(a*b)
		}
		if err := solver.Step(l.model); err != nil {
			l.t.Fatal(err)
		}
		cost += solver.Cost() / float64(to-from)
	}
	return cost
}

var batchMethods = []optim.Method{
	optim.SGD{Rate: 0.05, Momentum: 0.9, Clip: 1}, optim.AdamW{Rate: 0.05, EMA: 0.8}, optim.ScheduleFree{Rate: 0.1},
	optim.Muon{Rate: 0.05, Schedule: optim.Schedule{Kind: optim.Cosine, Epochs: 4, StepsPerEpoch: 100}},
}

// Predicting zero costs 1.
func TestSolverTrainsANetworkOnMiniBatches(t *testing.T) {
	for _, method := range append([]optim.Method{optim.GD{}, optim.Nesterov{}, optim.CG{}, optim.Newton{}, optim.LBFGS{}, optim.Prodigy{}}, batchMethods...) {
		l := newBatchLoop[float32](t, nil)
		solver := l.solver(method, optim.Options{})
		if l.run(solver, 0, 300); l.run(solver, 300, 330) > 0.4 {
			t.Errorf("%T ends at a cost of %g", method, solver.Cost())
		}
	}
}

func TestSolverInFloat32FollowsFloat64(t *testing.T) {
	for _, method := range batchMethods {
		single, double := newBatchLoop[float32](t, nil), newBatchLoop[float64](t, nil)
		solver := single.solver(method, optim.Options{})
		single.run(solver, 0, 10)
		double.run(double.solver(method, optim.Options{}), 0, 10)
		if got := solver.Result().X; !floats.EqualApprox(got, double.weights(), 1e-4) {
			t.Errorf("%T: %v, want %v", method, got, double.weights())
		}
		if allocations := testing.AllocsPerRun(5, func() { _ = solver.Step(single.model) }); allocations > 0 || solver.Err() != nil {
			t.Errorf("%T: %v allocations in a step, and the error %v", method, allocations, solver.Err())
		}
	}
}

func keepsStateAcrossGraphs[T float32 | float64](t *testing.T, method optim.Method) {
	unbroken, l := newBatchLoop[T](t, nil), newBatchLoop[T](t, nil)
	unbroken.run(unbroken.solver(method, optim.Options{}), 0, 8)
	solver := l.solver(method, optim.Options{})
	for step := range 8 {
		l = newBatchLoop(t, l.weights())
		if state := solver.State(); step == 5 && state != nil {
			solver = l.solver(method, optim.Options{State: state})
		} else if err := solver.SetCost(l.cost, l.params...); err != nil {
			t.Fatal(err)
		}
		l.run(solver, step, step+1)
	}
	if !slices.Equal(l.weights(), unbroken.weights()) {
		t.Errorf("%T: %v, want %v", method, l.weights(), unbroken.weights())
	}
}

func TestSolverKeepsItsStateWhenRebuiltOrResumed(t *testing.T) {
	for _, method := range append([]optim.Method{optim.LBFGS{}}, batchMethods...) {
		keepsStateAcrossGraphs[float32](t, method)
		keepsStateAcrossGraphs[float64](t, method)
	}
}

func TestSolverFailsAloud(t *testing.T) {
	l := newBatchLoop[float32](t, nil)
	if _, err := train.CompileSolver(l.cost, l.params, optim.Adam{Rate: -1}, optim.Options{}); !errors.Is(err, optim.ErrSettings) {
		t.Errorf("a negative rate: %v", err)
	}
	if _, err := train.CompileSolver(l.params[0], l.params, nil, optim.Options{}); err == nil {
		t.Error("a matrix was taken for a cost")
	}
	solver, before := l.solver(optim.Adam{}, optim.Options{}), l.weights()
	l.x[0] = float32(math.NaN())
	_ = solver.Step(l.model)
	if !errors.Is(solver.Err(), optim.ErrNotFinite) || !slices.Equal(l.weights(), before) {
		t.Errorf("the error is %v, and the weights are %v", solver.Err(), l.weights())
	}
	if solver.SetCost(l.cost, l.params[1], l.params[0], l.params[2]) == nil {
		t.Error("parameters of other shapes were accepted")
	}
}
