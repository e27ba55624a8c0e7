package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// cholesky replaces the lower triangle of the n×n row-major matrix a by L, with
// LLᵀ = a. It reports false unless a is positive definite beyond rounding error.
// Unlike LAPACK's, it refuses pivots that are mere noise and allocates nothing.
// It also gives up, with false, when the run is interrupted.
func (o *objective) cholesky(a []float64, n int) bool {
	// A band of rows stays in cache while the finished rows stream past it.
	const band = 16
	for first := 0; first < n; first += band {
		if first >= 256 && o.outOfTime() != nil {
			return false
		}
		end := min(first+band, n)
		for j := range end {
			pivotRow := a[j*n : j*n+j]
			if j >= first {
				pivot := a[j*n+j] - floats.Dot(pivotRow, pivotRow)
				if !(pivot > 8*epsilon*a[j*n+j]) {
					return false
				}
				a[j*n+j] = math.Sqrt(pivot)
			}
			for i := max(first, j+1); i < end; i++ {
				a[i*n+j] = (a[i*n+j] - floats.Dot(a[i*n:i*n+j], pivotRow)) / a[j*n+j]
			}
		}
	}
	return true
}

// choleskySolve replaces b by (LLᵀ)⁻¹b.
func choleskySolve(b, l []float64) {
	n := len(b)
	for i := range n {
		b[i] = (b[i] - floats.Dot(l[i*n:i*n+i], b[:i])) / l[i*n+i]
	}
	for i := n - 1; i >= 0; i-- {
		b[i] /= l[i*n+i]
		floats.AddScaled(b[:i], -b[i], l[i*n:i*n+i])
	}
}
