package linalg

import (
	"math"
	"slices"
	"sync"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/parallel"
)

// Cholesky overwrites the upper triangle of the row-major n × n matrix a with
// U such that A = UᵀU, and reports whether A was positive definite. It reads
// only the upper triangle; what it leaves below the diagonal is unspecified.
func Cholesky(a []float64, n int, threads int) bool {
	f := factorization{a: a[:n*n], n: n, stride: n, threads: threads}
	return n == 0 || f.factor(0, n)
}

// SubtractRows is one step of a blocked Cholesky factorization of a. It subtracts the
// finished rows of U from lo up to hi from the upper triangle of all rows below them.
func SubtractRows(a []float64, n, lo, hi, threads int) {
	factorization{a: a[:n*n], n: n, stride: n, threads: threads}.eliminate(lo, hi, n)
}

type factorization struct {
	a                  []float64
	n, stride, threads int
}

// factor finishes the rows of U from lo up to hi, given that the rows above lo
// have been subtracted from them. Halving puts nearly all the work in Gemm.
func (f factorization) factor(lo, hi int) bool {
	if hi-lo == 1 {
		row := f.a[lo*f.stride+lo : lo*f.stride+f.n]
		if !(row[0] > 0) || math.IsInf(row[0], 1) {
			return false
		}
		kernel.Affine(row, row, 1/math.Sqrt(row[0]), 0)
		return true
	}
	mid := (lo + hi) / 2
	if hi-lo >= 8 {
		mid = (mid + 2) &^ 3 // Gemm is fastest on rows in fours
	}
	if !f.factor(lo, mid) {
		return false
	}
	f.eliminate(lo, mid, hi)
	return f.factor(mid, hi)
}

// eliminate subtracts the finished rows from lo up to mid from the rows from mid
// up to hi, in bands that each start at the diagonal.
func (f factorization) eliminate(lo, mid, hi int) {
	const bandRows, parallelWork = 32, 1 << 20
	n, stride, threads := f.n, f.stride, f.threads
	if (mid-lo)*(hi-mid)*(n-mid) < parallelWork {
		threads = 1
	}
	parallel.For(threads, (hi-mid+bandRows-1)/bandRows, func(_, band int) {
		top := mid + band*bandRows
		rows := min(bandRows, hi-top)
		scratch := bands.Get().(*[]float64)
		negated := slices.Grow((*scratch)[:0], (mid-lo)*rows)[:(mid-lo)*rows]
		for p := lo; p < mid; p++ {
			kernel.Affine(negated[(p-lo)*rows:][:rows], f.a[p*stride+top:], -1, 0)
		}
		kernel.Gemm(rows, n-top, mid-lo, negated, 1, rows, f.a[lo*stride+top:], stride, f.a[top*stride+top:], stride)
		*scratch = negated
		bands.Put(scratch)
	})
}

var bands = sync.Pool{New: func() any { return new([]float64) }}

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

// SolveColumns is SolveCholesky for each column of the row-major n × width matrix x.
func SolveColumns(x, u []float64, n, width int) {
	if width == 1 {
		SolveCholesky(x, u, n)
		return
	}
	negated := make([]float64, (n+1)/2*width)
	// Each half is solved in turn, and taken out of the other by one product.
	var solve func(lo, hi int, forward bool)
	solve = func(lo, hi int, forward bool) {
		if hi-lo == 1 {
			kernel.Affine(x[lo*width:hi*width], x[lo*width:], 1/u[lo*n+lo], 0)
			return
		}
		mid := (lo + hi) / 2
		if forward {
			solve(lo, mid, true)
			kernel.Affine(negated[:(mid-lo)*width], x[lo*width:], -1, 0)
			kernel.Gemm(hi-mid, width, mid-lo, u[lo*n+mid:], 1, n, negated, width, x[mid*width:], width)
			solve(mid, hi, true)
			return
		}
		solve(mid, hi, false)
		kernel.Affine(negated[:(hi-mid)*width], x[mid*width:], -1, 0)
		kernel.Gemm(mid-lo, width, hi-mid, u[lo*n+mid:], n, 1, negated, width, x[lo*width:], width)
		solve(lo, mid, false)
	}
	solve(0, n, true)
	solve(0, n, false)
}
