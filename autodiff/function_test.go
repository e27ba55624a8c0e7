package autodiff_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/autodiff"
)

// Gorgonia's Grad, applied twice, gives (1.4, 1.8) here.
func TestLeastSquaresByHand(t *testing.T) {
	for _, general := range []bool{false, true} {
		b := newBuilder(0)
		x, w := b.given(list(1, 2, 3, 4, 5, 7), 3, 2), b.given(list(0.3, -0.2), 2)
		f := compile(t, autodiff.Options{General: general}, sum(square(mul(x, w))), w)
		checkClose(t, "gradient", f.gradient(f.start()), list(1.4, 1.8), 1e-14)
		checkClose(t, "product", f.hessVec(f.start(), list(1, 2)), list(266, 374), 0)
		checkClose(t, "Hessian", f.hessian(f.start()), list(70, 98, 98, 138), 1e-15)
	}
}

func TestLinearAndIdleParameters(t *testing.T) {
	b := newBuilder(0)
	idle, w := b.param(2), b.param(2)
	f := compile(t, autodiff.Options{}, mul(b.given(list(3, 4), 2), w), idle, w)
	checkClose(t, "gradient", f.gradient(f.start()), list(0, 0, 3, 4), 0)
	checkClose(t, "Hessian", f.hessian(f.start()), make([]float64, 16), 0)
}

func TestStableForms(t *testing.T) {
	one, abs := func() *G.Node { return number(1) }, func(x *G.Node) *G.Node { return G.Must(G.Abs(x)) }
	pair := func(z *G.Node) *G.Node { return G.Must(G.Concat(0, z, mul(number(0), z))) }
	at := func(x *G.Node, i int) *G.Node { return G.Must(G.Slice(x, G.S(i))) }
	// Each is softplus(z), for a vector z of one element.
	for name, spell := range map[string]func(z *G.Node) *G.Node{
		"Softplus":           softplus,
		"log(1 + exp)":       func(z *G.Node) *G.Node { return log(add(one(), exp(z))) },
		"log(1 − sigmoid)":   func(z *G.Node) *G.Node { return neg(log(sub(one(), sigmoid(z)))) },
		"log(1/(1 + exp))":   func(z *G.Node) *G.Node { return neg(log(div(one(), add(one(), exp(z))))) },
		"log(exp/(1 + exp))": func(z *G.Node) *G.Node { return neg(log(div(exp(neg(z)), add(one(), exp(neg(z)))))) },
		"log(1 − 1/(1 + exp))": func(z *G.Node) *G.Node {
			return neg(log(sub(one(), G.Must(G.Inverse(add(one(), exp(neg(z))))))))
		},
		"log(2 + 2·exp) − log 2": func(z *G.Node) *G.Node {
			return sub(log(add(number(2), mul(number(2), exp(z)))), number(math.Ln2))
		},
		"with kinks":       func(z *G.Node) *G.Node { return add(G.Must(G.Rectify(z)), softplus(neg(abs(z)))) },
		"log Σ exp":        func(z *G.Node) *G.Node { return log(sum(exp(pair(z)))) },
		"LogSumExp":        func(z *G.Node) *G.Node { return G.Must(autodiff.LogSumExp(pair(z), 0)) },
		"LogSoftMax":       func(z *G.Node) *G.Node { return neg(at(G.Must(G.LogSoftMax(pair(z))), 1)) },
		"log of a softmax": func(z *G.Node) *G.Node { return neg(log(at(G.Must(G.SoftMax(pair(z))), 1))) },
		"log(exp/Σ exp)":   func(z *G.Node) *G.Node { return neg(at(log(div(exp(pair(z)), sum(exp(pair(z))))), 1)) },
	} {
		b := newBuilder(0)
		f := compile(t, autodiff.Options{}, sum(spell(b.param(1))), b.params...)
		for z, want := range map[float64][]float64{750: {750, 1, 0}, -750: {0, 0, 0}, 0: {math.Ln2, 0.5, 0.25}} {
			x := list(z)
			checkClose(t, name, list(f.value(x), f.gradient(x)[0], f.hessian(x)[0]), want, 1e-15)
		}
	}
}

func TestSaturatedOpsStayFinite(t *testing.T) {
	for name, c := range map[string]struct {
		spell func(*G.Node) *G.Node
		want  float64
	}{
		"Tanh":    {tanh, 2},
		"Sigmoid": {sigmoid, 1},
		"SoftMax": {func(z *G.Node) *G.Node { return G.Must(G.SoftMax(z)) }, 1},
		"exp/Σ":   {func(z *G.Node) *G.Node { return div(exp(z), sum(exp(z))) }, 1},
	} {
		b := newBuilder(0)
		f := compile(t, autodiff.Options{}, sum(square(c.spell(b.param(2)))), b.params...)
		x := list(750, -750)
		checkClose(t, name, append(append(f.gradient(x), f.hessian(x)...), f.value(x)), list(0, 0, 0, 0, 0, 0, c.want), 0)
	}
}

func TestPowersAtZero(t *testing.T) {
	for exponent, want := range map[float64][]float64{0: {1, 0, 0}, 1: {0, 1, 0}, 2: {0, 0, 2}, 2.5: {0, 0, 0}} {
		b := newBuilder(0)
		f := compile(t, autodiff.Options{}, G.Must(G.Pow(b.param(), b.given(list(exponent)))), b.params...)
		x := list(0)
		checkClose(t, "power", list(f.value(x), f.gradient(x)[0], f.hessian(x)[0]), want, 0)
	}
}

func TestTiesShareTheGradientOfMax(t *testing.T) {
	for _, general := range []bool{false, true} {
		b := newBuilder(0)
		cost := sum(G.Must(G.Max(mul(b.given(list(1, 2), 2, 1), b.param(1, 3)), 1)))
		f := compile(t, autodiff.Options{General: general}, cost, b.params...)
		checkClose(t, "gradient", f.gradient(list(1, 0, 1)), list(1.5, 0, 1.5), 0)
	}
}

func TestFloat32(t *testing.T) {
	g := G.NewGraph()
	x := G.NodeFromAny(g, tensor.New(tensor.WithShape(2, 2), tensor.WithBacking([]float32{1, 2, 3, 4})), G.WithName("x"))
	w, bias := G.NewVector(g, G.Float32, G.WithShape(2), G.WithName("w")), G.NewScalar(g, G.Float32, G.WithName("b"))
	f := compile(t, autodiff.Options{}, mean(G.Must(G.Rectify(add(mul(x, w), bias)))), w, bias)
	checkClose(t, "a value that float32 would round", list(f.value(list(1, 0, 1e-12))), list(2+1e-12), 1e-15)
	noError(t, f.SetParams(list(0.5, 0.25, 2)))
	checkClose(t, "stored parameters", f.start(), list(0.5, 0.25, 2), 0)
}

// rewritingBuilder returns a graph in which Gorgonia turns Log(1 + x) into
// Log1p(x) and discards the sum. It does so only with its own constant 1, which
// BinaryXent brings in.
func rewritingBuilder() *builder {
	b := newBuilder(0)
	G.Must(G.BinaryXent(b.data(2), b.data(2)))
	return b
}

// Once a node is removed, Graph.From can answer for the wrong one.
func TestCompileAfterTheGraphHasGrown(t *testing.T) {
	b := rewritingBuilder()
	w := b.param(2)
	doomed := add(number(1), square(w))
	first := sum(tanh(w))
	b.graph.From(first.ID())
	f := compile(t, autodiff.Options{}, add(first, sum(log(doomed))), w)
	checkClose(t, "value", list(f.value(list(1, 0))), list(math.Tanh(1)+math.Ln2), 1e-15)
}

func TestDiscardedNodeIsRefused(t *testing.T) {
	b := rewritingBuilder()
	shared := add(number(1), square(b.param(2)))
	cost := sum(tanh(shared))
	log(shared)
	_, err := autodiff.Compile(cost, b.params...)
	checkError(t, err, "discarded")
}

func checkError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one with %q", err, want)
	}
}

func TestCompileRefuses(t *testing.T) {
	b := newBuilder(0)
	w := b.param(5)
	cost := sum(w)
	unnamed := func() *G.Node { return G.NewVector(b.graph, G.Float64, G.WithShape(3)) }
	thinned := G.Must(G.Sparsemax(w))
	G.WithName("thinned")(thinned)
	for want, nodes := range map[string][]*G.Node{
		"cost node is nil":          {nil, w},
		"no parameters":             {cost},
		"parameter 2 is nil":        {cost, w, nil},
		"Sum or Mean":               {w, w},
		"not an input":              {cost, cost},
		"another graph":             {cost, newBuilder(1).param(5)},
		"different names":           {cost, unnamed(), unnamed()},
		"not float64":               {cost, G.NewScalar(b.graph, G.Int, G.WithName("count"))},
		`node "thinned", Sparsemax`: {sum(thinned), w},
		"between 0 and 1":           {sum(G.Must(G.Dropout(w, 1.5))), w},
		"declares the shape":        {sum(G.Must(G.Slice(w, G.S(0, 5, 2)))), w},
		"do not fit":                {sum(mul(b.data(5, 2), w)), w},
	} {
		_, err := autodiff.Compile(nodes[0], nodes[1:]...)
		checkError(t, err, want)
	}
	if _, err := autodiff.Compile(sum(thinned), w); !errors.Is(err, autodiff.ErrUnsupported) {
		t.Errorf("%v does not wrap ErrUnsupported", err)
	}
	_, err := autodiff.Options{Threads: -1}.Compile(cost, w)
	checkError(t, err, "negative")
}

func TestCallsRefuse(t *testing.T) {
	b := newBuilder(0)
	data := G.NewMatrix(b.graph, G.Float64, G.WithShape(3, 2), G.WithName("batch"))
	w, two := b.param(2), list(1, 2)
	for _, general := range []bool{false, true} {
		f := compile(t, autodiff.Options{General: general}, sum(tanh(mul(data, w))), w)
		_, err := f.Eval(nil, two)
		checkError(t, err, `"batch" has no value`)
		_, err = f.Eval(list(1), two)
		checkError(t, err, "grad has length 1")
		checkError(t, f.HessVec(list(0, 0), two, nil), "v has length 0")
		checkError(t, f.Hessian(list(0, 0), two), "2 × 2")
		checkError(t, f.SetParams(nil), "x has length 0")
		_, _, err = f.EvalLine(1)
		checkError(t, err, "SetLine first")
	}
	indices := G.NodeFromAny(b.graph, tensor.New(tensor.WithBacking([]int{0, 2})), G.WithName("indices"))
	_, err := compile(t, autodiff.Options{}, sum(G.Must(G.ByIndices(w, indices, 0))), w).Eval(nil, two)
	checkError(t, err, "index 2 is outside")
	_, err = new(autodiff.Function).Eval(nil, nil)
	checkError(t, err, "Compile")
}
