package program

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// ErrUnsupported is wrapped by the error for an op that cannot be read.
var ErrUnsupported = errors.New("unsupported op")

// Options adjusts how a graph is read.
type Options struct {
	// Sparse lists inputs, each a matrix, whose rows come from a [Sparse] in
	// place of a bound tensor. Such an input can only be multiplied by a matrix.
	// An input that has a sparse tensor bound to it need not be listed.
	Sparse []*gorgonia.Node
	// Evaluation reads Dropout and BatchNorm as in evaluation mode, whatever
	// mode they are in.
	Evaluation bool
}

// Reader translates Gorgonia nodes into nodes of its Graph. Gorgonia's inputs
// and constant tensors become Input nodes whose Origin holds the value.
type Reader struct {
	*Graph
	Options
	done map[*gorgonia.Node]*Node // nil while a node's operands are being read

	forEngine   bool   // engineRules and sparse inputs are allowed
	needsEngine string // why, if they have been used
	noise       noise
	norms       []*batchNorm
}

// NewReader returns a reader with an empty graph. It refuses the ops that only
// [ReadCost] and [NewForward] take: random ones, and those on images and batches.
func NewReader() *Reader {
	return &Reader{Graph: NewGraph(), done: map[*gorgonia.Node]*Node{}}
}

func (o Options) newReader() *Reader {
	r := NewReader()
	r.Options, r.forEngine = o, true
	return r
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
		if inputs[i].Kind == sparseInput {
			return nil, fmt.Errorf("%s %q is sparse, but must be dense", role, source.Name())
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
	if _, isSparse := source.Value().(*tensor.CS); op == nil && r.forEngine && (isSparse || slices.Contains(r.Sparse, source)) {
		if len(shape) != 2 {
			return nil, fmt.Errorf("node %q is sparse, but its shape %v is not a matrix's", source.Name(), shape)
		}
		r.needsEngine = "an input is sparse"
		return r.leaf(sparseInput, sizeOf(shape)), nil
	}
	if op == nil {
		return r.Input(sizeOf(shape)), nil
	}
	c := call{Reader: r, source: source, text: op.String(), shape: shape}
	rule := r.ruleFor(op)
	if rule == nil {
		return nil, c.refuse(ErrUnsupported)
	}
	for _, operand := range Operands(source) {
		arg, err := r.Read(operand)
		if err != nil {
			return nil, err
		}
		if arg.Kind == sparseInput && (len(c.args) > 0 || builtinName(op) != "linAlgBinOp" || !strings.HasPrefix(c.text, "A × ")) {
			return nil, c.refuse(fmt.Errorf("%w: the sparse input %q can only be the first operand of Mul", ErrUnsupported, operand.Name()))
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
	*Reader
	source *gorgonia.Node
	text   string // how the op prints, which includes its settings
	shape  []int
	args   []*Node
	shapes [][]int
}

// setting returns a field of the op, for what it does not print.
func (c call) setting(name string) reflect.Value { return fieldOf(c.source.Op(), name) }

func (c call) intSetting(name string) int { return int(c.setting(name).Int()) }

func fieldOf(op gorgonia.Op, name string) reflect.Value {
	return reflect.Indirect(reflect.ValueOf(op)).FieldByName(name)
}

func (c call) refuse(cause error) error {
	return fmt.Errorf("node %q, %s: %w", c.source.Name(), describe(c.source.Op()), cause)
}

// opWords names ops by the functions that make them.
var opWords = map[string]string{
	"sparsemaxOp": "Sparsemax", "ctcLossOp": "CTCLoss", "yoloOp": "YOLOv3", "diagFlatOp": "DiagFlat",
	"letOp": "an assignment by Set", "readOp": "the result of Read (use the node that it reads)",
	"im2colOp": "a convolution or Im2Col", "maxPoolOp": "max pooling", "avgPoolOp": "average pooling",
	"globalAveragePoolOp": "global average pooling", "upsampleOp": "Upsample2D",
	"BatchNormOp": "BatchNorm", "GroupNormOp": "GroupNorm", "randomOp": "a random node", "dropoutOp": "Dropout",
	"dtConvOp": "ConvType",
}

func describe(op gorgonia.Op) string {
	name := builtinName(op)
	own, isOwn := op.(*formulaOp)
	switch {
	case opWords[name] != "":
		return opWords[name]
	case strings.HasSuffix(name, "DiffOp"), name == "col2imOp", name == "sliceIncrOp", isOwn && own.derived:
		return fmt.Sprintf("a gradient made by gorgonia.Grad (op %s)", op)
	case name == "" && !isOwn:
		return fmt.Sprintf("the custom op %s (%T; autodiff.Register adds an elementwise one)", op, op)
	}
	return fmt.Sprint("op ", op)
}
