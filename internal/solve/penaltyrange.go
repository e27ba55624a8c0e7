package solve

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/optim"
)

// PenaltyRange returns the ends of a path of λ, of which the share l1Ratio is
// the L1 penalty. With any L1, the path begins at the least λ that sets all
// weights to zero. Without, it begins well above the loss's curvature.
func (s *Solver) PenaltyRange(ctx context.Context, l1Ratio float64) (high, low float64, err error) {
	shape, rows := s.F.Shape, s.F.Totals.Rows
	if shape.IsNetwork() || shape.Weights() == 0 {
		return 1, 0.01 / rows, nil
	}
	x := s.F.Start(0)
	if l1Ratio == 0 {
		diagonal, err := s.typicalDiagonal(x)
		if err != nil {
			return 0, 0, err
		}
		high = 100 * math.Max(slices.Max(diagonal[:shape.Weights()]), 1/rows)
		return high, math.Min(high*1e-4, 0.01/rows), nil
	}
	grad, err := s.gradientWithoutWeights(ctx, x)
	if err != nil {
		return 0, 0, err
	}
	steepest := 1e-300
	for i, g := range grad[:shape.Weights()] {
		// A weight that a bound keeps from moving downhill stays at zero anyway.
		if s.Lower == nil || g > 0 && s.Lower[i] < 0 || g < 0 && s.Upper[i] > 0 {
			steepest = max(steepest, math.Abs(g))
		}
	}
	high = steepest * (1 + 1e-9) / l1Ratio
	if rows < float64(shape.Cols()) {
		return high, high * 1e-2, nil
	}
	return high, high * 1e-4, nil
}

// typicalDiagonal returns the Hessian's diagonal at x. A loss with kinks has none
// to speak of until it is smoothed.
func (s *Solver) typicalDiagonal(x []float64) ([]float64, error) {
	f := s.F
	if s.canSmooth() {
		value, err := s.objective(x)
		if err != nil {
			return nil, err
		}
		reach, err := s.firstReach(x, value)
		if err != nil {
			return nil, err
		}
		if f, err = f.With(f.Loss.Smoothed(reach)); err != nil {
			return nil, err
		}
	}
	diagonal := make([]float64, len(x))
	return diagonal, f.LossDiagonal(diagonal, make([]float64, len(x)), x)
}

// gradientWithoutWeights fits the other variables alone, and returns the gradient there.
func (s *Solver) gradientWithoutWeights(ctx context.Context, x []float64) ([]float64, error) {
	grad, weights := make([]float64, len(x)), s.F.Shape.Weights()
	_, err := s.F.Eval(grad, x)
	if err != nil || floats.Norm(grad[weights:], 2) <= 1e-10*floats.Norm(grad, 2) {
		return grad, err
	}
	bare := s.helper(s.F)
	bare.L1, bare.Lower, bare.Upper = 0, make([]float64, len(x)), make([]float64, len(x))
	for i := weights; i < len(x); i++ {
		bare.Lower[i], bare.Upper[i] = math.Inf(-1), math.Inf(1)
	}
	bare.Tol, bare.warm, bare.plan.kind = 1e-14, true, iterative
	res, err := bare.Minimize(ctx, x, nil, optim.Options{MaxIter: 200})
	if err != nil {
		return nil, err
	}
	return res.Grad, nil
}
