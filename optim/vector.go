package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/internal/slab"
)

const epsilon = 0x1p-52

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

func clamp(v, lo, hi float64) float64 { return max(lo, min(v, hi)) }

func vector(n int) []float64 { return slab.Make[float64](n) }

// norm is the Euclidean length. It pays for scaling only when squares overflow
// or underflow.
func norm(v []float64) float64 {
	if squares := floats.Dot(v, v); squares > 1e-280 && squares < 1e280 || math.IsNaN(squares) {
		return math.Sqrt(squares)
	}
	return floats.Norm(v, 2)
}

func maxNorm(v []float64) float64 { return floats.Norm(v, math.Inf(1)) }

// mulVec writes the product of the square row-major matrix a and v.
func mulVec(dst, a, v []float64) {
	n := len(v)
	for i := range dst {
		dst[i] = floats.Dot(a[i*n:(i+1)*n], v)
	}
}

// uneven returns numbers in [1, 2) without a pattern, for vectors that must not
// share a symmetry of the problem.
func uneven(i int) float64 {
	_, fraction := math.Modf(float64(i) * math.Phi)
	return 1 + fraction
}
