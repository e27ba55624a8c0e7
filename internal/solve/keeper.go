package solve

import (
	"context"
	"math"
	"slices"
	"strings"
	"time"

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
	x, grad []float64 // the previous iterate and the loss's gradient there
	s, y    []float64
}

func (k *keeper) test(it optim.Iteration) (bool, error) {
	k.examine(it.X, it.Grad)
	if it.Iter == 0 {
		k.takenAt = it.F
	}
	if k.learns {
		k.learn(it)
	}
	gap, err := k.dense.gap(k.residual, k.held)
	if err != nil {
		return false, err
	}
	k.gaps = append(k.gaps, gap)
	allowed := k.allowedGap(it.F)
	// Fast convergence shows that the kept Hessian is close to the true one,
	// unless a row's curvature can vanish unseen, as it does past a kink.
	gradual := slices.Contains([]string{"logistic", "softmax", "linear", "poisson"}, k.F.Model.Name())
	trusted := k.rough || gradual && k.rate() < 0.3 && !k.weaklyPenalized()
	if trusted && k.rate() < 0.03 {
		allowed *= safety / 3.0 // so close that the estimate needs little margin
	}
	if gap <= allowed && !trusted || gap > allowed && k.renewalPays(gap/allowed) {
		if gap, err = k.renew(it, allowed); err != nil {
			return false, err
		}
	}
	if k.res.Gap = gap; it.Iter > 2 {
		k.spareSteps++
	}
	// Curvature that jumps, as a hinge's does, can defeat any kept Hessian. By now
	// the run has cost as much as Newton's method usually does in all.
	budget := 40 + 10*k.plan.hessianCost(k.F.Totals.Rows)/k.plan.passCost
	k.res.abandoned = gap > allowed && float64(it.Iter) > budget
	return gap <= allowed || k.res.abandoned, nil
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

// startOver finishes an abandoned run, within what is left of its limits, by
// Newton's method or else by what suits a loss without curvature.
func (s *Solver) startOver(ctx context.Context, first *Result, opts optim.Options) (*Result, error) {
	s.plan.kind = exactNewton
	opts.MaxIter = remaining(opts.MaxIter, first.Iterations)
	opts.MaxEvals = remaining(opts.MaxEvals, first.Evaluations)
	opts.MaxTime = remaining(opts.MaxTime, first.Elapsed)
	if observe := opts.Observer; observe != nil {
		opts.Observer = func(it optim.Iteration) error {
			if it.Iter == 0 {
				return nil
			}
			it.Iter, it.Evaluations, it.Elapsed = it.Iter+first.Iterations, it.Evaluations+first.Evaluations, it.Elapsed+first.Elapsed
			return observe(it)
		}
	}
	res, err := s.Minimize(ctx, first.X, nil, opts)
	if res != nil {
		res.Choice = first.Choice + ", and then " + strings.TrimSuffix(res.Choice, cheapHessian)
		res.Iterations += first.Iterations
		res.Evaluations += first.Evaluations
		res.Gradients += first.Gradients
		res.Backtracks += first.Backtracks
		res.Elapsed += first.Elapsed
	}
	return res, err
}

// remaining reduces a limit that is set, but not to zero, which would unset it.
func remaining[T int | time.Duration](limit, used T) T {
	if limit <= 0 {
		return limit
	}
	return max(1, limit-used)
}

func (k *keeper) learn(it optim.Iteration) {
	if k.x == nil {
		size := len(it.X)
		k.x, k.grad, k.s, k.y = make([]float64, size), make([]float64, size), make([]float64, size), make([]float64, size)
	}
	kernel.Sub(k.s, it.X, k.x)
	kernel.Affine(k.y, k.grad, -1, 0)
	copy(k.x, it.X)
	copy(k.grad, it.Grad)
	weights := k.F.Shape.Weights()
	kernel.Axpy(k.grad[:weights], -k.F.L2, it.X[:weights])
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

// renew takes the Hessian at the iterate and returns the gap by it.
func (k *keeper) renew(it optim.Iteration, allowed float64) (gap float64, err error) {
	confirming := k.gaps[len(k.gaps)-1] <= allowed
	// If f has hardly moved since the last Hessian, its rows are at fault.
	k.dense.improve(!confirming && k.takenAt-it.F < 1e-3*math.Abs(it.F) && k.rate() > 0.3)
	if confirming {
		gap, err = k.measureGap(it.X, allowed)
	} else if err = k.dense.refresh(it.X); err == nil {
		gap, err = k.dense.gap(k.residual, k.held)
	}
	k.gaps, k.takenAt = append(k.gaps[:0], gap), it.F
	return gap, err
}
