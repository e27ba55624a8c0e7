package train

import (
	"cmp"
	"fmt"
	"math"

	"github.com/descent/descent/optim"
)

// earlyStopper ends a run when the validation loss has ceased to fall.
type earlyStopper struct {
	validation optim.Function // nil if it never stops a run
	patience   int
	stopped    bool
	first      float64 // the objective at the start
	climbed    bool    // the objective is above that, so training is at fault

	// The best iterate so far.
	x               []float64
	iteration       int
	loss, objective float64
}

func newEarlyStopper(p *problem) *earlyStopper {
	s := &earlyStopper{patience: cmp.Or(p.cfg.Validation.Patience, 10), loss: math.Inf(1)}
	if p.validation != nil && s.patience > 0 {
		s.validation = p.validation
	}
	return s
}

// after returns an observer that calls first, if there is one, and then the stopper.
func (s *earlyStopper) after(first func(optim.Iteration) error) func(optim.Iteration) error {
	if s.validation == nil {
		return first
	}
	return func(it optim.Iteration) error {
		if first != nil {
			if err := first(it); err != nil {
				return err
			}
		}
		if it.Iter == 0 {
			s.first = it.F
		}
		s.climbed = it.F > s.first
		loss, err := s.validation.Eval(nil, it.X)
		if loss < s.loss || s.x == nil {
			s.x, s.iteration, s.loss, s.objective = append(s.x[:0], it.X...), it.Iter, loss, it.F
		}
		if s.stopped = err == nil && it.Iter-s.iteration >= s.patience; s.stopped {
			return optim.ErrStop
		}
		return err
	}
}

func (s *earlyStopper) explain() string {
	return fmt.Sprintf("the validation loss was lowest at iteration %d (%.6g) and did not fall in the next %d; that model is kept",
		s.iteration, s.loss, s.patience)
}
