package program

import "github.com/descent/descent/internal/kernel"

const (
	taskWork   = 1 << 20 // multiplications that are worth a task
	depthBlock = 128     // how much of the inner dimension is kept in cache
	maxParts   = 16      // partial sums of a product with a long inner dimension
)

func (r *Runner) multiply(dst, a, b []float64, p Product) {
	for i := range p.Batch {
		m := product{Product: p, a: a[i*p.M*p.K:][:p.M*p.K], b: b[i*p.K*p.N:][:p.K*p.N]}
		r.multiplyOne(dst[i*p.M*p.N:][:p.M*p.N], m)
	}
}

// product is a single matrix product with its operands.
type product struct {
	Product
	a, b []float64
}

// multiplyOne cuts a large product by its dimensions alone, so that the number
// of threads cannot change the order of a sum.
func (r *Runner) multiplyOne(dst []float64, p product) {
	parts := 1
	if p.K > max(p.M, p.N) {
		parts = max(1, min(maxParts, p.M*p.K*p.N/taskWork, p.K/max(p.M, p.N)))
	}
	need := 0
	if p.TransB {
		need += len(p.b)
	}
	if parts > 1 {
		need += parts * len(dst)
	}
	if len(r.scratch) < need {
		r.scratch = make([]float64, need)
	}
	scratch := r.scratch
	if p.TransB {
		kernel.Transpose(scratch[:len(p.b)], p.b, p.N, p.K)
		p.b, scratch = scratch[:len(p.b)], scratch[len(p.b):]
	}
	switch rows := max(depthBlock, taskWork/(p.K*p.N)); {
	case parts > 1:
		r.multiplyByDepth(dst, scratch, p, parts)
	case p.M > rows:
		r.multiplyByRows(dst, p, rows)
	default:
		p.block(dst, 0, p.M, 0, p.K)
	}
}

func (r *Runner) multiplyByRows(dst []float64, p product, rows int) {
	r.split(p.M, rows, func(_, from, to int) { p.block(dst[from*p.N:to*p.N], from, to, 0, p.K) })
}

func (r *Runner) multiplyByDepth(dst, partial []float64, p product, parts int) {
	depth := (p.K + parts - 1) / parts
	r.split(p.K, depth, func(task, from, to int) { p.block(partial[task*len(dst):][:len(dst)], 0, p.M, from, to) })
	sumAlong(dst, partial, Axis{Outer: 1, Len: (p.K + depth - 1) / depth, Inner: len(dst)})
}

// block sets dst to the rows [top, bottom) of the product, summed over the
// part [from, to) of the inner dimension.
func (p product) block(dst []float64, top, bottom, from, to int) {
	rows := bottom - top
	switch {
	case p.N == 1 && !p.TransA && to-from == p.K:
		kernel.MatVec(dst, p.a[top*p.K:bottom*p.K], p.K, p.b)
		return
	case p.N == 1 && p.TransA && rows == p.M:
		clear(dst)
		kernel.MatTVec(dst, p.a[from*p.M:to*p.M], p.b[from:to], nil)
		return
	}
	rowStride, colStride := p.K, 1
	if p.TransA {
		rowStride, colStride = 1, p.M
	}
	clear(dst)
	for ; from < to; from += depthBlock {
		a := p.a[top*rowStride+from*colStride:]
		kernel.Gemm(rows, p.N, min(depthBlock, to-from), a, rowStride, colStride, p.b[from*p.N:], p.N, dst, p.N)
	}
}
