package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

// network emits the kernels that only networks need.
func network() {
	adam()
	pooling()
	rowStrip("gatherStrip", gatherRows)
	rowStrip("scatterStrip", scatterRows)
}

// adam emits kernel.adamGo, whose factors it takes in the same order.
func adam() {
	function("adam", "(x, m, v, grad []float64, factors *[8]float64)", func() {
		factors, f := Load(Param("factors"), GP64()), make([]batch, 8)
		for i := range f {
			f[i] = batch{broadcast(at(factors, i*element.size))}
		}
		beta1, gain1, beta2, gain2, descent, epsilon, shrink, tiny := f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7]
		zero := batch{zeroVectors(1)[0]}
		sweep("x, m, v, grad", 2, func(whole window) {
			for i := range whole.vectors {
				w := whole.vector(i)
				g := w.load("grad")
				m := addProduct(mul(g, gain1), beta1, w.operand("m"))
				m = where(absolute(m), less, tiny, zero, m)
				w.store("m", m)
				v := addProduct(mul(mul(g, gain2), g), beta2, w.operand("v"))
				v = where(v, less, tiny, zero, v)
				w.store("v", v)
				w.store("x", addProduct(mul(shrink, w.operand("x")), descent, div(m, add(root(v), epsilon))))
			}
		})
	})
}

func pooling() {
	function("challenge", "(best, winner, x []float64, label float64)", func() {
		label := batch{broadcastParam("label")}
		sweep("best, winner, x", 2, func(w window) {
			x, best := w.load("x"), w.load("best")
			w.store("winner", where(x, unordered, x, label, where(x, greater, best, label, w.load("winner"))))
			w.store("best", where(x, unordered, x, x, larger(x, best)))
		})
	})
	function("addWhere", "(dst, x, winner []float64, label float64)", func() {
		label := batch{broadcastParam("label")}
		sweep("dst, x, winner", 2, func(w window) {
			dst := w.load("dst")
			w.store("dst", where(w.load("winner"), equal, label, add(dst, w.operand("x")), dst))
		})
	})
}

// stripVectors is how much of a row the gathering kernels keep in registers.
const stripVectors = 4

// A listedRows visits rows of w, giving for each its address and its factor.
type listedRows func(visit func(row reg.Register, factor Op))

// rowStrip emits a kernel on a short vector and the listed rows of a matrix.
// There must be at least one.
func rowStrip(name string, body func(strip reg.Register, masks []Op, rows listedRows)) {
	function(name, "(strip []float64, index []int32, value, w []float64, ldw int)", func() {
		n := length("strip")
		byVectors(n, lanes, stripVectors, func(vectors int) {
			masks := make([]Op, vectors)
			masks[vectors-1] = firstLanes(n, (vectors-1)*lanes)
			body(base("strip"), masks, func(visit func(row reg.Register, factor Op)) {
				index, value, w, ldw := base("index"), base("value"), base("w"), inBytes(intParam("ldw"))
				repeat(length("index"), func() {
					row := GP64()
					MOVLQSX(at(index, 0), row)
					IMULQ(ldw, row)
					ADDQ(w, row)
					visit(row, broadcast(at(value, 0)))
					advance(4, index)
					advance(element.size, value)
				})
			})
		})
	})
}

func loadStrip(from reg.Register, masks []Op) batch {
	return newBatch(len(masks), func(v int) Op { return load(at(from, v*vectorBytes()), masks[v]) })
}

func storeStrip(to reg.Register, masks []Op, b batch) {
	for v := range b {
		store(at(to, v*vectorBytes()), masks[v], b[v])
	}
}

func gatherRows(strip reg.Register, masks []Op, rows listedRows) {
	sums := loadStrip(strip, masks)
	rows(func(row reg.Register, factor Op) { addProduct(sums, batch{factor}, loadStrip(row, masks)) })
	storeStrip(strip, masks, sums)
}

func scatterRows(strip reg.Register, masks []Op, rows listedRows) {
	terms := loadStrip(strip, masks)
	rows(func(row reg.Register, factor Op) {
		storeStrip(row, masks, addProduct(loadStrip(row, masks), batch{factor}, terms))
	})
}

// uniform emits kernel.uniformGo, in single precision.
func uniform() {
	counting := GLOBL("counting", RODATA|NOPTR)
	for i := range lanes {
		DATA(4*i, U32(i))
	}
	addInt, xor, times := variadic(VPADDD), variadic(VXORPS), variadic(VPMULLD)
	function("uniform", "(dst []float64, first, key uint32)", func() {
		counter := addInt(batch{broadcastParam("first")}, batch{counting})
		key, step := batch{broadcastParam("key")}, bits(uint64(lanes))
		sweep("dst", 4, func(w window) {
			h := newBatch(w.vectors, func(int) Op {
				v := times(counter, bits(0x9e3779b1))[0]
				VPADDD(step[0], counter[0], counter[0])
				return v
			})
			h = times(xor(xor(h, shift(VPSRLD, h, 16)), key), bits(0x21f0aaad))
			h = times(xor(h, shift(VPSRLD, h, 15)), bits(0x735a2d97))
			// The upper 23 bits become the fraction of a number from 1 to 2.
			w.store("dst", sub(or(shift(VPSRLD, h, 9), number(1)), number(1-0x1p-24)))
		})
	})
}

// conversions emits the copies between the precisions, for whole groups of four.
func conversions() {
	convert := func(name, signature string, dstSize, srcSize int, move func(dst, src Mem)) {
		function(name, signature, func() {
			dst, src := base("dst"), base("src")
			consume(length("dst"), 4, func() {
				move(at(dst, 0), at(src, 0))
				advance(4*dstSize, dst)
				advance(4*srcSize, src)
			})
		})
	}
	convert("widen", "(dst []float64, src []float32)", 8, 4, func(dst, src Mem) {
		v := YMM()
		VCVTPS2PD(src, v)
		VMOVUPD(v, dst)
	})
	convert("narrow", "(dst []float32, src []float64)", 4, 8, func(dst, src Mem) {
		v := XMM()
		VCVTPD2PSY(src, v)
		VMOVUPS(v, dst)
	})
}
