package autodiff_test

import (
	"maps"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/autodiff"
	"github.com/descent/descent/optim"
)

// A spelling builds a cost on data x of n rows and d columns.
type spelling func(b *builder, x *G.Node, n, d int) *G.Node

const classes = 3

func logistic(z, y *G.Node) *G.Node { return sub(softplus(z), times(y, z)) }

func ridge(w *G.Node) *G.Node { return mul(number(0.05), sum(square(w))) }

func scores(b *builder, x *G.Node, d int) *G.Node {
	return addToRows(mul(x, b.param(d, classes)), b.param(classes))
}

var fusedSpellings = map[string]spelling{
	"no intercept": func(b *builder, x *G.Node, n, d int) *G.Node { return mean(logistic(mul(x, b.param(d)), b.data(n))) },
	"intercept first, with a penalty": func(b *builder, x *G.Node, n, d int) *G.Node {
		bias, w := b.param(), b.param(d)
		return add(ridge(w), mean(logistic(add(bias, mul(x, w)), b.data(n))))
	},
	"column of weights": func(b *builder, x *G.Node, n, d int) *G.Node {
		return sum(square(sub(addToRows(mul(x, b.param(d, 1)), b.param(1, 1)), b.data(n, 1))))
	},
	"broadcast vector of one": func(b *builder, x *G.Node, n, d int) *G.Node {
		return sum(logistic(addToRows(mul(x, b.param(d)), b.param(1)), b.data(n)))
	},
	"y − b − X·w": func(b *builder, x *G.Node, n, d int) *G.Node {
		return mean(square(sub(sub(b.data(n), b.param()), mul(x, b.param(d)))))
	},
	"X·w + offset − 2b": func(b *builder, x *G.Node, n, d int) *G.Node {
		return mean(exp(sub(add(mul(x, b.param(d)), b.data(n)), mul(number(2), b.param()))))
	},
	"slices of one vector": func(b *builder, x *G.Node, n, d int) *G.Node {
		theta := b.param(d + 1)
		w := reshape(G.Must(G.Slice(theta, G.S(1, d+1))), d, 1)
		return add(mean(logistic(add(mul(x, w), G.Must(G.Slice(theta, G.S(0)))), b.data(n, 1))), ridge(theta))
	},
	"w·Xᵀ": func(b *builder, x *G.Node, _, d int) *G.Node {
		return sum(tanh(mul(b.param(d), G.Must(G.Transpose(x)))))
	},
	"dot of residuals": func(b *builder, x *G.Node, n, d int) *G.Node {
		r := sub(mul(x, b.param(d)), b.data(n))
		return div(mul(r, r), number(float64(2*n)))
	},
	"negated likelihood in two sums": func(b *builder, x *G.Node, n, d int) *G.Node {
		z := add(mul(x, b.param(d)), b.param())
		return neg(sub(mul(b.data(n), z), mul(b.data(), sum(exp(z)))))
	},
	"weighted mean and a bound scale": func(b *builder, x *G.Node, n, d int) *G.Node {
		weights, r := square(b.data(n)), div(sub(mul(x, b.param(d)), b.data(n)), positive(b.data()))
		return div(sum(times(weights, log(add(exp(r), exp(neg(r)))))), sum(weights))
	},
	"BinaryXent": func(b *builder, x *G.Node, n, d int) *G.Node {
		return mean(G.Must(G.BinaryXent(sigmoid(mul(x, b.param(d))), b.data(n))))
	},
	"penalty inside the mean, and an idle parameter": func(b *builder, x *G.Node, _, d int) *G.Node {
		b.param(2)
		w := b.param(d)
		return mean(add(softplus(mul(x, w)), ridge(w)))
	},
	"computed data": func(b *builder, x *G.Node, n, d int) *G.Node {
		y := G.Must(G.Slice(b.data(n, 2), nil, G.S(1)))
		return mean(logistic(mul(tanh(x), b.param(d)), sub(y, mean(y))))
	},
	"CrossEntropy": func(b *builder, x *G.Node, n, d int) *G.Node {
		return mean(G.Must(autodiff.CrossEntropy(scores(b, x, d), b.data(n, classes))))
	},
	"log of softmax over all elements": func(b *builder, x *G.Node, n, d int) *G.Node {
		return neg(mean(times(log(G.Must(G.SoftMax(scores(b, x, d)))), b.data(n, classes))))
	},
	"X·Wᵀ with one intercept and class weights": func(b *builder, x *G.Node, _, d int) *G.Node {
		z := add(mul(x, G.Must(G.Transpose(b.param(classes, d)))), b.param())
		return mean(mean(G.Must(G.BroadcastHadamardProd(softplus(z), b.data(classes), nil, []byte{0})), 0))
	},
	"largest score, slices and a mixing matrix": func(b *builder, x *G.Node, _, d int) *G.Node {
		z := scores(b, x, d)
		mixed := mul(G.Must(G.Concat(1, tanh(z), G.Must(G.Slice(z, nil, G.S(1, 3))))), b.data(classes+2))
		return sum(square(sub(G.Must(G.Max(z, 1)), mixed)))
	},
}

func checkAgree(t *testing.T, f, oracle compiled, b *builder) {
	t.Helper()
	const tolerance = 1e-11
	x, v := f.start(), b.normals(f.Dim())
	checkClose(t, "value", list(f.value(x)), list(oracle.value(x)), tolerance)
	checkClose(t, "gradient", f.gradient(x), oracle.gradient(x), tolerance)
	checkClose(t, "Hessian-vector product", f.hessVec(x, v), oracle.hessVec(x, v), tolerance)
	checkClose(t, "Hessian", f.hessian(x), oracle.hessian(x), tolerance)
	at := moved(x, 0.3, v)
	for _, liner := range []compiled{f, oracle} {
		noError(t, liner.SetLine(x, v))
		liner.gradient(v)
		value, slope, err := liner.EvalLine(0.3)
		noError(t, err)
		checkClose(t, "line", list(value, slope), list(oracle.value(at), floats.Dot(oracle.gradient(at), v)), tolerance)
	}
}

func TestFusedAgreesWithGeneral(t *testing.T) {
	for name, spell := range fusedSpellings {
		t.Run(name, func(t *testing.T) {
			for _, size := range [][2]int{{2, 5}, {3, 3}, {7, 1}, {600, 9}} {
				b, n, d := newBuilder(7), size[0], size[1]
				cost := spell(b, b.data(n, d), n, d)
				f := compile(t, autodiff.Options{}, cost, b.params...)
				oracle := compile(t, autodiff.Options{General: true}, cost, b.params...)
				if !f.Path().Fused || oracle.Path().Fused {
					t.Fatalf("%d × %d took the paths %q and %q", n, d, f.Path(), oracle.Path())
				}
				if !f.Can(optim.CanHessian|optim.CanLine) || oracle.Can(optim.CanLine) || !oracle.Can(optim.CanHessVec) {
					t.Error("only the fused path should offer Hessians and lines")
				}
				checkAgree(t, f, oracle, b)
			}
		})
	}
}

func network(b *builder, x *G.Node, n, d int) *G.Node {
	hidden := tanh(addToRows(mul(x, b.param(d, 8)), b.param(8)))
	return mean(G.Must(autodiff.CrossEntropy(scores(b, hidden, 8), b.data(n, classes))))
}

func TestGeneralPathGivesItsReason(t *testing.T) {
	for _, c := range []struct {
		reason string
		spell  spelling
	}{
		{"no product", func(b *builder, _ *G.Node, _, d int) *G.Node { return ridge(b.param(d)) }},
		{"other than through X·W + b", network},
		{"after the sum", func(b *builder, x *G.Node, _, d int) *G.Node { return G.Must(G.Sqrt(mean(square(mul(x, b.param(d)))))) }},
		{"row by row", func(b *builder, x *G.Node, _, d int) *G.Node {
			z := mul(x, b.param(d))
			return sum(square(sub(z, mean(z))))
		}},
		{"are computed", func(b *builder, x *G.Node, _, d int) *G.Node { return sum(tanh(mul(x, exp(b.param(d))))) }},
		{"both multiply", func(b *builder, x *G.Node, _, d int) *G.Node { return mul(mul(x, b.param(d)), mul(x, b.param(d))) }},
		{"one X·W + b", func(b *builder, x *G.Node, _, d int) *G.Node { return sum(tanh(mul(b.param(), mul(x, b.param(d))))) }},
		{"one X·W + b", func(b *builder, x *G.Node, _, d int) *G.Node {
			z := mul(x, b.param(d))
			return sum(times(tanh(z), exp(add(z, b.param()))))
		}},
		{"row by row", func(b *builder, x *G.Node, n, d int) *G.Node { return sum(tanh(add(mul(x, b.param(d)), b.param(n)))) }},
	} {
		b := newBuilder(3)
		f := compile(t, autodiff.Options{}, c.spell(b, b.data(6, 4), 6, 4), b.params...)
		if path := f.Path().String(); !strings.HasPrefix(path, "general: ") || !strings.Contains(path, c.reason) {
			t.Errorf("the path is %q, want the general one because of %q", path, c.reason)
		}
		checkDerivatives(t, f, b)
	}
}

func TestLargeTensors(t *testing.T) {
	const n, d = 9001, 40
	for name, spell := range map[string]spelling{"network": network, "softmax": fusedSpellings["CrossEntropy"]} {
		b := newBuilder(5)
		cost := spell(b, b.data(n, d), n, d)
		one := compile(t, autodiff.Options{Threads: 1}, cost, b.params...)
		three := compile(t, autodiff.Options{Threads: 3}, cost, b.params...)
		x, v := one.start(), b.normals(one.Dim())
		if !slices.Equal(one.gradient(x), three.gradient(x)) || !slices.Equal(one.hessVec(x, v), three.hessVec(x, v)) {
			t.Errorf("%s: the result depends on the threads", name)
		}
		const step = 1e-6
		slope := (one.value(moved(x, step, v)) - one.value(moved(x, -step, v))) / (2 * step)
		checkClose(t, name, list(floats.Dot(one.gradient(x), v)), list(slope), 1e-7)
	}
}

func TestBoundValuesAreReadAtEachCall(t *testing.T) {
	for _, general := range []bool{false, true} {
		b := newBuilder(1)
		rows := list(1, 2, 3, 4)
		x, scale := b.given(rows, 2, 2), b.given(list(1))
		f := compile(t, autodiff.Options{General: general}, mul(scale, sum(square(mul(x, b.param(2))))), b.params...)
		check := func(what string, want float64) {
			t.Helper()
			checkClose(t, what, list(f.value(list(1, 0))), list(want), 0)
		}
		check("at first", 1+9)
		rows[0] = 5
		check("after a write", 25+9)
		noError(t, G.Let(scale, 2.0))
		check("after Let of a scalar", 2*(25+9))

		wide := tensor.New(tensor.WithShape(3, 3), tensor.WithBacking(list(1, 2, 3, 4, 5, 6, 7, 8, 9)))
		for want, cut := range map[float64][]tensor.Slice{25 + 64: {G.S(1, 3), G.S(1, 3)}, 1 + 49: {G.S(0, 3, 2), G.S(0, 2)}} {
			view, err := wide.Slice(cut...)
			noError(t, err)
			if view.Shape().Eq(x.Shape()) {
				noError(t, G.Let(x, view))
				check("a view", 2*want)
			}
		}
		transposed := tensor.New(tensor.WithShape(2, 2), tensor.WithBacking(list(1, 2, 3, 4)))
		noError(t, transposed.T())
		noError(t, G.Let(x, transposed))
		check("a transposed tensor", 2*(1+4))
	}
}

func TestAllocationsDoNotGrowWithTheData(t *testing.T) {
	for name, spell := range map[string]spelling{"general": network, "fused": fusedSpellings["CrossEntropy"]} {
		const n = 40000
		b := newBuilder(2)
		f := compile(t, autodiff.Options{Threads: 1}, spell(b, b.data(n, 5), n, 5), b.params...)
		x, dst := f.start(), make([]float64, f.Dim())
		var before, after runtime.MemStats
		for range 2 { // the first round takes the memory
			runtime.ReadMemStats(&before)
			_, err := f.Eval(dst, x)
			noError(t, err)
			noError(t, f.HessVec(dst, x, x))
			runtime.ReadMemStats(&after)
		}
		if bytes := after.TotalAlloc - before.TotalAlloc; bytes > n/4 {
			t.Errorf("%s: %d bytes were allocated for %d rows", name, bytes, n)
		}
	}
}

// Random ops after X·W + b may keep the rows apart or mix them. Whichever path
// the graph then takes must give the general path's answers.
func TestRandomLossesAgreeAcrossPaths(t *testing.T) {
	names, fused := slices.Sorted(maps.Keys(ops)), 0
	const graphs = 500
	for seed := range uint64(graphs) {
		b := newBuilder(seed)
		n, d := 2+b.IntN(3), 1+b.IntN(3)
		z := add(mul(b.data(n, d), b.param(d)), b.param())
		if seed%3 > 0 {
			k := 1 + b.IntN(4)
			z = addToRows(mul(b.data(n, d), b.param(d, k)), b.param(k))
		}
		other := func(shape ...int) *G.Node {
			if slices.Equal(shape, z.Shape()) && b.IntN(2) == 0 {
				return z
			}
			return b.data(shape...)
		}
		h := z
		for added := 0; added < 3; {
			if y := try(ops[names[b.IntN(len(names))]], b, h, other); y != nil {
				h, added = G.Must(atan(y)), added+1
			}
		}
		cost := project(b, h)
		f := compile(t, autodiff.Options{}, cost, b.params...)
		if f.Path().Fused {
			fused++
		}
		if checkAgree(t, f, compile(t, autodiff.Options{General: true}, cost, b.params...), b); t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
	if fused < graphs/4 {
		t.Errorf("only %d of %d graphs took the fused path", fused, graphs)
	}
}

func BenchmarkNetworkTile(b *testing.B) {
	const n, d, hidden, outputs = 256, 50, 64, 10
	in := newBuilder(1)
	h := tanh(addToRows(mul(in.data(n, d), in.param(d, hidden)), in.param(hidden)))
	z := addToRows(mul(h, in.param(hidden, outputs)), in.param(outputs))
	f := compile(b, autodiff.Options{Threads: 1}, sum(G.Must(autodiff.CrossEntropy(z, in.data(n, outputs)))), in.params...)
	x, grad := f.start(), make([]float64, f.Dim())
	for b.Loop() {
		if _, err := f.Eval(grad, x); err != nil {
			b.Fatal(err)
		}
	}
}
