package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

// A batch is several independent vectors that go through the same arithmetic.
// Emitting each step for all of them hides the latency of long formulas. A
// batch of one, such as a constant, pairs with every vector of a longer one.
type batch []Op

func (b batch) at(i int) Op { return b[i%len(b)] }

func number(v float64) batch { return batch{constant(v)} }
func bits(v uint64) batch    { return batch{bitPattern(v)} }

func newBatch(n int, vector func(i int) Op) batch {
	b := make(batch, n)
	for i := range b {
		b[i] = vector(i)
	}
	return b
}

// binary wraps an instruction as a function of batches. The second may be in
// memory.
func binary(instruction func(b, a, dst Op)) func(a, b batch) batch {
	return func(a, b batch) batch {
		return newBatch(max(len(a), len(b)), func(i int) Op {
			v := newVector()
			instruction(b.at(i), a.at(i), v)
			return v
		})
	}
}

func variadic(instruction func(...Op)) func(a, b batch) batch {
	return binary(func(b, a, dst Op) { instruction(b, a, dst) })
}

var (
	add     = variadic(either(VADDPD, VADDPS))
	sub     = variadic(either(VSUBPD, VSUBPS))
	mul     = variadic(either(VMULPD, VMULPS))
	div     = variadic(either(VDIVPD, VDIVPS))
	and     = variadic(VANDPD)
	or      = variadic(VORPD)
	addInt  = variadic(VPADDQ)
	larger  = variadic(either(VMAXPD, VMAXPS)) // the second argument if either is NaN
	smaller = variadic(either(VMINPD, VMINPS)) // likewise
)

var addVectors = either(VADDPD, VADDPS)

func absolute(x batch) batch { return and(bits(signBit()-1), x) }

func root(x batch) batch {
	return newBatch(len(x), func(i int) Op {
		v := newVector()
		pick(VSQRTPD, VSQRTPS)(x[i], v)
		return v
	})
}

func shift(instruction func(...Op), a batch, by uint8) batch {
	return newBatch(len(a), func(i int) Op {
		v := newVector()
		instruction(U8(by), a[i], v)
		return v
	})
}

// scaleAdd overwrites a with a·b + c.
func scaleAdd(a, b, c batch) batch {
	for i := range a {
		pick(VFMADD213PD, VFMADD213PS)(c.at(i), b.at(i), a[i])
	}
	return a
}

// addProduct overwrites sum with sum + a·b.
func addProduct(sum, a, b batch) batch {
	for i := range sum {
		element.fma(b.at(i), a.at(i), sum[i])
	}
	return sum
}

func filled(n int, v float64) batch { return newBatch(n, func(int) Op { return constant(v) }) }

func where(a batch, predicate uint8, b, yes, no batch) batch {
	return newBatch(len(a), func(i int) Op { return choose(a[i], predicate, b.at(i), yes.at(i), no.at(i)) })
}

// parkingLot points to the current function's stack space for park, and parked
// is how many vectors the current loop body has put there.
var (
	parkingLot reg.Register
	parked     int
)

const parkingPlaces = 20

// stackSpace returns the address of fresh stack space that starts a cache line.
func stackSpace(bytes int) reg.Register {
	start := address(AllocLocal(bytes + cacheLine).Offset(cacheLine - 1))
	ANDQ(I8(-cacheLine), start)
	return start
}

// allowParking must come before the loops of a function that calls park.
func allowParking() {
	if !avx512() {
		parkingLot = stackSpace(parkingPlaces * vectorBytes())
	}
}

// park moves a batch that is not needed for a while to the stack, if keeping
// it would strain AVX2's 16 registers.
func park(b batch) batch {
	if avx512() || len(b) == 1 {
		return b
	}
	return newBatch(len(b), func(i int) Op {
		if parked == parkingPlaces {
			panic("the parking lot is full")
		}
		place := at(parkingLot, parked*vectorBytes())
		parked++
		VMOVUPD(b[i], place)
		return place
	})
}

// unpark brings a batch back to registers, for use where memory will not do.
func unpark(b batch) batch {
	return newBatch(len(b), func(i int) Op {
		if m, ok := b[i].(Mem); ok {
			return load(m, nil)
		}
		return b[i]
	})
}

// polynomial evaluates Σ c[i]·xⁱ from x and its square. The even and the odd
// terms form two chains, which halves the latency of Horner's rule.
func polynomial(c []float64, x, square batch) batch {
	var chains [2]batch
	for i := len(c) - 1; i >= 0; i-- {
		if chains[i%2] == nil {
			chains[i%2] = filled(len(x), c[i])
		} else {
			scaleAdd(chains[i%2], square, number(c[i]))
		}
	}
	return addProduct(chains[0], chains[1], x)
}
