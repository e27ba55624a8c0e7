package kernel

import (
	"slices"
	"testing"
)

func TestMatVecAndMatTVec(t *testing.T) {
	forEachSet(t, func(t *testing.T) {
		b := newBench(t)
		for cols := range 2*64 + 10 {
			for _, rows := range []int{cols % 4, 4 + cols%7} {
				b.agree("MatVec", func(s [][]float64) { MatVec(s[0], s[1], cols, s[2]) }, func(s [][]float64) {
					clear(s[0])
					for k, v := range s[1] {
						s[0][k/cols] += v * s[2][k%cols]
					}
				}, rows, rows*cols, cols)
				b.agree("MatTVec", func(s [][]float64) { MatTVec(s[0], s[1], s[2], s[3]) }, func(s [][]float64) {
					for k, v := range s[1] {
						s[0][k%cols] += v * s[2][k/cols]
					}
				}, cols, rows*cols, rows, cols%3)
			}
		}
	})
}

func TestMatVecRowsAreIndependentOfPosition(t *testing.T) {
	const rows, cols = 503, 29
	forEachSet(t, func(t *testing.T) {
		b := newBench(t)
		x, w, together, alone := normals(b.rng, rows*cols), normals(b.rng, cols), make([]float64, rows), make([]float64, rows)
		MatVec(together, x, cols, w)
		for i := range alone {
			MatVec(alone[i:i+1], x[i*cols:], cols, w)
		}
		if !slices.Equal(together, alone) {
			t.Error("all rows at once differ from one row at a time")
		}
	})
}

func TestTileRows(t *testing.T) {
	for cols := range 10_000 {
		if rows := TileRows(cols); rows < 4 || rows > 1024 || rows%4 != 0 {
			t.Fatalf("TileRows(%d) = %d", cols, rows)
		}
	}
}

func TestSparse(t *testing.T) {
	const cols = 11 // few enough that columns repeat within a row
	forEachSet(t, func(t *testing.T) {
		b := newBench(t)
		for rows := range 27 {
			start, index, row := []int32{2}, []int32{0, 0}, []int{-1, -1}
			for i := range rows {
				for range i {
					index, row = append(index, b.rng.Int32N(cols)), append(row, i)
				}
				start = append(start, int32(len(index)))
			}
			b.agree("SparseMatVec", func(s [][]float64) { SparseMatVec(s[0], start, index, s[1], s[2]) }, func(s [][]float64) {
				for k := 2; k < len(index); k++ {
					s[0][row[k]] += s[1][k] * s[2][index[k]]
				}
			}, rows, len(index), cols)
			b.agree("SparseMatTVec", func(s [][]float64) { SparseMatTVec(s[0], start, index, s[1], s[2]) }, func(s [][]float64) {
				for k := 2; k < len(index); k++ {
					s[0][index[k]] += s[1][k] * s[2][row[k]]
				}
			}, cols, len(index), rows)
		}
	})
}

func TestGemm(t *testing.T) {
	shapes := [][3]int{{101, 5, 3}, {5, 13, 131}}
	for n := 1; n <= 2*24+1; n++ {
		shapes = append(shapes, [3]int{7, n, 1 + n%5}, [3]int{1 + n%12, n, 3})
	}
	forEachSet(t, func(t *testing.T) {
		b := newBench(t)
		for _, shape := range shapes {
			m, n, k := shape[0], shape[1], shape[2]
			ldb, ldc := n+b.rng.IntN(3), n+b.rng.IntN(3)
			for _, strides := range [][2]int{{k + 1, 1}, {1, m}} {
				aRow, aCol := strides[0], strides[1]
				b.agree("Gemm", func(s [][]float64) { Gemm(m, n, k, s[0], aRow, aCol, s[1], ldb, s[2], ldc) }, func(s [][]float64) {
					for ij := range m * n {
						for p, i, j := 0, ij/n, ij%n; p < k; p++ {
							s[2][i*ldc+j] += s[0][i*aRow+p*aCol] * s[1][p*ldb+j]
						}
					}
				}, (m-1)*aRow+(k-1)*aCol+1, (k-1)*ldb+n, (m-1)*ldc+n)
			}
		}
	})
}

func TestTranspose(t *testing.T) {
	forEachSet(t, func(t *testing.T) {
		b := newBench(t)
		for shape := range 10 * 10 {
			rows, cols := shape/10, shape%10
			b.agree("Transpose", func(s [][]float64) { Transpose(s[0], s[1], rows, cols) }, func(s [][]float64) {
				for k, v := range s[1] {
					s[0][k%cols*rows+k/cols] = v
				}
			}, rows*cols, rows*cols)
		}
	})
}

// roundToEighths makes products and sums exact, even in float32.
func roundToEighths(s [][]float64) {
	for _, x := range s {
		for i := range x {
			x[i] = (x[i] + 0x1.8p49) - 0x1.8p49
		}
	}
}

func TestPanels(t *testing.T) {
	forEachSet(t, func(t *testing.T) {
		b := newBench(t)
		var p Panels
		product := fenced(t, 80*80)
		for cols := 1; cols <= 4*16+3; cols++ {
			rows := 1 + cols%14
			for _, single := range []bool{false, true} {
				b.agree("Panels", func(s [][]float64) {
					roundToEighths(s)
					p.Reset(cols, s[2], single)
					c := product[len(product)-p.Padded()*p.Padded():]
					clear(c)
					for strip := range p.Strips() {
						p.Pack(slices.Collect(slices.Chunk(s[1], cols)), s[3], strip, 1)
					}
					for strip := range p.Strips() {
						p.Multiply(c, rows, strip)
					}
					clear(s[0])
					for i := range cols {
						copy(s[0][i*cols+i:(i+1)*cols], c[i*p.Padded()+i:])
					}
				}, func(s [][]float64) {
					roundToEighths(s)
					clear(s[0])
					for r, f := range s[3] {
						for i := range cols {
							for j := i; j < cols; j++ {
								s[0][i*cols+j] += f * (s[1][r*cols+i] - s[2][i]) * (f * (s[1][r*cols+j] - s[2][j]))
							}
						}
					}
				}, cols*cols, rows*cols, cols, rows)
			}
		}
	})
}
