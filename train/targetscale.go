package train

import (
	"cmp"
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
)

// targetScale standardizes a numeric target for a network, whose first weights and
// rates suit numbers near 1. Other models have the scale 1 and no shift.
type targetScale struct{ shift, scale float64 }

func newTargetScale(rows labelled) (targetScale, error) {
	t := targetScale{shift: rows.totals.Target / rows.totals.Weight, scale: 1}
	centred, err := t.apply(rows)
	t.scale = cmp.Or(math.Sqrt(centred.totals.TargetSquared/rows.totals.Weight), 1)
	return t, err
}

func (t targetScale) apply(rows labelled) (_ labelled, err error) {
	if t != (targetScale{scale: 1}) {
		rows.Source = matrix.ScaleTargets(rows.Source, t.shift, t.scale)
		rows.totals, err = rows.Totals()
	}
	return rows, err
}

// unit takes a squared error from the standardized target's units to the file's.
func (t targetScale) unit() float64 { return t.scale * t.scale }

// fold makes a last layer predict in the file's units, and unfold undoes that.
func (t targetScale) fold(weights, biases []float64) {
	kernel.Affine(weights, weights, t.scale, 0)
	kernel.Affine(biases, biases, t.scale, t.shift)
}

func (t targetScale) unfold(weights, biases []float64) {
	kernel.Affine(weights, weights, 1/t.scale, 0)
	kernel.Affine(biases, biases, 1/t.scale, -t.shift/t.scale)
}
