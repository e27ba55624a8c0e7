package network

import (
	"math"

	"github.com/descent/descent/internal/matrix"
)

// targetScale says how the last layer's output u, which is of order 1, becomes a
// score: z = shift + scale·u.
//
// Where the loss allows it, the targets are moved instead of the scores, which
// keeps their digits in float32. The graph then sees (y − centre)/unit.
type targetScale struct {
	shift, scale float64
	centre, unit float64
	lossUnit     float64 // turns the graph's loss into the family's
}

func (s *Setup) scaleTarget() (targetScale, error) {
	t, loss := targetScale{scale: 1, unit: 1, lossUnit: 1}, s.Loss
	if !loss.Output.InTargetUnits {
		return t, nil
	}
	t.shift = (s.Totals.Target - s.Totals.Offset) / s.Totals.Weight
	sums, err := s.Data.Sum(1, func(_ int, sums []float64, span matrix.Span) {
		b := span.Block
		for i := span.Lo; i < span.Hi; i++ {
			residual := b.Target[i] - t.shift - offsetOf(b, i)
			sums[0] += b.WeightOf(i) * residual * residual
		}
	})
	if err != nil {
		return t, err
	}
	if deviation := math.Sqrt(sums[0] / s.Totals.Weight); deviation > 0 {
		t.scale = deviation
	}
	switch {
	case loss.LeastSquares:
		t.centre, t.unit, t.lossUnit = t.shift, t.scale, t.scale*t.scale
	case loss.Quantile > 0:
		t.centre, t.unit, t.lossUnit = t.shift, t.scale, t.scale
	case loss.LinearTails:
		t.centre = t.shift
	}
	return t, nil
}

func offsetOf(b *matrix.Block, i int) float64 {
	if b.Offset == nil {
		return 0
	}
	return b.Offset[i]
}
