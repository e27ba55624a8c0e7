package linalg

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/slab"
)

// Updated is a Cholesky factor whose matrix gains and loses variables, each at about
// the cost of a solve. The zero value has no variables.
type Updated struct {
	u         []float64 // upper triangular, with rows stride apart
	n, stride int
	work      []float64
}

// Factor starts again with a matrix of n variables, and reports whether that is
// positive definite. fill writes row i from the diagonal on.
func (f *Updated) Factor(n, threads int, fill func(i int, row []float64)) bool {
	f.n = 0
	f.reserve(n)
	for i := range n {
		fill(i, f.u[i*f.stride+i:i*f.stride+n])
	}
	whole := factorization{a: f.u, n: n, stride: f.stride, threads: threads}
	if n > 0 && !whole.factor(0, n) {
		return false
	}
	f.n = n
	return true
}

func (f *Updated) reserve(n int) {
	if n <= f.stride {
		return
	}
	stride := (n+n/2+32)&^15 + 8 // rows that are a power of two apart would share cache sets
	u := slab.Make[float64](stride * stride)
	for i := range f.n {
		copy(u[i*stride+i:], f.row(i))
	}
	f.u, f.stride, f.work = u, stride, make([]float64, stride)
}

// row returns row i from the diagonal on.
func (f *Updated) row(i int) []float64 { return f.u[i*f.stride+i : i*f.stride+f.n] }

// Append adds a last variable, given its products with the others, which it overwrites,
// and with itself. What the others leave of the latter is raised to at least floor.
func (f *Updated) Append(products []float64, square, floor float64) {
	f.reserve(f.n + 1)
	f.forward(products)
	for i, value := range products {
		f.u[i*f.stride+f.n] = value
	}
	f.u[f.n*f.stride+f.n] = math.Sqrt(max(square-kernel.Dot(products, products), floor))
	f.n++
}

// Remove takes out variable j, by rotating its row into those below.
func (f *Updated) Remove(j int) {
	for i := range j {
		copy(f.row(i)[j-i:], f.row(i)[j-i+1:])
	}
	rest := f.work[:copy(f.work, f.row(j)[1:])]
	for i := j + 1; i < f.n; i++ {
		row := f.row(i)
		length := math.Sqrt(row[0]*row[0] + rest[0]*rest[0])
		cos, sin, above := row[0]/length, rest[0]/length, f.row(i - 1)[:len(row)]
		kernel.Affine(above, row, cos, 0)
		kernel.Axpy(above, sin, rest)
		kernel.Axpby(rest, -sin, row, cos)
		rest = rest[1:]
	}
	f.n--
}

func (f *Updated) forward(x []float64) {
	for i := range f.n {
		row := f.row(i)
		x[i] /= row[0]
		kernel.Axpy(x[i+1:f.n], -x[i], row[1:])
	}
}

// Solve overwrites x with the matrix's inverse times x.
func (f *Updated) Solve(x []float64) {
	f.forward(x)
	for i := f.n - 1; i >= 0; i-- {
		row := f.row(i)
		x[i] = (x[i] - kernel.Dot(x[i+1:f.n], row[1:])) / row[0]
	}
}
