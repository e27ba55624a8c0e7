package additive

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
)

// The coefficients are found by L-BFGS, which starts from the terms' own inverse
// Hessians and so has to learn only how the terms overlap. It remembers the change
// in the gradient of the loss apart from that of the penalties, so what it has
// learned still holds when their strengths change.

// move is an earlier step, and how the gradient changed along it.
type move struct {
	step, lossChange, change []float64
	curvature                float64 // step·change
}

const rememberedMoves = 16

// penalize returns the penalty at x, and sets grad to lossGrad plus its gradient.
func (f *Fit) penalize(grad, lossGrad, x []float64) float64 {
	clear(grad)
	for _, t := range f.terms {
		t.addPenalty(t.of(grad, f.scores), t.of(x, f.scores), f.scores)
	}
	penalty := kernel.Dot(grad, x) / 2
	kernel.Add(grad, grad, lossGrad)
	return penalty
}

func (f *Fit) precondition(x []float64) {
	weights, extras := x[:len(x)-f.extras], x[len(x)-f.extras:]
	f.centreScores(weights)
	f.each(f.terms, func(t *term, s *scratch) { t.precondition(t.of(x, f.scores), s) })
	f.centreScores(weights)
	f.extraShape.forward(extras, f.extraFactor)
	f.extraShape.backward(extras, f.extraFactor)
}

// centreScores removes what a softmax ignores.
func (f *Fit) centreScores(weights []float64) {
	if f.loss.ShiftInvariant {
		for own := range slices.Chunk(weights, f.scores) {
			kernel.Affine(own, own, 1, -kernel.Sum(own)/float64(f.scores))
		}
	}
}

// direction writes the quasi-Newton step for a gradient.
func (f *Fit) direction(d, grad []float64) {
	kernel.Affine(d, grad, -1, 0)
	shares := make([]float64, len(f.moves))
	for k, m := range slices.Backward(f.moves) {
		shares[k] = kernel.Dot(m.step, d) / m.curvature
		kernel.Axpy(d, -shares[k], m.change)
	}
	f.precondition(d)
	kernel.Affine(d, d, f.stride, 0)
	for k, m := range f.moves {
		kernel.Axpy(d, shares[k]-kernel.Dot(m.change, d)/m.curvature, m.step)
	}
}

// minimize takes at most so many steps, and reports whether the gap to the least
// objective is then within the tolerance.
func (f *Fit) minimize(steps int, tolerance float64) (converged bool, err error) {
	size := len(f.x)
	grad, d := make([]float64, size), make([]float64, size)
	for k := range f.moves {
		m := &f.moves[k]
		f.penalize(m.change, m.lossChange, m.step)
		m.curvature = kernel.Dot(m.step, m.change)
	}
	f.moves = slices.DeleteFunc(f.moves, func(m move) bool { return !(m.curvature > 0) })
	f.penalty = f.penalize(grad, f.lossGrad, f.x)
	var gains []float64
	for step := 0; ; step++ {
		f.direction(d, grad)
		slope := kernel.Dot(grad, d)
		// Progress can pause, so the last few steps must all have been small.
		f.gap = max(0, -slope/2) + kernel.Sum(gains[max(0, len(gains)-2):])
		if f.gap <= max(tolerance, 1e-14*math.Abs(f.sum+f.penalty)) || !(slope < 0) {
			return true, nil
		}
		if step == steps {
			return false, nil
		}
		before := f.sum + f.penalty
		if moved, err := f.search(d, grad, slope); err != nil || !moved {
			return err == nil && f.gap <= 1e-9*math.Abs(before)+1e3*tolerance, err
		}
		gains = append(gains, max(0, before-f.sum-f.penalty))
		if err := f.report(grad); err != nil {
			return false, err
		}
	}
}

// search moves along d until the objective falls enough, and updates its gradient.
func (f *Fit) search(d, grad []float64, slope float64) (moved bool, err error) {
	var m move
	if len(f.moves) == rememberedMoves {
		m, f.moves = f.moves[0], f.moves[1:]
	}
	size := len(d)
	m = move{step: sized(m.step, size), lossChange: sized(m.lossChange, size), change: sized(m.change, size)}
	x, lossGrad, newGrad := m.step, m.lossChange, m.change
	before, length := f.sum+f.penalty, 1.0
	for range 40 {
		copy(x, f.x)
		kernel.Axpy(x, length, d)
		sum, err := f.evaluate(lossGrad, x)
		if err != nil {
			return false, err
		}
		penalty := f.penalize(newGrad, lossGrad, x)
		rise, newSlope := sum+penalty-before, kernel.Dot(newGrad, d)
		best := length * slope / (slope - newSlope)
		if f.loss.LeastSquares && best > 0 && best < 100*length {
			// On a parabola the lowest point, and all about it, follow without a pass.
			share := best / length
			kernel.Axpby(x, 1-share, f.x, share)
			kernel.Axpby(lossGrad, 1-share, f.lossGrad, share)
			sum = f.sum + best*(kernel.Dot(f.lossGrad, d)+kernel.Dot(lossGrad, d))/2
			penalty, rise, length = f.penalize(newGrad, lossGrad, x), best*slope/2, best
		}
		// Where rounding hides the fall, the slope still shows it.
		if rise <= 1e-4*length*slope || math.Abs(rise) <= 1e-13*math.Abs(before) && math.Abs(newSlope) < -slope {
			f.sum, f.penalty = sum, penalty
			f.accept(m, grad, best)
			return true, nil
		}
		if lowest := -slope * length * length / (2 * (rise - slope*length)); lowest > length/10 {
			length = min(lowest, length/2)
		} else {
			length /= 10
		}
	}
	return false, nil
}

// accept takes the new point and gradients from m, and remembers their changes in it.
// best is the length that would have suited the step.
func (f *Fit) accept(m move, grad []float64, best float64) {
	for _, pair := range [][2][]float64{{m.step, f.x}, {m.lossChange, f.lossGrad}, {m.change, grad}} {
		for i, value := range pair[0] {
			pair[0][i], pair[1][i] = value-pair[1][i], value
		}
	}
	if m.curvature = kernel.Dot(m.step, m.change); m.curvature > 0 {
		f.moves = append(f.moves, m)
	}
	if best > 0 && !f.loss.LeastSquares {
		f.stride *= min(max(math.Sqrt(best), 0.25), 2)
	}
	f.Iterations++
}
