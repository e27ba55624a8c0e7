package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

const (
	sliceBytes = 24
	// rowsAhead is how far pack looks ahead: the rows are often scattered, so
	// the processor cannot guess where the next one is.
	rowsAhead = 8
)

// pack emits the assembly version of kernel.packGo. In single precision it
// also records peaks and applies scales, as Panels describes.
func pack(p precision) {
	const signature = "(dst []float64, stride int, rows [][]float64, from, cols int, factor, center, scale, peak []float64)"
	function("pack"+p.name, signature, func() {
		tail := intParam("cols")
		ANDQ(U32(p.lanes()-1), tail)
		parts := p.lanes() / lanes
		masks := newBatch(parts, func(part int) Op { return firstLanes(tail, part*lanes) })
		k := packer{single: p.size == 4, center: base("center")}
		if k.single {
			k.scale, k.peak = base("scale"), base("peak")
			k.magnitude, k.grid = bits(signBit()-1), number(6)
		}
		dst, rows, factor, rowsLeft := base("dst"), base("rows"), base("factor"), length("factor")
		repeat(rowsLeft, func() {
			k.row, k.factor = clone(at(rows, 0)), batch{broadcast(at(factor, 0))}
			ahead := clone(k.row)
			ifPositive(address(at(rowsLeft, -rowsAhead)), func() { MOVQ(at(rows, rowsAhead*sliceBytes), ahead) })
			k.column, k.out = intParam("from"), clone(dst)
			stride := inBytes(intParam("stride"))
			panel := func(masks batch) {
				for part, mask := range masks {
					if part*vectorBytes()%cacheLine == 0 {
						PREFETCHT0(indexed(ahead, k.column, 8).Offset(part * vectorBytes()))
					}
					k.vector(part, mask)
				}
			}
			consume(intParam("cols"), p.lanes(), func() {
				panel(make(batch, parts))
				advance(p.lanes(), k.column)
				ADDQ(stride, k.out)
			})
			PREFETCHT0(indexed(ahead, k.column, 8).Offset(-8))
			tail := intParam("cols")
			ANDQ(U32(p.lanes()-1), tail)
			ifPositive(tail, func() { panel(masks) })
			advance(vectorBytes(), dst)
			advance(sliceBytes, rows)
			advance(8, factor)
		})
	})
}

// A packer is the registers of pack's inner loop.
type packer struct {
	single                                bool
	row, center, scale, peak, column, out reg.Register
	factor, magnitude, grid               batch
}

// vector packs one vector of float64 values: a panel's row, or half of one.
func (k packer) vector(part int, mask Op) {
	entry := func(slice reg.Register) Mem { return indexed(slice, k.column, 8).Offset(part * vectorBytes()) }
	v := mul(sub(batch{load(entry(k.row), mask)}, batch{entry(k.center)}), k.factor)
	if !k.single {
		VMOVUPD(v[0], at(k.out, 0))
		return
	}
	VMOVUPD(larger(and(v, k.magnitude), batch{entry(k.peak)})[0], entry(k.peak))
	// Adding and subtracting 6 rounds to a multiple of 2⁻⁵⁰, so that no product
	// of two values is subnormal, which is slow on many processors.
	v = sub(scaleAdd(v, batch{load(entry(k.scale), nil)}, k.grid), k.grid)
	narrow := lowHalf(newVector())
	if avx512() {
		VCVTPD2PS(v[0], narrow)
	} else {
		VCVTPD2PSY(v[0], narrow)
	}
	VMOVUPS(narrow, at(k.out, part*vectorBytes()/2))
}

// panelTile emits the assembly version of kernel.panelTileGo. C is float64 in
// either precision.
func panelTile(p precision) {
	const signature = "(c []float64, ldc int, a []float64, lane int, b []float64, stride, panels, rows int)"
	function("panelTile"+p.name, signature, func() {
		a := address(indexed(base("a"), intParam("lane"), uint8(p.size)))
		b, stride := base("b"), newStride(inBytes(intParam("stride")))
		c, ldc := base("c"), newStride(inBytes(intParam("ldc")))
		byVectors(intParam("panels"), 1, tileVectors, func(vectors int) {
			sums := newTile(tileRows, vectors)
			for i := range sums {
				for offset := 0; offset < vectors*p.lanes()*8; offset += cacheLine {
					PREFETCHT0(ldc.row(c, i).Offset(offset))
				}
			}
			rowsLeft := intParam("rows")
			for _, unroll := range []int{4, 1} {
				consume(rowsLeft, unroll, func() {
					for u := range unroll {
						offset := u * vectorBytes()
						row := newBatch(vectors, func(v int) Op { return load(stride.row(b, v).Offset(offset), nil) })
						sums.addOuter(p, func(i int) Mem { return at(a, offset+i*p.size) }, row)
					}
					advance(unroll*vectorBytes(), a, b)
				})
			}
			for i, row := range sums {
				for v, sum := range row {
					addWidened(p, ldc.row(c, i).Offset(v*p.lanes()*8), sum)
				}
			}
		})
	})
}

// addWidened adds a vector of either precision to float64 values in memory.
func addWidened(p precision, m Mem, v reg.VecVirtual) {
	if p.size == 8 {
		addTo(m, nil, v)
		return
	}
	high := newVector()
	extractHighHalf(v, high)
	for i, half := range []reg.VecVirtual{v, high} {
		VCVTPS2PD(lowHalf(half), half)
		addTo(m.Offset(i*vectorBytes()), nil, half)
	}
}
