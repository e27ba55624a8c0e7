package solve

import (
	"context"
	"errors"
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/slab"
	"github.com/descent/descent/optim"
)

// chooseIterative completes a route that needs no more than the Hessian's diagonal and products.
func (s *Solver) chooseIterative(r *route, res *Result) {
	r.tend, r.test = s.tendDiagonal(), s.gatedTest(res, s.diagonalGap())
	if !s.smooth() {
		r.method = optim.Newton{Preconditioner: s.diagonal}
		r.choice = "proximal Newton on Hessian-vector products, as there are many columns"
		if s.byProducts {
			r.f = byRoughProducts{s.F, &s.roughMisled}
			r.tend = chain(r.tend, func(it optim.Iteration) error {
				s.roughMisled = s.roughMisled || it.Backtracks > 0
				return nil
			})
		}
		return
	}
	// A pair costs four loops over the variables, and all should cost less than a pass.
	memory := int(min(max(s.plan.passCost/float64(16*s.F.Shape.Size()), 5), 20))
	r.method = optim.LBFGS{Memory: memory, Preconditioner: s.diagonal}
	r.choice = "L-BFGS preconditioned by the Hessian's diagonal, as there are many columns"
}

// byRoughProducts makes Newton's method use products that leave out rows of slight
// curvature, until a step has been too long. The gap is always measured by exact ones.
type byRoughProducts struct {
	*objective.Function
	misled *bool
}

func (f byRoughProducts) Can(want optim.Capability) bool {
	return want&optim.CanHessian == 0 && f.Function.Can(want)
}

func (f byRoughProducts) HessVec(dst, x, v []float64) error {
	if *f.misled {
		return f.Function.HessVec(dst, x, v)
	}
	return f.RoughHessVec(dst, x, v)
}

// tendDiagonal takes the diagonal at the start, and again at iterations 8, 16, 32
// and so on, if f has fallen by a tenth since the last time. A run that is slow
// may spend on a core a part of what it has cost so far.
func (s *Solver) tendDiagonal() func(optim.Iteration) error {
	const corePasses = 5
	takenAt, previous := math.Inf(1), math.Inf(1)
	return func(it optim.Iteration) error {
		slow := previous-it.F > 1e3*s.allowedGap(it.F)
		if previous = it.F; s.patience > 0 && it.Iter > s.patience {
			return errNeedsHessian
		}
		due := it.Iter >= 8 && it.Iter&(it.Iter-1) == 0 && takenAt-it.F > 0.1*math.Abs(it.F)
		if it.Iter > 0 && (!due || it.Iter == 8 && !slow) {
			return nil
		}
		takenAt = it.F
		sparsePasses := 0.0
		if slow {
			sparsePasses = float64(it.Iter) / 2
		}
		return s.diagonal.refreshWithin(it.X, (corePasses+sparsePasses)*s.plan.passCost, sparsePasses*s.plan.passCost)
	}
}

// diagonalGap estimates the gap at the examined point from the diagonal.
func (s *Solver) diagonalGap() func() float64 {
	step := slab.Make[float64](s.F.Shape.Size())
	return func() float64 {
		s.diagonal.solve(step, s.residual)
		return s.dot(step, s.residual) / 2
	}
}

func (s *Solver) dot(a, b []float64) float64 {
	return parallel.Total(s.F.Data.Threads, len(a), func(lo, hi int) float64 { return kernel.Dot(a[lo:hi], b[lo:]) })
}

// errNeedsHessian ends a run without a Hessian that has cost as much as one.
var errNeedsHessian = errors.New("the diagonal does not serve")

// triesDiagonalFirst reports whether the Hessian is affordable, but mostly that of
// penalized levels. These overlap little but for their nests, so the diagonal often
// finishes before the Hessian could be factored.
func (s *Solver) triesDiagonalFirst() bool {
	const usualPasses = 12
	f, layout := s.F, s.F.Data.Source.Layout()
	return s.plan.kind == keptHessian && !s.needsHessian && !s.rough && s.smooth() && f.Convex() && (f.Loss.Gradual || f.Loss.LeastSquares) &&
		f.PlainRidge() && !s.weaklyPenalized() && f.Totals.Entries == f.Totals.Rows*float64(layout.Dense+layout.Coded) &&
		layout.Cols > 10*layout.Dense && s.plan.hessianCost(f.Totals.Rows) > usualPasses*s.plan.passCost
}

func (s *Solver) minimizeByDiagonalFirst(ctx context.Context, x0 []float64, opts optim.Options) (*Result, error) {
	s.plan.kind, s.patience = iterative, 16+int(s.plan.hessianCost(s.F.Totals.Rows)/s.plan.passCost)
	first, err := s.Minimize(ctx, x0, nil, opts)
	if s.plan.kind, s.patience = keptHessian, 0; !errors.Is(err, errNeedsHessian) {
		return first, err
	}
	s.needsHessian = true
	return s.sequel(ctx, first.Result, first.X, nil, opts)
}
