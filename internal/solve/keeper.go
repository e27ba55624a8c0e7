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
	x, grad []float64 // the previous iterate and the loss's gradient there
	s, y    []float64
}

func (k *keeper) test(it optim.Iteration) (bool, error) {
	k.examine(it.X, it.Grad)
	if it.Iter == 0 {
		k.takenAt = it.F
	}
	if k.dense.loss == nil {
		if err := k.dense.refresh(it.X); err != nil {
			return false, err
		}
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
	// Fast convergence shows that the kept Hessian is close to the true one.
	trusted := k.rough || k.rate() < 0.3 && !k.weaklyPenalized()
	if gap <= allowed && !trusted || gap > allowed && k.renewalPays(gap/allowed) {
		if gap, err = k.renew(it, allowed); err != nil {
			return false, err
		}
	}
	k.res.Gap = gap
	return gap <= allowed, nil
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
	cost := k.plan.hessianCost(rows) / k.plan.passCost
	// Waiting in proportion to the cost bounds what a useless renewal can waste.
	if steps := float64(len(k.gaps) - 1); steps < math.Max(1, cost/2) {
		return false
	}
	remaining := func(rate float64) float64 { return math.Log(excess) / -math.Log(math.Min(rate, 0.99)) }
	return remaining(k.rate()) > remaining(freshRate)+cost+1
}

// renew takes the Hessian at the iterate and returns the gap by it.
func (k *keeper) renew(it optim.Iteration, allowed float64) (gap float64, err error) {
	// If f has hardly moved since the last one, the sample is at fault.
	if last := k.gaps[len(k.gaps)-1]; last > allowed && k.takenAt-it.F < 1e-3*math.Abs(it.F) && k.rate() > 0.3 {
		k.dense.useAllRows()
	}
	if k.gaps[len(k.gaps)-1] <= allowed {
		gap, err = k.measureGap(it.X, allowed)
	} else if err = k.dense.refresh(it.X); err == nil {
		gap, err = k.dense.gap(k.residual, k.held)
	}
	k.gaps, k.takenAt = append(k.gaps[:0], gap), it.F
	return gap, err
}
