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
func Gemm(m, n, k int, a []float64, aRow, aCol int, b []float64, ldb int, c []float64, ldc int) {
	if m <= 0 || n <= 0 || k <= 0 {
		return
	}
	if aRow|aCol|ldb|ldc < 0 {
		panic("kernel: negative stride")
	}
	a, b, c = a[:(m-1)*aRow+(k-1)*aCol+1], b[:(k-1)*ldb+n], c[:(m-1)*ldc+n]
	// A block of A stays in the second-level cache, and a strip of B in the first.
	const blockRows, blockDepth = 96, 128
	for i := 0; i < m; i += blockRows {
		for p := 0; p < k; p += blockDepth {
			for j := 0; j < n; j += active.stripWidth {
				active.gemmStrip(min(blockRows, m-i), min(active.stripWidth, n-j), min(blockDepth, k-p),
					a[i*aRow+p*aCol:], aRow, aCol, b[p*ldb+j:], ldb, c[i*ldc+j:], ldc)
			}
		}
	}
}

// Transpose writes the transpose of the row-major rows × cols matrix src to
// dst, which must not overlap it.
func Transpose(dst, src []float64, rows, cols int) {
	dst, src = dst[:rows*cols], src[:rows*cols]
	for i := range rows {
		done := 0
		if i < rows&^3 {
			done = cols &^ 3
			if i%4 == 0 && done > 0 {
				active.transposeFourRows(dst[i:], src[i*cols:], rows, cols)
			}
		}
		for j := done; j < cols; j++ {
			dst[j*rows+i] = src[i*cols+j]
		}
	}
}
