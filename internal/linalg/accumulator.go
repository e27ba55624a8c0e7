package linalg

import (
	"math"
	"sync"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/slab"
)

// An accumulator sums weighted outer products, a block of rows at a time. Each
// row is multiplied by the square root of its weight, so that one packed copy
// serves as both sides of the product.
type accumulator struct {
	cols, threads int
	panels        kernel.Panels
	sum           []float64 // square, of side panels.Padded(), in units of panels.Scale
	empty         bool
	rows          [][]float64 // the block being gathered
	factor        []float64
}

var accumulators = sync.Pool{New: func() any { return new(accumulator) }}

func newAccumulator(cols int, opts GramOptions) *accumulator {
	a := accumulators.Get().(*accumulator)
	a.cols, a.threads, a.empty = cols, parallel.Threads(opts.Threads), true
	a.panels.Reset(cols, opts.Center, opts.Single)
	side := a.panels.Padded()
	slab.Zeroed(&a.sum, side*side)
	return a
}

// add takes in all the rows, once. Those of negative weight go first, so that
// the sum so far can simply change sign.
func (a *accumulator) add(rows [][]float64, weight []float64) {
	for i, w := range weight {
		if w < 0 {
			a.gather(rows[i], -w)
		}
	}
	a.flush()
	if !a.empty {
		kernel.Affine(a.sum, a.sum, -1, 0)
	}
	for i, w := range weight {
		if w > 0 || math.IsNaN(w) {
			a.gather(rows[i], w)
		}
	}
	a.flush()
}

func (a *accumulator) gather(row []float64, weight float64) {
	a.rows, a.factor = append(a.rows, row), append(a.factor, weight)
	if len(a.rows) == a.panels.Capacity() {
		a.flush()
	}
}

// flush adds the gathered block to the sum.
func (a *accumulator) flush() {
	if len(a.rows) == 0 {
		return
	}
	kernel.Sqrt(a.factor, a.factor)
	a.pack()
	if a.panels.Single() && a.rescale() {
		a.pack()
	}
	parallel.For(a.threads, a.panels.Strips(), func(_, strip int) { a.panels.Multiply(a.sum, len(a.rows), strip) })
	clear(a.rows) // the pool must not keep the caller's data alive
	a.rows, a.factor, a.empty = a.rows[:0], a.factor[:0], false
}

func (a *accumulator) pack() {
	const stripsAtOnce = 16
	parallel.For(a.threads, (a.panels.Strips()+stripsAtOnce-1)/stripsAtOnce, func(_, task int) {
		a.panels.Pack(a.rows, a.factor, task*stripsAtOnce, stripsAtOnce)
	})
}

// rescale picks a new power of two for each column whose largest value so far
// is too large or too small for float32, and reports whether there was one.
func (a *accumulator) rescale() (changed bool) {
	const least, most = 0x1p-16, 0x1p40
	side := a.panels.Padded()
	for j, peak := range a.panels.Peak[:a.cols] {
		old := a.panels.Scale[j]
		if scaled := peak * old; peak == 0 || !(peak <= math.MaxFloat64) || least <= scaled && scaled <= most {
			continue
		}
		_, exponent := math.Frexp(peak)
		scale := math.Ldexp(1, min(max(-exponent, -1000), 1000))
		a.panels.Scale[j], changed = scale, true
		if a.empty || scale > old {
			continue // nothing is summed yet: a scale rises only for a column that was all zero
		}
		for i := range a.cols {
			a.sum[i*side+j] *= scale / old
			a.sum[j*side+i] *= scale / old
		}
	}
	return changed
}

// drain adds the sum to the upper triangle of c and gives the accumulator up.
func (a *accumulator) drain(c []float64, ldc int) {
	side, unscale := a.panels.Padded(), a.panels.Scale[:a.cols]
	for j, scale := range unscale {
		unscale[j] = 1 / scale
	}
	for i := range a.cols {
		row := a.sum[i*side+i : i*side+a.cols]
		if a.panels.Single() {
			kernel.Mul(row, row, unscale[i:])
		}
		kernel.Axpy(c[i*ldc+i:i*ldc+a.cols], unscale[i], row)
	}
	accumulators.Put(a)
}
