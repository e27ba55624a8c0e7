package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

// The sparse kernels are scalar, since gathers are slower than separate loads
// on most processors. They beat Go by unrolling and by prefetching.
const (
	sparseUnroll = 8
	entriesAhead = 256
)

// sparseRows walks a CSR matrix of at least one row, in step with the slice
// named perRow. For each row it calls body, which calls entries to visit them.
func sparseRows(perRow string, body func(cell Mem, entries func(visit func(slot int, column reg.Register, value Mem)))) {
	cell, start, index, value := base(perRow), base("start"), base("index"), base("value")
	repeat(length(perRow), func() {
		k, left := GP64(), GP64()
		MOVLQSX(at(start, 0), k)
		MOVLQSX(at(start, 4), left)
		SUBQ(k, left)
		body(at(cell, 0), func(visit func(int, reg.Register, Mem)) {
			for _, unroll := range []int{sparseUnroll, 1} {
				consume(left, unroll, func() {
					PREFETCHT0(indexed(value, k, 8).Offset(8 * entriesAhead))
					PREFETCHT0(indexed(index, k, 4).Offset(4 * entriesAhead))
					for slot := range unroll {
						column := GP64()
						MOVLQSX(indexed(index, k, 4).Offset(4*slot), column)
						visit(slot, column, indexed(value, k, 8).Offset(8*slot))
					}
					advance(unroll, k)
				})
			}
		})
		advance(4, start)
		advance(8, cell)
	})
}

func loadScalar(m Mem) Op {
	v := XMM()
	VMOVSD(m, v)
	return v
}

func sparseMatVec() {
	function("sparseMatVec", "(z []float64, start, index []int32, value, w []float64)", func() {
		w := base("w")
		sparseRows("z", func(z Mem, entries func(func(int, reg.Register, Mem))) {
			sums := zeroVectors(4)
			entries(func(slot int, column reg.Register, value Mem) {
				VFMADD231SD(indexed(w, column, 8), loadScalar(value), sums[slot%4].AsX())
			})
			for _, pair := range [][2]int{{0, 1}, {2, 3}, {0, 2}} {
				VADDSD(sums[pair[1]].AsX(), sums[pair[0]].AsX(), sums[pair[0]].AsX())
			}
			VADDSD(z, sums[0].AsX(), sums[0].AsX())
			VMOVSD(sums[0].AsX(), z)
		})
	})
}

func sparseMatTVec() {
	function("sparseMatTVec", "(g []float64, start, index []int32, value, r []float64)", func() {
		g := base("g")
		sparseRows("r", func(r Mem, entries func(func(int, reg.Register, Mem))) {
			factor := loadScalar(r)
			entries(func(_ int, column reg.Register, value Mem) {
				v := loadScalar(value)
				VFMADD213SD(indexed(g, column, 8), factor, v)
				VMOVSD(v, indexed(g, column, 8))
			})
		})
	})
}
