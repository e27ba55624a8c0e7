package kernel

// axpySixteens is Axpy for whole groups of 16, of which there is at least one.
//
//go:noescape
func axpySixteens(y []float32, a float32, x []float32)

// tileSingle4x16 adds A·B to 4 × 16 values of C, for k of at least 1.
//
//go:noescape
func tileSingle4x16(k int, a *float32, aRow, aCol int, b *float32, ldb int, c *float32, ldc int)

func axpySingleNEON(y []float32, a float32, x []float32) {
	whole := len(y) &^ 15
	if whole > 0 {
		axpySixteens(y[:whole], a, x)
	}
	axpyGo(y[whole:], a, x[whole:])
}

func gatherStripSingleNEON(strip []float32, index []int32, value, w []float32, ldw int) {
	for k, row := range index {
		axpySingleNEON(strip, value[k], w[int(row)*ldw:][:len(strip)])
	}
}

func scatterStripSingleNEON(strip []float32, index []int32, value, w []float32, ldw int) {
	for k, row := range index {
		axpySingleNEON(w[int(row)*ldw:][:len(strip)], value[k], strip)
	}
}

func gemmStripSingleNEON(m, n, k int, a []float32, aRow, aCol int, b []float32, ldb int, c []float32, ldc int, add bool) {
	i := 0
	for ; n == 16 && i+4 <= m; i += 4 {
		if !add {
			for row := i; row < i+4; row++ {
				clear(c[row*ldc:][:n])
			}
		}
		tileSingle4x16(k, &a[i*aRow], aRow, aCol, &b[0], ldb, &c[i*ldc], ldc)
	}
	if i < m {
		gemmStripGo(m-i, n, k, a[i*aRow:], aRow, aCol, b, ldb, c[i*ldc:], ldc, add)
	}
}
