package autodiff_test

import (
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/autodiff"
)

func onImages(f func(b *builder, x *G.Node, channels int, other source) (*G.Node, error)) op {
	return func(b *builder, x *G.Node, other source) *G.Node {
		if x.Dims() != 4 {
			return nil
		}
		return G.Must(f(b, x, x.Shape()[1], other))
	}
}

// pair returns two numbers from least to least + 1.
func (b *builder) pair(least int) []int { return []int{least + b.IntN(2), least + b.IntN(2)} }

// fitting returns a kernel and a dilation that are no larger than the images.
func (b *builder) fitting(x *G.Node) (kernel, dilation []int) {
	kernel, dilation = b.pair(1), b.pair(1)
	for i, size := range x.Shape()[2:] {
		kernel[i] = min(kernel[i], size)
		dilation[i] = min(dilation[i], max(1, size-1))
	}
	return kernel, dilation
}

func pooling(pool func(x *G.Node, kernel tensor.Shape, pad, stride []int) (*G.Node, error)) op {
	return onImages(func(b *builder, x *G.Node, _ int, _ source) (*G.Node, error) {
		pad := b.pair(0)
		if b.IntN(3) == 0 {
			pad = []int{0, 1, 0, 1}
		}
		return pool(add(x, b.data(x.Shape()...)), tensor.Shape{2, 2}, pad, b.pair(1))
	})
}

func convolve(b *builder, x *G.Node, channels int, other source) (*G.Node, error) {
	kernel, dilation := b.fitting(x)
	return G.Conv2d(x, other(2, channels, kernel[0], kernel[1]), kernel, b.pair(0), b.pair(1), dilation)
}

// layers are the ops on images.
var layers = map[string]op{
	"Conv2d": onImages(convolve),
	"Conv2d, bias, Rectify, MaxPool2D": onImages(func(b *builder, x *G.Node, channels int, other source) (*G.Node, error) {
		z := G.Must(G.BroadcastAdd(G.Must(convolve(b, x, channels, other)), other(1, 2, 1, 1), nil, []byte{0, 2, 3}))
		return G.MaxPool2D(G.Must(G.Rectify(z)), tensor.Shape{2, 2}, []int{1, 1}, []int{2, 2})
	}),
	"Conv1d": onImages(func(b *builder, x *G.Node, channels int, other source) (*G.Node, error) {
		return G.Conv1d(x, other(2, channels, 1, 2), 2, 1, 1+b.IntN(2), 1)
	}),
	"Im2Col": onImages(func(b *builder, x *G.Node, _ int, _ source) (*G.Node, error) {
		kernel, dilation := b.fitting(x)
		return G.Im2Col(x, kernel, b.pair(0), b.pair(1), dilation)
	}),
	"MaxPool2D": pooling(G.MaxPool2D), "AveragePool2D": pooling(G.AveragePool2D),
	"MaxPool1D": pooling(func(x *G.Node, _ tensor.Shape, pad, stride []int) (*G.Node, error) {
		return G.MaxPool1D(x, 2, pad[0], stride[0])
	}),
	"GlobalAveragePool2D": onImages(func(_ *builder, x *G.Node, _ int, _ source) (*G.Node, error) { return G.GlobalAveragePool2D(x) }),
	"Upsample2D":          onImages(func(_ *builder, x *G.Node, _ int, _ source) (*G.Node, error) { return G.Upsample2D(x, 2) }),
	"GroupNorm": onImages(func(b *builder, x *G.Node, channels int, other source) (*G.Node, error) {
		return G.GroupNorm(x, other(1, channels, 1, 1), other(1, channels, 1, 1), []int{1, channels}[b.IntN(2)], channels, 0.1)
	}),
	"BatchNorm": func(_ *builder, x *G.Node, other source) *G.Node {
		shape := slices.Repeat([]int{1}, x.Dims())
		shape[1] = x.Shape()[1]
		y, _, _, _, err := G.BatchNorm(x, other(shape...), other(shape...), 0.1, 0.1)
		return G.Must(y, err)
	},
}

func noisy(node func(g *G.ExprGraph, dt tensor.Dtype, a, b float64, shape ...int) *G.Node, first, second float64) op {
	return func(b *builder, x *G.Node, _ source) *G.Node {
		return times(x, node(b.graph, G.Float64, first, second, x.Shape()...))
	}
}

var randomOps = map[string]op{
	"Dropout":            unary(func(x *G.Node) (*G.Node, error) { return G.Dropout(x, 0.3) }),
	"UniformRandomNode":  noisy(G.UniformRandomNode, -1, 2),
	"GaussianRandomNode": noisy(G.GaussianRandomNode, 1, 0.5),
	"BinomialRandomNode": noisy(G.BinomialRandomNode, 3, 0.4),
	// Gorgonia's machine converts to and from integers alone.
	"ConvType": unary(func(x *G.Node) (*G.Node, error) {
		return G.ConvType(G.Must(G.ConvType(x, G.Float64, G.Float32)), G.Float32, G.Float64)
	}),
}

func init() {
	maps.Copy(ops, layers)
	maps.Copy(ops, randomOps)
	ops["ConvType to integers"] = kinked(func(x *G.Node) (*G.Node, error) {
		return G.ConvType(G.Must(G.ConvType(x, G.Float64, G.Int)), G.Int, G.Float64)
	})
}

// draws returns a function whose gradient is what extend makes of ones.
func draws(t *testing.T, opts autodiff.Options, extend op) (compiled, *G.Node) {
	const n = 20000
	b := newBuilder(0)
	x := b.given(slices.Repeat(list(1), n), n)
	y := extend(b, x, nil)
	return compile(t, opts, sum(y), x), y
}

func TestRandomNodesFollowTheirDistributions(t *testing.T) {
	for name, c := range map[string]struct {
		extend                 op
		mean, variance, atMean float64 // the last is the share of draws that are no larger
	}{
		"dropout":   {randomOps["Dropout"], 1, 0.3 / 0.7, 0.3},
		"uniform":   {noisy(G.UniformRandomNode, -1, 2), 0.5, 0.75, 0.5},
		"gaussian":  {noisy(G.GaussianRandomNode, 1, 2), 1, 4, 0.5},
		"bernoulli": {noisy(G.BinomialRandomNode, 1, 0.8), 0.8, 0.16, 0.2},
		"binomial":  {noisy(G.BinomialRandomNode, 4, 0.25), 1, 0.75, 189.0 / 256},
		"many":      {noisy(G.BinomialRandomNode, 1e6, 0.5), 5e5, 2.5e5, 0.5},
	} {
		f, _ := draws(t, autodiff.Options{}, c.extend)
		values := f.gradient(f.start())
		mean, variance := stat.MeanVariance(values, nil)
		share := float64(floats.Count(func(v float64) bool { return v <= c.mean }, values)) / float64(len(values))
		if math.Abs(mean-c.mean) > 0.03*math.Sqrt(c.variance) || math.Abs(variance/c.variance-1) > 0.05 || math.Abs(share-c.atMean) > 0.015 {
			t.Errorf("%s: mean %g, variance %g, share up to the mean %g", name, mean, variance, share)
		}
	}
}

func TestDrawsFollowSeedStepAndMode(t *testing.T) {
	f, y := draws(t, autodiff.Options{Seed: 1}, randomOps["Dropout"])
	x := f.start()
	first := f.gradient(x)
	checkClose(t, "the value under the same mask", list(f.value(x)), list(floats.Sum(first)), 1e-12)
	again, _ := draws(t, autodiff.Options{Seed: 1, Threads: 1}, randomOps["Dropout"])
	other, _ := draws(t, autodiff.Options{Seed: 2}, randomOps["Dropout"])
	if !f.Random() || !slices.Equal(first, f.gradient(x)) || !slices.Equal(first, again.gradient(x)) {
		t.Error("the draws changed within a step, or with the threads")
	}
	f.NextStep()
	for what, mask := range map[string][]float64{"step": f.gradient(x), "seed": other.gradient(x)} {
		if r := stat.Correlation(first, mask, nil); math.Abs(r) > 0.03 {
			t.Errorf("the mask of another %s has correlation %g", what, r)
		}
	}
	noError(t, G.NewTapeMachine(y.Graph(), G.EvalMode()).Close())
	if f.Random() || !slices.Equal(f.gradient(x), x) {
		t.Error("Dropout still acts in evaluation mode")
	}
}

// Twin graphs see the same batches, one on Gorgonia's machine alone.
func TestBatchNormKeepsGorgoniasStatistics(t *testing.T) {
	type twin struct {
		x, cost *G.Node
		op      *G.BatchNormOp
		f       compiled
	}
	build := func() twin {
		b := newBuilder(3)
		x := b.data(3, 2, 2, 2)
		y, _, _, op, err := G.BatchNorm(x, b.param(1, 2, 1, 1), b.param(1, 2, 1, 1), 0.25, 1e-3)
		cost := project(b, G.Must(y, err))
		return twin{x, cost, op, compile(t, autodiff.Options{}, cost, b.params...)}
	}
	statistics := func(w twin) []float64 {
		mean, variance := w.op.Stats()
		return slices.Concat(valuesOf(mean), valuesOf(variance))
	}
	for _, alsoRuns := range []bool{false, true} {
		ours, theirs, batches := build(), build(), newBuilder(4)
		machines := []G.VM{G.NewTapeMachine(theirs.cost.Graph())}
		if alsoRuns {
			machines = append(machines, G.NewTapeMachine(ours.cost.Graph()))
		}
		for step := range 4 {
			if step == 3 {
				noError(t, ours.op.SetTraining(false))
				noError(t, theirs.op.SetTraining(false))
			}
			copy(ours.x.Value().Data().([]float64), batches.normals(24))
			copy(theirs.x.Value().Data().([]float64), valuesOf(ours.x.Value()))
			for _, machine := range machines {
				machine.Reset()
				noError(t, machine.RunAll())
			}
			checkDerivatives(t, ours.f, batches) // many evaluations are one step
			checkClose(t, "value", list(ours.f.value(ours.f.start())), valuesOf(theirs.cost.Value()), 1e-12)
			ours.f.NextStep()
			checkClose(t, "running statistics", statistics(ours), statistics(theirs), 1e-12)
		}
	}
}

func TestSparseTensorEqualsDense(t *testing.T) {
	b := newBuilder(5)
	w := b.param(5, 3)
	dense := b.given(list(0, 2, 0, 0, -1, 0, 0, 0, 0, 0, 3, 0, 0, 4, 0), 3, 5)
	sparse := G.NewMatrix(b.graph, G.Float64, G.WithShape(3, 5), G.WithName("sparse"))
	noError(t, G.Let(sparse, tensor.NewCSR([]int{1, 4, 0, 3}, []int{0, 2, 2, 4}, list(2, -1, 3, 4), tensor.WithShape(3, 5))))
	f := compile(t, autodiff.Options{}, sum(tanh(mul(sparse, w))), w)
	want := compile(t, autodiff.Options{}, sum(tanh(mul(dense, w))), w)
	checkClose(t, "gradient", f.gradient(f.start()), want.gradient(f.start()), 1e-14)
	checkDerivatives(t, f, b)

	noError(t, G.Let(sparse, tensor.NewCSR([]int{5}, []int{0, 1, 1, 1}, list(1), tensor.WithShape(3, 5))))
	if _, err := f.Eval(nil, f.start()); err == nil {
		t.Error("a column outside the matrix was accepted")
	}
}
