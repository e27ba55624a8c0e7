package linalg

import (
	"math"
	"slices"
	"testing"
)

// element is that of a positive definite matrix.
func element(i, j int) float64 { return math.Pow(0.8, math.Abs(float64(i-j))) }

func TestUpdatedSolvesWithTheVariablesThatItHolds(t *testing.T) {
	var f Updated
	held := []int{0, 1, 2, 3, 4, 5, 6, 7, 8}
	f.Factor(len(held), 1, func(i int, row []float64) {
		for n := range row {
			row[n] = element(i, i+n)
		}
	})
	for next := 9; next < 90; next++ {
		var products []float64
		for _, j := range held {
			products = append(products, element(next, j))
		}
		f.Append(products, 1, 0)
		if held = append(held, next); next%3 == 0 {
			at := next * 7 % len(held)
			f.Remove(at)
			held = slices.Delete(held, at, at+1)
		}
		x := make([]float64, len(held))
		for a, i := range held {
			for _, j := range held {
				x[a] += element(i, j) * float64(j)
			}
		}
		f.Solve(x)
		for a, i := range held {
			if !(math.Abs(x[a]-float64(i)) < 1e-10) {
				t.Fatalf("with %v: x[%d] = %v", held, a, x[a])
			}
		}
	}
}

func TestSolveColumns(t *testing.T) {
	const n, width = 37, 5
	u, x := make([]float64, n*n), make([]float64, n*width)
	for i := range n {
		for j := range n {
			u[i*n+j] = element(i, j)
			for k := range width {
				x[i*width+k] += element(i, j) * float64(j*width+k)
			}
		}
	}
	Cholesky(u, n, 1)
	SolveColumns(x, u, n, width)
	for i, value := range x {
		if !(math.Abs(value-float64(i)) < 1e-10) {
			t.Fatalf("x[%d] = %v", i, value)
		}
	}
}
