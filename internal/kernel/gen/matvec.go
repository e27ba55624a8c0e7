package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

const cacheLine = 64

// A prefetcher reads ahead in four streams, a quarter of x's size apart, as
// kernel.MatTVec explains. Each moves on by a byte for every value of x used.
type prefetcher struct {
	next    reg.Register
	quarter stride
}

func newPrefetcher() prefetcher {
	quarter := length("x")
	ADDQ(quarter, quarter)
	return prefetcher{intParam("fetch"), newStride(quarter)}
}

// step accounts for some values, which must not outnumber a cache line's bytes.
func (p prefetcher) step(values Op) {
	for stream := range 4 {
		PREFETCHT0(p.quarter.row(p.next, stream))
	}
	ADDQ(values, p.next)
}

// matVec emits z = X·w, taking a row from each quarter of X at a time.
func matVec() {
	const (
		groupColumns = 16
		lookAhead    = 2048 // bytes
	)
	function("matVec", "(z, x, w []float64)", func() {
		z, x, rowsLeft := base("z"), base("x"), length("z")
		quarter, cols := length("z"), length("w")
		SHRQ(U8(2), quarter)
		IMULQ(quarter, cols)
		zStride, xStride := newStride(inBytes(quarter)), newStride(inBytes(cols))
		tail := length("w")
		ANDQ(U32(lanes-1), tail)
		mask := firstLanes(tail, 0)

		// dotRows leaves x at the start of the following row.
		dotRows := func(rows int) []reg.VecVirtual {
			sums, w, colsLeft := zeroVectors(rows), base("w"), length("w")
			step := func(vectors int, mask Op) {
				for v := range vectors {
					weights := load(at(w, v*vectorBytes()), mask)
					for i, sum := range sums {
						if v*vectorBytes()%cacheLine == 0 {
							PREFETCHT0(xStride.row(x, i).Offset(v*vectorBytes() + lookAhead))
						}
						VFMADD231PD(operand(xStride.row(x, i).Offset(v*vectorBytes()), mask), weights, sum)
					}
				}
				if mask == nil {
					advance(vectors*vectorBytes(), w, x)
				}
			}
			consume(colsLeft, groupColumns, func() { step(groupColumns/lanes, nil) })
			ifPositive(colsLeft, func() {
				consume(colsLeft, lanes, func() { step(1, nil) })
				ifPositive(colsLeft, func() { step(1, mask) })
				LEAQ(indexed(x, colsLeft, 8), x)
			})
			return sums
		}
		consume(rowsLeft, 4, func() {
			sums := dotRows(4)
			for i := 0; i < 4; i += 2 {
				pair := addLanesOfTwo(sums[i], sums[i+1])
				VMOVLPD(pair, zStride.row(z, i))
				VMOVHPD(pair, zStride.row(z, i+1))
			}
			advance(8, z)
		})
		ADDQ(xStride.thrice, x)
		ADDQ(zStride.thrice, z)
		consume(rowsLeft, 1, func() {
			VMOVSD(addLanes(dotRows(1)[0]), at(z, 0))
			advance(8, z)
		})
	})
}

// matTVec emits g += Xᵀ·r. It holds a strip of g in registers while it goes
// down the rows.
func matTVec() {
	const stripVectors = 8
	function("matTVec", "(g, x, r []float64, fetch uintptr)", func() {
		g, x, colsLeft, ahead := base("g"), base("x"), length("g"), newPrefetcher()
		rowBytes := inBytes(length("g"))

		// A strip is whole, or else ends with the last column.
		strip := func(vectors int, whole bool) {
			masks, width := make([]Op, vectors), Op(U32(vectors*lanes))
			if !whole {
				masks[vectors-1], width = firstLanes(colsLeft, (vectors-1)*lanes), colsLeft
			}
			sums := newBatch(vectors, func(v int) Op { return load(at(g, v*vectorBytes()), masks[v]) })
			row, r, rowsLeft := clone(x), base("r"), length("r")
			for _, rows := range slices.Compact([]int{min(cacheLine/(vectors*lanes), 4), 1}) {
				consume(rowsLeft, rows, func() {
					ahead.step(width)
					for i := range rows {
						factor := broadcast(at(r, 8*i))
						for v, sum := range sums {
							VFMADD231PD(operand(at(row, v*vectorBytes()), masks[v]), factor, sum)
						}
						ADDQ(rowBytes, row)
						if i > 0 {
							ADDQ(width, ahead.next)
						}
					}
					advance(8*rows, r)
				})
			}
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
