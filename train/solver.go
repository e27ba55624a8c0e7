package train

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/descent/descent/internal/program"
	"github.com/descent/descent/optim"
)

// Solver is a gorgonia.Solver backed by an optim method. It takes the place of
// Gorgonia's own solvers in a loop of RunAll, Step and Reset.
//
// Each Step is one iteration of the method, line search included, on the values
// that are bound to the graph at that moment. The loop may bind a new mini-batch
// at each step, with any method (see [optim.Stepper.Changed]), or change the
// parameters itself. A float32 graph with a mini-batch method, such as Adam,
// runs in float32 and allocates nothing in a step.
//
// The solver differentiates the cost by itself. It ignores the gradients that
// Gorgonia computed, and so anything done to them, such as clipping.
//
// So the loop needs no gorgonia.Grad and no machine. Use a method's Clip to clip,
// and put the penalty and the mean of WithL2Reg and WithBatchSize in the cost. A
// line search, an Observer, a tolerance or a limit other than MaxIter makes a
// float32 graph run in float64. With EMA or ScheduleFree the nodes hold the
// averaged weights, ready to predict with.
type Solver struct {
	cost   *gorgonia.Node
	method optim.Method
	opts   optim.Options

	params  []*gorgonia.Node
	driver  solverDriver // nil until the parameters are known
	rebuilt uint64       // calls of SetCost
	zeros   []float64
	err     error
}

// solverDriver runs a method on a compiled graph.
type solverDriver interface {
	// compile replaces the graph, and keeps the method's state.
	compile(cost *gorgonia.Node, params []*gorgonia.Node, seed uint64) error
	step() error
	cost() float64
	result() *optim.Result
	state() []byte
}

var _ gorgonia.Solver = (*Solver)(nil)

// CompileSolver returns a solver that minimizes cost over the params by the
// method, or by L-BFGS if that is nil. It refuses at once a graph or settings
// that it cannot serve. The params must have values; the data need none yet.
func CompileSolver(cost *gorgonia.Node, params gorgonia.Nodes, method optim.Method, opts optim.Options) (*Solver, error) {
	s := NewSolver(cost, method, opts)
	if err := s.start(params); err != nil {
		return nil, s.failed(err)
	}
	return s, nil
}

// NewSolver is [CompileSolver] for a loop whose first Step names the parameters.
// Errors in the graph or the settings then come from that Step.
func NewSolver(cost *gorgonia.Node, method optim.Method, opts optim.Options) *Solver {
	return &Solver{cost: cost, method: method, opts: opts}
}

// Step moves the model, which must be the same nodes each time, as
// gorgonia.NodesToValueGrads returns them, and zeroes their gradients. Once the
// method has converged, it does nothing more until a bound value changes.
//
// If an evaluation fails or the method diverges, Step returns an error and
// leaves the model as it was.
func (s *Solver) Step(model []gorgonia.ValueGrad) error {
	if err := s.attach(model); err != nil {
		return s.failed(err)
	}
	if err := s.driver.step(); err != nil {
		return s.failed(err)
	}
	return s.failed(s.zeroGradients())
}

// SetCost gives the solver a new cost and keeps the method's state, for a loop
// that builds its cost anew at each step. If the loop builds a whole new graph,
// params are the nodes that take the old ones' places, with the same shapes.
func (s *Solver) SetCost(cost *gorgonia.Node, params ...*gorgonia.Node) error {
	if s.driver == nil {
		if s.cost = cost; len(params) == 0 {
			return nil
		}
		return s.failed(s.start(params))
	}
	if len(params) == 0 {
		params = s.params
	}
	sameShape := func(a, b *gorgonia.Node) bool { return a != nil && a.Shape().Eq(b.Shape()) }
	if !slices.EqualFunc(params, s.params, sameShape) {
		return s.failed(errors.New("the new parameters do not have the shapes of the old ones"))
	}
	// Each graph counts its steps from zero, so it needs a seed of its own.
	s.rebuilt++
	if err := s.driver.compile(cost, params, optim.Describe(s.method).Seed+s.rebuilt<<32); err != nil {
		return s.failed(err)
	}
	s.cost, s.params = cost, slices.Clone(params)
	return nil
}

// Err returns the first error of any call, for a loop that does not check each.
func (s *Solver) Err() error { return s.err }

// Cost returns the cost on the data of the last Step, so that a loop can report
// it without running a machine. In float32 it is the cost before the step, and
// otherwise after it. It is NaN before the first step.
func (s *Solver) Cost() float64 {
	if s.driver == nil {
		return math.NaN()
	}
	return s.driver.cost()
}

// Result returns the outcome so far, or nil before the first successful start.
// Its Status is optim.Running while steps still make progress.
func (s *Solver) Result() *optim.Result {
	if s.driver == nil {
		return nil
	}
	return s.driver.result()
}

// State returns the state of a mini-batch method, or else nil. A solver that is
// given it in Options.State, and the same values in its parameters, goes on as
// this one would.
func (s *Solver) State() []byte {
	if s.driver == nil {
		return nil
	}
	return s.driver.state()
}

func (s *Solver) failed(err error) error {
	if err == nil {
		return nil
	}
	err = fmt.Errorf("train: solver: %w", err)
	s.err = cmp.Or(s.err, err)
	return err
}

// attach compiles the cost if that is still to do, and checks the model.
func (s *Solver) attach(model []gorgonia.ValueGrad) error {
	isParam := func(item gorgonia.ValueGrad, param *gorgonia.Node) bool { return item == param }
	if s.driver != nil && slices.EqualFunc(model, s.params, isParam) {
		return nil
	}
	params := make([]*gorgonia.Node, len(model))
	for i, item := range model {
		var ok bool
		if params[i], ok = item.(*gorgonia.Node); !ok {
			return fmt.Errorf("item %d of the model is a %T, not a node: use gorgonia.NodesToValueGrads", i+1, item)
		}
	}
	if s.driver != nil {
		return errors.New("the model is not the nodes of the first step: make one solver for each model, or call SetCost")
	}
	return s.start(params)
}

func (s *Solver) start(params []*gorgonia.Node) error {
	cost, err := program.ReadCost(s.cost, params)
	if err != nil {
		return err
	}
	method, opts := methodOrLBFGS(s.method), withShapes(s.opts, params)
	var driver solverDriver = &stepperDriver{method: method, opts: opts}
	if cost.Single() && needsOnlyGradients(method, opts) {
		if driver, err = newSingleDriver(method, opts); err != nil {
			return err
		}
	}
	if err := driver.compile(s.cost, params, optim.Describe(method).Seed); err != nil {
		return err
	}
	s.params, s.driver = slices.Clone(params), driver
	return nil
}

// zeroGradients keeps the machine's gradients from adding up across runs.
func (s *Solver) zeroGradients() error {
	for _, param := range s.params {
		if !hasGradient(param) {
			continue
		}
		grad, err := param.Grad()
		if err != nil || grad == nil {
			continue // the loop has not asked Gorgonia for this gradient
		}
		if node := param.Deriv(); node != nil && grad == node.Value() && len(program.Operands(node)) == 0 {
			continue // it is a constant, which other graphs may share
		}
		size := max(param.DataSize(), 1)
		if len(s.zeros) < size {
			s.zeros = make([]float64, size)
		}
		if err := program.Store(grad, s.zeros[:size]); err != nil {
			return fmt.Errorf("the gradient of %q %w", param.Name(), err)
		}
	}
	return nil
}

// hasGradient asks what Node.Grad would tell only by allocating an error: a
// gradient is held by a derivative node or by a dual value.
func hasGradient(param *gorgonia.Node) bool {
	bound := reflect.ValueOf(param).Elem().FieldByName("boundTo")
	return param.Deriv() != nil || !bound.IsNil() && bound.Elem().Type() != reflect.TypeOf(param.Value())
}
