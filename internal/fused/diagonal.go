package fused

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
)

// Diagonal writes the Hessian's diagonal to diagonal. To cross it writes each
// parameter's mixed derivative with the intercept of the same output. With more
// than mostProducts outputs, both are unbiased estimates.
func (e *Engine) Diagonal(diagonal, cross, theta []float64) error {
	side, outputs := e.layout.Cols+1, e.cfg.Outputs
	extraAt := 2 * side * outputs
	size := extraAt + e.cfg.Extra
	sums := parallel.NewSums(min(e.vectors.Parts(), max(2, e.vectors.Parts()/4)), size)
	total, err := e.sumInto(sums, size, func(w *worker, sums []float64, tile matrix.Span) {
		w.diagonals(theta, tile, func(k int, d []float64) {
			mass := kernel.Sum(d)
			if k >= outputs {
				sums[extraAt+k-outputs] += mass
				return
			}
			moments := sums[2*side*k : 2*side*(k+1)]
			w.layout.AddMoments(moments, tile, d)
			moments[2*side-2] += mass
			moments[2*side-1] += mass
		})
	})
	if err != nil {
		return err
	}
	for i := range e.coefficients() {
		at := 2 * (i%outputs*side + i/outputs)
		cross[i], diagonal[i] = total[at], total[at+1]
	}
	copy(diagonal[e.coefficients():], total[extraAt:])
	clear(cross[e.coefficients():])
	return nil
}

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
