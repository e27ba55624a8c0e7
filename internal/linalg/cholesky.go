package linalg

import (
	"math"

	"github.com/descent/descent/internal/kernel"
)

// Cholesky overwrites the upper triangle of the row-major n × n matrix a with
// U such that A = UᵀU, and reports whether A was positive definite. It reads
// only the upper triangle; what it leaves below the diagonal is unspecified.
func Cholesky(a []float64, n int, _ int) bool {
	for i := range n {
		row := a[i*n+i : (i+1)*n]
		for p := range i {
			kernel.Axpy(row, -a[p*n+i], a[p*n+i:])
		}
		if !(row[0] > 0) || math.IsInf(row[0], 1) {
			return false
		}
		kernel.Affine(row, row, 1/math.Sqrt(row[0]), 0)
	}
	return true
}

// SolveCholesky overwrites x with the solution of UᵀU·solution = x, where u
// comes from Cholesky.
func SolveCholesky(x, u []float64, n int) {
	for i := range n {
		x[i] /= u[i*n+i]
		kernel.Axpy(x[i+1:n], -x[i], u[i*n+i+1:])
	}
	for i := n - 1; i >= 0; i-- {
		x[i] = (x[i] - kernel.Dot(x[i+1:n], u[i*n+i+1:])) / u[i*n+i]
	}
}
