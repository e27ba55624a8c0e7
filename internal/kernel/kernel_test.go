package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func use(s set, do func()) {
	defer func(previous set) { active = previous }(active)
	active = s
	do()
}

func forEachSet(t *testing.T, test func(t *testing.T)) {
	for _, s := range supported() {
		use(s, func() { t.Run(s.name, test) })
	}
}

func normals(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

var specials = []float64{
	math.NaN(), math.Inf(1), math.Inf(-1), 0, math.Copysign(0, -1), 1, -1, 750, -750,
	5e-324, -5e-324, 1e-310, math.MaxFloat64, -math.MaxFloat64,
}

func identical(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

// A bench runs calls on slices placed next to inaccessible memory.
type bench struct {
	t      *testing.T
	rng    *rand.Rand
	arenas [4][]float64
}

func newBench(t *testing.T) *bench {
	b := &bench{t: t, rng: rand.New(rand.NewPCG(1, 2))}
	for i := range b.arenas {
		b.arenas[i] = fenced(t, 1<<16)
	}
	return b
}

// run calls a kernel on copies of args, and returns the copies. They lie gap
// values from the start of their arenas, or ^gap values from the end.
func (b *bench) run(gap int, args [][]float64, call func(s [][]float64)) [][]float64 {
	b.t.Helper()
	const canary, margin = -12345.5, 16
	placed, surroundings := make([][]float64, len(args)), make([][]float64, 0, 2*len(args))
	for i, arg := range args {
		arena, from := b.arenas[i], gap
		if gap < 0 {
			from = len(arena) - len(arg) - ^gap
		}
		to := from + len(arg)
		placed[i] = append(arena[from:from:to], arg...)
		surroundings = append(surroundings, arena[max(from-margin, 0):from], arena[to:min(to+margin, len(arena))])
	}
	for _, s := range surroundings {
		for i := range s {
			s[i] = canary
		}
	}
	call(placed)
	if slices.ContainsFunc(slices.Concat(surroundings...), func(v float64) bool { return v != canary }) {
		b.t.Fatalf("wrote outside slices of lengths %v", lengths(args))
	}
	for i := range placed {
		placed[i] = slices.Clone(placed[i])
	}
	return placed
}

func lengths(args [][]float64) (n []int) {
	for _, arg := range args {
		n = append(n, len(arg))
	}
	return n
}

// agree checks that call does what reference does, at any alignment, on random
// slices of the given sizes: first finite ones, then some with NaN and ±Inf.
func (b *bench) agree(name string, call, reference func(s [][]float64), sizes ...int) {
	b.t.Helper()
	for _, spoiled := range []bool{false, true} {
		args := make([][]float64, len(sizes))
		for i, n := range sizes {
			if args[i] = normals(b.rng, n); spoiled && n > 0 {
				args[i][b.rng.IntN(n)] = specials[b.rng.IntN(5)]
			}
		}
		var want [][]float64
		use(portable, func() { want = b.run(0, args, reference) })
		got := b.run(0, args, call)
		for i := range got {
			for j, v := range got[i] {
				if w := want[i][j]; !identical(v, w) && !(math.Abs(v-w)/(1+math.Abs(w)) <= 1e-12) {
					b.t.Fatalf("%s on lengths %v: slice %d has %g at %d, want %g", name, sizes, i, v, j, w)
				}
			}
		}
		for _, gap := range []int{^0, 1 + b.rng.IntN(7)} {
			if !slices.EqualFunc(slices.Concat(got...), slices.Concat(b.run(gap, args, call)...), identical) {
				b.t.Fatalf("%s on lengths %v depends on alignment", name, sizes)
			}
		}
	}
}

func TestChoose(t *testing.T) {
	sets := []set{{name: "portable"}, {name: "avx2"}}
	for name, want := range map[string]string{"": "avx2", "portable": "portable", "avx2": "avx2", "avx512": "avx2"} {
		if got := choose(sets, name).name; got != want {
			t.Errorf("DESCENT_KERNEL=%s chose %s, want %s", name, got, want)
		}
	}
}

func TestShortSlicesPanic(t *testing.T) {
	long, short := make([]float64, 16), make([]float64, 3)
	for name, call := range map[string]func(){
		"Dot":       func() { Dot(long, short) },
		"Add":       func() { Add(long, long, short) },
		"Softplus":  func() { Softplus(long, long, short, long) },
		"MatVec":    func() { MatVec(long, long, 2, long) },
		"MatTVec":   func() { MatTVec(long, long, short, nil) },
		"Gemm":      func() { Gemm(2, 2, 2, long, 2, 1, long, 2, short, 2) },
		"Transpose": func() { Transpose(short, long, 4, 4) },
	} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("%s accepted a short slice", name)
				}
			}()
			call()
		}()
	}
}

func TestNoAllocation(t *testing.T) {
	x, y, z := make([]float64, 400), make([]float64, 400), make([]float64, 400)
	forEachSet(t, func(t *testing.T) {
		allocations := testing.AllocsPerRun(2, func() {
			for _, k := range elementwise {
				k.call(x, y, z, z)
			}
			MatVec(z[:20], x, 20, y)
			MatTVec(z[:20], x, y[:20], nil)
			Gemm(20, 20, 20, x, 20, 1, y, 20, z, 20)
			Transpose(x, y, 20, 20)
		})
		if allocations != 0 {
			t.Errorf("%g allocations", allocations)
		}
	})
}
