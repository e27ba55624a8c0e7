// Package kernel holds the vector and matrix loops that training spends its
// time in, each in portable Go and, where it pays, in assembly.
//
// The destination comes first and sets the length; an input that cannot cover
// it panics. An elementwise destination may be one of the inputs, but must not
// overlap one partly. No function allocates or starts a goroutine. On a given
// instruction set a result depends only on the values passed in: never on
// alignment and, for elementwise functions, never on the position in the slice.
package kernel

import "os"

// set is one instruction set's version of every kernel. The exported
// functions check lengths, so these need not.
type set struct {
	name string

	dot    func(x, y []float64) float64
	sum    func(x []float64) float64
	axpy   func(y []float64, a float64, x []float64)
	affine func(dst, x []float64, a, b float64)
	mulAdd func(dst, x, y, z []float64)

	add, sub, mul, div, max, greater, greaterEqual func(dst, x, y []float64)
	abs, sqrt, exp, log, log1p, tanh               func(dst, x []float64)

	softplus func(f, d1, d2, x []float64)

	matVec     func(z, x, w []float64)
	matTVec    func(g, x, r []float64, fetch uintptr) // prefetches from fetch
	tileValues int

	sparseMatVec  func(z []float64, start, index []int32, value, w []float64)
	sparseMatTVec func(g []float64, start, index []int32, value, r []float64)

	// gemmStrip is Gemm for n up to stripWidth.
	gemmStrip  func(m, n, k int, a []float64, aRow, aCol int, b []float64, ldb int, c []float64, ldc int)
	stripWidth int

	// transposeFourRows is Transpose for the first four rows of src, short of
	// the last cols%4 columns.
	transposeFourRows func(dst, src []float64, rows, cols int)

	double, single panelKernels // single is zero if the set has no such kernels
}

var active = choose(supported(), os.Getenv("DESCENT_KERNEL"))

// choose returns the set with the given name, or else the last and fastest.
func choose(sets []set, name string) set {
	for _, s := range sets {
		if s.name == name {
			return s
		}
	}
	return sets[len(sets)-1]
}

// Name reports the instruction set in use: portable, avx2, avx512 or neon. It
// is the best that the processor has, unless the environment variable
// DESCENT_KERNEL names a lesser one.
func Name() string { return active.name }
