package main

import (
	"strings"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // reads as assembly
)

// A precision describes one floating-point type.
type precision struct {
	name         string
	size         int
	mantissaBits uint8
	broadcast    func(...Op)
	fma          func(...Op)
}

var (
	double = precision{"Double", 8, 52, VBROADCASTSD, VFMADD231PD}
	single = precision{"Single", 4, 23, VBROADCASTSS, VFMADD231PS}
)

func (p precision) lanes() int { return vectorBytes() / p.size }

// element is the type of the kernel that is being emitted.
var element = double

func isSingle() bool { return element.size == single.size }

// inSingle emits kernels that are described for float64 for float32 instead.
func inSingle(emit func()) {
	element, lanes = single, single.lanes()
	emit()
	element, lanes = double, double.lanes()
}

// declaration returns a function's name and signature for the element type.
func declaration(name, signature string) (string, string) {
	if isSingle() {
		return name + single.name + suffix, strings.ReplaceAll(signature, "float64", "float32")
	}
	return name + suffix, signature
}

// pick returns what suits the element type.
func pick[T any](forDouble, forSingle T) T {
	if isSingle() {
		return forSingle
	}
	return forDouble
}

// either returns an instruction that follows the element type.
func either(forDouble, forSingle func(...Op)) func(...Op) {
	return func(operands ...Op) { pick(forDouble, forSingle)(operands...) }
}

func signBit() uint64 { return 1 << (8*element.size - 1) }
