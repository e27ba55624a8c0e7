package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const cacheLine = 64

// prefetch asks for the next bytes at the pointer and moves it past them.
func prefetch(pointer reg.Register, bytes int) {
	for offset := 0; offset < bytes; offset += cacheLine {
		PREFETCHT0(at(pointer, offset))
	}
	advance(bytes, pointer)
}

// matVec emits z = X·w, four rows at a time. For every two bytes of X that it
// reads it prefetches one, starting at the address fetch.
func matVec() {
	function("matVec", "(z, x, w []float64, fetch uintptr)", func() {
		z, x, rowsLeft, fetch := base("z"), base("x"), length("z"), intParam("fetch")
		rowStride := newStride(inBytes(length("w")))
		tail := length("w")
		ANDQ(U32(lanes-1), tail)
		mask := firstLanes(tail, 0)

		dotRows := func(rows int) []reg.VecVirtual {
			sums, w, column := zeroVectors(rows), base("w"), clone(x)
			step := func(mask Op) {
				weights := load(at(w, 0), mask)
				for i, sum := range sums {
					VFMADD231PD(operand(rowStride.row(column, i), mask), weights, sum)
				}
			}
			consume(length("w"), lanes, func() {
				step(nil)
				prefetch(fetch, rows*vectorBytes()/2)
				advance(vectorBytes(), w, column)
			})
			ifPositive(tail, func() {
				step(mask)
				for offset := 0; offset < rows*vectorBytes()/2; offset += cacheLine {
					PREFETCHT0(at(fetch, offset))
				}
				for range rows {
					LEAQ(indexed(fetch, tail, 4), fetch)
				}
			})
			LEAQ(indexed(x, rowStride.once, uint8(rows)), x)
			return sums
		}
		consume(rowsLeft, 4, func() {
			VMOVUPD(addLanesOfFour(dotRows(4)), at(z, 0))
			advance(4*8, z)
		})
		consume(rowsLeft, 1, func() {
			VMOVSD(addLanes(dotRows(1)[0]), at(z, 0))
			advance(8, z)
		})
	})
}

// matTVec emits g += Xᵀ·r for at least one row. It holds a strip of g in
// registers while it goes down the rows, and prefetches as matVec does.
func matTVec() {
	const stripVectors = 8
	function("matTVec", "(g, x, r []float64, fetch uintptr)", func() {
		g, x, colsLeft, fetch := base("g"), base("x"), length("g"), intParam("fetch")
		rowBytes := inBytes(length("g"))

		// A strip is whole, or else ends with the last column.
		strip := func(vectors int, whole bool) {
			masks := make([]Op, vectors)
			if !whole {
				masks[vectors-1] = firstLanes(colsLeft, (vectors-1)*lanes)
			}
			sums := newBatch(vectors, func(v int) Op { return load(at(g, v*vectorBytes()), masks[v]) })
			row, r := clone(x), base("r")
			repeat(length("r"), func() {
				factor := broadcast(at(r, 0))
				for v, sum := range sums {
					VFMADD231PD(operand(at(row, v*vectorBytes()), masks[v]), factor, sum)
				}
				for offset := 0; offset < vectors*vectorBytes()/2; offset += cacheLine {
					PREFETCHT0(at(fetch, offset))
				}
				if whole {
					advance(vectors*vectorBytes()/2, fetch)
				} else {
					LEAQ(indexed(fetch, colsLeft, 4), fetch)
				}
				ADDQ(rowBytes, row)
				advance(8, r)
			})
			for v, sum := range sums {
				store(at(g, v*vectorBytes()), masks[v], sum)
			}
		}
		consume(colsLeft, stripVectors*lanes, func() {
			strip(stripVectors, true)
			advance(stripVectors*vectorBytes(), g, x)
		})
		ifPositive(colsLeft, func() {
			byVectors(colsLeft, lanes, stripVectors, func(vectors int) { strip(vectors, false) })
		})
	})
}
