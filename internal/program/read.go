package program

import (
	"errors"
	"fmt"
	"reflect"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// ErrUnsupported is wrapped by the error for an op that cannot be read.
var ErrUnsupported = errors.New("unsupported op")

// Reader translates Gorgonia nodes into nodes of its Graph. Gorgonia's inputs
// and constant tensors become Input nodes whose Origin holds the value.
type Reader struct {
	*Graph
	done map[*gorgonia.Node]*Node // nil while a node's operands are being read
}

// NewReader returns a reader with an empty graph.
func NewReader() *Reader {
	return &Reader{Graph: NewGraph(), done: map[*gorgonia.Node]*Node{}}
}

// Read translates a node and all that it depends on.
func (r *Reader) Read(source *gorgonia.Node) (*Node, error) {
	if source == nil {
		return nil, errors.New("a node is nil")
	}
	n, seen := r.done[source]
	if n != nil {
		return n, nil
	}
	if seen || source.Type() == nil {
		return nil, errors.New("the graph uses a node that Gorgonia has discarded: " +
			"Log(1 + x) and Log(1 − x) can destroy their operand, so write Log1p")
	}
	r.done[source] = nil
	n, err := r.translate(source)
	if err != nil {
		delete(r.done, source)
		return nil, err
	}
	if n.Origin == nil && n.Kind != Constant {
		n.Origin = source
	}
	r.done[source] = n
	return n, nil
}

// ReadInputs translates nodes that must be distinct floating-point inputs of
// the graph of root. Errors call them by the given role.
func (r *Reader) ReadInputs(role string, root *gorgonia.Node, sources []*gorgonia.Node) ([]*Node, error) {
	inputs := make([]*Node, len(sources))
	position := map[*gorgonia.Node]int{}
	for i, source := range sources {
		if source == nil {
			return nil, fmt.Errorf("%s %d is nil", role, i+1)
		}
		if first, ok := position[source]; ok {
			return nil, fmt.Errorf("%ss %d and %d are the same node (Gorgonia merges inputs of one shape "+
				"unless WithName gives them different names)", role, first+1, i+1)
		}
		position[source] = i
		switch {
		case !source.IsVar() || source.Type() == nil:
			return nil, fmt.Errorf("%s %q is not an input node", role, source.Name())
		case source.Graph() != root.Graph():
			return nil, fmt.Errorf("%s %q belongs to another graph", role, source.Name())
		case !IsFloat(source):
			return nil, fmt.Errorf("%s %q has type %v, not float64 or float32", role, source.Name(), source.Dtype())
		}
		var err error
		if inputs[i], err = r.Read(source); err != nil {
			return nil, err
		}
	}
	return inputs, nil
}

// IsFloat reports whether a node holds float64 or float32 values.
func IsFloat(n *gorgonia.Node) bool {
	return n.Dtype() == tensor.Float64 || n.Dtype() == tensor.Float32
}

func (r *Reader) translate(source *gorgonia.Node) (*Node, error) {
	shape := source.Shape()
	if sizeOf(shape) < 1 || len(shape) == 0 && !source.IsScalar() && source.IsVar() {
		return nil, fmt.Errorf("node %q has no elements: its shape is %v", source.Name(), shape)
	}
	op := source.Op()
	if op == nil {
		return r.Input(sizeOf(shape)), nil
	}
	c := call{Graph: r.Graph, source: source, text: op.String(), shape: shape}
	rule := ruleFor(op)
	if rule == nil {
		return nil, c.refuse(ErrUnsupported)
	}
	for _, operand := range Operands(source) {
		arg, err := r.Read(operand)
		if err != nil {
			return nil, err
		}
		c.args, c.shapes = append(c.args, arg), append(c.shapes, operand.Shape())
	}
	n, err := rule(c)
	if err == nil && n.Size != sizeOf(shape) {
		err = fmt.Errorf("it gives %d values, but Gorgonia declares the shape %v", n.Size, shape)
	}
	if err != nil {
		return nil, c.refuse(err)
	}
	return n, nil
}

// Operands returns the operands of a node in order.
//
// The public route, Graph.From, goes through a cache of positions that
// Gorgonia does not update when a rewrite removes a node, and can then answer
// for a different node. It also writes to the graph, so readers would race.
func Operands(n *gorgonia.Node) []*gorgonia.Node {
	children := reflect.ValueOf(n).Elem().FieldByName("children")
	operands := make([]*gorgonia.Node, children.Len())
	for i := range operands {
		operands[i] = (*gorgonia.Node)(children.Index(i).UnsafePointer())
	}
	return operands
}

// call is one use of a Gorgonia op, with its operands already read.
type call struct {
	*Graph
	source *gorgonia.Node
	text   string // how the op prints, which includes its settings
	shape  []int
	args   []*Node
	shapes [][]int
}

func (c call) refuse(cause error) error {
	return fmt.Errorf("node %q, op %s (%T): %w", c.source.Name(), c.text, c.source.Op(), cause)
}
