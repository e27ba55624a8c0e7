package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// longest covers two unrolled trips of the widest loop, and every tail.
const longest = 2*32 + 17

var scratch1, scratch2 [4096]float64

// softplusPart picks one of Softplus's three results.
func softplusPart(part int) func(dst, x []float64) {
	return func(dst, x []float64) {
		out := [3][]float64{}
		out[part], out[(part+1)%3], out[(part+2)%3] = dst, scratch1[:len(dst)], scratch2[:len(dst)]
		Softplus(out[0], out[1], out[2], x)
	}
}

func unary(f func(dst, x []float64)) func(dst, x, y, z []float64) {
	return func(dst, x, _, _ []float64) { f(dst, x) }
}

func binary(f func(dst, x, y []float64)) func(dst, x, y, z []float64) {
	return func(dst, x, y, _ []float64) { f(dst, x, y) }
}

var elementwise = []struct {
	name string
	call func(dst, x, y, z []float64)
	want func(x, y, z float64) float64
}{
	{"Add", binary(Add), func(x, y, _ float64) float64 { return x + y }},
	{"Sub", binary(Sub), func(x, y, _ float64) float64 { return x - y }},
	{"Mul", binary(Mul), func(x, y, _ float64) float64 { return x * y }},
	{"Div", binary(Div), func(x, y, _ float64) float64 { return x / y }},
	{"Max", binary(Max), func(x, y, _ float64) float64 { return max(x, y) }},
	{"Greater", binary(Greater), func(x, y, _ float64) float64 { return indicator(x > y) }},
	{"GreaterEqual", binary(GreaterEqual), func(x, y, _ float64) float64 { return indicator(x >= y) }},
	{"MulAdd", MulAdd[float64], math.FMA},
	{"Affine", unary(func(dst, x []float64) { Affine(dst, x, -0.5, 3) }), func(x, _, _ float64) float64 { return 3 - x/2 }},
	{"Abs", unary(Abs), func(x, _, _ float64) float64 { return math.Abs(x) }},
	{"Sqrt", unary(Sqrt), func(x, _, _ float64) float64 { return math.Sqrt(x) }},
	{"Exp", unary(Exp), func(x, _, _ float64) float64 { return math.Exp(x) }},
	{"Log", unary(Log), func(x, _, _ float64) float64 { return math.Log2(x) * math.Ln2 }},
	{"Log1p", unary(Log1p), func(x, _, _ float64) float64 { return math.Log1p(x) }},
	{"Tanh", unary(Tanh), func(x, _, _ float64) float64 { return math.Tanh(x) }},
	{"Softplus", unary(softplusPart(0)), func(x, _, _ float64) float64 {
		if x > 100 {
			return x
		}
		return math.Log1p(math.Exp(x))
	}},
	{"Softplus′", unary(softplusPart(1)), func(x, _, _ float64) float64 { return 1 / (1 + math.Exp(-x)) }},
	{"Softplus″", unary(softplusPart(2)), func(x, _, _ float64) float64 { return 1 / (2 + 2*math.Cosh(x)) }},
}

func TestVectorsAgainstPortable(t *testing.T) {
	forEachSet(t, func(t *testing.T) {
		b := newBench(t)
		check := func(name string, call func(s [][]float64), sizes ...int) { b.agree(name, call, call, sizes...) }
		for n := range longest {
			for _, k := range elementwise {
				check(k.name, func(s [][]float64) { k.call(s[0], s[1], s[2], s[3]) }, n, n, n, n)
			}
			check("Softplus", func(s [][]float64) { Softplus(s[0], s[1], s[2], s[3]) }, n, n, n, n)
			check("Axpy", func(s [][]float64) { Axpy(s[0], s[2][0], s[1]) }, n, n, 1)
			check("Dot", func(s [][]float64) { s[2][0] = Dot(s[0], s[1]) }, n, n, 1)
			check("Sum", func(s [][]float64) { s[1][0] = Sum(s[0]) }, n, 1)
		}
	})
}

func TestSumsOfPowers(t *testing.T) {
	forEachSet(t, func(t *testing.T) {
		var x []float64
		for n := 0.0; n < longest; n++ {
			x = append(x, n)
			if Sum(x) != n*(n+1)/2 || Dot(x, x) != n*(n+1)*(2*n+1)/6 {
				t.Fatalf("0 to %g: Sum = %g, Dot = %g", n, Sum(x), Dot(x, x))
			}
		}
	})
}

func TestSpecialValues(t *testing.T) {
	var x, y []float64
	for _, v := range specials {
		x, y = append(x, specials...), append(y, slices.Repeat([]float64{v}, len(specials))...)
	}
	z, got := slices.Repeat([]float64{2}, len(x)), make([]float64, len(x))
	forEachSet(t, func(t *testing.T) {
		for _, k := range elementwise {
			k.call(got, x, y, z)
			for i, v := range got {
				want := k.want(x[i], y[i], z[i])
				signMatters := want == 0 && k.name != "Max"
				if !identical(v, want) && (signMatters || v != want && !(math.Abs(v/want-1) <= 1e-15)) {
					t.Errorf("%s(%g, %g) = %g, want %g", k.name, x[i], y[i], v, want)
				}
			}
		}
	})
}

func TestElementsAreIndependentOfPositionAndAliasing(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	const n = 2*softplusChunk + 37
	in := [3][]float64{normals(rng, n), normals(rng, n), normals(rng, n)}
	forEachSet(t, func(t *testing.T) {
		for _, k := range elementwise {
			want := make([]float64, n)
			for i := range want {
				k.call(want[i:i+1], in[0][i:], in[1][i:], in[2][i:])
			}
			for aliased := range in {
				args := in
				args[aliased] = slices.Clone(in[aliased])
				k.call(args[aliased], args[0], args[1], args[2])
				if !slices.EqualFunc(args[aliased], want, identical) {
					t.Errorf("%s in place of input %d differs from one element at a time", k.name, aliased)
				}
			}
		}
	})
}
