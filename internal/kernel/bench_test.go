package kernel

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

func BenchmarkElementwise(b *testing.B) {
	const n = 256
	rng := rand.New(rand.NewPCG(1, 1))
	dst, x, y := make([]float64, n), normals(rng, n), normals(rng, n)
	Abs(x, x)
	for _, k := range elementwise {
		b.Run(k.name, func(b *testing.B) {
			for b.Loop() {
				k.call(dst, x, y, y)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/element")
		})
	}
}

// BenchmarkPass sets a logistic gradient beside a plain read of the same
// matrix, on all cores. The two alternate and the best time of each counts.
func BenchmarkPass(b *testing.B) {
	const blocks = 50
	data := normals(rand.New(rand.NewPCG(2, 2)), 28_000_000)
	for _, shape := range [][2]int{{1_000_000, 28}, {200_000, 100}, {20_000, 1000}} {
		rows, cols := shape[0]/blocks, shape[1]
		w, labels := slices.Repeat([]float64{0.01}, cols), slices.Repeat([]float64{1}, shape[0])
		block := func(i int) []float64 { return data[i*rows*cols:][:rows*cols] }
		b.Run(fmt.Sprintf("%dx%d", shape[0], cols), func(b *testing.B) {
			var read, pass float64
			speed := func(do func(i int)) float64 {
				start := b.Elapsed()
				onAllCores(blocks, do)
				return float64(8*shape[0]*cols) / float64(b.Elapsed()-start)
			}
			for b.Loop() {
				read = max(read, speed(func(i int) { Sum(block(i)) }))
				pass = max(pass, speed(func(i int) { logisticPass(block(i), labels[i*rows:][:rows], w) }))
			}
			b.ReportMetric(read, "read-GB/s")
			b.ReportMetric(pass, "pass-GB/s")
		})
	}
}

func onAllCores(tasks int, do func(task int)) {
	var next atomic.Int64
	var group sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		group.Go(func() {
			for task := int(next.Add(1)); task <= tasks; task = int(next.Add(1)) {
				do(task - 1)
			}
		})
	}
	group.Wait()
}

func logisticPass(x, labels, w []float64) (loss float64) {
	cols, tile := len(w), TileRows(len(w))
	work := make([]float64, 4*tile+cols)
	for y := range slices.Chunk(labels, tile) {
		n := len(y)
		z, f, d1, d2, g := work[:n], work[tile:][:n], work[2*tile:][:n], work[3*tile:][:n], work[4*tile:]
		MatVec(z, x, cols, w)
		Softplus(f, d1, d2, z)
		loss += Sum(f) - Dot(y, z)
		Sub(d1, d1, y)
		MatTVec(g, x, d1, x[n*cols:min(2*n*cols, len(x))])
		x = x[n*cols:]
	}
	return loss
}

func BenchmarkSparse(b *testing.B) {
	const rows, cols, perRow = 50_000, 50_000, 70
	rng := rand.New(rand.NewPCG(3, 3))
	zipf := rand.NewZipf(rng, 1.01, 10, cols-1)
	start, index := []int32{0}, []int32{}
	for range rows {
		row := make([]int32, perRow/2+rng.IntN(perRow))
		for k := range row {
			row[k] = int32(zipf.Uint64())
		}
		slices.Sort(row)
		index = append(index, slices.Compact(row)...)
		start = append(start, int32(len(index)))
	}
	value, z, w := normals(rng, len(index)), make([]float64, rows), normals(rng, cols)
	for name, call := range map[string]func(){
		"MatVec":  func() { SparseMatVec(z, start, index, value, w) },
		"MatTVec": func() { SparseMatTVec(z, start, index, value, w) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				call()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(index)), "ns/entry")
		})
	}
}

func BenchmarkGemm(b *testing.B) {
	b.Run("float64", benchmarkGemm[float64])
	b.Run("float32", benchmarkGemm[float32])
}

func benchmarkGemm[T Float](b *testing.B) {
	rng := rand.New(rand.NewPCG(4, 4))
	for _, s := range [][3]int{{64, 10, 100}, {10, 100, 64}, {100, 10, 64}, {256, 64, 100}, {32, 128, 784}, {500, 500, 500}, {512, 512, 512}} {
		m, n, k := s[0], s[1], s[2]
		x, y, c := make([]T, m*k), make([]T, k*n), make([]T, m*n)
		Convert(x, normals(rng, m*k))
		Convert(y, normals(rng, k*n))
		b.Run(fmt.Sprintf("%dx%dx%d", m, n, k), func(b *testing.B) {
			for b.Loop() {
				Gemm(m, n, k, x, k, 1, y, n, c, n)
			}
			b.ReportMetric(float64(2*b.N*m*n*k)/float64(b.Elapsed()), "GFLOP/s")
		})
	}
}
