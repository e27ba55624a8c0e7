package autodiff_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/autodiff"
)

// An op extends x. It gets any further operand, of the shape it needs, from
// other, and returns nil if x has the wrong number of dimensions.
type op func(b *builder, x *G.Node, other func(shape ...int) *G.Node) *G.Node

type unaryOp = func(*G.Node) (*G.Node, error)

func unary(f unaryOp) op {
	return func(_ *builder, x *G.Node, _ func(...int) *G.Node) *G.Node { return G.Must(f(x)) }
}

func positive(x *G.Node) *G.Node { return add(square(x), number(1.5)) }

func onPositive(f unaryOp) op {
	return func(_ *builder, x *G.Node, _ func(...int) *G.Node) *G.Node { return G.Must(f(positive(x))) }
}

// kinked moves x off the round numbers that other ops produce.
func kinked(f unaryOp) op {
	return func(b *builder, x *G.Node, _ func(...int) *G.Node) *G.Node {
		return G.Must(f(add(x, b.data(x.Shape()...))))
	}
}

// binary pairs x with its own shape or a scalar, on either side.
func binary(f func(a, b *G.Node) *G.Node) op {
	return func(b *builder, x *G.Node, other func(...int) *G.Node) *G.Node {
		switch b.IntN(4) {
		case 0:
			return f(x, other())
		case 1:
			return f(other(), x)
		}
		return f(x, other(x.Shape()...))
	}
}

func mask(compare func(a, b *G.Node, retSame bool) (*G.Node, error)) op {
	return func(b *builder, x *G.Node, _ func(...int) *G.Node) *G.Node {
		return times(x, G.Must(compare(x, b.data(x.Shape()...), true)))
	}
}

func between(f func(a, b *G.Node) (*G.Node, error)) op {
	return func(b *builder, x *G.Node, other func(...int) *G.Node) *G.Node {
		return G.Must(f(x, add(other(x.Shape()...), b.data(x.Shape()...))))
	}
}

func withAxis(f func(b *builder, x *G.Node, axis int, other func(...int) *G.Node) (*G.Node, error)) op {
	return func(b *builder, x *G.Node, other func(...int) *G.Node) *G.Node {
		if x.Dims() == 0 {
			return nil
		}
		return G.Must(f(b, x, b.IntN(x.Dims()), other))
	}
}

func along(f func(*G.Node, ...int) (*G.Node, error)) op {
	return withAxis(func(_ *builder, x *G.Node, axis int, _ func(...int) *G.Node) (*G.Node, error) { return f(x, axis) })
}

func whole(f func(*G.Node, ...int) (*G.Node, error)) op {
	return along(func(x *G.Node, _ ...int) (*G.Node, error) { return f(x) })
}

func ofDims(dims int, f func(x *G.Node, shape []int, other func(...int) *G.Node) (*G.Node, error)) op {
	return func(_ *builder, x *G.Node, other func(...int) *G.Node) *G.Node {
		if x.Dims() != dims {
			return nil
		}
		return G.Must(f(x, x.Shape(), other))
	}
}

var atan, errAtan = autodiff.Register(autodiff.Primitive{
	Name:   "atan",
	Value:  math.Atan,
	First:  func(x float64) float64 { return 1 / (1 + x*x) },
	Second: func(x float64) float64 { return -2 * x / ((1 + x*x) * (1 + x*x)) },
})

type source = func(...int) *G.Node

var ops = map[string]op{
	"Sin": unary(G.Sin), "Cos": unary(G.Cos), "Exp": unary(G.Exp), "Expm1": unary(G.Expm1), "Neg": unary(G.Neg),
	"Square": unary(G.Square), "Cube": unary(G.Cube), "Tanh": unary(G.Tanh), "Sigmoid": unary(G.Sigmoid),
	"Softplus": unary(G.Softplus), "Mish": unary(G.Mish), "our Softplus": unary(autodiff.Softplus), "registered": unary(atan),
	"Log": onPositive(G.Log), "Log2": onPositive(G.Log2), "Log1p": onPositive(G.Log1p), "Sqrt": onPositive(G.Sqrt),
	"Inverse": onPositive(G.Inverse), "InverseSqrt": onPositive(G.InverseSqrt),
	"Abs": kinked(G.Abs), "Sign": kinked(G.Sign), "Ceil": kinked(G.Ceil), "Floor": kinked(G.Floor), "Rectify": kinked(G.Rectify),
	"LeakyRelu": kinked(func(x *G.Node) (*G.Node, error) { return G.LeakyRelu(x, 0.1) }),

	"Add": binary(add), "Sub": binary(sub), "HadamardProd": binary(times),
	"HadamardDiv": binary(func(a, b *G.Node) *G.Node { return div(a, positive(b)) }),
	"Pow":         binary(func(a, b *G.Node) *G.Node { return G.Must(G.Pow(positive(a), b)) }),
	"logistic":    binary(func(z, y *G.Node) *G.Node { return sub(softplus(z), times(y, z)) }),
	"log of exps": binary(func(a, b *G.Node) *G.Node { return log(add(exp(a), mul(number(2), exp(b)))) }),
	"constant power": func(b *builder, x *G.Node, _ source) *G.Node {
		return G.Must(G.Pow(positive(x), number(list(0, 1, 2, 3, 4, 0.5, -1, 1.5)[b.IntN(8)])))
	},
	"Lt": mask(G.Lt), "Gt": mask(G.Gt), "Lte": mask(G.Lte), "Gte": mask(G.Gte), "Eq": mask(G.Eq), "Ne": mask(G.Ne),
	"MinBetween": between(G.MinBetween), "MaxBetween": between(G.MaxBetween),

	"Sum along": along(G.Sum), "Mean along": along(G.Mean), "Max along": along(G.Max),
	"Sum": whole(G.Sum), "Mean": whole(G.Mean), "Max": whole(G.Max),
	"SoftMax along": along(G.SoftMax), "LogSoftMax along": along(G.LogSoftMax),
	"SoftMax": whole(G.SoftMax), "LogSoftMax": whole(G.LogSoftMax), "Transpose": whole(G.Transpose),
	"Norm":      along(func(x *G.Node, axis ...int) (*G.Node, error) { return G.Norm(positive(x), axis[0], 2) }),
	"LogSumExp": along(func(x *G.Node, axis ...int) (*G.Node, error) { return autodiff.LogSumExp(x, axis[0]) }),
	"Ravel":     along(func(x *G.Node, _ ...int) (*G.Node, error) { return G.Ravel(x) }),
	"CrossEntropy": withAxis(func(_ *builder, x *G.Node, _ int, other source) (*G.Node, error) {
		return autodiff.CrossEntropy(x, other(x.Shape()...))
	}),
	"Index": withAxis(func(b *builder, x *G.Node, axis int, _ source) (*G.Node, error) {
		return autodiff.Index(x, axis, b.IntN(x.Shape()[axis]))
	}),
	"Slice": withAxis(func(b *builder, x *G.Node, axis int, _ source) (*G.Node, error) {
		slices, length := make([]tensor.Slice, axis+1), x.Shape()[axis]
		start := b.IntN(length)
		if slices[axis] = G.S(start, length); length == 4 {
			slices[axis] = G.S(0, length, 2)
		}
		return G.Slice(x, slices...)
	}),
	"Concat": withAxis(func(_ *builder, x *G.Node, axis int, other source) (*G.Node, error) {
		shape := x.Shape()
		shape[axis] = 2
		return G.Concat(axis, x, other(shape...), x)
	}),
	"ByIndices": withAxis(func(b *builder, x *G.Node, axis int, _ source) (*G.Node, error) {
		last := x.Shape()[axis] - 1
		indices := tensor.New(tensor.WithBacking([]int{last, 0, last}))
		return G.ByIndices(x, G.NodeFromAny(b.graph, indices, G.WithName(fmt.Sprint("indices", last))), axis)
	}),

	"dot":           ofDims(1, func(x *G.Node, s []int, other source) (*G.Node, error) { return G.Mul(x, other(s[0])) }),
	"outer":         ofDims(1, func(x *G.Node, _ []int, other source) (*G.Node, error) { return G.OuterProd(x, other(3)) }),
	"vector·matrix": ofDims(1, func(x *G.Node, s []int, other source) (*G.Node, error) { return G.Mul(x, other(s[0], 3)) }),
	"matrix·vector": ofDims(2, func(x *G.Node, s []int, other source) (*G.Node, error) { return G.Mul(x, other(s[1])) }),
	"right product": ofDims(2, func(x *G.Node, s []int, other source) (*G.Node, error) { return G.Mul(x, other(s[1], 3)) }),
	"left product":  ofDims(2, func(x *G.Node, s []int, other source) (*G.Node, error) { return G.Mul(other(2, s[0]), x) }),
	"X·Xᵀ":          ofDims(2, func(x *G.Node, _ []int, _ source) (*G.Node, error) { return G.Mul(x, G.Must(G.Transpose(tanh(x)))) }),
	"Xᵀ·X":          ofDims(2, func(x *G.Node, _ []int, _ source) (*G.Node, error) { return G.Mul(G.Must(G.Transpose(tanh(x))), x) }),
	"At":            ofDims(2, func(x *G.Node, s []int, _ source) (*G.Node, error) { return G.At(x, s[0]-1, s[1]/2) }),
	"Reshape":       ofDims(2, func(x *G.Node, s []int, _ source) (*G.Node, error) { return G.Reshape(x, []int{s[1], s[0]}) }),
	"broadcast a row": ofDims(2, func(x *G.Node, s []int, other source) (*G.Node, error) {
		return G.BroadcastAdd(x, other(s[1]), nil, []byte{0})
	}),
	"broadcast a column": ofDims(2, func(x *G.Node, s []int, other source) (*G.Node, error) {
		return G.BroadcastHadamardProd(other(s[0], 1), x, []byte{1}, nil)
	}),
	"three axes": ofDims(2, func(x *G.Node, s []int, other source) (*G.Node, error) {
		return G.Transpose(G.Must(G.Concat(0, reshape(x, 1, s[0], s[1]), other(1, s[0], s[1]))), 1, 2, 0)
	}),
	"BatchedMatMul": ofDims(3, func(x *G.Node, s []int, other source) (*G.Node, error) {
		return G.BatchedMatMul(x, other(s[0], s[2], 2))
	}),
	"BatchedMatMul transposed": ofDims(3, func(x *G.Node, s []int, other source) (*G.Node, error) {
		return G.BatchedMatMul(x, other(s[0], 2, s[1]), true, true)
	}),
	"Tensordot": ofDims(3, func(x *G.Node, s []int, other source) (*G.Node, error) {
		return G.Tensordot([]int{2, 0}, []int{0, 1}, x, other(s[2], s[0], 2))
	}),
}

var shapes = [][]int{{}, {1}, {4}, {1, 3}, {3, 1}, {1, 1}, {3, 3}, {2, 4}, {4, 3}, {2, 3, 4}, {2, 2, 3, 3}, {1, 2, 4, 3}, {2, 1, 3, 4}}

// try returns nil where Gorgonia itself cannot build the op on that shape.
func try(extend op, b *builder, x *G.Node, other source) (y *G.Node) {
	defer func() {
		if recover() != nil {
			y = nil
		}
	}()
	return extend(b, x, other)
}

// project reduces x to a number in a way that tells its elements apart.
func project(b *builder, x *G.Node) *G.Node {
	return sum(times(x, b.data(x.Shape()...)))
}

func TestRandomGraphs(t *testing.T) {
	noError(t, errAtan)
	layerNames := slices.Sorted(maps.Keys(layers))
	names, used := slices.Sorted(maps.Keys(ops)), map[string]int{}
	for seed := range uint64(650) {
		b := newBuilder(seed)
		pool := []*G.Node{b.param(shapes[int(seed)%len(shapes)]...)}
		other := func(shape ...int) *G.Node {
			for _, n := range slices.Backward(pool) {
				if slices.Equal(n.Shape(), shape) && b.IntN(3) == 0 {
					return n
				}
			}
			if b.IntN(3) == 0 {
				return b.data(shape...)
			}
			return b.param(shape...)
		}
		var history []string
		for len(history) < 6 {
			name, x := names[b.IntN(len(names))], pool[len(pool)-1-b.IntN(min(2, len(pool)))]
			if x.Dims() == 4 && b.IntN(2) == 0 {
				name = layerNames[b.IntN(len(layerNames))]
			}
			if y := try(ops[name], b, x, other); y != nil && sizeOf(y.Shape()) <= 60+40*(y.Dims()/4) {
				if b.IntN(2) == 0 || name == "Exp" || name == "Expm1" || name == "Pow" || name == "constant power" {
					y = G.Must(atan(y)) // keeps the values where differences are accurate
				}
				pool, history = append(pool, y), append(history, fmt.Sprint(name, x.Shape()))
				used[name]++
			}
		}
		cost := add(project(b, pool[len(pool)-1]), project(b, pool[len(pool)-2]))
		f, err := autodiff.Compile(cost, b.params...)
		if err != nil {
			t.Fatalf("seed %d, %v: %v", seed, history, err)
		}
		if checkDerivatives(t, compiled{f, t}, b); t.Failed() {
			t.Fatalf("seed %d, %v", seed, history)
		}
	}
	for _, name := range names {
		if used[name] == 0 {
			t.Errorf("no graph used %s", name)
		}
	}
}

// Because each op is found by the name that it prints, this also fails if a new
// Gorgonia renames one.
func TestValuesAgreeWithGorgonia(t *testing.T) {
	for name, extend := range ops {
		if name == "At" || randomOps[name] != nil {
			continue // see TestSelections and TestRandomNodesFollowTheirDistributions
		}
		t.Run(name, func(t *testing.T) {
			compared := 0
			for seed := range 3 * len(shapes) {
				b, shape := newBuilder(uint64(seed)), shapes[seed%len(shapes)]
				if sizeOf(shape) == 1 { // Gorgonia's machine panics on many of these
					continue
				}
				y := try(extend, b, b.param(shape...), b.param)
				if y == nil || name == "ByIndices" && len(shape) >= 3 || len(shape) == 4 && y.Dims() == 3 && layers[name] == nil {
					continue
				}
				cost := project(b, y)
				f := compile(t, autodiff.Options{}, cost, b.params...)
				got := f.value(f.start())
				if want, ok := interpret(cost); ok {
					checkClose(t, fmt.Sprint("shape ", shape), list(got), want, 1e-12)
					compared++
				}
			}
			if compared == 0 {
				t.Error("Gorgonia ran it on no shape")
			}
		})
	}
}

// interpret runs the graph on the tape machine, if Gorgonia can.
func interpret(cost *G.Node) ([]float64, bool) {
	machine := G.NewTapeMachine(cost.Graph())
	defer machine.Close()
	if machine.RunAll() != nil {
		return nil, false
	}
	return valuesOf(cost.Value()), true
}

// Gorgonia's machine fails on a product with At's result, and is wrong on ByIndices of three axes
// and on reductions along the third of four.
func TestSelections(t *testing.T) {
	b := newBuilder(0)
	x := b.given(list(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11), 2, 3, 2)
	indices := G.NodeFromAny(b.graph, tensor.New(tensor.WithBacking([]int{1, 1})), G.WithName("indices"))
	for selected, want := range map[*G.Node][]float64{
		G.Must(G.At(x, 1, 2, 0)):                 {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0},
		G.Must(G.ByIndices(x, indices, 0)):       {0, 0, 0, 0, 0, 0, 2, 2, 2, 2, 2, 2},
		G.Must(G.ByIndices(x, indices, 1)):       {0, 0, 2, 2, 0, 0, 0, 0, 2, 2, 0, 0},
		G.Must(G.ByIndices(x, indices, 2)):       {0, 2, 0, 2, 0, 2, 0, 2, 0, 2, 0, 2},
		G.Must(G.Max(reshape(x, 1, 2, 3, 2), 2)): {0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 1, 1},
	} {
		f := compile(t, autodiff.Options{}, sum(selected), x)
		checkClose(t, selected.Name(), f.gradient(f.start()), want, 0)
		checkClose(t, selected.Name(), list(f.value(f.start())), list(floats.Dot(f.start(), want)), 0)
	}
}
