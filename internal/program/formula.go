package program

import (
	"fmt"
	"hash"
	"hash/fnv"
	"slices"
	"sync"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// registered maps the printed names of foreign ops to their *Primitive.
var registered sync.Map

// Register makes readers take any op of one operand that prints as p.Name to
// mean p. It reports false if the name is taken.
func Register(p *Primitive) bool {
	_, taken := registered.LoadOrStore(p.Name, p)
	return !taken
}

// Formula builds a result from operands.
type Formula func(g *Graph, args []*Node) *Node

// ApplyFormula adds a node of the given shape to the operands' Gorgonia graph.
// A Reader expands it into the formula, and Gorgonia's own machines can run
// and differentiate it. Equal names must mean equal formulas.
func ApplyFormula(name string, shape []int, formula Formula, operands ...*gorgonia.Node) (*gorgonia.Node, error) {
	return (&formulaOp{name: name, formula: formula, shape: shape}).apply(operands)
}

func (op *formulaOp) apply(operands []*gorgonia.Node) (*gorgonia.Node, error) {
	op.dtype = operands[0].Dtype()
	for _, operand := range operands {
		op.types = append(op.types, operand.Type())
	}
	return gorgonia.ApplyOp(op, operands...)
}

// formulaOp is a gorgonia.Op defined by a Formula.
type formulaOp struct {
	// derived marks a gradient made for gorgonia.Grad. A Reader refuses it, as
	// differentiating it twice could need derivatives that nobody supplied.
	derived bool

	name    string
	formula Formula
	types   []hm.Type // of the operands
	shape   tensor.Shape
	dtype   tensor.Dtype
}

func (op *formulaOp) Arity() int           { return len(op.types) }
func (op *formulaOp) ReturnsPtr() bool     { return false }
func (op *formulaOp) CallsExtern() bool    { return false }
func (op *formulaOp) OverwritesInput() int { return -1 }
func (op *formulaOp) String() string       { return op.name }

func (op *formulaOp) WriteHash(h hash.Hash) { fmt.Fprint(h, "descent:", op.name) }

func (op *formulaOp) Hashcode() uint32 {
	h := fnv.New32a()
	op.WriteHash(h)
	return h.Sum32()
}

func (op *formulaOp) Type() hm.Type {
	var result hm.Type = op.dtype
	if len(op.shape) > 0 {
		result = gorgonia.TensorType{Dims: len(op.shape), Of: op.dtype}
	}
	return hm.NewFnType(append(slices.Clone(op.types), result)...)
}

func (op *formulaOp) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return op.shape.Clone(), nil
}

func (op *formulaOp) Do(operands ...gorgonia.Value) (gorgonia.Value, error) {
	values, err := evaluate(op.formula, operands)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", op.name, err)
	}
	result := NewValue(op.dtype, op.shape)
	return result, Store(result, values)
}

// NewValue returns zeros of a floating-point type and a shape.
func NewValue(dtype tensor.Dtype, shape tensor.Shape) gorgonia.Value {
	switch {
	case len(shape) > 0:
		return tensor.New(tensor.Of(dtype), tensor.WithShape(shape...))
	case dtype == tensor.Float32:
		return gorgonia.NewF32(0)
	}
	return gorgonia.NewF64(0)
}

func evaluate(formula Formula, operands []gorgonia.Value) ([]float64, error) {
	g := NewGraph()
	inputs, vectors := make([]*Node, len(operands)), make([][]float64, len(operands))
	for i, operand := range operands {
		var err error
		if vectors[i], err = flatten(operand, new([]float64)); err != nil {
			return nil, fmt.Errorf("operand %d %w", i+1, err)
		}
		inputs[i] = g.Input(len(vectors[i]))
	}
	e := (&Workspace{Threads: 1}).NewEvaluator([]*Node{formula(g, inputs)}, inputs...)
	if err := e.Run(vectors...); err != nil {
		return nil, err
	}
	return e.Output(0), nil
}

// adjoint returns the formula of the gradient by operand i. Its operands are
// the op's, followed by the gradient by the op's result.
func (op *formulaOp) adjoint(i int) Formula {
	return func(g *Graph, args []*Node) *Node {
		last := len(args) - 1
		return g.Gradient(op.formula(g, args[:last]), args[last], args[i:i+1])[0]
	}
}

// DiffWRT and SymDiff serve gorgonia.Grad.
func (op *formulaOp) DiffWRT(operands int) []bool { return slices.Repeat([]bool{true}, operands) }

func (op *formulaOp) SymDiff(operands gorgonia.Nodes, _, grad *gorgonia.Node) (gorgonia.Nodes, error) {
	grads := make(gorgonia.Nodes, len(operands))
	for i, operand := range operands {
		var err error
		adjoint := &formulaOp{derived: true, name: fmt.Sprintf("∂%d %s", i, op.name), formula: op.adjoint(i), shape: operand.Shape()}
		if grads[i], err = adjoint.apply(append(slices.Clone(operands), grad)); err != nil {
			return nil, err
		}
	}
	return grads, nil
}

// DoDiff serves Gorgonia's LispMachine, by adding to the operands' gradients.
func (op *formulaOp) DoDiff(_ gorgonia.ExecutionContext, operands gorgonia.Nodes, result *gorgonia.Node) error {
	seed, err := result.Grad()
	if err != nil {
		return err
	}
	var values []gorgonia.Value
	for _, operand := range operands {
		values = append(values, operand.Value())
	}
	for i, operand := range operands {
		grad, err := operand.Grad()
		if err != nil {
			return err
		}
		sum, err := evaluate(func(g *Graph, args []*Node) *Node {
			last := len(args) - 1
			return g.Add(args[last], op.adjoint(i)(g, args[:last]))
		}, append(slices.Clone(values), seed, grad))
		if err != nil {
			return err
		}
		if err := Store(grad, sum); err != nil {
			return err
		}
	}
	return nil
}
