package solve

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/linalg"
)

// Factor is a positive definite matrix H, kept as a triangular U with
// TᵀHT = UᵀU. Its methods are safe for concurrent use.
type Factor struct {
	upper []float64
	// The variables are rotated by shift to give positions.
	size, shift int
	// remainders holds the columns of T that are not those of the identity.
	remainders [][]float64
}

// NewFactor factors a symmetric matrix in its own memory, and reports whether it
// was positive definite.
func NewFactor(h []float64, threads int) (Factor, bool) {
	size := int(math.Sqrt(float64(len(h))))
	return Factor{upper: h, size: size}, linalg.Cholesky(h, size, threads)
}

func (f Factor) position(variable int) int { return (variable + f.shift) % f.size }
func (f Factor) variable(position int) int { return (position + f.size - f.shift) % f.size }

// transformed returns Tᵀv by position.
func (f Factor) transformed(v []float64) []float64 {
	t := make([]float64, f.size)
	for i, value := range v {
		t[f.position(i)] = value
	}
	// T is triangular, so going backwards reads only what is still unchanged.
	for j := len(f.remainders) - 1; j >= 0; j-- {
		if f.remainders[j] != nil {
			t[j] = kernel.Dot(f.remainders[j], t)
		}
	}
	return t
}

// Solve replaces v by H⁻¹v.
func (f Factor) Solve(v []float64) {
	t := f.transformed(v)
	linalg.SolveCholesky(t, f.upper, f.size)
	for j, remainder := range f.remainders {
		if remainder != nil {
			kernel.Axpy(t[:j], t[j], remainder[:j])
		}
	}
	for i := range v {
		v[i] = t[f.position(i)]
	}
}

// Whiten returns a vector whose squared length is aᵀH⁻¹a, a sum that cannot cancel.
func (f Factor) Whiten(a []float64) []float64 {
	t := f.transformed(a)
	for j := range t {
		if t[j] != 0 {
			t[j] /= f.upper[j*f.size+j]
			kernel.Axpy(t[j+1:], -t[j], f.upper[j*f.size+j+1:(j+1)*f.size])
		}
	}
	return t
}
