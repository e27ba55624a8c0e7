package autodiff_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/autodiff"
)

func number(v float64) *G.Node             { return G.NewConstant(v) }
func add(a, b *G.Node) *G.Node             { return G.Must(G.Add(a, b)) }
func sub(a, b *G.Node) *G.Node             { return G.Must(G.Sub(a, b)) }
func mul(a, b *G.Node) *G.Node             { return G.Must(G.Mul(a, b)) }
func times(a, b *G.Node) *G.Node           { return G.Must(G.HadamardProd(a, b)) }
func div(a, b *G.Node) *G.Node             { return G.Must(G.HadamardDiv(a, b)) }
func neg(x *G.Node) *G.Node                { return G.Must(G.Neg(x)) }
func exp(x *G.Node) *G.Node                { return G.Must(G.Exp(x)) }
func log(x *G.Node) *G.Node                { return G.Must(G.Log(x)) }
func square(x *G.Node) *G.Node             { return G.Must(G.Square(x)) }
func tanh(x *G.Node) *G.Node               { return G.Must(G.Tanh(x)) }
func sigmoid(x *G.Node) *G.Node            { return G.Must(G.Sigmoid(x)) }
func softplus(x *G.Node) *G.Node           { return G.Must(G.Softplus(x)) }
func sum(x *G.Node) *G.Node                { return G.Must(G.Sum(x)) }
func mean(x *G.Node, along ...int) *G.Node { return G.Must(G.Mean(x, along...)) }
func reshape(x *G.Node, to ...int) *G.Node { return G.Must(G.Reshape(x, to)) }
func addToRows(x, b *G.Node) *G.Node       { return G.Must(G.BroadcastAdd(x, b, nil, []byte{0})) }

// builder makes named inputs with seeded values.
type builder struct {
	*rand.Rand
	graph  *G.ExprGraph
	inputs int
	params []*G.Node
}

func newBuilder(seed uint64) *builder {
	return &builder{Rand: rand.New(rand.NewPCG(seed, 1)), graph: G.NewGraph()}
}

func (b *builder) normals(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = 0.7 * b.NormFloat64()
	}
	return values
}

func (b *builder) given(values []float64, shape ...int) *G.Node {
	b.inputs++
	name := G.WithName(fmt.Sprint("input", b.inputs))
	if len(shape) == 0 {
		return G.NewScalar(b.graph, G.Float64, name, G.WithValue(values[0]))
	}
	value := tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values))
	return G.NewTensor(b.graph, G.Float64, len(shape), name, G.WithShape(shape...), G.WithValue(value))
}

func (b *builder) data(shape ...int) *G.Node { return b.given(b.normals(sizeOf(shape)), shape...) }

func (b *builder) param(shape ...int) *G.Node {
	b.params = append(b.params, b.data(shape...))
	return b.params[len(b.params)-1]
}

func sizeOf(shape []int) int {
	size := 1
	for _, dim := range shape {
		size *= dim
	}
	return size
}

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// compiled is a Function whose errors end the test.
type compiled struct {
	*autodiff.Function
	t testing.TB
}

func compile(t testing.TB, opts autodiff.Options, cost *G.Node, params ...*G.Node) compiled {
	t.Helper()
	f, err := opts.Compile(cost, params...)
	noError(t, err)
	return compiled{f, t}
}

func (f compiled) start() []float64 {
	x, err := f.Params()
	noError(f.t, err)
	return x
}

func (f compiled) value(x []float64) float64 {
	value, err := f.Eval(nil, x)
	noError(f.t, err)
	return value
}

func (f compiled) gradient(x []float64) []float64 {
	grad := slices.Repeat([]float64{math.NaN()}, len(x))
	_, err := f.Eval(grad, x)
	noError(f.t, err)
	return grad
}

func (f compiled) hessVec(x, v []float64) []float64 {
	product := slices.Repeat([]float64{math.NaN()}, len(x))
	noError(f.t, f.HessVec(product, x, v))
	return product
}

func (f compiled) hessian(x []float64) []float64 {
	h := slices.Repeat([]float64{math.NaN()}, len(x)*len(x))
	noError(f.t, f.Hessian(h, x))
	return h
}

func checkClose(t testing.TB, what string, got, want []float64, tolerance float64) {
	t.Helper()
	limit := tolerance * (1 + floats.Norm(want, math.Inf(1)))
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= limit }) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func list(values ...float64) []float64 { return values }

func moved(x []float64, step float64, v []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(x)), x, step, v)
}

// checkDerivatives compares with central differences, and checks uᵀHv = vᵀHu.
func checkDerivatives(t testing.TB, f compiled, b *builder) {
	t.Helper()
	const step, tolerance = 1e-6, 1e-6
	x := f.start()
	slopes := make([]float64, len(x))
	for i := range x {
		unit := make([]float64, len(x))
		unit[i] = 1
		slopes[i] = (f.value(moved(x, step, unit)) - f.value(moved(x, -step, unit))) / (2 * step)
	}
	checkClose(t, "gradient", f.gradient(x), slopes, tolerance)

	u, v := b.normals(len(x)), b.normals(len(x))
	change := moved(f.gradient(moved(x, step, v)), -1, f.gradient(moved(x, -step, v)))
	floats.Scale(1/(2*step), change)
	checkClose(t, "Hessian-vector product", f.hessVec(x, v), change, tolerance)
	checkClose(t, "uᵀHv", list(floats.Dot(u, f.hessVec(x, v))), list(floats.Dot(v, f.hessVec(x, u))), 1e-10)
}

func valuesOf(v G.Value) []float64 {
	if values, ok := v.Data().([]float64); ok {
		return slices.Clone(values)
	}
	return list(v.Data().(float64))
}
