package kernel

func matVecGo(z, x, w []float64) {
	for i := range z {
		z[i] = dotGo(w, x[i*len(w):])
	}
}

func matTVecGo(g, x, r, _ []float64) {
	for i, v := range r {
		axpyGo(g, v, x[i*len(g):])
	}
}

func sparseMatVecGo(z []float64, start, index []int32, value, w []float64) {
	for i := range z {
		values := value[start[i]:start[i+1]]
		var sum float64
		for k, j := range index[start[i]:start[i+1]] {
			sum += values[k] * w[j]
		}
		z[i] += sum
	}
}

func sparseMatTVecGo(g []float64, start, index []int32, value, r []float64) {
	for i, v := range r {
		values := value[start[i]:start[i+1]]
		for k, j := range index[start[i]:start[i+1]] {
			g[j] += values[k] * v
		}
	}
}

func gemmGo(m, n, k int, a []float64, aRow, aCol int, b []float64, ldb int, c []float64, ldc int) {
	for i := range m {
		for p := range k {
			axpyGo(c[i*ldc:][:n], a[i*aRow+p*aCol], b[p*ldb:])
		}
	}
}

func transposeGo(dst, src []float64, rows, cols int) {
	for i := range rows {
		for j, v := range src[i*cols:][:cols] {
			dst[j*rows+i] = v
		}
	}
}
