package fused

import (
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
)

// Diagonal writes the Hessian's diagonal to diagonal. To cross it writes each
// parameter's mixed derivative with the intercept of the same output.
func (e *Engine) Diagonal(diagonal, cross, theta []float64) error {
	side, outputs := e.layout.Cols+1, e.cfg.Outputs
	size := 2 * side * outputs
	sums := parallel.NewSums(min(e.vectors.Parts(), max(2, e.vectors.Parts()/4)), size)
	total, err := e.sumInto(sums, size, func(w *worker, sums []float64, tile matrix.Span) {
		w.curvatures(theta, tile, func(k, l int, d []float64) {
			if k == l {
				moments := sums[2*side*k : 2*side*(k+1)]
				w.layout.AddMoments(moments, tile, d)
				mass := kernel.Sum(d)
				moments[2*side-2] += mass
				moments[2*side-1] += mass
			}
		})
	})
	if err != nil {
		return err
	}
	for i := range diagonal {
		at := 2 * (i%outputs*side + i/outputs)
		cross[i], diagonal[i] = total[at], total[at+1]
	}
	return nil
}
