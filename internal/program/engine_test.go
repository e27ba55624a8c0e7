package program

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
)

// A net builds graphs that are large enough to be cut into tiles.
type net struct {
	*rand.Rand
	graph  *G.ExprGraph
	params G.Nodes
}

func newNet() *net { return &net{Rand: rand.New(rand.NewPCG(1, 2)), graph: G.NewGraph()} }

func (n *net) normals(size int, deviation float64) []float64 {
	values := make([]float64, size)
	for i := range values {
		values[i] = deviation * n.NormFloat64()
	}
	return values
}

func (n *net) input(deviation float64, shape ...int) *G.Node {
	value := tensor.New(tensor.WithShape(shape...), tensor.WithBacking(n.normals(sizeOf(shape), deviation)))
	return G.NodeFromAny(n.graph, value, G.WithName(fmt.Sprint(n.Uint64())))
}

func (n *net) param(shape ...int) *G.Node {
	n.params = append(n.params, n.input(0.1, shape...))
	return n.params[len(n.params)-1]
}

func (n *net) dense(x *G.Node, units int) *G.Node {
	z := G.Must(G.Mul(x, n.param(x.Shape()[1], units)))
	return G.Must(G.Tanh(G.Must(G.BroadcastAdd(z, n.param(1, units), nil, []byte{0}))))
}

func (n *net) convolve(x *G.Node, filters int) *G.Node {
	z := G.Must(G.Conv2d(x, n.param(filters, x.Shape()[1], 3, 3), []int{3, 3}, []int{1, 1}, []int{1, 1}, nil))
	y, _, _, _, err := G.BatchNorm(z, n.param(1, filters, 1, 1), n.param(1, filters, 1, 1), 0.1, 1e-3)
	return G.Must(G.Dropout(G.Must(G.Tanh(G.Must(y, err))), 0.2))
}

func (n *net) cost(t *testing.T, y *G.Node, o Options) Cost {
	t.Helper()
	cost, err := o.ReadCost(G.Must(G.Mean(G.Must(G.Square(G.Must(G.Sub(y, n.input(1, y.Shape()...))))))), n.params)
	if err != nil {
		t.Fatal(err)
	}
	return cost
}

// Between them these take each kind of step through each way of cutting it.
var largeGraphs = map[string]func(n *net) *G.Node{
	"a prime number of rows": func(n *net) *G.Node { return n.dense(n.dense(n.input(1, 1009, 40), 70), 1) },
	"wide layers":            func(n *net) *G.Node { return n.dense(n.dense(n.input(1, 40, 450), 500), 10) },
	"shared weights": func(n *net) *G.Node {
		x := G.Must(G.BroadcastHadamardProd(n.input(1, 128, 1, 48), n.param(1, 4, 48), []byte{1}, []byte{0}))
		h := G.Must(G.Dropout(n.dense(G.Must(G.Reshape(x, []int{512, 48})), 64), 0.1))
		return G.Must(G.Mean(G.Must(G.Reshape(G.Must(G.SoftMax(n.dense(h, 5))), []int{128, 4, 5})), 1))
	},
	"images": func(n *net) *G.Node {
		h := G.Must(G.MaxPool2D(n.convolve(n.input(1, 12, 2, 12, 12), 20), []int{2, 2}, []int{0, 0}, []int{2, 2}))
		return n.dense(G.Must(G.Reshape(n.convolve(h, 9), []int{12, 9 * 36})), 3)
	},
	"rearrangements": func(n *net) *G.Node {
		x := G.Must(G.Concat(1, n.param(6, 50, 70), n.input(1, 6, 10, 70), n.param(6, 1, 70), n.input(1, 6, 3, 70)))
		y := G.Must(G.BatchedMatMul(x, G.Must(G.Slice(x, nil, G.S(2, 62))), false, true))
		z := G.Must(G.Reshape(G.Must(G.Transpose(y, 2, 1, 0)), []int{4, 60 * 96}))
		return G.Must(G.Add(G.Must(G.Max(z, 0)), G.Must(G.Sum(G.Must(G.Tanh(z)), 0))))
	},
}

// results returns the value, the gradient and a Hessian-vector product, joined.
func results[T kernel.Float](t *testing.T, e *Engine[T], x, v []float64) []float64 {
	t.Helper()
	in, out := make([]T, 2*len(x)), slices.Repeat([]T{T(math.NaN())}, 2*len(x))
	kernel.Convert(in, slices.Concat(x, v))
	value, err := e.Eval(out[:len(x)], in[:len(x)])
	if err == nil {
		err = e.HessVec(out[len(x):], in[:len(x)], in[len(x):])
	}
	if err != nil {
		t.Fatal(err)
	}
	joined := append(make([]float64, len(out)), value)
	kernel.Convert(joined[:len(out)], out)
	return joined
}

func checkNear(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if distance := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(distance <= tolerance) {
		t.Errorf("%s is off by %g", what, distance)
	}
}

func TestTiledGraphs(t *testing.T) {
	for name, build := range largeGraphs {
		t.Run(name, func(t *testing.T) {
			n := newNet()
			cost := n.cost(t, build(n), Options{})
			dim := cost.Dim()
			x, v, e := n.normals(dim, 0.1), n.normals(dim, 1), NewEngine[float64](cost, 0)
			got := results(t, e, x, v)

			const step = 1e-8 // short enough to cross no kink
			ahead := results(t, e, floats.AddScaledTo(make([]float64, dim), x, step, v), v)
			change := floats.SubTo(ahead, ahead, results(t, e, floats.AddScaledTo(make([]float64, dim), x, -step, v), v))
			floats.Scale(1/(2*step), change)
			checkNear(t, "the slope", []float64{floats.Dot(got[:dim], v)}, change[2*dim:], 1e-5)
			checkNear(t, "the Hessian-vector product", got[dim:2*dim], change[:dim], 1e-5)

			single := results(t, NewEngine[float32](cost, 3), x, v)
			checkNear(t, "float32", single, got, 1e-4)
			if !slices.Equal(got, results(t, NewEngine[float64](cost, 1), x, v)) ||
				!slices.Equal(single, results(t, NewEngine[float32](cost, 1), x, v)) {
				t.Error("the results depend on the number of threads")
			}

			sums := slices.Clone(got[:2*dim])
			if _, err := e.AddGradient(sums[:dim], x); err != nil || e.AddHessVec(sums[dim:], x, v) != nil {
				t.Fatal(err)
			}
			checkNear(t, "adding", sums, floats.ScaleTo(change[:2*dim], 2, got[:2*dim]), 1e-14)
			if count := testing.AllocsPerRun(2, func() { _, _ = e.Eval(sums[:dim], nil); e.NextStep() }); count > 0 {
				t.Errorf("a step allocates %g times", count)
			}
		})
	}
}

func TestSparseRowsEqualExpandedOnes(t *testing.T) {
	const rows, filled = 200, 170
	layout, block := matrix.Layout{Cols: 300, Dense: 5, Coded: 2}, &matrix.Block{Start: []int32{0}}
	n := newNet()
	x := n.input(0, rows, layout.Cols)
	for i := range filled {
		block.Dense = append(block.Dense, n.normals(layout.Dense, 1)...)
		block.Codes = append(block.Codes, []int32{matrix.NoColumn, 5, 6}[i%3], 7+n.Int32N(50))
		for j := range int32(i % 4) {
			block.Index, block.Value = append(block.Index, 100+20*j+n.Int32N(20)), append(block.Value, n.NormFloat64())
		}
		block.Start = append(block.Start, int32(len(block.Index)))
		layout.Expand(x.Value().Data().([]float64)[i*layout.Cols:], block, i)
	}
	y := n.dense(n.dense(x, 150), 2)
	seed := n.Uint64()
	read := func(o Options) Cost {
		n.Rand = rand.New(rand.NewPCG(seed, 0))
		return n.cost(t, y, o)
	}
	dense := read(Options{})
	theta, v := n.normals(dense.Dim(), 0.1), n.normals(dense.Dim(), 1)
	want := results(t, NewEngine[float64](dense, 0), theta, v)

	sparse := G.NewMatrix(n.graph, G.Float64, G.WithShape(rows, layout.Cols), G.WithName("sparse"))
	hidden := G.Must(G.BroadcastAdd(G.Must(G.Mul(sparse, n.params[0])), n.params[1], nil, []byte{0}))
	y = G.Must(G.Tanh(G.Must(G.BroadcastAdd(G.Must(G.Mul(G.Must(G.Tanh(hidden)), n.params[2])), n.params[3], nil, []byte{0}))))
	e := NewEngine[float32](read(Options{Sparse: G.Nodes{sparse}}), 0)
	for i := range filled {
		e.Sparse(sparse).AppendRow(layout, block, i)
	}
	checkNear(t, "the sparse result", results(t, e, theta, v), want, 1e-5)

	var moved []int32
	for row := range int32(layout.Cols) {
		if slices.ContainsFunc(want[row*150:][:150], isNonzero) {
			moved = append(moved, row)
		}
	}
	point, kept, fresh := make([]float32, len(theta)), make([]float32, len(theta)), make([]float32, len(theta))
	kernel.Convert(point, theta)
	_, err := e.EvalRows(kept, point)
	if touched := slices.Sorted(slices.Values(e.Rows(0))); err != nil || !slices.Equal(touched, moved) || e.Rows(1) != nil {
		t.Errorf("Rows gives %v, but the gradient is in the rows %v; the error is %v", touched, moved, err)
	}
	e.Sparse(sparse).Reset()
	e.Sparse(sparse).Add(299, 2)
	e.Sparse(sparse).EndRow()
	_, err = e.EvalRows(kept, point)
	if _, _ = e.Eval(fresh, point); err != nil || !slices.Equal(kept, fresh) {
		t.Errorf("EvalRows left some of the last gradient behind; the error is %v", err)
	}
	if _, err := (Options{Sparse: G.Nodes{sparse}}).ReadCost(G.Must(G.Sum(sparse)), n.params); err == nil {
		t.Error("the sum of a sparse input was accepted")
	}
}

func TestParamsAreUpdatedInPlace(t *testing.T) {
	g := G.NewGraph()
	backing := []float32{1, 2}
	w := G.NodeFromAny(g, tensor.New(tensor.WithBacking(backing)), G.WithName("w"))
	b := G.NewScalar(g, G.Float32, G.WithName("b"), G.WithValue(float32(3)))
	cost, err := ReadCost(G.Must(G.Sum(G.Must(G.Mul(w, b)))), G.Nodes{w, b})
	if err != nil || !cost.Single() {
		t.Fatal("not read as float32: ", err)
	}
	e := NewEngine[float32](cost, 0)
	params, err := e.Params()
	if err != nil {
		t.Fatal(err)
	}
	params[0][1], params[1][0] = 4, 10
	if err := e.StoreParams(); err != nil {
		t.Fatal(err)
	}
	if value, err := e.Eval(nil, nil); err != nil || value != 50 || backing[1] != 4 {
		t.Errorf("the value is %g, the error %v and w %v", value, err, backing)
	}
}
