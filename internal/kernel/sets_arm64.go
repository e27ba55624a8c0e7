package kernel

// supported lists the sets that this processor can run, slowest first. Every
// arm64 processor has NEON.
func supported() []set {
	neon := portable
	neon.name, neon.f64.dot, neon.f64.axpy = "neon", dotNEON, axpyNEON
	neon.matVec, neon.matTVec = matVecNEON, matTVecNEON
	neon.f64.gemmStrip, neon.double.tile = gemmStripNEON, panelTileNEON
	neon.f32.axpy, neon.f32.gemmStrip, neon.f32.stripWidth = axpySingleNEON, gemmStripSingleNEON, 16
	neon.f32.gatherStrip, neon.f32.scatterStrip = gatherStripSingleNEON, scatterStripSingleNEON
	return []set{portable, neon}
}

//go:noescape
func dotNEON(x, y []float64) float64

//go:noescape
func axpyNEON(y []float64, a float64, x []float64)

// tile4x12 adds A·B to 4 × 12 values of C, for k of at least 1. B comes as three
// groups of four columns, bGroup apart.
//
//go:noescape
func tile4x12(k int, a *float64, aRow, aCol int, b *float64, ldb int, c *float64, ldc, bGroup int)

// tile4x4 is tile4x12 for one group.
//
//go:noescape
func tile4x4(k int, a *float64, aRow, aCol int, b *float64, ldb int, c *float64, ldc int)

func matVecNEON(z, x, w []float64) {
	for i := range z {
		z[i] = dotNEON(w, x[i*len(w):])
	}
}

func matTVecNEON(g, x, r []float64, _ uintptr) {
	for i, v := range r {
		axpyNEON(g, v, x[i*len(g):])
	}
}

// tilesNEON covers four rows of C and up to three groups of four columns.
func tilesNEON(groups, k int, a []float64, aRow, aCol int, b []float64, ldb int, c []float64, ldc, bGroup int) {
	if groups == 3 {
		tile4x12(k, &a[0], aRow, aCol, &b[0], ldb, &c[0], ldc, bGroup)
		return
	}
	for g := range groups {
		tile4x4(k, &a[0], aRow, aCol, &b[g*bGroup], ldb, &c[4*g], ldc)
	}
}

func gemmStripNEON(m, n, k int, a []float64, aRow, aCol int, b []float64, ldb int, c []float64, ldc int, add bool) {
	if !add {
		for i := range m {
			clear(c[i*ldc:][:n])
		}
	}
	rows, cols := m&^3, n&^3
	for i := 0; i < rows; i += 4 {
		tilesNEON(cols/4, k, a[i*aRow:], aRow, aCol, b, ldb, c[i*ldc:], ldc, 4)
	}
	if cols < n {
		gemmStripGo(rows, n-cols, k, a, aRow, aCol, b[cols:], ldb, c[cols:], ldc, true)
	}
	if rows < m {
		gemmStripGo(m-rows, n, k, a[rows*aRow:], aRow, aCol, b, ldb, c[rows*ldc:], ldc, true)
	}
}

func panelTileNEON(c []float64, ldc int, a []float64, lane int, b []float64, stride, panels, rows int) {
	if rows > 0 {
		tilesNEON(panels, rows, a[lane:], 1, portableWidth, b, portableWidth, c, ldc, stride)
	}
}
