// Package kernel holds the vector and matrix loops that training spends its
// time in, each in portable Go and, where it pays, in assembly.
//
// The destination comes first and sets the length; an input that cannot cover
// it panics. An elementwise destination may be one of the inputs, but must not
// overlap one partly. No function allocates or starts a goroutine. On a given
// instruction set a result depends only on the values passed in: never on
// alignment and, for elementwise functions, never on the position in the slice.
//
// The amd64 assembly comes from the module in gen, which describes each kernel once
// with avo. After a change, run
//
//	go generate ./internal/kernel
//
// and commit its output. The arm64 assembly is not generated.
//
// The tests run each instruction set that the processor has against the portable
// code, with every tail length, unaligned slices, NaN and infinities. Slices lie
// against inaccessible pages, so a read past either end is a fault. test-avx512.sh
// runs them in an emulator on a processor without AVX-512, and arm64 is tested by
//
//	GOARCH=arm64 go test -exec qemu-aarch64 ./internal/kernel ./internal/linalg
package kernel

import (
	"os"
	"unsafe"
)

// Float is an element type. Functions without a type parameter take float64 alone.
type Float interface{ float32 | float64 }

// loops holds the kernels that exist in both precisions.
type loops[T Float] struct {
	dot    func(x, y []T) T
	sum    func(x []T) T
	axpy   func(y []T, a T, x []T)
	axpby  func(y []T, a T, x []T, b T)
	affine func(dst, x []T, a, b T)
	mulAdd func(dst, x, y, z []T)

	add, sub, mul, div, max, greater, greaterEqual func(dst, x, y []T)
	abs, sqrt, exp, expm1, log, log1p, tanh        func(dst, x []T)

	softplus func(f, d1, d2, x []T)

	// gemmStrip is Gemm or Product for n up to stripWidth.
	gemmStrip  func(m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int, add bool)
	stripWidth int

	// transposeFourRows is TransposeBlock for the first four rows of src, short
	// of the last cols%4 columns.
	transposeFourRows func(dst []T, ldd int, src []T, lds, cols int)

	// These are GatherRows and ScatterRows for up to rowWidth columns and at
	// least one row.
	gatherStrip, scatterStrip func(strip []T, index []int32, value, w []T, ldw int)
	rowWidth                  int

	adam      func(x, m, v, grad []T, factors adamFactors[T])
	challenge func(best, winner, x []T, label T)
	addWhere  func(dst, x, winner []T, label T)
}

// loopsOf returns the active kernels for T. It compiles to a constant address.
func loopsOf[T Float]() *loops[T] {
	if isSingle[T]() {
		return (*loops[T])(unsafe.Pointer(&active.f32))
	}
	return (*loops[T])(unsafe.Pointer(&active.f64))
}

func isSingle[T Float]() bool { return unsafe.Sizeof(T(0)) == 4 }

// as views x as a slice of To, which must be its own element type.
func as[To, From Float](x []From) []To {
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(x))), len(x))
}

// set is one instruction set's version of every kernel. The exported
// functions check lengths, so these need not.
type set struct {
	name string

	f64 loops[float64]
	f32 loops[float32]

	// These two convert whole groups of four.
	widen  func(dst []float64, src []float32)
	narrow func(dst []float32, src []float64)

	uniform func(dst []float32, first, key uint32)

	standardize  func(dst, x, center, factor []float64)
	addDistances func(sums, squares, origin, a, b, c, d []float64)
	order        func(low, high []float64)

	matVec     func(z, x, w []float64)
	matTVec    func(g, x, r []float64, fetch uintptr) // prefetches from fetch
	tileValues int

	sparseMatVec  func(z []float64, start, index []int32, value, w []float64)
	sparseMatTVec func(g []float64, start, index []int32, value, r []float64)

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
