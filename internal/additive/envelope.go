package additive

import (
	"math"

	"github.com/descent/descent/internal/kernel"
)

// envelope lays out the lower triangle of a symmetric matrix whose row i is zero
// before the column first[i]. Cholesky's factor has the same shape. One layout so
// serves diagonal, banded, cyclic and dense matrices.
type envelope struct {
	first  []int
	origin []int // element (i, j) is at origin[i] + j
	length int
}

func newEnvelope(first []int) *envelope {
	e := &envelope{first: first, origin: make([]int, len(first))}
	for i, from := range first {
		e.origin[i] = e.length - from
		e.length += i - from + 1
	}
	return e
}

func denseEnvelope(size int) *envelope { return newEnvelope(make([]int, size)) }

// row returns the elements of row i from the column from up to the column to.
func (e *envelope) row(a []float64, i, from, to int) []float64 {
	return a[e.origin[i]+from : e.origin[i]+to]
}

// Below this length a loop is faster than a call of a kernel.
const shortVector = 8

func dot(x, y []float64) (sum float64) {
	if len(x) >= shortVector {
		return kernel.Dot(x, y)
	}
	for i, value := range x {
		sum += value * y[i]
	}
	return sum
}

func axpy(y []float64, a float64, x []float64) {
	if len(y) >= shortVector {
		kernel.Axpy(y, a, x)
		return
	}
	for i := range y {
		y[i] += a * x[i]
	}
}

// multiply sets y to A·x.
func (e *envelope) multiply(y, a, x []float64) {
	for i, from := range e.first {
		y[i] = dot(e.row(a, i, from, i+1), x[from:])
		axpy(y[from:i], x[i], e.row(a, i, from, i))
	}
}

// factor overwrites A with the L of A = LLᵀ, whose diagonal it stores inverted, and
// returns log det A. A column that repeats earlier ones is treated as if it did not,
// and makes A singular.
func (e *envelope) factor(a []float64) (logDet float64, singular bool) {
	product := 1.0
	for i, from := range e.first {
		own := e.origin[i]
		for j := from; j < i; j++ {
			shared := max(from, e.first[j])
			a[own+j] = (a[own+j] - dot(a[own+shared:own+j], a[e.origin[j]+shared:])) * a[e.origin[j]+j]
		}
		left, whole := a[own+from:own+i], a[own+i]
		pivot := whole - dot(left, left)
		if !(whole > 0) {
			pivot, singular = 1, true
		} else if !(pivot > 1e-14*whole) {
			pivot, singular = whole, true
		}
		a[own+i] = 1 / math.Sqrt(pivot)
		if product *= a[own+i]; !(product > 1e-100 && product < 1e100) {
			logDet, product = logDet-2*math.Log(product), 1
		}
	}
	return logDet - 2*math.Log(product), singular
}

// forward overwrites x with L⁻¹x.
func (e *envelope) forward(x, l []float64) {
	for i, from := range e.first {
		x[i] = (x[i] - dot(e.row(l, i, from, i), x[from:])) * l[e.origin[i]+i]
	}
}

// backward overwrites x with L⁻ᵀx.
func (e *envelope) backward(x, l []float64) {
	for i := len(e.first) - 1; i >= 0; i-- {
		x[i] *= l[e.origin[i]+i]
		axpy(x[e.first[i]:i], -x[i], e.row(l, i, e.first[i], i))
	}
}

// forwardAll is forward for each column of a row-major matrix of the given width.
func (e *envelope) forwardAll(x []float64, width int, l []float64) {
	if width == 1 {
		e.forward(x, l)
		return
	}
	sum := make([]float64, width)
	for i, from := range e.first {
		inverse := l[e.origin[i]+i]
		kernel.Product(1, width, i-from, e.row(l, i, from, i), 0, 1, x[from*width:], width, sum, width)
		kernel.Axpby(x[i*width:][:width], -inverse, sum, inverse)
	}
}

// backwardAll is backward for each column of a row-major matrix of the given width.
func (e *envelope) backwardAll(x []float64, width int, l []float64) {
	if width == 1 {
		e.backward(x, l)
		return
	}
	negated := make([]float64, width)
	for i := len(e.first) - 1; i >= 0; i-- {
		own, from := x[i*width:][:width], e.first[i]
		kernel.Affine(own, own, l[e.origin[i]+i], 0)
		kernel.Affine(negated, own, -1, 0)
		kernel.Gemm(i-from, width, 1, e.row(l, i, from, i), 1, 0, negated, width, x[from*width:], width)
	}
}

// invert writes the elements of A⁻¹ that lie within the envelope, doubled off the
// diagonal. They are the derivatives of log det A, so it runs factor in reverse.
func (e *envelope) invert(inverse, l []float64) {
	clear(inverse)
	for i := len(e.first) - 1; i >= 0; i-- {
		own, from := e.origin[i], e.first[i]
		inverse[own+i] = (inverse[own+i]/2 + l[own+i]) * l[own+i]
		axpy(inverse[own+from:own+i], -2*inverse[own+i], l[own+from:])
		for j := i - 1; j >= from; j-- {
			other, shared := e.origin[j], max(from, e.first[j])
			inverse[own+j] *= l[other+j]
			axpy(inverse[own+shared:own+j], -inverse[own+j], l[other+shared:])
			axpy(inverse[other+shared:other+j+1], -inverse[own+j], l[own+shared:])
		}
	}
}
