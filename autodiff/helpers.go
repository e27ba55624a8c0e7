package autodiff

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/descent/descent/internal/program"
)

// LogSumExp returns log Σ eᶻ along an axis, which the result lacks. It does not
// overflow. Use it in place of gorgonia.LogSumExp, whose value is wrong.
func LogSumExp(z *gorgonia.Node, axis int) (*gorgonia.Node, error) {
	along, rest, err := splitAxis(z, axis)
	if err != nil {
		return nil, fmt.Errorf("autodiff: LogSumExp: %w", err)
	}
	return program.ApplyFormula(fmt.Sprintf("LogSumExp{%d}", axis), rest,
		func(g *program.Graph, args []*program.Node) *program.Node { return g.LogSumExp(args[0], along) }, z)
}

// CrossEntropy returns the softmax loss log Σ eᶻ − Σ y·z, with sums along the
// last axis: one value for each row of the scores z. y has the shape of z, and
// each of its rows is one-hot or holds probabilities.
func CrossEntropy(z, y *gorgonia.Node) (*gorgonia.Node, error) {
	if err := errors.Join(checkFloat(z), checkFloat(y)); err != nil {
		return nil, fmt.Errorf("autodiff: CrossEntropy: %w", err)
	}
	along, rest, err := splitAxis(z, max(z.Dims()-1, 0))
	if err != nil {
		return nil, fmt.Errorf("autodiff: CrossEntropy: %w", err)
	}
	if !slices.Equal(z.Shape(), y.Shape()) {
		return nil, fmt.Errorf("autodiff: CrossEntropy: the scores have shape %v and the targets %v", z.Shape(), y.Shape())
	}
	return program.ApplyFormula("CrossEntropy", rest,
		func(g *program.Graph, args []*program.Node) *program.Node {
			return g.CrossEntropy(args[0], args[1], along)
		}, z, y)
}

// Softplus returns log(1 + eˣ). Compile reads gorgonia.Softplus in the same
// way; this one is also continuous on Gorgonia's own machines.
func Softplus(x *gorgonia.Node) (*gorgonia.Node, error) {
	if err := checkFloat(x); err != nil {
		return nil, fmt.Errorf("autodiff: Softplus: %w", err)
	}
	return program.ApplyFormula("Softplus", x.Shape(),
		func(g *program.Graph, args []*program.Node) *program.Node { return g.Softplus(args[0]) }, x)
}

// Index returns position i of x along an axis, which the result lacks. Use it
// in place of gorgonia.Slice on axes longer than 256, where Gorgonia takes
// positions 256 apart for the same node.
func Index(x *gorgonia.Node, axis, i int) (*gorgonia.Node, error) {
	along, rest, err := splitAxis(x, axis)
	if err != nil {
		return nil, fmt.Errorf("autodiff: Index: %w", err)
	}
	if i < 0 || i >= along.Len {
		return nil, fmt.Errorf("autodiff: Index: position %d is outside axis %d of the shape %v", i, axis, x.Shape())
	}
	return program.ApplyFormula(fmt.Sprintf("Index{%d, %d}", axis, i), rest,
		func(g *program.Graph, args []*program.Node) *program.Node {
			return g.Slice(args[0], along, program.Span{Start: i, Step: 1, Count: 1})
		}, x)
}

// Primitive is an elementwise function with its first two derivatives. The
// functions are called from several goroutines at once.
type Primitive struct {
	Name                 string
	Value, First, Second func(x float64) float64
}

// Register adds a primitive and returns the function that applies it to a node.
// From then on Compile also takes a gorgonia.Op of your own to mean p, if it has
// one operand and its String is p.Name. A name can be registered once.
func Register(p Primitive) (func(x *gorgonia.Node) (*gorgonia.Node, error), error) {
	if p.Name == "" || p.Value == nil || p.First == nil || p.Second == nil {
		return nil, fmt.Errorf("autodiff: primitive %q needs a Name, a Value, a First and a Second", p.Name)
	}
	primitive := program.NewPrimitive(p.Name, p.Value, p.First, p.Second)
	if !program.Register(primitive) {
		return nil, fmt.Errorf("autodiff: primitive %q is already registered", p.Name)
	}
	return func(x *gorgonia.Node) (*gorgonia.Node, error) {
		if err := checkFloat(x); err != nil {
			return nil, fmt.Errorf("autodiff: %s: %w", p.Name, err)
		}
		return program.ApplyFormula("Primitive{"+p.Name+"}", x.Shape(),
			func(g *program.Graph, args []*program.Node) *program.Node { return g.Apply(primitive, args[0]) }, x)
	}, nil
}

func checkFloat(x *gorgonia.Node) error {
	if x == nil {
		return errors.New("the operand is nil")
	}
	if !program.IsFloat(x) {
		return fmt.Errorf("%q has type %v, not float64 or float32", x.Name(), x.Dtype())
	}
	return nil
}

// splitAxis returns an axis of x, and the shape of x without it.
func splitAxis(x *gorgonia.Node, axis int) (program.Axis, []int, error) {
	if err := checkFloat(x); err != nil {
		return program.Axis{}, nil, err
	}
	shape := x.Shape()
	if axis < 0 || axis >= len(shape) {
		return program.Axis{}, nil, fmt.Errorf("the shape %v has no axis %d", shape, axis)
	}
	return program.AxisOf(shape, axis), slices.Concat(shape[:axis], shape[axis+1:]), nil
}
