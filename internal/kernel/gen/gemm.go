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
	addVectors(operand(m, mask), v, v)
	store(m, mask, v)
}

// gemmShape returns the heights of a product's tiles, tallest first, and their
// greatest width in vectors. AVX-512 has the registers for a larger tile.
func gemmShape() (heights []int, vectors int) {
	if avx512() {
		return []int{6, 4, 2, 1}, 4
	}
	return []int{tileRows, 2, 1}, tileVectors
}

// gemmStrip emits C = A·B, or C += A·B, for a B no wider than a tile.
func gemmStrip() {
	const signature = "(m, n, k int, a []float64, aRow, aCol int, b []float64, ldb int, c []float64, ldc int, add bool)"
	function("gemmStrip", signature, func() {
		_, widest := gemmShape()
		n, done := intParam("n"), newLabel("done")
		ragged := newLabel("ragged")
		TESTQ(U32(lanes-1), n)
		JNZ(ragged)
		byVectors(n, lanes, widest, func(vectors int) { gemmRows(vectors, func() Op { return nil }) })
		JMP(done)
		Label(string(ragged))
		byVectors(n, lanes, widest, func(vectors int) {
			place := maskAddress(n, (vectors-1)*lanes)
			lastMask := func() Op { return loadMask(place) } // AVX2 has no register to keep it in
			if avx512() {
				mask := lastMask()
				lastMask = func() Op { return mask }
			}
			gemmRows(vectors, lastMask)
		})
		Label(string(done))
	})
}

// gemmRows goes down the strip tile by tile.
func gemmRows(vectors int, lastMask func() Op) {
	mask := func(v int) Op {
		if v < vectors-1 {
			return nil
		}
		return lastMask()
	}
	rowsLeft, a, c := intParam("m"), base("a"), base("c")
	aRow, aCol, ldb := newStride(inBytes(intParam("aRow"))), inBytes(intParam("aCol")), inBytes(intParam("ldb"))
	fiveRows := address(indexed(aRow.once, aRow.once, 4))
	rowOfA := func(column reg.Register, i int) Mem {
		if i < 4 {
			return aRow.row(column, i)
		}
		return [...]Mem{indexed(column, aRow.once, 4), indexed(column, fiveRows, 1)}[i-4]
	}
	heights, _ := gemmShape()
	for _, rows := range heights {
		lower := newLabel("lower")
		consume(rowsLeft, rows, func() {
			if rows == 6 { // 4 + 4 rows are faster than 6 + 2
				CMPQ(rowsLeft, U8(8))
				JEQ(lower)
			}
			sums, column, b := newTile(rows, vectors), clone(a), base("b")
			repeat(intParam("k"), func() {
				row := newBatch(vectors, func(v int) Op { return load(at(b, v*vectorBytes()), mask(v)) })
				sums.addOuter(element, func(i int) Mem { return rowOfA(column, i) }, row)
				ADDQ(aCol, column)
				ADDQ(ldb, b)
			})
			sums.finish(c, mask)
			for range rows {
				ADDQ(aRow.once, a)
			}
		})
		Label(string(lower))
	}
}

// finish writes the tile, added to what is there if that is asked for, and
// moves c past it.
func (t tile) finish(c reg.Register, mask func(v int) Op) {
	ldc, write := inBytes(intParam("ldc")), newLabel("write")
	CMPB(Load(Param("add"), GP8()), U8(0))
	JEQ(write)
	old := clone(c)
	for _, row := range t {
		for v, sum := range row {
			addVectors(operand(at(old, v*vectorBytes()), mask(v)), sum, sum)
		}
		ADDQ(ldc, old)
	}
	Label(string(write))
	for _, row := range t {
		for v, sum := range row {
			store(at(c, v*vectorBytes()), mask(v), sum)
		}
		ADDQ(ldc, c)
	}
}

// transposeFourRows emits the transpose of four rows, for as many whole blocks
// of four columns as they have.
func transposeFourRows() {
	function("transposeFourRows", "(dst []float64, ldd int, src []float64, lds, cols int)", func() {
		dst, src := base("dst"), base("src")
		dstRow, srcRow := newStride(inBytes(intParam("ldd"))), newStride(inBytes(intParam("lds")))
		consume(intParam("cols"), 4, func() {
			from, to := func(i int) Mem { return srcRow.row(src, i) }, func(i int) Mem { return dstRow.row(dst, i) }
			pick(transposeDoubles, transposeSingles)(to, from)
			advance(4*element.size, src)
			LEAQ(indexed(dst, dstRow.once, 4), dst)
		})
	})
}

func transposeDoubles(to, from func(row int) Mem) {
	for half := range 2 {
		// Two columns of rows 0 and 2, and of rows 1 and 3.
		pairs := newBatch(2, func(i int) Op {
			v := YMM()
			VMOVUPD(from(i).Offset(16*half), v.AsX())
			VINSERTF128(U8(1), from(i+2).Offset(16*half), v, v)
			return v
		})
		for i, unpack := range []func(...Op){VUNPCKLPD, VUNPCKHPD} {
			v := YMM()
			unpack(pairs[1], pairs[0], v)
			VMOVUPD(v, to(2*half+i))
		}
	}
}

// transposeSingles interleaves the first two rows with the last two, twice.
func transposeSingles(to, from func(row int) Mem) {
	rows := newBatch(4, func(i int) Op {
		v := XMM()
		VMOVUPS(from(i), v)
		return v
	})
	for range 2 {
		rows = newBatch(4, func(i int) Op {
			v := XMM()
			[]func(...Op){VUNPCKLPS, VUNPCKHPS}[i%2](rows[i/2+2], rows[i/2], v)
			return v
		})
	}
	for i, v := range rows {
		VMOVUPS(v, to(i))
	}
}
