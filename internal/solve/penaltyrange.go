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
		diagonal, cross := make([]float64, len(x)), make([]float64, len(x))
		if err := s.F.LossDiagonal(diagonal, cross, x); err != nil {
			return 0, 0, err
		}
		high = 100 * math.Max(slices.Max(diagonal[:shape.Weights()]), 1/rows)
		return high, math.Min(high*1e-4, 0.01/rows), nil
	}
	grad, err := s.gradientWithoutWeights(ctx, x)
	if err != nil {
		return 0, 0, err
	}
	high = math.Max(floats.Norm(grad[:shape.Weights()], math.Inf(1)), 1e-300) * (1 + 1e-9) / l1Ratio
	if rows < float64(shape.Cols()) {
		return high, high * 1e-2, nil
	}
	return high, high * 1e-4, nil
}

// gradientWithoutWeights fits the intercepts alone, and returns the gradient there.
func (s *Solver) gradientWithoutWeights(ctx context.Context, x []float64) ([]float64, error) {
	grad, weights := make([]float64, len(x)), s.F.Shape.Weights()
	_, err := s.F.Eval(grad, x)
	if err != nil || floats.Norm(grad[weights:], 2) <= 1e-10*floats.Norm(grad, 2) {
		return grad, err
	}
	lower, upper := make([]float64, len(x)), make([]float64, len(x))
	for i := weights; i < len(x); i++ {
		lower[i], upper[i] = math.Inf(-1), math.Inf(1)
	}
	res, err := optim.Minimize(ctx, s.F, x, optim.Nesterov{}, optim.Options{Lower: lower, Upper: upper, MaxIter: 200})
	if err != nil {
		return nil, err
	}
	return res.Grad, nil
}
