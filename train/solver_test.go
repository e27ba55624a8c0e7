package train_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// lineGraph is least squares on four rows whose exact fit is w = (2, −1), b = 3.
type lineGraph struct {
	t             *testing.T
	y, w, b, cost *G.Node
	targets       []float64
	machine       G.VM
}

func newLineGraph(t *testing.T) *lineGraph {
	g := G.NewGraph()
	l := &lineGraph{t: t, targets: []float64{5, 2, 4, 6}}
	x := G.NodeFromAny(g, tensor.New(tensor.WithShape(4, 2), tensor.WithBacking([]float64{1, 0, 0, 1, 1, 1, 2, 1})), G.WithName("x"))
	l.y = G.NodeFromAny(g, tensor.New(tensor.WithBacking(l.targets)), G.WithName("y"))
	l.w = G.NewVector(g, G.Float64, G.WithShape(2), G.WithName("w"), G.WithInit(G.Zeroes()))
	l.b = G.NewScalar(g, G.Float64, G.WithName("b"), G.WithValue(0.0))
	l.cost = G.Must(G.Mean(G.Must(G.Square(G.Must(G.Sub(G.Must(G.Add(G.Must(G.Mul(x, l.w)), l.b)), l.y))))))
	_, err := G.Grad(l.cost, l.w, l.b)
	l.check(err)
	l.machine = G.NewTapeMachine(g, G.BindDualValues(l.w, l.b))
	t.Cleanup(func() { l.check(l.machine.Close()) })
	return l
}

func (l *lineGraph) check(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

func (l *lineGraph) model() []G.ValueGrad { return G.NodesToValueGrads(G.Nodes{l.w, l.b}) }

func (l *lineGraph) loop(solver G.Solver, steps int) {
	l.t.Helper()
	for range steps {
		l.check(l.machine.RunAll())
		l.check(solver.Step(l.model()))
		l.machine.Reset()
	}
}

func (l *lineGraph) values() []float64 {
	return append(slices.Clone(l.w.Value().Data().([]float64)), l.b.Value().Data().(float64))
}

func (l *lineGraph) expect(tolerance float64, want ...float64) {
	l.t.Helper()
	if got := l.values(); !floats.EqualApprox(got, want, tolerance) {
		l.t.Errorf("w and b are %v, want %v", got, want)
	}
}

var solverMethods = map[string]optim.Method{
	"gd": optim.GD{}, "nesterov": optim.Nesterov{}, "cg": optim.CG{}, "lbfgs": optim.LBFGS{}, "newton": optim.Newton{},
	"newton-cg": optim.NewtonCG{}, "trust-region": optim.TrustRegion{},
	"sgd": optim.SGD{Rate: 0.1, Momentum: 0.9}, "adam": optim.Adam{Rate: 0.1},
}

// State is kept if the loop visits the very points of an uninterrupted run.
func TestSolverKeepsTheMethodsState(t *testing.T) {
	for name, method := range solverMethods {
		t.Run(name, func(t *testing.T) {
			var last []float64
			whole, stepped := newLineGraph(t), newLineGraph(t)
			_, err := train.Minimize(t.Context(), whole.cost, G.Nodes{whole.w, whole.b}, method, optim.Options{
				MaxIter:  4,
				Observer: func(it optim.Iteration) error { last = slices.Clone(it.X); return nil },
			})
			whole.check(err)
			stepped.loop(train.NewSolver(stepped.cost, method, optim.Options{}), 4)
			stepped.expect(0, last...)
		})
	}
}

func TestSolverFollowsTheLoop(t *testing.T) {
	for name, method := range solverMethods {
		t.Run(name, func(t *testing.T) {
			l := newLineGraph(t)
			solver := train.NewSolver(l.cost, method, optim.Options{})
			settle := func(want ...float64) {
				t.Helper()
				for range 1500 { // the machine is not needed, and is slow
					l.check(solver.Step(l.model()))
				}
				l.expect(1e-3, want...)
			}
			l.loop(solver, 3)
			settle(2, -1, 3)
			floats.AddConst(1, l.targets)
			settle(2, -1, 4)
			l.check(G.Let(l.y, tensor.New(tensor.WithBacking([]float64{1, 1, 2, 3}))))
			settle(1, 1, 0)
			l.check(G.Let(l.b, 5.0))
			settle(1, 1, 0)
		})
	}
}

func TestSolverMatchesVanillaOnChangingBatches(t *testing.T) {
	ours, theirs := newLineGraph(t), newLineGraph(t)
	solver, vanilla := train.NewSolver(ours.cost, optim.SGD{Rate: 0.05}, optim.Options{}), G.NewVanillaSolver(G.WithLearnRate(0.05))
	for batch := range 6 {
		ours.targets[batch%4]++
		theirs.targets[batch%4]++
		ours.loop(solver, 1)
		theirs.loop(vanilla, 1)
	}
	ours.expect(1e-12, theirs.values()...)
	grad, err := ours.w.Grad()
	ours.check(err)
	if values := grad.Data().([]float64); floats.Norm(values, 1) != 0 {
		t.Errorf("the gradient is %v after a step", values)
	}
}

func TestSolverReportsConvergence(t *testing.T) {
	l := newLineGraph(t)
	solver := train.NewSolver(l.cost, nil, optim.Options{})
	if solver.Result() != nil {
		t.Error("there is a result before any step")
	}
	l.loop(solver, 40)
	if result := solver.Result(); result.Status != optim.Converged || result.Iterations >= 40 {
		t.Errorf("%v after %d iterations", result.Status, result.Iterations)
	}
}

func TestSolverErrorsLeaveTheModel(t *testing.T) {
	l := newLineGraph(t)
	refuse := func(solver G.Solver, model []G.ValueGrad, want string) {
		t.Helper()
		before := l.values()
		if err := solver.Step(model); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
		l.expect(0, before...)
	}
	refuse(new(train.Solver), l.model(), "cost node is nil")
	refuse(train.NewSolver(l.cost, optim.SGD{Rate: -1}, optim.Options{}), l.model(), "rate")

	solver := train.NewSolver(l.cost, optim.Newton{}, optim.Options{})
	refuse(solver, []G.ValueGrad{nil}, "not a node")
	l.loop(solver, 1)
	refuse(solver, l.model()[:1], "first step")
	l.targets[0] = math.NaN()
	refuse(solver, l.model(), "NaN")
	copy(l.targets, []float64{1, 1, 2, 3})
	l.loop(solver, 3)
	l.expect(1e-6, 1, 1, 0)
}
