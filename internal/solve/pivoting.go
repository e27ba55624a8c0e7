package solve

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/slab"
	"github.com/descent/descent/optim"
)

// pivoting is a proximal Newton method for a working set, which minimizes each model
// exactly. What that model gains estimates the gap. For least squares, the Hessian and
// its factor last from one penalty of a path to the next.
type pivoting struct {
	quadratic
	current bool    // h belongs to the solver's columns
	ridge   float64 // in h
}

// suitsPivoting reports whether exact Hessians are the best way to solve s's problem.
func (s *Solver) suitsPivoting() bool {
	f, loss := s.F, s.F.Loss
	switch {
	case !f.Convex() || f.Shape.Size() > objective.MaxHessianSize:
		return false
	case s.plan.warmRows > 0 && !loss.LeastSquares:
		return false // a sample's Hessian does better
	}
	return true
}

// prefersProducts reports whether a Hessian costs more than the products that would stand
// in for it. Few are needed if columns are sparse and so overlap little, or if the ridge
// is strong beside their mean square. The Hessian of many outputs is dear in any case.
func (s *Solver) prefersProducts(meanSquare float64) bool {
	const usualProducts, strongRidge = 10, 0.02
	f := s.F
	needsMany := 2*f.Data.Source.Layout().Dense > f.Shape.Cols() && f.Shape.Outputs() == 1 && f.PenaltyFloor() < strongRidge*meanSquare
	return !needsMany && s.plan.hessianCost(f.Totals.Rows) > max(trivialCost, usualProducts*s.plan.passCost)
}

// moveTo takes up another working set. places and before give the variables of the
// new set and of the old one among all.
func (p *pivoting) moveTo(s *Solver, places, before []int) {
	p.solver, p.weights, p.current = s, s.F.Shape.Weights(), false
	for at, i := range p.free {
		var found bool
		if p.free[at], found = slices.BinarySearch(places, before[i]); !found {
			p.free = p.free[:0]
			return
		}
	}
}

// takeHessian brings the Hessian up to date, and drops the factor unless that still holds.
// It raises the diagonal by the share restraint.
func (p *pivoting) takeHessian(x []float64, restraint float64, counts *optim.Counts) error {
	f := p.solver.F
	ridge := f.PenaltyFloor()
	if !f.Loss.LeastSquares || ridge != p.ridge {
		p.free = p.free[:0]
	}
	if p.current && f.Loss.LeastSquares {
		for i := range p.weights {
			p.h[i*len(x)+i] += ridge - p.ridge
		}
		p.ridge = ridge
		return nil
	}
	if size := len(x) * len(x); cap(p.h) < size {
		p.h = slab.Grown(p.h, size)
	}
	p.h, p.ridge = p.h[:len(x)*len(x)], ridge
	err := f.LossHessian(p.h, x, fused.Economy{})
	f.AddHessian(p.h)
	for i := range x {
		p.h[i*len(x)+i] *= 1 + restraint
	}
	counts.Hessians++
	p.current = err == nil
	return err
}

// solve moves x to the minimum, or with rough well towards it. If it does not get
// there, x is no worse than it was.
func (p *pivoting) solve(x []float64, rough bool, counts *optim.Counts) (gap float64, solved bool, err error) {
	const mostSteps, roughShare = 200, 0.02
	s, grad := p.solver, make([]float64, len(x))
	share, first, previous, stale := 0.0, 0.0, math.Inf(1), true
	if rough {
		share = roughShare
	}
	// If rows can lose their curvature, the model may fall without end unless it is restrained.
	abrupt, restraint := !s.F.Loss.Gradual && !s.F.Loss.LeastSquares, 0.0
	if abrupt {
		restraint = 1e-3
	}
	for range mostSteps {
		if stale {
			if err := p.takeHessian(x, restraint, counts); err != nil {
				return 0, false, err
			}
		}
		f, err := s.F.Eval(grad, x)
		if f += s.l1Term(x); err != nil || s.separates(f) {
			return math.NaN(), err == nil, err
		}
		allowed := s.allowedGap(f)
		gain, solved, err := p.minimize(x, grad, allowed/1e4, share)
		if err != nil || !solved && !abrupt {
			return 0, false, err
		}
		if solved && gain <= allowed && restraint == 0 {
			// This last step is too small to need a search, but it settles which weights are zero.
			_, err := p.search(x, f+1e-15*math.Abs(f), 0, 1, counts)
			return max(gain, 0), true, err
		}
		step := 0.0
		if solved {
			if step, err = p.search(x, f, gain, 30, counts); err != nil {
				return 0, false, err
			}
		}
		if abrupt {
			restraint = nextRestraint(restraint, step, solved && gain <= allowed)
		}
		if step == 0 && !abrupt || restraint > 1e3 {
			return 0, false, nil
		}
		if first = max(first, step*gain); rough && (s.F.Loss.LeastSquares || step > 0 && gain <= first/5) {
			return gain, true, nil
		}
		// After a short step of a fast descent, the Hessian has hardly changed.
		stale = abrupt || gain > 1e-5*s.scale.of(f) || gain > previous/20 || s.weaklyPenalized()
		previous = gain
	}
	return 0, false, nil
}

// nextRestraint is Marquardt's rule. Only a model without restraint can show convergence.
func nextRestraint(restraint, step float64, settled bool) float64 {
	const least = 1e-7
	switch {
	case settled || step == 1 && restraint < least:
		return 0
	case step == 1:
		return restraint / 10
	}
	return max(restraint, least) / max(step, 0.01)
}

// search moves x towards the model's minimum, by a step that gains a part of what the model does.
// It returns that step, or zero.
func (p *pivoting) search(x []float64, f, gain float64, trials int, counts *optim.Counts) (step float64, err error) {
	s, trial, grad := p.solver, slices.Clone(p.z), make([]float64, len(x))
	for step = 1; trials > 0; trials-- {
		counts.Evaluations++
		counts.Gradients++
		value, err := s.F.Eval(grad, trial)
		if err != nil {
			return 0, err
		}
		if value+s.l1Term(trial) <= f-1e-3*step*gain {
			copy(x, trial)
			return step, nil
		}
		counts.Backtracks++
		kernel.Axpby(trial, 0.5, x, 0.5)
		step /= 2
	}
	return 0, nil
}
