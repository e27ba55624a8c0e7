package solve

import (
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/linalg"
)

// Factor is a Hessian in the form UᵀU, with its variables rotated by shift.
type Factor struct {
	upper       []float64
	size, shift int
}

func (f Factor) position(variable int) int { return (variable + f.shift) % f.size }
func (f Factor) variable(position int) int { return (position + f.size - f.shift) % f.size }

func (f Factor) byPosition(v []float64) []float64 {
	rotated := make([]float64, f.size)
	for i, value := range v {
		rotated[f.position(i)] = value
	}
	return rotated
}

// solve replaces v by H⁻¹v.
func (f Factor) solve(v []float64) {
	rotated := f.byPosition(v)
	linalg.SolveCholesky(rotated, f.upper, f.size)
	for i := range v {
		v[i] = rotated[f.position(i)]
	}
}

// InverseForm returns aᵀH⁻¹a, as a sum of squares that cannot cancel. It is safe
// for concurrent use.
func (f Factor) InverseForm(a []float64) float64 {
	t := f.byPosition(a)
	for j := range t {
		if t[j] != 0 {
			t[j] /= f.upper[j*f.size+j]
			kernel.Axpy(t[j+1:], -t[j], f.upper[j*f.size+j+1:(j+1)*f.size])
		}
	}
	return kernel.Dot(t, t)
}

// Factor returns the exact Hessian at x, valid until the solver is used again.
func (s *Solver) Factor(x []float64) (Factor, error) {
	s.dense.makeExact()
	if err := s.dense.refresh(x); err != nil {
		return Factor{}, err
	}
	err := s.dense.factorize(nil)
	return Factor{upper: s.dense.factor, size: len(x)}, err
}
