package fused

import (
	"math"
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
func (e *Engine) HessVec(dst, theta, v []float64) error { return e.hessVec(dst, theta, v, 0) }

// RoughHessVec is HessVec that may leave out rows with little curvature. Those that a
// model of sparse data is sure of tend to be the longest.
func (e *Engine) RoughHessVec(dst, theta, v []float64) error {
	if e.layout.Dense > 0 {
		return e.HessVec(dst, theta, v) // dense rows are fast only in whole tiles
	}
	return e.hessVec(dst, theta, v, 0.05)
}

// hessVec may leave out the rows whose curvature is below the given share of their tile's mean.
func (e *Engine) hessVec(dst, theta, v []float64, slight float64) error {
	add := func(w *worker, sums []float64, tile matrix.Span) {
		hu := w.loss.HessVec(w.scores(theta, tile), w.product(w.u, v, tile), w.feed(tile))
		w.addTransposed(sums, w.weighted(hu, tile), tile)
	}
	cached := e.cfg.Static && e.cfg.variables() == 1
	if cached {
		add = e.cachedHessVec(theta, v, slight)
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
func (e *Engine) cachedHessVec(theta, v []float64, slight float64) func(*worker, []float64, matrix.Span) {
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
		if slight > 0 {
			w.addCurvedRows(sums, v, tile, d2, slight*kernel.Sum(d2)/float64(len(d2)))
			return
		}
		u := w.product(w.u, v, tile)[0]
		kernel.Mul(u, u, d2)
		w.addTransposed(sums, u, tile)
	}
}

// addCurvedRows adds the product for the runs of rows whose curvature is at least least.
func (w *worker) addCurvedRows(sums, v []float64, tile matrix.Span, curvature []float64, least float64) {
	intercept, total := 0.0, 0.0
	if w.cfg.Intercept {
		intercept = v[w.layout.Cols]
	}
	for lo, hi := 0, 0; lo < len(curvature); lo = hi + 1 {
		for hi = lo; hi < len(curvature) && !(math.Abs(curvature[hi]) < least); {
			hi++
		}
		run, u := matrix.Span{Block: tile.Block, Lo: tile.Lo + lo, Hi: tile.Lo + hi}, w.u.flat[:hi-lo]
		w.layout.MulVec(u, run, v)
		for i, d := range curvature[lo:hi] {
			u[i] = (u[i] + intercept) * d
			total += u[i]
		}
		w.layout.AddTransposedVec(sums, run, u)
	}
	if w.cfg.Intercept {
		sums[w.layout.Cols] += total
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
