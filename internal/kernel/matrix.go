package kernel

import "unsafe"

// TileRows returns how many rows of a matrix with cols columns to put through
// MatVec and then MatTVec at a time. It is between 1 and 256.
func TileRows(cols int) int {
	const tileValues = 2048
	return min(max(tileValues/max(cols, 1)&^3, 4), 256)
}

// MatVec sets z to X·w, where x holds len(z) rows of cols values.
func MatVec(z, x []float64, cols int, w []float64) {
	x = x[:len(z)*cols]
	active.matVec(z, x, w[:cols], address(x)+uintptr(8*len(x)))
}

func address(x []float64) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(x))) }

// MatTVec adds Xᵀ·r to g, where x holds len(r) rows of len(g) values.
// Meanwhile it asks the processor to fetch ahead, the tile that the caller
// will want next, which may be nil.
func MatTVec(g, x, r, ahead []float64) {
	if len(r) == 0 {
		return
	}
	if len(ahead) == 0 {
		ahead = x
	}
	active.matTVec(g, x[:len(r)*len(g)], r, address(ahead)+uintptr(4*len(r)*len(g)))
}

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
