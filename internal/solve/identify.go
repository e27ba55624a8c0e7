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
	if f.Loss.ShiftInvariant {
		for i := 0; i < shape.Biases().Hi; i += outputs {
			if f.Pinned = append(f.Pinned, i); s.Lower != nil {
				s.Lower[i], s.Upper[i] = math.Inf(-1), math.Inf(1)
			}
		}
	}
	if shape.Cols() >= objective.MaxHessianSize || s.Lower != nil {
		return nil
	}
	opts := BasisOptions{Intercept: shape.Intercept || f.Loss.Output.Cuts, Fine: f.Loss.LeastSquares, Origins: origins}
	if s.Basis, err = s.newBasis(opts); err != nil {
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

// newBasis spares the pass over all rows if only the aliases are wanted, and a sample
// shows the columns to be far from having any.
func (s *Solver) newBasis(opts BasisOptions) (*Basis, error) {
	const clearly = 1e-4
	f, layout := s.F, s.F.Data.Source.Layout()
	if rows := float64(1000 + 10*layout.Cols); !opts.Fine && layout.Dense == layout.Cols && rows < f.Totals.Rows/20 {
		sample, err := f.Data.Sample(f.Totals, rows)
		if err != nil {
			return nil, err
		}
		if b, err := NewBasis(sample, opts); err != nil || len(b.Aliases) == 0 && b.leastPivot() > clearly {
			return b, err
		}
	}
	return NewBasis(f.Data, opts)
}
