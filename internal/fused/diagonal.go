package fused

import (
	"math"
	"slices"
	"sync"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
)

// Diagonal writes the Hessian's diagonal to diagonal. To cross it writes each
// parameter's mixed derivative with the intercept of the same output, and to pooled,
// unless that is empty, the size of each row's mean curvature over the outputs. With
// more than mostProducts outputs, all are estimates.
func (e *Engine) Diagonal(diagonal, cross, pooled, theta []float64) error {
	outputs, size := e.cfg.Outputs, e.Size()
	if e.moments == nil {
		e.moments = parallel.NewSums(min(e.vectors.Parts(), max(2, e.vectors.Parts()/4)), 2*size)
	}
	total, err := e.sumInto(e.moments, 2*size, func(w *worker, sums []float64, tile matrix.Span) {
		rows := tile.Len()
		w.curved = slices.Grow(w.curved[:0], rows*e.cfg.variables())[:rows*e.cfg.variables()]
		w.diagonals(theta, tile, func(k int, d []float64) { copy(w.curved[k*rows:], d) })
		w.addTransposed(sums[:size], w.curved, tile)
		squares := squaredTiles.Get().(*matrix.Block)
		w.addTransposed(sums[size:], w.curved, w.layout.Squared(squares, tile))
		squares.Codes, squares.Index = nil, nil // the pool must not keep the caller's data alive
		squaredTiles.Put(squares)
		if len(pooled) > 0 {
			own := pooled[tile.Row:][:rows]
			clear(own)
			for k := range outputs {
				kernel.Axpy(own, 1/float64(outputs), w.curved[k*rows:])
			}
			kernel.Abs(own, own)
		}
	})
	if err != nil {
		return err
	}
	copy(cross, total[:e.coefficients()])
	clear(cross[e.coefficients():])
	copy(diagonal, total[size:])
	return nil
}

var squaredTiles = sync.Pool{New: func() any { return new(matrix.Block) }}

// mostProducts bounds the Hessian-vector products that a row's diagonal takes.
const mostProducts = 16

// diagonals calls use with the weighted ∂²h/∂z_k² of the tile's rows, for each k.
//
// A product for each output would cost the square of their number, so outputs
// share products. Random signs make what they add to each other cancel over the
// tiles (Bekas, Kokiopoulou and Saad, 2007).
func (w *worker) diagonals(theta []float64, tile matrix.Span, use func(k int, d []float64)) {
	if w.cfg.variables() == 1 {
		w.curvatures(theta, tile, func(k, _ int, d []float64) { use(k, d) })
		return
	}
	z, columns, rows, outputs := w.scores(theta, tile), w.feed(tile), tile.Len(), w.cfg.Outputs
	sign := func(k int) float64 { return math.Copysign(1, matrix.Draw(tile.Row*len(z)+k)-0.5) }
	u := w.u.cut(rows)
	multiply := func(first, end, stride int) {
		clear(w.u.flat)
		for k := first; k < end; k += stride {
			fill(u[k], sign(k))
		}
		products := w.weighted(w.loss.HessVec(z, u, columns), tile)
		for k := first; k < end; k += stride {
			d := products[k*rows : (k+1)*rows]
			kernel.Affine(d, d, sign(k), 0)
			use(k, d)
		}
	}
	for first := range min(outputs, mostProducts) {
		multiply(first, outputs, mostProducts)
	}
	for k := outputs; k < len(z); k++ {
		multiply(k, k+1, 1)
	}
}
