package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

// This file holds all that differs between AVX2 and AVX-512 but for the width.

func newVector() reg.VecVirtual {
	if avx512() {
		return ZMM()
	}
	return YMM()
}

// lowHalf names the lower half of a vector register.
func lowHalf(v reg.VecVirtual) Op {
	if avx512() {
		return v.AsY()
	}
	return v.AsX()
}

// extractHighHalf moves the upper half of src to the lower half of dst.
func extractHighHalf(src, dst reg.VecVirtual) {
	if avx512() {
		VEXTRACTF64X4(U8(1), src, dst.AsY())
	} else {
		VEXTRACTF128(U8(1), src, dst.AsX())
	}
}

// foldToFour adds up the 256-bit parts of v.
func foldToFour(v reg.VecVirtual) Op {
	if avx512() {
		high := newVector()
		extractHighHalf(v, high)
		addVectors(high.AsY(), v.AsY(), v.AsY())
	}
	return v.AsY()
}

func zeroVectors(n int) []reg.VecVirtual {
	vs := make([]reg.VecVirtual, n)
	for i := range vs {
		vs[i] = newVector()
		VXORPD(vs[i], vs[i], vs[i])
	}
	return vs
}

func broadcast(m Mem) reg.VecVirtual {
	v := newVector()
	element.broadcast(m, v)
	return v
}

func broadcastParam(name string) reg.VecVirtual {
	p, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return broadcast(p.Addr)
}

var constants = map[string]Mem{}

// bitPattern loads a register with the given bits in every lane.
func bitPattern(bits uint64) reg.VecVirtual {
	name := fmt.Sprintf("c%0*x", 2*element.size, bits)
	if _, ok := constants[name]; !ok {
		constants[name] = ConstData(name, pick[Constant](U64(bits), U32(bits)))
	}
	return broadcast(constants[name])
}

func constant(v float64) reg.VecVirtual {
	return bitPattern(pick(math.Float64bits(v), uint64(math.Float32bits(float32(v)))))
}

// maskTable is maskReach words of ones and then as many of zeros.
var maskTable Mem

const maskReach = 32

func declareMaskTable() {
	maskTable = GLOBL("masks", RODATA|NOPTR)
	for i := range maskReach {
		DATA(8*i, U64(math.MaxUint64))
	}
	DATA(8*(2*maskReach-1), U64(0))
}

// maskAddress locates the mask for the first count − skip lanes.
func maskAddress(count reg.Register, skip int) Mem {
	back := clone(count)
	NEGQ(back)
	return at(address(indexed(address(maskTable), back, uint8(element.size))), 8*maskReach+element.size*skip)
}

func loadMask(m Mem) Op {
	v := newVector()
	VMOVUPD(m, v)
	if !avx512() {
		return v
	}
	k := K()
	pick(VPMOVQ2M, VPMOVD2M)(v, k)
	return k
}

// firstLanes returns the mask for the first count − skip lanes.
func firstLanes(count reg.Register, skip int) Op { return loadMask(maskAddress(count, skip)) }

// load reads the lanes in mask, or all if it is nil. The others become zero
// and their memory is not touched.
func load(m Mem, mask Op) reg.VecVirtual {
	v := newVector()
	switch {
	case mask == nil:
		VMOVUPD(m, v)
	case avx512():
		pick(VMOVUPD_Z, VMOVUPS_Z)(m, mask, v)
	default:
		pick(VMASKMOVPD, VMASKMOVPS)(m, mask, v)
	}
	return v
}

// operand is load for a value used once: it leaves a whole vector in memory.
func operand(m Mem, mask Op) Op {
	if mask == nil {
		return m
	}
	return load(m, mask)
}

func store(m Mem, mask, v Op) {
	switch {
	case mask == nil:
		VMOVUPD(v, m)
	case avx512():
		pick(VMOVUPD, VMOVUPS)(v, mask, m)
	default:
		pick(VMASKMOVPD, VMASKMOVPS)(v, mask, m)
	}
}

// Predicates of VCMPPD. Only unordered and notLess hold for NaN.
const (
	equal        = 0x00
	unordered    = 0x03
	less         = 0x11
	notLess      = 0x15
	greaterEqual = 0x1d
	greater      = 0x1e
)

// choose returns yes in the lanes where "a predicate b" holds and no elsewhere.
func choose(a Op, predicate uint8, b, yes, no Op) reg.VecVirtual {
	v := newVector()
	if avx512() {
		k := K()
		pick(VCMPPD, VCMPPS)(U8(predicate), b, a, k)
		VMOVAPD(no, v)
		pick(VMOVAPD, VMOVAPS)(yes, k, v)
	} else {
		holds := newVector()
		pick(VCMPPD, VCMPPS)(U8(predicate), b, a, holds)
		pick(VBLENDVPD, VBLENDVPS)(holds, yes, no, v)
	}
	return v
}
