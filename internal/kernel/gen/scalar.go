package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

// function emits a function whose body ends by returning to Go.
func function(name, signature string, body func()) {
	name, signature = declaration(name, signature)
	TEXT(name, 0, "func"+signature)
	Pragma("noescape")
	labels, parkingLot = 0, nil
	body()
	VZEROUPPER()
	RET()
}

func intParam(name string) reg.Register { return Load(Param(name), GP64()) }
func base(slice string) reg.Register    { return Load(Param(slice).Base(), GP64()) }
func length(slice string) reg.Register  { return Load(Param(slice).Len(), GP64()) }

// inBytes turns a count of elements into bytes, in place.
func inBytes(r reg.Register) reg.Register {
	SHLQ(pick[U8](3, 2), r)
	return r
}

func clone(r Op) reg.Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

func address(m Mem) reg.Register {
	r := GP64()
	LEAQ(m, r)
	return r
}

func at(base reg.Register, offset int) Mem { return Mem{Base: base, Disp: offset} }

func indexed(base, index reg.Register, scale uint8) Mem {
	return Mem{Base: base, Index: index, Scale: scale}
}

// A stride is a distance in bytes, held so that any of four rows takes a
// single addressing mode.
type stride struct{ once, thrice reg.Register }

func newStride(bytes reg.Register) stride {
	return stride{bytes, address(indexed(bytes, bytes, 2))}
}

func (s stride) row(base reg.Register, i int) Mem {
	return [...]Mem{at(base, 0), indexed(base, s.once, 1), indexed(base, s.once, 2), indexed(base, s.thrice, 1)}[i]
}

var labels int

func newLabel(name string) LabelRef {
	labels++
	return LabelRef(fmt.Sprint(name, labels))
}

// consume runs body and takes step from count for as long as count has it.
func consume(count reg.Register, step int, body func()) {
	loop, done := newLabel("loop"), newLabel("done")
	CMPQ(count, U32(step))
	JLT(done)
	Label(string(loop))
	body()
	SUBQ(U32(step), count)
	CMPQ(count, U32(step))
	JGE(loop)
	Label(string(done))
}

// repeat runs body count times, which must be at least once, and uses count up.
func repeat(count reg.Register, body func()) {
	loop := newLabel("loop")
	Label(string(loop))
	body()
	DECQ(count)
	JNZ(loop)
}

// ifPositive runs body if r is above zero.
func ifPositive(r reg.Register, body func()) {
	skip := newLabel("skip")
	TESTQ(r, r)
	JLE(skip)
	body()
	Label(string(skip))
}

// byVectors runs body(v) for the least v up to most such that v vectors hold
// count values.
func byVectors(count reg.Register, perVector, most int, body func(vectors int)) {
	done := newLabel("done")
	for v := 1; v < most; v++ {
		wider := newLabel("wider")
		CMPQ(count, U32(v*perVector))
		JGT(wider)
		body(v)
		JMP(done)
		Label(string(wider))
	}
	body(most)
	Label(string(done))
}

func advance(bytes int, pointers ...reg.Register) {
	for _, p := range pointers {
		ADDQ(U32(bytes), p)
	}
}
