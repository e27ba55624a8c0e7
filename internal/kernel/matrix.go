package kernel

// TileRows returns how many rows of a matrix with cols columns to put through
// MatVec and then MatTVec at a time. It is between 1 and 256.
func TileRows(cols int) int {
	const tileValues = 2048
	return min(max(tileValues/max(cols, 1)&^3, 4), 256)
}

// MatVec sets z to X·w, where x holds len(z) rows of cols values.
func MatVec(z, x []float64, cols int, w []float64) {
	active.matVec(z, x[:len(z)*cols], w[:cols])
}

// MatTVec adds Xᵀ·r to g, where x holds len(r) rows of len(g) values.
// Meanwhile it asks the processor to fetch ahead, the tile that the caller
// will want next, which may be nil.
func MatTVec(g, x, r, ahead []float64) {
	active.matTVec(g, x[:len(r)*len(g)], r, ahead)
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
	active.gemm(m, n, k, a[:(m-1)*aRow+(k-1)*aCol+1], aRow, aCol, b[:(k-1)*ldb+n], ldb, c[:(m-1)*ldc+n], ldc)
}

// Transpose writes the transpose of the row-major rows × cols matrix src to
// dst, which must not overlap it.
func Transpose(dst, src []float64, rows, cols int) {
	active.transpose(dst[:rows*cols], src[:rows*cols], rows, cols)
}
