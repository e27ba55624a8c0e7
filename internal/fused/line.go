package fused

import (
	"errors"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/slab"
)

// line holds the scores at a point and their rate of change along a direction.
type line struct {
	z, u []float64
	set  bool
}

// SetLine prepares EvalLine for the points theta + α·direction, in one pass.
// It keeps two numbers per row and output.
func (e *Engine) SetLine(theta, direction []float64) error {
	outputs := e.cfg.variables()
	if e.line.z == nil {
		e.line.z = slab.Make[float64](e.Rows() * outputs)
		e.line.u = slab.Make[float64](e.Rows() * outputs)
	}
	_, err := e.sum(0, func(w *worker, _ []float64, tile matrix.Span) {
		w.scores(theta, tile)
		w.product(w.u, direction, tile)
		size := tile.Len() * outputs
		copy(e.line.z[tile.Row*outputs:], w.z.flat[:size])
		copy(e.line.u[tile.Row*outputs:], w.u.flat[:size])
	})
	e.line.set = err == nil
	return err
}

// EvalLine returns the sum and its derivative by α without reading X.
func (e *Engine) EvalLine(alpha float64) (f, slope float64, err error) {
	if !e.line.set {
		return 0, 0, errors.New("EvalLine needs a call of SetLine first")
	}
	outputs := e.cfg.variables()
	total, err := e.sum(2, func(w *worker, sums []float64, tile matrix.Span) {
		lo, size := tile.Row*outputs, tile.Len()*outputs
		z, u := w.z.flat[:size], e.line.u[lo:lo+size]
		copy(z, e.line.z[lo:])
		kernel.Axpy(z, alpha, u)
		h, dz := w.loss.Gradient(w.z.cut(tile.Len()), w.feed(tile))
		sums[0] += tile.WeightedSum(h)
		sums[1] += kernel.Dot(w.weighted(dz, tile), u)
	})
	if err != nil {
		return 0, 0, err
	}
	return total[0], total[1], nil
}
