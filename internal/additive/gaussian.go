package additive

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
)

// constraints keep coefficients orthogonal to the columns of an orthonormal matrix.
type constraints struct {
	count  int
	matrix []float64 // coefficients × count
}

// newConstraints leaves out the vectors that the earlier ones all but imply.
func newConstraints(vectors [][]float64) constraints {
	const leastRest = 1e-6
	var kept [][]float64
	for _, v := range vectors {
		whole := dot(v, v)
		for _, earlier := range kept {
			if overlap := dot(v, earlier); overlap != 0 {
				axpy(v, -overlap, earlier)
			}
		}
		if rest := dot(v, v); rest > leastRest*whole {
			kernel.Affine(v, v, 1/math.Sqrt(rest), 0)
			kept = append(kept, v)
		}
	}
	if kept == nil {
		return constraints{}
	}
	c := constraints{len(kept), make([]float64, len(kept)*len(kept[0]))}
	kernel.Transpose(c.matrix, slices.Concat(kept...), c.count, len(kept[0]))
	return c
}

// gaussian is a normal distribution of one term's coefficients, given by its
// precision A = LLᵀ and conditioned on the term's constraints. Its covariance is
// L⁻ᵀ(I − QQᵀ)L⁻¹, where Q is an orthonormal basis of L⁻¹ times the constraints.
type gaussian struct {
	*envelope
	l, q     []float64
	width    int // of q
	logDet   float64
	singular bool
}

// settle factors the precision that l holds.
func (g *gaussian) settle(c constraints, s *scratch) {
	g.logDet, g.singular = g.factor(g.l)
	g.width = c.count
	size, n := len(g.first), c.count
	if n == 0 {
		return
	}
	s.wide = append(s.wide[:0], c.matrix...)
	y := s.wide
	g.forwardAll(y, n, g.l)
	s.square, g.q = sized(s.square, n*n), sized(g.q, size*n)
	if n == 1 {
		length := dot(y, y)
		kernel.Affine(g.q, y, 1/math.Sqrt(length), 0)
		g.logDet += math.Log(length)
		return
	}
	kernel.Product(n, n, size, y, 1, n, y, n, s.square, n)
	small := denseEnvelope(n)
	s.triangle = s.triangle[:0]
	for i := range n {
		s.triangle = append(s.triangle, s.square[i*n:][:i+1]...)
	}
	logDet, _ := small.factor(s.triangle)
	g.logDet += logDet
	clear(s.square)
	for i := range n {
		s.square[i*n+i] = 1
	}
	small.backwardAll(s.square, n, s.triangle)
	kernel.Product(size, n, n, y, n, 1, s.square, n, g.q, n)
}

// solve multiplies x by the covariance.
func (g *gaussian) solve(x []float64, s *scratch) {
	g.forward(x, g.l)
	switch s.square = sized(s.square, g.width); g.width {
	case 0:
	case 1:
		axpy(x, -dot(x, g.q), g.q)
	default:
		clear(s.square)
		kernel.MatTVec(s.square, g.q, x, nil)
		s.wide = sized(s.wide, len(x))
		kernel.MatVec(s.wide, g.q, g.width, s.square)
		kernel.Sub(x, x, s.wide)
	}
	g.backward(x, g.l)
}

// addCovariance adds scale times the covariance at some places, doubled off the diagonal.
func (g *gaussian) addCovariance(sums []float64, scale float64, places []place, s *scratch) {
	s.triangle, s.wide = sized(s.triangle, g.length), append(s.wide[:0], g.q...)
	g.invert(s.triangle, g.l)
	n := g.width
	if n > 0 {
		g.backwardAll(s.wide, n, g.l)
	}
	for k, p := range places {
		sums[k] += scale * (s.triangle[p.at] - p.times()*dot(s.wide[int(p.row)*n:][:n], s.wide[int(p.column)*n:]))
	}
}

// place is an element of a lower triangle, and its position in an envelope.
type place struct{ row, column, at int32 }

// times is how often the element occurs in the whole matrix.
func (p place) times() float64 {
	if p.row == p.column {
		return 1
	}
	return 2
}

// scratch is the working space of one goroutine's algebra.
type scratch struct {
	wide, square, triangle, vector []float64
	prior                          gaussian
}

// sized returns a slice of the given length, with any content, in x's memory if it can.
func sized[T any](x []T, length int) []T { return slices.Grow(x[:0], length)[:length] }

// remove takes from the columns of x, of the given width, what the constraints forbid.
func (c constraints) remove(x []float64, width int) {
	if c.count == 0 {
		return
	}
	size, overlaps := len(x)/width, make([]float64, c.count*width)
	kernel.Product(width, c.count, size, x, 1, width, c.matrix, c.count, overlaps, c.count)
	for i := range size {
		for k := range width {
			x[i*width+k] -= dot(overlaps[k*c.count:][:c.count], c.matrix[i*c.count:])
		}
	}
}
