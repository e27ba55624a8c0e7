package solve

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/objective"
)

// One extreme value, such as 999999999 for "unknown", can supply nearly all of a
// column's curvature. That vanishes once its row is fitted, so ½·rᵀH⁻¹r may be
// tiny while the coefficient is still far from what the other rows want.

// Bulks returns where most values of each dense column lie.
func (s *Solver) Bulks() (_ []objective.Bulk, err error) {
	if s.bulks == nil {
		s.bulks, err = s.F.Data.Bulks()
	}
	return s.bulks, err
}

// hiddenByOutliers reports whether f can fall by more than is allowed along some
// weight, though the Hessian says otherwise. It examines x.
//
// Where the curvature of a column's bulk would not explain the gradient, it
// takes a step that gains what is allowed at the present slope. If the slope has
// not turned by then, there is more to gain.
func (s *Solver) hiddenByOutliers(x, grad []float64, f float64) (bool, error) {
	const suspicious = 100 // times the allowed gap; skewed columns seldom get there
	curvature := s.typicalCurvature(f)
	if curvature == 0 {
		return false, nil
	}
	bulks, err := s.Bulks()
	if err != nil {
		return false, err
	}
	s.examine(x, grad)
	allowed, outputs, weights := s.allowedGap(f), s.F.Shape.Outputs(), s.F.Shape.Weights()
	for i, r := range s.residual[:len(bulks)*outputs] {
		bulk, bias := bulks[i/outputs], weights+i%outputs
		if !s.F.Shape.Intercept {
			bias, bulk = i, objective.Bulk{Spread: math.Hypot(bulk.Center, bulk.Spread)}
		}
		slope := r - bulk.Center*s.residual[bias]
		if r == 0 || bulk.Spread == 0 || slope*slope/2 <= suspicious*allowed*(curvature*bulk.Spread*bulk.Spread+s.F.PenaltyFloor()) {
			continue
		}
		trial, turned := slices.Clone(x), make([]float64, len(x))
		step := -safety / 2 * allowed / slope
		trial[i] += step
		trial[bias] -= step * bulk.Center
		if biases := s.F.Shape.Biases().Of(trial); s.F.CenterBiases {
			kernel.Affine(biases, biases, 1, step*bulk.Center/float64(outputs)) // their sum must stay
		}
		if _, err := s.F.Eval(turned, trial); err != nil {
			return false, err
		}
		// A slope that has only vanished, to rounding error, has not turned.
		if (grad[i]-turned[i]-bulk.Center*(grad[bias]-turned[bias]))/slope < 1.01 {
			return true, nil
		}
	}
	return false, nil
}

// typicalCurvature is about h″ of an ordinary row when the objective is f. It is
// zero for a loss in which no row can lose its curvature by being fitted.
func (s *Solver) typicalCurvature(f float64) float64 {
	switch {
	case s.rough || s.F.Shape.IsNetwork():
		return 0
	case s.F.Loss.Output.Numeric:
		return s.scale.curvature
	}
	return math.Min(math.Abs(f), 1) / 3
}

// blurredByOutliers reports whether the last Hessian could be factored only with
// a raised diagonal, and extreme values made that diagonal so large that the
// addition hides real curvature. The estimated gap is then too low.
func (s *Solver) blurredByOutliers(f float64) bool {
	const inflated = 1e4
	if f <= s.allowedGap(f) && s.F.Loss.WrongSide > 0 {
		return false // the loss is as good as zero, and is never less
	}
	curvature, size, outputs := s.typicalCurvature(f), s.F.Shape.Size(), s.F.Shape.Outputs()
	if curvature > 0 && s.dense.jitter > 0 {
		for i := range len(s.bulks) * outputs {
			bulk := s.bulks[i/outputs]
			ordinary := curvature*(bulk.Center*bulk.Center+bulk.Spread*bulk.Spread) + s.F.PenaltyFloor()
			if bulk.Spread > 0 && s.dense.loss[i*size+i] > inflated*ordinary {
				return true
			}
		}
	}
	return false
}
