package solve

import (
	"cmp"
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/optim"
)

// The gap F − F* is estimated by ½·rᵀH⁻¹r, where r is the least subgradient and
// H the Hessian of the variables that are free to move. That is exact for a
// quadratic, and no choice of units changes it.

// safety covers the error of the quadratic model and of an approximate H.
const safety = 10

// allowedGap is the estimate below which a fit with objective f has converged.
func (s *Solver) allowedGap(f float64) float64 {
	const exactFit = 1e-29 // what the rounding of the scores leaves of a perfect fit
	return cmp.Or(s.Tol, DefaultTol)*s.scale.of(f)/safety + exactFit*s.scale.rounding
}

// examine finds the least subgradient at x and the variables held in place.
func (s *Solver) examine(x, grad []float64) {
	parallel.Runs(s.F.Data.Threads, len(grad), func(lo, hi int) { copy(s.residual[lo:hi], grad[lo:]) })
	s.held = s.held[:0]
	if s.smooth() {
		return
	}
	weights := s.F.Shape.Weights()
	for i, g := range grad {
		low, high := g, g // the ends of the subdifferential
		if i < weights {
			low, high = g-s.L1, g+s.L1
			if x[i] > 0 {
				low = high
			} else if x[i] < 0 {
				high = low
			}
		}
		if s.Lower != nil && x[i] <= s.Lower[i] {
			low = math.Inf(-1)
		}
		if s.Upper != nil && x[i] >= s.Upper[i] {
			high = math.Inf(1)
		}
		s.residual[i] = min(max(0, low), high)
		if low < high && s.residual[i] == 0 {
			s.held = append(s.held, i)
		}
	}
}

// measureGap estimates the gap at the examined point x from the curvature there.
// An estimate above allowed may be too low.
func (s *Solver) measureGap(x []float64, allowed float64) (float64, error) {
	if s.isLeastSquares() {
		root := s.Basis.Whiten(s.residual)
		return kernel.Dot(root, root) / 2, nil
	}
	if s.plan.kind == iterative {
		return s.iterateGap(x, allowed)
	}
	if s.plan.kind == exactNewton || s.weaklyPenalized() {
		s.dense.makeExact()
	}
	if err := s.dense.refresh(x); err != nil {
		return 0, err
	}
	return s.dense.gap(s.residual, s.held)
}

// weaklyPenalized reports whether the curvature may all but vanish in some
// direction, which a Hessian from another point or other rows would hide.
func (s *Solver) weaklyPenalized() bool {
	return (s.F.PenaltyFloor()+s.L1)*s.F.Totals.Rows < 0.01
}

// gatedTest measures the gap only when a cheap proxy, by default the squared
// subgradient, has fallen as far as the last measurement said it must.
func (s *Solver) gatedTest(res *Result, proxy func() float64) func(optim.Iteration) (bool, error) {
	gate, recheck, waited := math.Inf(1), 32, 0
	return func(it optim.Iteration) (done bool, err error) {
		s.examine(it.X, it.Grad)
		size, allowed := s.dot(s.residual, s.residual), s.allowedGap(it.F)
		if proxy != nil {
			if size = proxy(); size > allowed {
				return false, nil
			}
			// Measuring gains five digits, in products that move nothing. If fewer bring the
			// penalty's bound within reach, steps are the better use of those passes.
			excess := s.diagonal.bound(s.residual) / (safety / 2 * allowed)
			if excess <= 1 {
				res.Gap = min(excess*safety/2, 1) * allowed
				return true, nil
			}
			if waited++; s.smooth() && excess < 1e4 && waited < it.Iter/2 {
				return false, nil
			}
		}
		// The curvature at an early point may say nothing about the end.
		if size > gate && it.Iter < recheck {
			return false, nil
		}
		recheck = max(recheck, 2*it.Iter)
		gap, err := s.measureGap(it.X, allowed)
		if gate = size * math.Min(0.5, allowed/gap); gap <= allowed {
			res.Gap = gap
		}
		return gap <= allowed, err
	}
}

// iterateGap raises a lower bound on ½·rᵀH⁻¹r by conjugate gradients, until it
// settles or the upper bound that the penalty gives decides the matter.
func (s *Solver) iterateGap(x []float64, allowed float64) (float64, error) {
	const mostProducts, settled, farAbove = 500, 1e-5, 0.1
	if err := s.diagonal.ensure(x); err != nil {
		return 0, err
	}
	size := len(x)
	r, z, d, hd := append([]float64(nil), s.residual...), make([]float64, size), make([]float64, size), make([]float64, size)
	gap, first, previous := 0.0, 0.0, math.Inf(1)
	for products := range mostProducts {
		// The bound needs no safety factor.
		if bound := gap + s.diagonal.bound(r); bound <= safety/2*allowed {
			return math.Min(bound, allowed), nil
		}
		s.diagonal.solve(z, r)
		for _, i := range s.held {
			z[i] = 0
		}
		rz := kernel.Dot(r, z)
		if products == 0 {
			first = rz
		}
		if rz <= settled*first || gap > allowed && rz <= farAbove*first {
			break
		}
		kernel.Affine(d, d, rz/previous, 0)
		kernel.Add(d, d, z)
		if err := s.F.HessVec(hd, x, d); err != nil {
			return 0, err
		}
		curvature := kernel.Dot(d, hd)
		if !(curvature > 0) {
			return math.Inf(1), nil
		}
		gap, previous = gap+rz*rz/curvature/2, rz
		kernel.Axpy(r, -rz/curvature, hd)
		for _, i := range s.held {
			r[i] = 0
		}
	}
	return gap, nil
}
