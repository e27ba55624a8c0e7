package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

// The polynomials are Chebyshev interpolants, lowest power first.
var (
	// (eʳ − 1 − r)/r² for |r| ≤ 0.3466, within 1.1e-16.
	expCoefficients = []float64{
		0.5000000000000001, 0.16666666666666669, 0.041666666666624136, 0.008333333333330063,
		0.001388888891720967, 0.00019841269863050506, 2.4801521302241082e-05, 2.7557268464831627e-06,
		2.7620085455018414e-07, 2.510038319586702e-08,
	}
	// (2·atanh(s/2) − s)/s³ in powers of s², for s² ≤ 0.1178, within 3.9e-17.
	logCoefficients = []float64{
		0.08333333333333337, 0.012499999999968512, 0.0022321428614137414, 0.0004340275608426594,
		8.878364529636525e-05, 1.871542240010725e-05, 4.460765853513077e-06,
	}
	// The same for s² ≤ 4/9, within 1.2e-17.
	softplusCoefficients = []float64{
		0.08333333333333333, 0.012500000000004558, 0.0022321428568053718, 0.00043402778744976297,
		8.877826873111747e-05, 1.8781213458201444e-05, 4.063154360856609e-06, 9.156091926262446e-07,
		1.6786076519288395e-07, 7.707617574664846e-08,
	}
)

const (
	// ln2High has few enough bits that its product with an exponent is exact.
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High

	ln2HighSingle = 0x1.62e4p-1

	mantissaBits = 52
)

// exponentShifter, added to k, rounds it to an integer and leaves the exponent
// field of 2ᵏ in the lowest bits.
func exponentShifter() float64 { return pick(0x1.8p52+1023, 0x1.8p23+127) }

// Beyond expFloor and expCeiling, eˣ is 0 or +Inf.
func expFloor() float64   { return pick(-746.0, -105) }
func expCeiling() float64 { return pick(710.0, 89) }

func transcendentals() {
	exponentials()
	transcendental("log", 4, logarithm)
	transcendental("log1p", 3, log1p)
	softplus()
}

// exponentials emits the functions that serve as activations, which alone are
// worth having in both precisions.
func exponentials() {
	transcendental("exp", 4, exp)
	transcendental("tanh", 4, tanh)
	if isSingle() {
		transcendental("expm1", 2, expm1)
	}
}

func transcendental(name string, unroll int, formula func(window) batch) {
	function(name, "(dst, x []float64)", func() {
		allowParking()
		sweep("dst, x", unroll, func(w window) { w.store("dst", formula(w)) })
	})
}

// splitExp finds the integer k and the small p with eˣ = 2ᵏ·(1 + p). It returns
// k + shifter, parked, and p. It overwrites x.
func splitExp(x batch, shifter float64) (shifted, p batch) {
	shifted = addProduct(filled(len(x), shifter), x, number(math.Log2E))
	k := sub(shifted, number(shifter))
	shifted = park(shifted)
	r := addProduct(addProduct(x, k, number(-pick(ln2High, ln2HighSingle))), k, number(-pick(ln2Low, math.Ln2-ln2HighSingle)))
	square := mul(r, r)
	r = park(r)
	return shifted, scaleAdd(polynomial(expCoefficients[:pick(len(expCoefficients), 6)], r, square), square, r)
}

// powerOfTwo turns k + exponentShifter into 2ᵏ.
func powerOfTwo(shifted batch) batch {
	return shift(pick(VPSLLQ, VPSLLD), unpark(shifted), element.mantissaBits)
}

func exp(w window) batch {
	x := smaller(number(expCeiling()), larger(number(expFloor()), w.operand("x")))
	shifted, p := splitExp(x, exponentShifter())
	// 2ᵏ itself may be out of range, so it is applied in two halves.
	shifted = unpark(shifted)
	half := scaleAdd(sub(shifted, number(exponentShifter())), number(0.5), number(exponentShifter()))
	rest := add(sub(shifted, half), number(exponentShifter()))
	half = powerOfTwo(half)
	return mul(scaleAdd(p, half, half), powerOfTwo(rest))
}

// expm1 is for single precision. Where 2ᵏ could overflow, the 1 no longer counts.
func expm1(w window) batch {
	const saturated = 20
	large := exp(w)
	shifted, p := splitExp(smaller(number(saturated), larger(number(-saturated), w.operand("x"))), exponentShifter())
	scale := powerOfTwo(shifted)
	return where(w.load("x"), less, number(saturated), scaleAdd(p, scale, sub(scale, number(1))), large)
}

// tanh uses tanh |x| = m/(m + 2) with m = exp(2|x|) − 1.
func tanh(w window) batch {
	const saturated = 20
	x := smaller(number(saturated), absolute(w.operand("x")))
	shifted, p := splitExp(add(x, x), exponentShifter())
	scale := powerOfTwo(shifted)
	m := scaleAdd(p, scale, sub(scale, number(1)))
	return or(div(m, add(m, number(2))), and(bits(signBit()), w.operand("x")))
}

// atanhExcess returns (2·atanh(s/2) − s)/s.
func atanhExcess(coefficients []float64, s batch) batch {
	z := mul(unpark(s), s)
	square := mul(z, z)
	z = park(z)
	return mul(polynomial(coefficients, z, square), z)
}

// halfRatio returns s = f/(1 + f/2), for which log(1 + f) = 2·atanh(s/2).
func halfRatio(f batch) batch { return div(f, addProduct(filled(len(f), 1), f, number(0.5))) }

// softplus works from e = exp(−|x|), which cannot overflow, and which is small
// just where the results are. It takes two sweeps, since one would be too long
// for the processor to overlap its trips; s carries halfRatio(e) between them.
func softplus() {
	const longest = 256 // kernel.softplusChunk
	function("softplus", "(f, d1, d2, x []float64)", func() {
		allowParking()
		s := stackSpace(8 * longest)
		sweepWith(map[string]reg.Register{"s": clone(s)}, "f, d1, d2, x", 4, sigmoid)
		sweepWith(map[string]reg.Register{"s": s}, "f", 4, func(w window) {
			excess := atanhExcess(softplusCoefficients, w.spill("s"))
			s := unpark(w.spill("s"))
			w.store("f", add(scaleAdd(excess, s, s), w.operand("f")))
		})
	})
}

// sigmoid stores all of softplus but for the term log(1 + e) of f.
func sigmoid(w window) {
	const headroom = 64 // keeps 2ᵏ normal while e is subnormal
	x := larger(number(expFloor()), or(bits(signBit()), w.operand("x")))
	shifted, p := splitExp(x, exponentShifter()+headroom)
	unit := number(math.Ldexp(1, -headroom))
	e := mul(scaleAdd(p, unit, unit), powerOfTwo(shifted))
	one, zero := number(1), number(0)
	large := div(one, add(e, one))
	for i, s := range halfRatio(e) {
		VMOVUPD(s, w.mem("s", i))
	}
	for i := range w.vectors {
		v := w.vector(i)
		x, large := v.load("x"), large[i:i+1]
		small := mul(large, e[i:i+1])
		v.store("f", larger(x, zero))
		v.store("d1", where(x, less, zero, small, large))
		v.store("d2", mul(small, large))
	}
}

// splitLog finds the integer k and the f with u = 2ᵏ·(1 + f) and 1 + f between
// √½ and √2, for a positive normal u.
func splitLog(u batch) (k, f batch) {
	one, rootHalf := math.Float64bits(1), math.Float64bits(math.Sqrt2/2)
	u = addInt(u, bits(one-rootHalf))
	k = sub(or(shift(VPSRLQ, u, mantissaBits), number(0x1p52)), number(0x1p52+1023))
	f = sub(addInt(and(u, bits(1<<mantissaBits-1)), bits(rootHalf)), number(1))
	return k, f
}

// joinLog returns k·log 2 + log(1 + f) + correction, for a parked k and a small
// correction that may be nil. With s = halfRatio(f) and R = atanhExcess(s),
// log(1 + f) = f + s·(R − f/2): the exact f carries most of the value.
func joinLog(k, f, correction batch) batch {
	s := park(halfRatio(f))
	f = park(f)
	low := mul(addProduct(atanhExcess(logCoefficients, s), number(-0.5), f), s)
	if correction != nil {
		low = add(low, correction)
	}
	return addProduct(add(addProduct(low, number(ln2Low), k), f), number(ln2High), k)
}

// patchLog corrects y = log u where u is not a positive finite number.
func patchLog(y, u batch) batch {
	return newBatch(len(y), func(i int) Op {
		y, u, zero := y[i:i+1], unpark(u[i:i+1]), number(0)
		y = where(u, notLess, number(math.Inf(1)), u, y)
		y = where(u, less, zero, number(math.NaN()), y)
		return where(u, equal, zero, number(math.Inf(-1)), y)[0]
	})
}

func logarithm(w window) batch {
	const boost = 54 // makes a subnormal normal
	x := w.load("x")
	tiny := number(0x1p-1022)
	offset := park(where(x, less, tiny, number(boost), number(0)))
	k, f := splitLog(mul(x, where(x, less, tiny, number(1<<boost), number(1))))
	return patchLog(joinLog(park(sub(k, offset)), f, nil), w.load("x"))
}

// log1p takes the logarithm of the rounded u = 1 + x and adds the first-order
// effect of the rounding.
func log1p(w window) batch {
	x, one := w.load("x"), number(1)
	u := add(x, one)
	correction := park(div(sub(x, sub(u, one)), u))
	k, f := splitLog(u)
	u = park(u)
	y := patchLog(joinLog(park(k), f, correction), u)
	return or(y, and(bits(signBit()), w.operand("x"))) // for −0
}
