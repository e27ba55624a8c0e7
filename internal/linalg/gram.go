// Package linalg forms and solves the symmetric systems of Newton's method.
//
// It stands in for gonum, whose SymOuterK and Cholesky are several times slower:
// see docs/kernels.md. The benchmarks here run both.
package linalg

import "github.com/descent/descent/internal/parallel"

// GramOptions adjusts Gram. The zero value gives the plain product in float64
// on every core.
type GramOptions struct {
	// Center, unless nil, is subtracted from every row.
	Center []float64
	// Single allows multiplying in float32, which is twice as fast and good to
	// about 1e-6 of the diagonal: enough for a preconditioner. Columns and
	// weights may be of any scale.
	Single bool
	// Threads limits the goroutines used; zero means every core.
	Threads int
}

// Threads share a narrow matrix by rows, each chunk of rows having a sum of its
// own. For a wide one that would take too much memory, so they share its columns.
const (
	// NarrowColumns is the widest matrix that counts as narrow.
	NarrowColumns = 320
	maxChunks     = 16
	minChunkRows  = 2048
)

// Gram adds Σ weight[i]·(rows[i] − Center)(rows[i] − Center)ᵀ to the upper
// triangle of c, whose rows are ldc apart, and leaves the rest of c alone. The
// rows must be of one length. Weights may have either sign, and a row of zero
// weight is not read. The result is the same at any thread count.
func Gram(c []float64, ldc int, rows [][]float64, weight []float64, opts GramOptions) {
	if len(rows) == 0 || len(rows[0]) == 0 {
		return
	}
	cols, threads := len(rows[0]), parallel.Threads(opts.Threads)
	chunks := 1
	if cols <= NarrowColumns {
		chunks = min(max(len(rows)/minChunkRows&^1, 1), maxChunks)
		opts.Threads = 1
	}
	sumChunk := func(chunk int) *accumulator {
		from, to := chunk*len(rows)/chunks, (chunk+1)*len(rows)/chunks
		sum := newAccumulator(cols, opts)
		sum.add(rows[from:to], weight[from:to])
		return sum
	}
	if threads == 1 {
		for chunk := range chunks {
			sumChunk(chunk).drain(c, ldc)
		}
		return
	}
	sums := make([]*accumulator, chunks)
	parallel.For(threads, chunks, func(_, chunk int) { sums[chunk] = sumChunk(chunk) })
	for _, sum := range sums {
		sum.drain(c, ldc)
	}
}
