package linalg

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func normals(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func normalRows(rng *rand.Rand, rows, cols int) [][]float64 {
	return slices.Collect(slices.Chunk(normals(rng, rows*cols), cols))
}

// checkGram compares Gram with its definition, in both precisions, and checks
// that threads change no bit and that only the upper triangle is written.
func checkGram(t *testing.T, rows [][]float64, weight, center []float64) {
	t.Helper()
	n := len(rows[0])
	ldc := n + 3
	want, size := make([]float64, n*ldc), make([]float64, n)
	for r, row := range rows {
		row = slices.Clone(row)
		for j := range center {
			row[j] -= center[j]
		}
		for i, v := range row {
			size[i] += math.Abs(weight[r]) * v * v
			for j := i; j < n; j++ {
				want[i*ldc+j] += weight[r] * v * row[j]
			}
		}
	}
	for single, tolerance := range map[bool]float64{false: 1e-13, true: 3e-6} {
		got, threaded := make([]float64, n*ldc), make([]float64, n*ldc)
		Gram(got, ldc, rows, weight, GramOptions{Center: center, Single: single, Threads: 1})
		Gram(threaded, ldc, rows, weight, GramOptions{Center: center, Single: single, Threads: 3})
		if !slices.Equal(got, threaded) {
			t.Errorf("%d × %d, single %v: threads change the result", len(rows), n, single)
		}
		for k := range got {
			i, j, limit := k/ldc, k%ldc, 0.0
			if i <= j && j < n {
				limit = tolerance * math.Sqrt(size[i]) * math.Sqrt(size[j])
			}
			if !(math.Abs(got[k]-want[k]) <= limit) {
				t.Fatalf("%d × %d, single %v: C[%d,%d] = %g, want %g", len(rows), n, single, i, j, got[k], want[k])
			}
		}
	}
}

func TestGramShapes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	shapes := [][2]int{{1, 1}, {255, 28}, {257, 50}, {4200, 3}, {5, NarrowColumns + 1}}
	if !testing.Short() {
		shapes = append(shapes, [2]int{9000, 7}, [2]int{300, NarrowColumns + 83})
	}
	for cols := 1; cols <= 50; cols++ {
		shapes = append(shapes, [2]int{1 + rng.IntN(20), cols})
	}
	for _, shape := range shapes {
		rows, weight := normalRows(rng, shape[0], shape[1]), normals(rng, shape[0])
		weight[len(weight)/2] *= float64(rng.IntN(2))
		checkGram(t, rows, weight, nil)
		checkGram(t, rows, weight, normals(rng, shape[1]))
	}
}

func TestGramAtAnyScale(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	columns := []func(row int) float64{
		func(int) float64 { return 1 },
		func(int) float64 { return 0 },
		func(int) float64 { return 1e100 },
		func(int) float64 { return 1e-100 },
		func(row int) float64 { return math.Pow(10, float64(row/10-50)) },
		func(row int) float64 { return math.Pow(10, float64(50-row/10)) },
		func(row int) float64 { return float64(row/900) * 1e-60 },
	}
	for _, weightScale := range []float64{1, 1e-70, 1e70} {
		rows, weight := normalRows(rng, 1000, len(columns)), normals(rng, 1000)
		for i, row := range rows {
			weight[i] *= weightScale
			for j, scale := range columns {
				row[j] *= scale(i)
			}
		}
		checkGram(t, rows, weight, nil)
	}
}

func TestGramAddsAndPassesOnNaN(t *testing.T) {
	nan := math.NaN()
	for _, single := range []bool{false, true} {
		opts := GramOptions{Single: single}
		c := []float64{1, 1, 1, 1}
		Gram(c, 2, [][]float64{{1, 2}, {nan, nan}}, []float64{4, 0}, opts)
		Gram(c, 2, nil, nil, opts)
		if want := []float64{5, 9, 1, 17}; !slices.Equal(c, want) {
			t.Errorf("single %v: got %v, want %v", single, c, want)
		}
		Gram(c, 2, [][]float64{{1, nan}}, []float64{1}, opts)
		if c[0] != 6 || !math.IsNaN(c[1]) || !math.IsNaN(c[3]) {
			t.Errorf("single %v: a NaN in the second column gave %v", single, c)
		}
		Gram(c, 2, [][]float64{{1, 1}}, []float64{nan}, opts)
		if !math.IsNaN(c[0]) {
			t.Errorf("single %v: a NaN weight gave %v", single, c)
		}
	}
}

// positiveDefinite returns a diagonally dominant matrix with NaN below the diagonal.
func positiveDefinite(rng *rand.Rand, n int) []float64 {
	a := normals(rng, n*n)
	for i := range n {
		a[i*n+i] += float64(n + 5)
		for j := range i {
			a[i*n+j] = math.NaN()
		}
	}
	return a
}

func TestCholeskyAgainstGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, n := range []int{1, 2, 3, 4, 5, 7, 8, 9, 13, 29, 64, 101, 270} {
		a, x := positiveDefinite(rng, n), normals(rng, n)
		var want mat.Cholesky
		var wantX mat.VecDense
		if !want.Factorize(mat.NewSymDense(n, a)) || want.SolveVecTo(&wantX, mat.NewVecDense(n, x)) != nil {
			t.Fatalf("n = %d: gonum failed", n)
		}
		threaded := slices.Clone(a)
		if !Cholesky(a, n, 1) || !Cholesky(threaded, n, 3) {
			t.Fatalf("n = %d: not positive definite", n)
		}
		SolveCholesky(x, a, n)
		for i := range n {
			if !(math.Abs(x[i]-wantX.AtVec(i)) <= 1e-14) {
				t.Fatalf("n = %d: x[%d] = %g, want %g", n, i, x[i], wantX.AtVec(i))
			}
			for j := i; j < n; j++ {
				if u := want.RawU().At(i, j); !(math.Abs(a[i*n+j]-u) <= 1e-13) || a[i*n+j] != threaded[i*n+j] {
					t.Fatalf("n = %d: U[%d,%d] = %g and with threads %g, want %g", n, i, j, a[i*n+j], threaded[i*n+j], u)
				}
			}
		}
	}
}

func TestCholeskyRefuses(t *testing.T) {
	for name, a := range map[string][]float64{
		"negative":   {-1, 0, 0, 1},
		"indefinite": {1, 2, 2, 1},
		"singular":   {4, 2, 2, 1},
		"NaN":        {1, math.NaN(), 0, 1},
		"infinite":   {1, 0, 0, math.Inf(1)},
	} {
		if Cholesky(a, 2, 1) {
			t.Errorf("accepted a matrix that is %s", name)
		}
	}
}

func BenchmarkGram(b *testing.B) {
	rng := rand.New(rand.NewPCG(4, 4))
	for _, shape := range [][2]int{{60000, 28}, {12000, 100}, {10000, 1000}} {
		m, n := shape[0], shape[1]
		rows, center := normalRows(rng, m, n), normals(rng, n)
		weight, c := slices.Repeat([]float64{0.25}, m), make([]float64, n*n)
		run := func(name string, gram func()) {
			b.Run(fmt.Sprintf("%dx%d/%s", m, n, name), func(b *testing.B) {
				for b.Loop() {
					gram()
				}
				b.ReportMetric(float64(b.N*m*n*(n+1))/float64(b.Elapsed()), "GFLOP/s")
			})
		}
		run("double", func() { Gram(c, n, rows, weight, GramOptions{Center: center}) })
		run("single", func() { Gram(c, n, rows, weight, GramOptions{Center: center, Single: true}) })
		transposed := mat.DenseCopyOf(mat.NewDense(m, n, slices.Concat(rows...)).T())
		run("gonum", func() { mat.NewSymDense(n, c).SymOuterK(1, transposed) })
	}
}

func BenchmarkCholesky(b *testing.B) {
	for _, n := range []int{100, 1000, 1024} {
		a, u := positiveDefinite(rand.New(rand.NewPCG(5, 5)), n), make([]float64, n*n)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				copy(u, a)
				Cholesky(u, n, 0)
			}
		})
		b.Run(fmt.Sprint(n, "/gonum"), func(b *testing.B) {
			for b.Loop() {
				new(mat.Cholesky).Factorize(mat.NewSymDense(n, a))
			}
		})
	}
}
