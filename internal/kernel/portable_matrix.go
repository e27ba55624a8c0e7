package kernel

func matVecGo(z, x, w []float64) {
	for i := range z {
		z[i] = dotGo(w, x[i*len(w):])
	}
}

func matTVecGo(g, x, r []float64, _ uintptr) {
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

func gemmStripGo[T Float](m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int, add bool) {
	for i := range m {
		if !add {
			clear(c[i*ldc:][:n])
		}
		j := 0
		for ; j+4 <= n; j += 4 {
			var s0, s1, s2, s3 T
			for p := range k {
				v, row := a[i*aRow+p*aCol], (*[4]T)(b[p*ldb+j:])
				s0 += v * row[0]
				s1 += v * row[1]
				s2 += v * row[2]
				s3 += v * row[3]
			}
			out := (*[4]T)(c[i*ldc+j:])
			out[0], out[1], out[2], out[3] = out[0]+s0, out[1]+s1, out[2]+s2, out[3]+s3
		}
		for ; j < n; j++ {
			var sum T
			for p := range k {
				sum += a[i*aRow+p*aCol] * b[p*ldb+j]
			}
			c[i*ldc+j] += sum
		}
	}
}

func transposeFourRowsGo[T Float](dst []T, ldd int, src []T, lds, cols int) {
	for j := range cols &^ 3 {
		*(*[4]T)(dst[j*ldd:]) = [4]T{src[j], src[lds+j], src[2*lds+j], src[3*lds+j]}
	}
}

const portableWidth = 4

func packGo(dst []float64, stride int, rows [][]float64, from, cols int, factor, center, _, _ []float64) {
	for i, f := range factor {
		for j, v := range rows[i][from : from+cols] {
			dst[j/portableWidth*stride+i*portableWidth+j%portableWidth] = (v - center[from+j]) * f
		}
	}
}

func panelTileGo(c []float64, ldc int, a []float64, lane int, b []float64, stride, panels, rows int) {
	for p := range panels {
		gemmStripGo(tileHeight, portableWidth, rows, a[lane:], 1, portableWidth, b[p*stride:], portableWidth, c[p*portableWidth:], ldc, true)
	}
}
