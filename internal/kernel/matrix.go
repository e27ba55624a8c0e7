package kernel

import "unsafe"

// TileRows returns how many rows of a matrix with cols columns to put through
// MatVec and then MatTVec at a time. It is a multiple of 4, at most 1024.
//
// Memory reaches its full speed only on long runs, so a tile takes a good part
// of the second-level cache.
func TileRows(cols int) int {
	rows := min(active.tileValues/max(cols, 1), 1024)
	if rows >= 32 {
		return rows &^ 31 // whole trips of the elementwise loops
	}
	return max(rows&^3, 4)
}

// MatVec sets z to X·w, where x holds len(z) rows of cols values. It reads the
// four quarters of x side by side, which is faster than one stream.
func MatVec(z, x []float64, cols int, w []float64) { active.matVec(z, x[:len(z)*cols], w[:cols]) }

// MatTVec adds Xᵀ·r to g, where x holds len(r) rows of len(g) values. To keep
// memory busy meanwhile, it prefetches the first half of each quarter of ahead,
// the tile that MatVec will get next, which may be nil.
func MatTVec(g, x, r, ahead []float64) {
	x = x[:len(r)*len(g)]
	if len(ahead) == 0 {
		ahead = x
	}
	active.matTVec(g, x, r, address(ahead))
}

// address is for prefetching, which never faults, and for aligning.
func address(x []float64) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(x))) }

// SparseMatVec adds X·w to z. Row i of X has value[k] in column index[k] for k
// from start[i] up to start[i+1]. The caller vouches that start does not fall
// and that every index is within w: they are not checked.
func SparseMatVec(z []float64, start, index []int32, value, w []float64) {
	if len(z) == 0 {
		return
	}
	end := start[len(z)]
	active.sparseMatVec(z, start, index[:end], value[:end], w)
}

// SparseMatTVec adds Xᵀ·r to g, with X as in SparseMatVec.
func SparseMatTVec(g []float64, start, index []int32, value, r []float64) {
	if len(r) == 0 {
		return
	}
	end := start[len(r)]
	active.sparseMatTVec(g, start, index[:end], value[:end], r)
}

// Gemm adds A·B to C. A is m × k with A[i,p] = a[i*aRow+p*aCol], so it may be
// stored either way round. B is k × n and C is m × n, both row-major with rows
// ldb and ldc apart. No stride may be negative.
func Gemm[T Float](m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int) {
	gemm(m, n, k, a, aRow, aCol, b, ldb, c, ldc, true)
}

// Product is Gemm for a C that is overwritten.
func Product[T Float](m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int) {
	for i := 0; k <= 0 && n > 0 && i < m; i++ {
		clear(c[i*ldc:][:n])
	}
	gemm(m, n, k, a, aRow, aCol, b, ldb, c, ldc, false)
}

func gemm[T Float](m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int, add bool) {
	if m <= 0 || n <= 0 || k <= 0 {
		return
	}
	if aRow|aCol|ldb|ldc < 0 {
		panic("kernel: negative stride")
	}
	a, b, c = a[:(m-1)*aRow+(k-1)*aCol+1], b[:(k-1)*ldb+n], c[:(m-1)*ldc+n]
	// A block of A stays in the second-level cache, and a strip of B in the first.
	const blockRows, blockDepth = 96, 128
	l := loopsOf[T]()
	for i := 0; i < m; i += blockRows {
		for p := 0; p < k; p += blockDepth {
			for j := 0; j < n; j += l.stripWidth {
				l.gemmStrip(min(blockRows, m-i), min(l.stripWidth, n-j), min(blockDepth, k-p),
					a[i*aRow+p*aCol:], aRow, aCol, b[p*ldb+j:], ldb, c[i*ldc+j:], ldc, add || p > 0)
			}
		}
	}
}

// Transpose writes the transpose of the row-major rows × cols matrix src to
// dst, which must not overlap it.
func Transpose[T Float](dst, src []T, rows, cols int) {
	TransposeBlock(dst[:rows*cols], rows, src[:rows*cols], cols, rows, cols)
}

// TransposeBlock is Transpose for matrices whose rows are ldd and lds apart.
func TransposeBlock[T Float](dst []T, ldd int, src []T, lds, rows, cols int) {
	if rows <= 0 || cols <= 0 {
		return
	}
	dst, src = dst[:(cols-1)*ldd+rows], src[:(rows-1)*lds+cols]
	const blockCols = 32 // so many lines of dst stay in the cache until they are full
	fourRows := loopsOf[T]().transposeFourRows
	for j := 0; j < cols&^3; j += blockCols {
		for i := 0; i < rows&^3; i += 4 {
			fourRows(dst[j*ldd+i:], ldd, src[i*lds+j:], lds, min(blockCols, cols-j))
		}
	}
	for i := range rows {
		done := 0
		if i < rows&^3 {
			done = cols &^ 3
		}
		for j := done; j < cols; j++ {
			dst[j*ldd+i] = src[i*lds+j]
		}
	}
}
