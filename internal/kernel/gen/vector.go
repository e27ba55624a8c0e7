package main

import (
	"maps"
	"slices"
	"strings"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

// A window is the part of the slices that one trip through a loop handles.
type window struct {
	pointers       map[string]reg.Register
	first, vectors int
	mask           Op
}

func (w window) mem(slice string, i int) Mem { return at(w.pointers[slice], (w.first+i)*vectorBytes()) }

func (w window) load(slice string) batch {
	return newBatch(w.vectors, func(i int) Op { return load(w.mem(slice, i), w.mask) })
}

func (w window) operand(slice string) batch {
	return newBatch(w.vectors, func(i int) Op { return operand(w.mem(slice, i), w.mask) })
}

// spill is operand for stack space, which needs no mask.
func (w window) spill(slice string) batch {
	return newBatch(w.vectors, func(i int) Op { return w.mem(slice, i) })
}

func (w window) store(slice string, b batch) {
	for i, v := range b {
		store(w.mem(slice, i), w.mask, v)
	}
}

// vector narrows the window to one of its vectors.
func (w window) vector(i int) window {
	w.first, w.vectors = i, 1
	return w
}

// sweep runs body over the named slices, for the length of the first: unroll
// vectors at a time, then one, then a masked one. The tail thus goes through
// the same arithmetic as the rest.
func sweep(parameters string, unroll int, body func(window)) {
	sweepWith(map[string]reg.Register{}, parameters, unroll, body)
}

// sweepWith is sweep with some more pointers, which it uses up.
func sweepWith(pointers map[string]reg.Register, parameters string, unroll int, body func(window)) {
	names := strings.Split(parameters, ", ")
	left := length(names[0])
	for _, name := range names {
		pointers[name] = base(name)
	}
	for _, vectors := range []int{unroll, 1} {
		consume(left, vectors*lanes, func() {
			parked = 0
			body(window{pointers, 0, vectors, nil})
			for _, name := range slices.Sorted(maps.Keys(pointers)) {
				advance(vectors*vectorBytes(), pointers[name])
			}
		})
	}
	ifPositive(left, func() { body(window{pointers, 0, 1, firstLanes(left, 0)}) })
}

// elementwise emits a function that stores formula in the first of its slices.
func elementwise(name, parameters string, unroll int, formula func(window) batch) {
	function(name, "("+parameters+" []float64)", func() {
		sweep(parameters, unroll, func(w window) { w.store("dst", formula(w)) })
	})
}

func arithmetic() {
	pairwise := func(name string, formula func(x, y batch) batch) {
		elementwise(name, "dst, x, y", 4, func(w window) batch { return formula(w.load("x"), w.load("y")) })
	}
	indicator := func(predicate uint8) func(x, y batch) batch {
		return func(x, y batch) batch { return where(x, predicate, y, number(1), number(0)) }
	}
	pairwise("add", add)
	pairwise("sub", sub)
	pairwise("mul", mul)
	pairwise("div", div)
	pairwise("max", func(x, y batch) batch { return where(x, unordered, x, x, larger(x, y)) })
	pairwise("greater", indicator(greater))
	pairwise("greaterEqual", indicator(greaterEqual))
	elementwise("mulAdd", "dst, x, y, z", 4, func(w window) batch {
		return addProduct(w.load("z"), w.load("x"), w.operand("y"))
	})
	elementwise("abs", "dst, x", 4, func(w window) batch { return absolute(w.operand("x")) })
	elementwise("sqrt", "dst, x", 2, func(w window) batch { return root(w.load("x")) })
	function("axpby", "(y []float64, a float64, x []float64, b float64)", func() {
		a, b := batch{broadcastParam("a")}, batch{broadcastParam("b")}
		sweep("y, x", 4, func(w window) { w.store("y", addProduct(mul(b, w.operand("y")), a, w.operand("x"))) })
	})
	function("axpy", "(y []float64, a float64, x []float64)", func() {
		a := batch{broadcastParam("a")}
		sweep("y, x", 4, func(w window) { w.store("y", addProduct(w.load("y"), a, w.operand("x"))) })
	})
	function("affine", "(dst, x []float64, a, b float64)", func() {
		a, b := batch{broadcastParam("a")}, batch{broadcastParam("b")}
		sweep("dst, x", 4, func(w window) { w.store("dst", scaleAdd(w.load("x"), a, b)) })
	})
}

func reductions() {
	reduction("dot", "x, y", func(w window, i int, sum Op) {
		element.fma(operand(w.mem("y", i), w.mask), load(w.mem("x", i), w.mask), sum)
	})
	reduction("sum", "x", func(w window, i int, sum Op) {
		addVectors(operand(w.mem("x", i), w.mask), sum, sum)
	})
}

func reduction(name, parameters string, accumulate func(w window, i int, sum Op)) {
	function(name, "("+parameters+" []float64) float64", func() {
		sums := zeroVectors(4)
		sweep(parameters, len(sums), func(w window) {
			for i := range w.vectors {
				accumulate(w, i, sums[i])
			}
		})
		addVectors(sums[1], sums[0], sums[0])
		addVectors(sums[3], sums[2], sums[2])
		addVectors(sums[2], sums[0], sums[0])
		Store(addLanes(sums[0]), ReturnIndex(0))
	})
}

// addLanes returns the sum of v's lanes, added in the order of addLanesOfTwo.
func addLanes(v reg.VecVirtual) reg.Register {
	four := foldToFour(v)
	if isSingle() {
		sum := XMM()
		VEXTRACTF128(U8(1), four, sum)
		VADDPS(v.AsX(), sum, sum)
		VHADDPS(sum, sum, sum)
		VHADDPS(sum, sum, sum)
		return sum
	}
	return addHalves(four, four)
}

// addLanesOfTwo returns the two sums of two vectors' lanes.
func addLanesOfTwo(a, b reg.VecVirtual) reg.Register { return addHalves(foldToFour(a), foldToFour(b)) }

func addHalves(a, b Op) reg.Register {
	pairs, high := YMM(), XMM()
	VHADDPD(b, a, pairs)
	VEXTRACTF128(U8(1), pairs, high)
	VADDPD(high, pairs.AsX(), high)
	return high
}
