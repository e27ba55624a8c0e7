package solve

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/optim"
)

// keeper watches a run that steps with a kept Hessian. It takes a new one when
// that would save more passes than it costs, and it decides convergence.
type keeper struct {
	*Solver
	res    *Result
	learns bool

	gaps    []float64 // the estimates since the Hessian was taken
	takenAt float64   // f at that point
	renewed bool      // at the present iterate
	x, grad []float64 // the previous iterate and the loss's gradient there
	s, y    []float64
}

// tend estimates the gap by the kept Hessian, and corrects or renews that.
func (k *keeper) tend(it optim.Iteration) (err error) {
	k.examine(it.X, it.Grad)
	if it.Iter == 0 {
		k.takenAt = it.F
	}
	if k.learns {
		k.learn(it)
	}
	if it.Iter > 2 {
		k.spareSteps++
	}
	gap, err := k.dense.gap(k.residual, k.held)
	if err != nil {
		return err
	}
	k.gaps = append(k.gaps, gap)
	allowed := k.allowed(it.F)
	if k.renewed = gap > allowed && k.renewalPays(gap/allowed); k.renewed {
		// If f has hardly moved since the last Hessian, that Hessian is not out of
		// date, so the rows that it came from must be unlike the rest.
		k.dense.improve(k.takenAt-it.F < 1e-3*math.Abs(it.F) && k.rate() > 0.3)
		if err = k.dense.refresh(it.X); err == nil {
			gap, err = k.dense.gap(k.residual, k.held)
		}
		k.gaps, k.takenAt = append(k.gaps[:0], gap), it.F
	}
	// Curvature that jumps, as a hinge's does, can defeat any kept Hessian. By now
	// the run has cost as much as Newton's method usually does in all.
	budget := 40 + 10*k.plan.hessianCost(k.F.Totals.Rows)/k.plan.passCost
	if err == nil && gap > allowed && float64(it.Iter) > budget {
		return errNeedsNewton
	}
	return err
}

// test accepts the kept Hessian's estimate if it can be trusted, and otherwise
// measures the gap anew.
func (k *keeper) test(it optim.Iteration) (converged bool, err error) {
	gap, allowed := k.gaps[len(k.gaps)-1], k.allowed(it.F)
	if gap <= allowed && !k.trusted() && !k.renewed {
		k.dense.improve(false)
		gap, err = k.measureGap(it.X, allowed)
		k.gaps, k.takenAt = append(k.gaps[:0], gap), it.F
	}
	k.res.Gap = gap
	return gap <= allowed, err
}

// trusted reports whether fast convergence shows that the kept Hessian is close to
// the true one. It does not if a row's curvature can vanish all at once.
func (k *keeper) trusted() bool {
	return k.rough || k.F.Loss.Gradual && k.rate() < 0.3 && !k.weaklyPenalized()
}

func (k *keeper) allowed(f float64) float64 {
	if k.trusted() && k.rate() < 0.03 {
		return k.allowedGap(f) * safety / 3 // so close that the estimate needs little margin
	}
	return k.allowedGap(f)
}

// renewForPath takes an exact Hessian at the start of a fit along a path, once
// the steps that it would have saved in earlier fits have cost as much as it does.
func (s *Solver) renewForPath(x []float64) error {
	if s.spareSteps < 1+s.plan.hessianCost(s.F.Totals.Rows)/s.plan.passCost {
		return nil
	}
	s.spareSteps = 0
	s.dense.useAllRows()
	return s.dense.refresh(x)
}

func (k *keeper) learn(it optim.Iteration) {
	if k.x == nil {
		size := len(it.X)
		k.x, k.grad, k.s, k.y = make([]float64, size), make([]float64, size), make([]float64, size), make([]float64, size)
	}
	kernel.Sub(k.s, it.X, k.x)
	kernel.Affine(k.y, k.grad, -1, 0)
	copy(k.x, it.X)
	penalty, _ := k.F.Penalty()
	clear(k.grad)
	penalty.Add(k.grad, it.X)
	kernel.Sub(k.grad, it.Grad, k.grad)
	kernel.Add(k.y, k.y, k.grad)
	if it.Iter > 0 {
		k.dense.learn(k.s, k.y)
	}
}

// rate is the factor by which the last steps have each cut the gap.
func (k *keeper) rate() float64 {
	steps := min(3, len(k.gaps)-1)
	if steps < 1 {
		return 1
	}
	last := len(k.gaps) - 1
	return math.Pow(k.gaps[last]/k.gaps[last-steps], 1/float64(steps))
}

// renewalPays compares the passes that remain at the present rate with those
// that a new Hessian would cost and then leave.
func (k *keeper) renewalPays(excess float64) bool {
	rows, freshRate := k.F.Totals.Rows, 0.01
	if k.dense.sampleRows > 0 {
		rows = k.dense.sampleRows
		freshRate += float64(k.F.Shape.Size()) / rows
	}
	cost := 1 + k.plan.hessianCost(rows)/k.plan.passCost
	// Waiting in proportion to the cost bounds what a useless renewal can waste.
	if steps := float64(len(k.gaps) - 1); steps < math.Max(1, cost/2) {
		return false
	}
	passesAt := func(rate float64) float64 { return math.Log(excess) / -math.Log(math.Min(rate, 0.99)) }
	return passesAt(k.rate()) > passesAt(freshRate)+cost+1
}
