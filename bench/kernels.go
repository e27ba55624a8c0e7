package main

import (
	"errors"
	"math/rand/v2"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/autodiff"
	"github.com/descent/descent/bench/internal/workload"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/linalg"
	"github.com/descent/descent/internal/parallel"
)

func (s *session) kernels() error {
	shapes := slices.DeleteFunc(s.plain(workload.Dense), func(spec workload.Spec) bool { return spec.Classes > 2 })
	passes := newTable("Gradient pass", "A logistic graph's value and gradient through autodiff.Compile, beside the fastest way "+
		"found to read the same matrix on every core.", "shape", "pass", "rate", "memory bandwidth", "share", "target")
	grams := newTable("Hessian kernel", "descent's weighted XᵀDX beside NumPy's unweighted XᵀX, both in float64 on every core. "+
		"Operations are counted on one triangle.", "shape", "descent", "NumPy's BLAS", "share", "target")
	return errors.Join(
		s.tabulate(passes, shapes, func(spec workload.Spec) error { return s.gradientPass(passes, spec) }),
		s.tabulate(grams, shapes, func(spec workload.Spec) error { return s.hessianKernel(grams, spec) }))
}

func (s *session) normals(n int) []float64 {
	random, values := rand.New(rand.NewPCG(s.seed, uint64(n))), make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

func (s *session) gradientPass(t *table, spec workload.Spec) error {
	progress("%s: gradient pass", spec.Name())
	x, w := s.normals(spec.Rows*spec.Columns), s.normals(spec.Columns+1)
	f, err := logistic(x, spec.Rows, spec.Columns)
	if err != nil {
		return err
	}
	kernel.Affine(w, w, 0.1, 0)
	gradient := make([]float64, len(w))
	pass, err := fastest(briefRuns*s.runs, func() error {
		_, err := f.Eval(gradient, w)
		return err
	})
	if err != nil {
		return err
	}
	sweep := s.sweepSeconds(x)
	rate := func(seconds float64) string { return threeDigits(spec.MatrixBytes()/seconds/1e9) + " GB/s" }
	share, verdict := s.atLeast(spec.Name()+", share of memory bandwidth", sweep/pass, bandwidthShare, percent)
	t.add(spec.Shape(), milliseconds(pass), rate(pass), rate(sweep), share, verdict)
	return nil
}

// logistic compiles the mean logistic loss of x, with labels that alternate.
func logistic(x []float64, rows, columns int) (*autodiff.Function, error) {
	labels := make([]float64, rows)
	for i := range labels {
		labels[i] = float64(i % 2)
	}
	g, must := gorgonia.NewGraph(), gorgonia.Must
	input := func(name string, values []float64, shape ...int) *gorgonia.Node {
		value := tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values))
		return gorgonia.NodeFromAny(g, value, gorgonia.WithName(name))
	}
	w := input("w", make([]float64, columns), columns)
	b := gorgonia.NewScalar(g, tensor.Float64, gorgonia.WithName("b"), gorgonia.WithValue(0.0))
	z := must(gorgonia.Add(must(gorgonia.Mul(input("x", x, rows, columns), w)), b))
	loss := must(gorgonia.Sub(must(gorgonia.Softplus(z)), must(gorgonia.HadamardProd(input("y", labels, rows), z))))
	return autodiff.Compile(must(gorgonia.Mean(loss)), w, b)
}

// sweepSeconds returns the least time in which all cores read x. Some
// processors read faster from two places at once, so both ways are tried.
func (s *session) sweepSeconds(x []float64) float64 {
	parts := slices.Collect(slices.Chunk(x, 1<<18))
	sums := make([]float64, len(parts))
	timed := func(read func([]float64) float64) float64 {
		best, _ := fastest(briefRuns*s.runs, func() error {
			parallel.For(0, len(parts), func(_, i int) { sums[i] = read(parts[i]) })
			return nil
		})
		return best
	}
	return min(timed(kernel.Sum), timed(func(part []float64) float64 { return kernel.Dot(part[:len(part)/2], part[len(part)/2:]) }))
}

func (s *session) hessianKernel(t *table, spec workload.Spec) error {
	progress("%s: Hessian kernel", spec.Name())
	rows := slices.Collect(slices.Chunk(s.normals(spec.Rows*spec.Columns), spec.Columns))
	weights, product := slices.Repeat([]float64{0.25}, spec.Rows), make([]float64, spec.Columns*spec.Columns)
	ours, _ := fastest(2*s.runs, func() error {
		linalg.Gram(product, spec.Columns, rows, weights, linalg.GramOptions{})
		return nil
	})
	theirs, err := ask[float64](s, "gram", job{Rows: spec.Rows, Columns: spec.Columns, Runs: 2 * s.runs})
	if err != nil {
		return err
	}
	operations := float64(spec.Rows) * float64(spec.Columns) * float64(spec.Columns+1)
	rate := func(seconds float64) string { return threeDigits(operations/seconds/1e9) + " GFLOP/s" }
	share, verdict := s.atLeast(spec.Name()+", share of the BLAS's speed", theirs/ours, blasShare, percent)
	t.add(spec.Shape(), rate(ours), rate(theirs), share, verdict)
	return nil
}
