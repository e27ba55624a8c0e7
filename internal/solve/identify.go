package solve

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/objective"
)

// Identify makes the minimum unique where the loss alone leaves a choice. Call it
// once the penalty and the bounds are set. origins is as in BasisOptions.
func (s *Solver) Identify(origins []float64) (err error) {
	f, shape := s.F, s.F.Shape
	if shape.IsNetwork() {
		return nil
	}
	if !s.Unpenalized() {
		f.CenterBiases = f.Loss.ShiftInvariant && shape.Intercept
		return nil
	}
	outputs := shape.Outputs()
	for i := 0; i < shape.Biases().Hi && f.Loss.ShiftInvariant; i += outputs {
		if f.Pinned = append(f.Pinned, i); s.Lower != nil {
			s.Lower[i], s.Upper[i] = math.Inf(-1), math.Inf(1)
		}
	}
	if shape.Cols() >= objective.MaxHessianSize || s.Lower != nil {
		return nil
	}
	opts := BasisOptions{Intercept: shape.Intercept || f.Loss.Output.Cuts, Fine: f.Loss.LeastSquares, Origins: origins}
	if s.Basis, err = NewBasis(f.Data, opts); err != nil {
		return err
	}
	for _, alias := range s.Basis.Aliases {
		for k := range outputs {
			f.Pinned = append(f.Pinned, alias.Column*outputs+k)
		}
	}
	slices.Sort(f.Pinned)
	f.Pinned = slices.Compact(f.Pinned)
	if !f.Loss.LeastSquares {
		s.rewritten, err = s.rewrite()
	}
	return err
}
