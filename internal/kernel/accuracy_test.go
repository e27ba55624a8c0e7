package kernel

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// The reference values are worked out in 128 bits.

func wide(x float64) *big.Float       { return new(big.Float).SetPrec(128).SetFloat64(x) }
func plus(a, b *big.Float) *big.Float { return new(big.Float).Add(a, b) }
func over(a, b *big.Float) *big.Float { return new(big.Float).Quo(a, b) }

var wideOne, wideTwo = wide(1), wide(2)

// wideExpm1 sums Taylor's series at x/2ⁿ, then doubles the argument n times.
func wideExpm1(x float64) *big.Float {
	_, exponent := math.Frexp(x)
	halvings := max(exponent+10, 0)
	small, m := wide(math.Ldexp(x, -halvings)), wide(0)
	for term := 10.0; term > 0; term-- {
		m = over(m.Mul(plus(m, wideOne), small), wide(term))
	}
	for range halvings {
		m.Mul(m, plus(m, wideTwo))
	}
	return m
}

func wideExp(x float64) *big.Float {
	if x < 0 {
		return over(wideOne, wideExp(-x))
	}
	return plus(wideExpm1(x), wideOne)
}

// wideLog and wideLog1p refine a float64 guess by a step of Newton's method.
func wideLog(x float64) *big.Float {
	fraction, exponent := math.Frexp(x)
	guess := math.Log(fraction) + float64(exponent)*math.Ln2
	return plus(wide(guess), plus(over(wide(x), wideExp(guess)), wide(-1)))
}

func wideLog1p(x *big.Float) *big.Float {
	rounded, _ := x.Float64()
	guess := math.Log1p(rounded)
	m := wideExpm1(guess)
	return plus(wide(guess), over(new(big.Float).Sub(x, m), plus(m, wideOne)))
}

func wideTanh(x float64) *big.Float {
	m := wideExpm1(2 * x)
	return over(m, plus(m, wideTwo))
}

func wideSigmoid(x float64) *big.Float { return over(wideOne, plus(wideOne, wideExp(-x))) }

func wideSoftplus(x float64) *big.Float {
	return plus(wide(max(x, 0)), wideLog1p(wideExp(-math.Abs(x))))
}

// ulps measures an error in units of the last place of the true value.
func ulps(got float64, want *big.Float) float64 {
	rounded, _ := want.Float64()
	if math.IsNaN(got) || math.IsInf(got, 0) || math.IsInf(rounded, 0) {
		return 1e9 * indicator(got != rounded)
	}
	unit := math.Nextafter(math.Abs(rounded), math.Inf(1)) - math.Abs(rounded)
	distance, _ := over(plus(wide(-got), want), wide(unit)).Float64()
	return math.Abs(distance)
}

func TestAccuracy(t *testing.T) {
	const perRange = 500
	rng := rand.New(rand.NewPCG(5, 6))
	between := func(lo, hi float64) func() float64 { return func() float64 { return lo + (hi-lo)*rng.Float64() } }
	powers := func(sign, lo, hi float64) func() float64 {
		return func() float64 { return sign * math.Exp2(between(lo, hi)()) }
	}
	type ranges = []func() float64
	line := ranges{between(-1, 1), between(-40, 40), between(-750, 750), between(-746, -707), between(709, 710), powers(1, -60, 0), powers(-1, -1074, 0)}
	for _, c := range []struct {
		name   string
		call   func(dst, x []float64)
		want   func(x float64) *big.Float
		limit  float64
		ranges ranges
	}{
		{"Exp", Exp[float64], wideExp, 2, line},
		{"Log", Log[float64], wideLog, 2, ranges{between(0.5, 2), between(0.999, 1.001), powers(1, -1074, 1024), powers(1, -1074, -1020)}},
		{"Log1p", Log1p[float64], func(x float64) *big.Float { return wideLog1p(wide(x)) }, 2,
			ranges{between(-1, 2), powers(1, -60, 60), powers(-1, -60, 0), powers(1, -1074, 1024)}},
		{"Tanh", Tanh[float64], wideTanh, 3, line},
		{"Softplus", softplusPart(0), wideSoftplus, 3, line},
		{"Softplus′", softplusPart(1), wideSigmoid, 4, line},
		{"Softplus″", softplusPart(2), func(x float64) *big.Float { return new(big.Float).Mul(wideSigmoid(x), wideSigmoid(-x)) }, 6, line},
	} {
		var x []float64
		var want []*big.Float
		for _, draw := range c.ranges {
			for range perRange {
				v := draw()
				x, want = append(x, v), append(want, c.want(v))
			}
		}
		got := make([]float64, len(x))
		forEachSet(t, func(t *testing.T) {
			c.call(got, x)
			var worst, at float64
			for i, v := range got {
				if e := ulps(v, want[i]); e > worst {
					worst, at = e, x[i]
				}
			}
			t.Logf("%s is off by at most %.2f ulp, at %g", c.name, worst, at)
			if worst > c.limit {
				t.Errorf("%s: the limit is %g ulp", c.name, c.limit)
			}
		})
	}
}
