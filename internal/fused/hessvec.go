package fused

import (
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/slab"
)

// curvatureCache holds each row's weighted h″ at one point.
type curvatureCache struct {
	at   []float64
	rows []float64
}

// HessVec writes the Hessian at theta times v to dst.
func (e *Engine) HessVec(dst, theta, v []float64) error {
	add := func(w *worker, sums []float64, tile matrix.Span) {
		hu := w.loss.HessVec(w.scores(theta, tile), w.product(w.u, v, tile), w.feed(tile))
		w.addTransposed(sums, w.weighted(hu, tile), tile)
	}
	cached := e.cfg.Static && e.cfg.variables() == 1
	if cached {
		add = e.cachedHessVec(theta, v)
	}
	total, err := e.sum(len(dst), add)
	if err != nil {
		return err
	}
	if cached {
		e.curvature.at = append(e.curvature.at, theta...)
	}
	copy(dst, total)
	return nil
}

// cachedHessVec leaves the cache marked as empty, for the caller to mark once
// the pass has succeeded.
func (e *Engine) cachedHessVec(theta, v []float64) func(*worker, []float64, matrix.Span) {
	cache := &e.curvature
	stale := !slices.Equal(cache.at, theta)
	cache.at = cache.at[:0]
	if cache.rows == nil {
		cache.rows = slab.Make[float64](e.Rows())
	}
	return func(w *worker, sums []float64, tile matrix.Span) {
		d2 := cache.rows[tile.Row : tile.Row+tile.Len()]
		if stale {
			w.curvatures(theta, tile, func(_, _ int, d []float64) { copy(d2, d) })
		}
		u := w.product(w.u, v, tile)[0]
		kernel.Mul(u, u, d2)
		w.addTransposed(sums, u, tile)
	}
}

// curvatures calls use with the weighted ∂²h/∂z_k∂z_l of the tile's rows, for
// each k ≤ l in rising order.
func (w *worker) curvatures(theta []float64, tile matrix.Span, use func(k, l int, d []float64)) {
	z, columns, rows := w.scores(theta, tile), w.feed(tile), tile.Len()
	if w.cfg.variables() == 1 {
		d := w.loss.Curvature(z, columns)
		use(0, 0, w.weighted([][]float64{d}, tile))
		return
	}
	unit := w.u.cut(rows)
	clear(w.u.flat)
	for k, lane := range unit {
		kernel.Affine(lane, lane, 0, 1)
		column := w.weighted(w.loss.HessVec(z, unit, columns), tile)
		for l := k; l < len(unit); l++ {
			use(k, l, column[l*rows:(l+1)*rows])
		}
		clear(lane)
	}
}
