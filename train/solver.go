package train

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/descent/descent/autodiff"
	"github.com/descent/descent/internal/program"
	"github.com/descent/descent/optim"
)

// Solver is a gorgonia.Solver backed by an optim method. It takes the place of
// Gorgonia's own solvers in a loop of RunAll, Step and Reset.
//
// Each Step is one iteration of the method, line search included, on the values
// that are bound to the graph at that moment. Momentum, conjugate directions and
// curvature pairs carry over from step to step, also when the loop binds a new
// batch or changes the parameters itself.
//
// The solver differentiates the cost by itself. It ignores the gradients that
// Gorgonia computed, and so anything done to them, such as clipping.
type Solver struct {
	cost   *gorgonia.Node
	method optim.Method
	opts   optim.Options

	// The first Step, which is the first to see the parameters, sets the rest.
	params                []*gorgonia.Node
	function              *autodiff.Function
	stepper               *optim.Stepper
	dataWatch, paramWatch *program.Watch
	zeros                 []float64
}

var _ gorgonia.Solver = (*Solver)(nil)

// NewSolver returns a solver that minimizes cost by the method, or by L-BFGS if
// that is nil. Errors in the graph or the settings come from the first Step.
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
	if err := s.step(model); err != nil {
		return fmt.Errorf("train: solver: %w", err)
	}
	return nil
}

// Result returns the outcome so far, or nil before the first successful start.
// Its Status is optim.Running while steps still make progress.
func (s *Solver) Result() *optim.Result {
	if s.stepper == nil {
		return nil
	}
	return s.stepper.Result()
}

func (s *Solver) step(model []gorgonia.ValueGrad) error {
	if err := s.attach(model); err != nil {
		return err
	}
	if err := s.followChanges(); err != nil {
		return err
	}
	status, err := s.stepper.Step(context.Background())
	if err == nil && status == optim.Diverged {
		err = fmt.Errorf("diverged: %s", s.stepper.Result().Message)
	}
	if err != nil {
		// The method may have moved, so the next step starts from the nodes.
		s.paramWatch = program.NewWatch(s.params)
		return err
	}
	if err := s.function.SetParams(s.stepper.Current().X); err != nil {
		return err
	}
	if _, err := s.paramWatch.Changed(); err != nil { // our own write is no change
		return err
	}
	return s.zeroGradients()
}

// attach compiles the cost on the first call, and checks the model on the others.
func (s *Solver) attach(model []gorgonia.ValueGrad) error {
	params := make([]*gorgonia.Node, len(model))
	for i, item := range model {
		var ok bool
		if params[i], ok = item.(*gorgonia.Node); !ok {
			return fmt.Errorf("item %d of the model is a %T, not a node: use gorgonia.NodesToValueGrads", i+1, item)
		}
	}
	if s.stepper == nil {
		return s.start(params)
	}
	if !slices.Equal(params, s.params) {
		return errors.New("the model is not the nodes of the first step: make one solver for each model")
	}
	return nil
}

func (s *Solver) start(params []*gorgonia.Node) error {
	f, x, err := compileAtBoundValues(s.cost, params)
	if err != nil {
		return err
	}
	cost, err := program.ReadCost(s.cost, params)
	if err != nil {
		return err
	}
	stepper, err := optim.NewStepper(f, x, methodOrLBFGS(s.method), s.opts)
	if err != nil {
		return err
	}
	s.params, s.function, s.stepper, s.zeros = params, f, stepper, make([]float64, len(x))
	s.dataWatch, s.paramWatch = program.NewWatch(cost.Data()), program.NewWatch(params)
	return nil
}

// followChanges tells the method what the loop has changed since the last step.
func (s *Solver) followChanges() error {
	newData, err := s.dataWatch.Changed()
	if err != nil {
		return err
	}
	if newData {
		if err := s.stepper.Changed(nil); err != nil {
			return err
		}
	}
	moved, err := s.paramWatch.Changed()
	if err != nil || !moved {
		return err
	}
	x, err := s.function.Params()
	if err == nil {
		err = s.stepper.Changed(x)
	}
	if err != nil { // the change has not been followed, so it must be seen again
		s.paramWatch = program.NewWatch(s.params)
	}
	return err
}

// zeroGradients keeps the machine's gradients from adding up across runs.
func (s *Solver) zeroGradients() error {
	for _, param := range s.params {
		grad, err := param.Grad()
		if err != nil || grad == nil {
			continue // the loop has not asked Gorgonia for this gradient
		}
		if node := param.Deriv(); node != nil && len(program.Operands(node)) == 0 && grad == node.Value() {
			continue // it is a constant, which other graphs may share
		}
		if err := program.Store(grad, s.zeros[:max(param.DataSize(), 1)]); err != nil {
			return fmt.Errorf("the gradient of %q %w", param.Name(), err)
		}
	}
	return nil
}
