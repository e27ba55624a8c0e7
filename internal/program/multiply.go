package program

import "github.com/descent/descent/internal/kernel"

// A matrixView is a first operand: element [i, p] is values[i*rowStride+p*colStride].
type matrixView[T kernel.Float] struct {
	values               []T
	rowStride, colStride int
}

// multiply runs a tile of a product. The plan has transposed b where need be.
func (t *tile[T]) multiply(s *step, c *cut, dst, a, b []T) {
	p := s.node.Product
	left := matrixView[T]{a, p.K, 1}
	if p.TransA {
		left = matrixView[T]{a, 1, p.M}
	}
	switch {
	case p.Batch > 1:
		for i := range t.count(p.Batch) {
			left.values = a[i*p.M*p.K:]
			left.times(dst[i*p.M*p.N:], b[i*p.K*p.N:], p.M, p.K, p.N, p.N, s.add)
		}
	case c.way == bySum:
		if c.whole[0] {
			left.values = a[t.start(p.K):]
		}
		left.times(dst, b, p.M, t.count(p.K), p.N, p.N, !t.isFirst || s.add && t.part == 0)
	case c.way == byColumns:
		from, to := t.columns(p.N)
		left.times(dst[from:], b[from:], p.M, p.K, to-from, p.N, s.add)
	default:
		if p.TransA {
			left.values = a[t.start(p.M):]
		}
		left.times(dst, b, t.count(p.M), p.K, p.N, p.N, s.add)
	}
}

// columns returns the tile's share of a matrix that is cut by columns.
func (t *tile[T]) columns(total int) (from, to int) {
	return t.from * stripColumns, min(t.to*stripColumns, total)
}

// times writes or adds to dst the product of m × k of a and k × n of b. The rows
// of dst and of b are stride apart.
func (a matrixView[T]) times(dst, b []T, m, k, n, stride int, add bool) {
	switch {
	case stride == 1 && a.colStride == 1 && !add:
		timesVector(dst[:m], a.values, a.rowStride, b[:k])
	case stride == 1 && a.rowStride == 1 && m > 1: // as the row bᵀ times aᵀ
		matrixView[T]{b, k, 1}.times(dst, a.values, 1, k, m, a.colStride, add)
	case add:
		kernel.Gemm(m, n, k, a.values, a.rowStride, a.colStride, b, stride, dst, stride)
	default:
		kernel.Product(m, n, k, a.values, a.rowStride, a.colStride, b, stride, dst, stride)
	}
}

func timesVector[T kernel.Float](dst, a []T, rowStride int, b []T) {
	if wide, ok := any(dst).([]float64); ok && (rowStride == len(b) || len(dst) == 1) {
		kernel.MatVec(wide, any(a).([]float64), len(b), any(b).([]float64))
		return
	}
	for i := range dst {
		dst[i] = kernel.Dot(b, a[i*rowStride:])
	}
}

// gather runs a tile of the product of sparse rows and w.
func (t *tile[T]) gather(s *step, dst, w []T) {
	x, n := t.space.sparse[s.node.Args[0].Origin], s.node.Product.N
	first := t.start(s.node.Product.M)
	rows := max(0, min(len(dst)/n, x.Rows()-first))
	if !s.add {
		clear(dst)
	}
	if rows > 0 {
		kernel.Gemm(rows, n, x.width, x.dense[first*x.width:], x.width, 1, w, n, dst, n)
	}
	if len(x.index) > 0 {
		for i := range rows {
			index, value := x.entries(first + i)
			kernel.GatherRows(dst[i*n:][:n], index, value, w, n)
		}
	}
}

// scatter runs a tile of the product of transposed sparse rows and g.
func (t *tile[T]) scatter(s *step, dst, g []T) {
	x, n := t.space.sparse[s.node.Args[0].Origin], s.node.Product.N
	from, to := t.columns(n)
	if !s.add {
		for at := 0; at < len(dst); at += n {
			clear(dst[at+from : at+to])
		}
	}
	kernel.Gemm(x.width, to-from, x.Rows(), x.dense, 1, x.width, g[from:], n, dst[from:], n)
	if len(x.index) > 0 {
		for i := range x.Rows() {
			index, value := x.entries(i)
			kernel.ScatterRows(dst[from:], n, index, value, g[i*n+from:i*n+to])
		}
	}
}
