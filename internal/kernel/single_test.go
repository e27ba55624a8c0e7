package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"
)

// everyLoop calls each kernel that has both precisions on four vectors of n²
// elements, with n or fewer in play.
func everyLoop[T Float](n int) map[string]func(a, b, c, d []T) {
	index := []int32{int32(n - 1), 0, int32(n / 2), 0}[:min(n, 4)]
	m := min(n%13+1, n)
	last := func(x []T) []T { return x[len(x)-n:] } // against the fence
	positive := func(x []T) []T { Abs(x, x); return x }
	rounded := func(x []T) []T { Greater(x, x, make([]T, len(x))); return x }
	return map[string]func(a, b, c, d []T){
		"Dot":          func(a, b, c, _ []T) { a[0] = Dot(last(b), last(c)) },
		"Sum":          func(a, b, _, _ []T) { a[0] = Sum(last(b)) },
		"Axpy":         func(a, b, _, _ []T) { Axpy(last(a), 3, last(b)) },
		"Axpby":        func(a, b, _, _ []T) { Axpby(last(a), 3, last(b), -2) },
		"Affine":       func(a, b, _, _ []T) { Affine(last(a), last(b), 3, -2) },
		"MulAdd":       func(a, b, c, d []T) { MulAdd(last(a), last(b), last(c), last(d)) },
		"Add":          func(a, b, c, _ []T) { Add(last(a), last(b), last(c)) },
		"Sub":          func(a, b, c, _ []T) { Sub(last(a), last(b), last(c)) },
		"Mul":          func(a, b, c, _ []T) { Mul(last(a), last(b), last(c)) },
		"Div":          func(a, b, c, _ []T) { Div(last(a), last(b), last(c)) },
		"Max":          func(a, b, c, _ []T) { Max(last(a), last(b), last(c)) },
		"GreaterEqual": func(a, b, c, _ []T) { GreaterEqual(last(a), rounded(last(b)), rounded(last(c))) },
		"Sqrt":         func(a, b, _, _ []T) { Sqrt(last(a), last(b)) },
		"Exp":          func(a, b, _, _ []T) { Exp(last(a), last(b)) },
		"Expm1":        func(a, b, _, _ []T) { Expm1(last(a), last(b)) },
		"Tanh":         func(a, b, _, _ []T) { Tanh(last(a), last(b)) },
		"Log":          func(a, b, _, _ []T) { Log(a, b) },
		"Log1p":        func(a, b, _, _ []T) { Log1p(last(a), last(b)) },
		"Softplus":     func(a, b, c, d []T) { Softplus(a, b, c, d) },
		"Gemm":         func(a, b, c, _ []T) { Gemm(m, n, n, b, n, 1, c, n, a[len(a)-m*n:], n) },
		"Product":      func(a, b, c, _ []T) { Product(m, n, n, b, 1, n, c, n, a[len(a)-m*n:], n) },
		"Transpose":    func(a, b, _, _ []T) { Transpose(a[len(a)-m*n:], b[len(b)-m*n:], n, m) },
		"GatherRows":   func(a, b, c, _ []T) { GatherRows(last(a), index, last(b), c, n) },
		"ScatterRows":  func(a, b, c, _ []T) { ScatterRows(a, n, index, last(b), last(c)) },
		"Challenge":    func(a, b, c, _ []T) { Challenge(last(a), last(b), last(c), 7) },
		"AddWhere":     func(a, b, c, _ []T) { AddWhere(last(a), last(b), rounded(last(c)), 1) },
		"Uniform":      func(a, _, _, _ []T) { Uniform(last(a), 0x123456789abcdef, n) },
		"Adam": func(a, b, c, d []T) {
			Adam(last(a), last(b), positive(last(c)), last(d), AdamStep{0.9, 0.99, 0.5, 0.1, 1e-3, 0.98})
		},
	}
}

func TestBothPrecisionsAgreeWithPortableDoubles(t *testing.T) {
	forEachSet(t, func(t *testing.T) {
		compareLoops[float32](t, 2e-5)
		compareLoops[float64](t, 1e-12)
	})
}

func compareLoops[T Float](t *testing.T, tolerance float64) {
	b := newBench(t)
	for _, n := range []int{1, 2, 3, 5, 7, 8, 9, 15, 16, 17, 20, 24, 25, 31, 33, 47, 48, 50, 64, 65, 131} {
		references := everyLoop[float64](n)
		var start [4][]float32
		for i := range start {
			start[i] = make([]float32, n*n)
			Convert(start[i], normals(b.rng, n*n))
		}
		for name, call := range everyLoop[T](n) {
			var got [4][]T
			var want [4][]float64
			for i, arena := range b.arenas {
				end := unsafe.Add(unsafe.Pointer(&arena[len(arena)-1]), 8-n*n*int(unsafe.Sizeof(T(0))))
				got[i], want[i] = unsafe.Slice((*T)(end), n*n), make([]float64, n*n)
				convertGo(want[i], start[i])
				Convert(got[i], start[i])
			}
			call(got[0], got[1], got[2], got[3])
			use(portable, func() { references[name](want[0], want[1], want[2], want[3]) })
			for i := range got {
				for j, w := range want[i] {
					if v := float64(got[i][j]); !identical(v, w) && !(math.Abs(v-w) <= tolerance*(1+math.Abs(w))) {
						t.Fatalf("%s of %T, n = %d: slice %d has %g at %d, want %g", name, T(0), n, i, v, j, w)
					}
				}
			}
		}
	}
}

func TestSingleExponentialsAreAccurate(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	x := []float32{88.7, 88.8, -87, -100, -110, 19.9, 20.1}
	for _, v := range specials {
		x = append(x, float32(v))
	}
	for range 2000 {
		x = append(x, float32(rng.NormFloat64()*math.Exp(8*rng.Float64()-5)))
	}
	forEachSet(t, func(t *testing.T) {
		check := func(name string, call func(dst, x []float32), exact func(float64) float64) {
			got := make([]float32, len(x))
			call(got, x)
			for i, v := range got {
				want := float64(float32(exact(float64(x[i]))))
				if !identical(float64(v), want) && !(math.Abs(float64(v)-want) <= 3*0x1p-23*math.Abs(want)+0x1p-149) {
					t.Errorf("%s(%g) = %g, want %g", name, x[i], v, want)
				}
			}
		}
		check("Exp", Exp, math.Exp)
		check("Expm1", Expm1, math.Expm1)
		check("Tanh", Tanh, math.Tanh)
	})
}

func TestAdamFollowsItsFormula(t *testing.T) {
	forEachSet(t, func(t *testing.T) {
		x, m, v := []float32{2, 1}, []float32{1, 1e-36}, []float32{2, 1e-36}
		Adam(x, m, v, []float32{8, 0}, AdamStep{Beta1: 0.75, Beta2: 0.5, GradScale: 0.5, Rate: 2, Epsilon: 1, Shrink: 0.5})
		if got, want := slices.Concat(x, m, v), []float32{1 - 2*1.75/4, 0.5, 1.75, 0, 9, 0}; !slices.Equal(got, want) {
			t.Errorf("x, m and v are %v, want %v", got, want)
		}
	})
}

// Pairs from neighbouring positions, from one row to the next, and from other keys
// must all fill a 16 × 16 grid evenly.
func TestUniformPairsAreIndependent(t *testing.T) {
	const n, key = 1 << 15, 0x9e3779b97f4a7c15
	u, other := make([]float32, n), make([]float32, n)
	Uniform(u, key, 0)
	for _, shifted := range [][2]uint64{{key, 1}, {key, 128}, {key ^ 0x5bd1e995, 0}, {key ^ 1<<40, 0}} {
		Uniform(other, shifted[0], int(shifted[1]))
		var counts [256]float64
		for i := range u {
			counts[int(16*u[i])*16+int(16*other[i])]++
		}
		chiSquare := 0.0
		for _, count := range counts {
			chiSquare += (count - n/256) * (count - n/256) / (n / 256)
		}
		if math.Abs(chiSquare-255) > 4*math.Sqrt(2*255) {
			t.Errorf("key and offset %x: χ² is %.0f on 255 degrees of freedom", shifted, chiSquare)
		}
	}
}
