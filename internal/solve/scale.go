package solve

import (
	"cmp"
	"math"

	"github.com/descent/descent/internal/objective"
)

// lossScale holds the sizes against which a gap is measured.
type lossScale struct {
	// rounding times the square of a relative error in the scores is about what
	// that error costs.
	rounding float64
	// curvature is that of a typical row, if the target is a number behind a link.
	curvature float64
	// perfect is the objective's constant part, once measured is set.
	perfect  float64
	measured bool
}

func newLossScale(f *objective.Function) lossScale {
	output := f.Loss.Output
	if !output.Numeric || output.InTargetUnits {
		return lossScale{rounding: cmp.Or(f.Totals.TargetSquared/f.Totals.Weight, 1)}
	}
	score, curvature := f.MeanRow()
	if !(curvature > 0 && curvature < math.MaxFloat64) {
		curvature = 1
	}
	return lossScale{rounding: curvature * (1 + score*score), curvature: curvature}
}

func (s *Solver) measureScale() (err error) {
	if !s.scale.measured && !s.rough {
		s.scale.perfect, err = s.F.PerfectLoss()
		s.scale.measured = err == nil
	}
	return err
}

// of returns the size of an objective. That is |f|, unless f is mostly a constant
// that no fit can change, as it is for large counts: then it is the rest.
func (s lossScale) of(f float64) float64 {
	noise := 1e-14 * math.Abs(s.perfect)
	rest := f - s.perfect
	if rest < -noise {
		return math.Abs(f) // this loss is not least where the prediction is exact
	}
	// The constant may also happen to cancel the rest.
	return min(max(rest, noise), max(math.Abs(f), 1e-3*rest))
}
