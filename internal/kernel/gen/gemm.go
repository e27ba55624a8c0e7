package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

// A tile of a matrix product is 4 rows by 3 vectors. With three registers for
// B and one for A, that is all 16 of AVX2's.
const (
	tileRows    = 4
	tileVectors = 3
)

// A precision is the instructions for one floating-point type.
type precision struct {
	name      string
	size      int
	broadcast func(...Op)
	fma       func(...Op)
}

var (
	double = precision{"Double", 8, VBROADCASTSD, VFMADD231PD}
	single = precision{"Single", 4, VBROADCASTSS, VFMADD231PS}
)

func (p precision) lanes() int { return vectorBytes() / p.size }

// A tile holds the sums for part of a product, row by row.
type tile [][]reg.VecVirtual

func newTile(rows, vectors int) tile {
	t := make(tile, rows)
	for i := range t {
		t[i] = zeroVectors(vectors)
	}
	return t
}

// addOuter adds the outer product of a column of A and a row of B.
func (t tile) addOuter(p precision, a func(i int) Mem, b batch) {
	for i, row := range t {
		factor := newVector()
		p.broadcast(a(i), factor)
		for v, sum := range row {
			p.fma(b[v], factor, sum)
		}
	}
}

func addTo(m Mem, mask, v Op) {
	VADDPD(operand(m, mask), v, v)
	store(m, mask, v)
}

// gemmStrip emits C += A·B for a B no wider than a tile.
func gemmStrip() {
	const signature = "(m, n, k int, a []float64, aRow, aCol int, b []float64, ldb int, c []float64, ldc int)"
	function("gemmStrip", signature, func() {
		n, done := intParam("n"), newLabel("done")
		ragged := newLabel("ragged")
		TESTQ(U32(lanes-1), n)
		JNZ(ragged)
		byVectors(n, lanes, tileVectors, func(vectors int) { gemmRows(vectors, nil) })
		JMP(done)
		Label(string(ragged))
		byVectors(n, lanes, tileVectors, func(vectors int) {
			mask := maskAddress(n, (vectors-1)*lanes)
			gemmRows(vectors, &mask)
		})
		Label(string(done))
	})
}

// gemmRows goes down the strip tile by tile. The mask of the last vector, if
// there is one, stays in memory for want of a register.
func gemmRows(vectors int, lastMask *Mem) {
	mask := func(v int) Op {
		if lastMask == nil || v < vectors-1 {
			return nil
		}
		return loadMask(*lastMask)
	}
	rowsLeft, a, c := intParam("m"), base("a"), base("c")
	aRow, aCol, ldb := newStride(inBytes(intParam("aRow"))), inBytes(intParam("aCol")), inBytes(intParam("ldb"))
	for rows := tileRows; rows > 0; rows /= 2 {
		consume(rowsLeft, rows, func() {
			sums, column, b := newTile(rows, vectors), clone(a), base("b")
			repeat(intParam("k"), func() {
				row := newBatch(vectors, func(v int) Op { return load(at(b, v*vectorBytes()), mask(v)) })
				sums.addOuter(double, func(i int) Mem { return aRow.row(column, i) }, row)
				ADDQ(aCol, column)
				ADDQ(ldb, b)
			})
			ldc := inBytes(intParam("ldc"))
			for _, row := range sums {
				for v, sum := range row {
					addTo(at(c, v*vectorBytes()), mask(v), sum)
				}
				ADDQ(ldc, c)
			}
			LEAQ(indexed(a, aRow.once, uint8(rows)), a)
		})
	}
}

// transposeFourRows emits the transpose of four rows, for as many whole blocks
// of four columns as they have.
func transposeFourRows() {
	function("transposeFourRows", "(dst, src []float64, rows, cols int)", func() {
		dst, src := base("dst"), base("src")
		dstRow, srcRow := newStride(inBytes(intParam("rows"))), newStride(inBytes(intParam("cols")))
		consume(intParam("cols"), 4, func() {
			for half := range 2 {
				// Two columns of rows 0 and 2, and of rows 1 and 3.
				pairs := newBatch(2, func(i int) Op {
					v := YMM()
					VMOVUPD(srcRow.row(src, i).Offset(16*half), v.AsX())
					VINSERTF128(U8(1), srcRow.row(src, i+2).Offset(16*half), v, v)
					return v
				})
				for i, unpack := range []func(...Op){VUNPCKLPD, VUNPCKHPD} {
					v := YMM()
					unpack(pairs[1], pairs[0], v)
					VMOVUPD(v, dstRow.row(dst, 2*half+i))
				}
			}
			advance(4*8, src)
			LEAQ(indexed(dst, dstRow.once, 4), dst)
		})
	})
}
