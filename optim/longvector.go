package optim

import (
	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/parallel"
)

// Vectors too long for a core's cache are worked on by all cores, in runs.

func isLong(v []float64) bool { return len(v) > 8*parallel.RunLength }

func (r *run) dot(a, b []float64) float64 {
	if !isLong(a) {
		return floats.Dot(a, b)
	}
	return parallel.Total(r.opts.Threads, len(a), func(lo, hi int) float64 { return kernel.Dot(a[lo:hi], b[lo:]) })
}

// addScaledTo sets dst to x + alpha·y. dst may be x, but not y.
func (r *run) addScaledTo(dst, x []float64, alpha float64, y []float64) {
	if !isLong(dst) {
		floats.AddScaledTo(dst, x, alpha, y)
		return
	}
	parallel.Runs(r.opts.Threads, len(dst), func(lo, hi int) {
		copy(dst[lo:hi], x[lo:])
		kernel.Axpy(dst[lo:hi], alpha, y[lo:])
	})
}

// addScaledDot adds alpha·y to dst, and returns the product of the sum with next.
func (r *run) addScaledDot(dst []float64, alpha float64, y, next []float64) float64 {
	if !isLong(dst) {
		floats.AddScaled(dst, alpha, y)
		return floats.Dot(next, dst)
	}
	return parallel.Total(r.opts.Threads, len(dst), func(lo, hi int) float64 {
		kernel.Axpy(dst[lo:hi], alpha, y[lo:])
		return kernel.Dot(dst[lo:hi], next[lo:])
	})
}

func (r *run) scaleTo(dst []float64, alpha float64, x []float64) {
	if !isLong(dst) {
		floats.ScaleTo(dst, alpha, x)
		return
	}
	parallel.Runs(r.opts.Threads, len(dst), func(lo, hi int) { kernel.Affine(dst[lo:hi], x[lo:], alpha, 0) })
}
