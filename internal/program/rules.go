package program

import (
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// rule translates one use of an op.
type rule func(c call) (*Node, error)

// rules is keyed by the names of Gorgonia's unexported op types.
var rules = map[string]rule{
	"constantScalar": readConstant,
	"constantTensor": readConstant,
	"elemUnaryOp":    keepingLayout(readUnary),
	"elemBinOp":      keepingLayout(readBinary),
	"minBetween":     keepingLayout(readBinary),
	"maxBetween":     keepingLayout(readBinary),
	"linAlgBinOp":    readProduct,
	"tensordotOp":    readTensordot,
	"sumOp":          func(c call) (*Node, error) { return readReduction(c, Sum) },
	"maxOp":          func(c call) (*Node, error) { return readReduction(c, Max) },
	"softmaxOp":      readSoftmax,
	"sizeOp":         readSize,
	"repeatOp":       readRepeat,
	"reshapeOp":      func(c call) (*Node, error) { return c.Fill(c.args[0], sizeOf(c.shape)), nil },
	"Iop":            func(c call) (*Node, error) { return c.args[0], nil },
	"transposeOp":    func(c call) (*Node, error) { return c.permute(c.args[0], c.shapes[0], integers(c.text)), nil },
	"sliceOp":        readSlice,
	"atOp":           readAt,
	"concatOp":       readConcat,
	"byIndicesOp":    readByIndices,
	"dtConvOp":       readConversion,
}

// engineRules are for the ops that rule out working row by row on lanes.
var engineRules = map[string]rule{
	"im2colOp":            readIm2Col,
	"maxPoolOp":           readMaxPool,
	"avgPoolOp":           readAveragePool,
	"globalAveragePoolOp": readGlobalAveragePool,
	"upsampleOp":          readUpsample,
	"BatchNormOp":         readBatchNorm,
	"GroupNormOp":         readGroupNorm,
	"dropoutOp":           readDropout,
	"randomOp":            readRandom,
}

func (r *Reader) ruleFor(op gorgonia.Op) rule {
	if own, ok := op.(*formulaOp); ok && !own.derived {
		return func(c call) (*Node, error) { return own.formula(c.Graph, c.args), nil }
	}
	if name := builtinName(op); name != "" {
		if engineRules[name] != nil && r.forEngine {
			r.needsEngine = "the graph has " + describe(op)
			return engineRules[name]
		}
		return rules[name]
	}
	if p, ok := registered.Load(op.String()); ok && op.Arity() == 1 {
		return func(c call) (*Node, error) { return c.Apply(p.(*Primitive), c.args[0]), nil }
	}
	return nil
}

// builtinName returns the name of the type of one of Gorgonia's own ops, and
// otherwise "".
func builtinName(op gorgonia.Op) string {
	opType := reflect.TypeOf(op)
	if opType != nil && opType.Kind() == reflect.Pointer {
		opType = opType.Elem()
	}
	if opType == nil || opType.PkgPath() != reflect.TypeFor[gorgonia.Node]().PkgPath() {
		return ""
	}
	return opType.Name()
}

var unaryPrimitives = map[string]*Primitive{
	"abs": abs, "ceil": ceil, "floor": floor, "sin": sin, "cos": cos, "exp": exp, "expm1": expm1,
	"neg": Neg, "square": square, "sqrt": sqrt, "tanh": tanh, "sigmoid": sigmoid,
}

var unaryFormulas = map[string]func(g *Graph, x *Node) *Node{
	"sign":     (*Graph).sign,
	"ln":       (*Graph).stableLog,
	"log1p":    (*Graph).stableLog1p,
	"softplus": (*Graph).Softplus,
	"log2":     func(g *Graph, x *Node) *Node { return g.scale(g.stableLog(x), math.Log2E) },
	"inv":      func(g *Graph, x *Node) *Node { return g.stableDiv(g.Number(1), x) },
	"invSqrt":  func(g *Graph, x *Node) *Node { return g.Div(g.Number(1), g.Apply(sqrt, x)) },
	"cube":     func(g *Graph, x *Node) *Node { return g.Apply(power, x, g.Number(3)) },
}

var binaryFormulas = map[string]func(g *Graph, a, b *Node) *Node{
	"+":  (*Graph).stableAdd,
	"-":  (*Graph).stableSub,
	"⊙":  (*Graph).stableMul,
	"÷":  (*Graph).stableDiv,
	"^":  func(g *Graph, a, b *Node) *Node { return g.Apply(power, a, b) },
	">":  func(g *Graph, a, b *Node) *Node { return g.Apply(greater, a, b) },
	"<":  func(g *Graph, a, b *Node) *Node { return g.Apply(greater, b, a) },
	">=": func(g *Graph, a, b *Node) *Node { return g.Apply(atLeast, a, b) },
	"<=": func(g *Graph, a, b *Node) *Node { return g.Apply(atLeast, b, a) },
	"==": (*Graph).equal,
	"!=": func(g *Graph, a, b *Node) *Node { return g.Sub(g.Number(1), g.equal(a, b)) },

	"MaxBetween": func(g *Graph, a, b *Node) *Node { return g.Apply(Larger, a, b) },
	"MinBetween": func(g *Graph, a, b *Node) *Node { return g.Neg(g.Apply(Larger, g.Neg(a), g.Neg(b))) },
}

func readConstant(c call) (*Node, error) {
	if size := sizeOf(c.shape); size > 1 {
		return c.Input(size), nil
	}
	value, err := NewBinding(c.source).Load()
	if err != nil {
		return nil, err
	}
	return c.Number(value[0]), nil
}

func readUnary(c call) (*Node, error) {
	if p, ok := unaryPrimitives[c.text]; ok {
		return c.Apply(p, c.args[0]), nil
	}
	if formula, ok := unaryFormulas[c.text]; ok {
		return formula(c.Graph, c.args[0]), nil
	}
	return nil, ErrUnsupported
}

func readBinary(c call) (*Node, error) {
	symbol, _, _ := strings.Cut(c.text, " ")
	formula, ok := binaryFormulas[symbol]
	if !ok {
		return nil, ErrUnsupported
	}
	if !IsFloat(c.source) && c.source.Dtype() != tensor.Bool {
		return nil, fmt.Errorf("%w: arithmetic on %v", ErrUnsupported, c.source.Dtype())
	}
	a, b := c.args[0], c.args[1]
	if a.Size != b.Size && a.Size != 1 && b.Size != 1 {
		return nil, c.mismatch()
	}
	return c.Fill(formula(c.Graph, a, b), max(a.Size, b.Size)), nil
}

func (c call) mismatch() error { return fmt.Errorf("the operands' shapes %v do not fit", c.shapes) }

// readProduct reads ops that print like "Aᵀ × b".
func readProduct(c call) (*Node, error) {
	words := strings.Fields(c.text)
	if len(words) != 3 {
		return nil, ErrUnsupported
	}
	a, b := c.args[0], c.args[1]
	p := Product{Batch: 1, TransA: strings.HasSuffix(words[0], "ᵀ"), TransB: strings.HasSuffix(words[2], "ᵀ")}
	switch words[1] {
	case "⋅":
		p.M, p.K, p.N = 1, a.Size, 1
	case "⊗":
		p.M, p.K, p.N = a.Size, 1, b.Size
	case "×", "×××":
		dims := c.shapes[0]
		if len(dims) < 2 {
			return nil, c.mismatch()
		}
		p.Batch, p.M, p.K = sizeOf(dims[:len(dims)-2]), dims[len(dims)-2], dims[len(dims)-1]
		if p.TransA {
			p.M, p.K = p.K, p.M
		}
		p.N = sizeOf(c.shape) / (p.Batch * p.M)
	default:
		return nil, ErrUnsupported
	}
	if b.Size != p.Batch*p.K*p.N {
		return nil, c.mismatch()
	}
	a, b = c.convolutionOperands(a, b, p)
	return c.matMul(a, b, p), nil
}

// readTensordot moves the contracted axes together and multiplies.
func readTensordot(c call) (*Node, error) {
	axes := integers(c.text)
	ofA, ofB := axes[:len(axes)/2], axes[len(axes)/2:]
	p := Product{Batch: 1, K: 1}
	for i := range ofA {
		if ofA[i] < 0 || ofB[i] < 0 {
			return nil, c.mismatch()
		}
		p.K *= c.shapes[0][ofA[i]]
	}
	p.M, p.N = c.args[0].Size/p.K, c.args[1].Size/p.K
	a := c.permute(c.args[0], c.shapes[0], slices.Concat(otherAxes(len(c.shapes[0]), ofA), ofA))
	b := c.permute(c.args[1], c.shapes[1], slices.Concat(ofB, otherAxes(len(c.shapes[1]), ofB)))
	return c.matMul(a, b, p), nil
}

func otherAxes(dims int, taken []int) []int {
	var others []int
	for axis := range dims {
		if !slices.Contains(taken, axis) {
			others = append(others, axis)
		}
	}
	return others
}

// axis returns an axis of the first operand.
func (c call) axis(axis int) (Axis, error) {
	if axis < 0 || axis >= len(c.shapes[0]) {
		return Axis{}, fmt.Errorf("the shape %v has no axis %d", c.shapes[0], axis)
	}
	return AxisOf(c.shapes[0], axis), nil
}

func readReduction(c call, kind Kind) (*Node, error) {
	x, dims := c.args[0], slices.Clone(c.shapes[0])
	if sizeOf(c.shape) == 1 {
		return c.Reduce(kind, x, Axis{Outer: 1, Len: x.Size, Inner: 1}), nil
	}
	for _, axis := range integers(c.text) {
		if _, err := c.axis(axis); err != nil {
			return nil, err
		}
		x = c.Reduce(kind, x, AxisOf(dims, axis))
		dims[axis] = 1
	}
	return x, nil
}

// readSoftmax reads ops that print like "Softmax{-1, false}()".
func readSoftmax(c call) (*Node, error) {
	along := integers(c.text)[0]
	if along == -1 { // the last axis, or the only long one of a column
		along = len(c.shape) - 1
		if tensor.Shape(c.shape).IsColVec() {
			along = 0
		}
	}
	axis, err := c.axis(along)
	if err != nil {
		return nil, err
	}
	if strings.Contains(c.text, "true") {
		return c.logSoftmax(c.args[0], axis), nil
	}
	return c.softmax(c.args[0], axis), nil
}

func readSize(c call) (*Node, error) {
	if !strings.HasPrefix(c.text, "SizeOf=") {
		return nil, ErrUnsupported
	}
	return c.Number(float64(integers(c.text)[0])), nil
}

func readRepeat(c call) (*Node, error) {
	if c.args[1].Kind != Constant {
		return nil, fmt.Errorf("%w: the number of repeats is not fixed", ErrUnsupported)
	}
	x, dims := c.args[0], c.shapes[0]
	inner := sizeOf(dims[min(integers(c.text)[0]+1, len(dims)):])
	return c.Expand(x, Axis{Outer: x.Size / inner, Len: int(c.args[1].Value), Inner: inner}), nil
}

// readSlice reads ops that print like "T[:, 1:4:2...]".
func readSlice(c call) (*Node, error) {
	bounds := integers(c.text)
	if len(bounds) == 0 {
		return c.args[0], nil
	}
	axis, err := c.axis(strings.Count(c.text, ","))
	if err != nil {
		return nil, err
	}
	start, end, step := bounds[0], min(bounds[1], axis.Len), max(bounds[2], 1)
	if start < 0 || start >= end || bounds[2] < 0 {
		return nil, fmt.Errorf("the slice selects nothing from %d positions", axis.Len)
	}
	return c.Slice(c.args[0], axis, Span{Start: start, Step: step, Count: (end - start + step - 1) / step}), nil
}

func readAt(c call) (*Node, error) {
	coordinates, dims := integers(c.text), c.shapes[0]
	if len(coordinates) != len(dims) {
		return nil, fmt.Errorf("the shape %v needs %d coordinates", dims, len(dims))
	}
	flat := 0
	for axis, at := range coordinates {
		if at < 0 || at >= dims[axis] {
			return nil, fmt.Errorf("the coordinates are outside the shape %v", dims)
		}
		flat = flat*dims[axis] + at
	}
	x := c.args[0]
	return c.Slice(x, Axis{Outer: 1, Len: x.Size, Inner: 1}, Span{Start: flat, Step: 1, Count: 1}), nil
}

func readConcat(c call) (*Node, error) {
	axis, err := c.axis(integers(c.text)[0])
	if err != nil {
		return nil, err
	}
	return c.concat(axis.Outer, c.args), nil
}

func readByIndices(c call) (*Node, error) {
	axis, err := c.axis(integers(c.text)[0])
	if err != nil {
		return nil, err
	}
	return c.intern(Node{Kind: Take, Size: axis.Outer * c.args[1].Size * axis.Inner, Axis: axis, Args: c.args}), nil
}

// readConversion reads ConvType. A program has one precision throughout, so
// only a conversion to integers does anything.
func readConversion(c call) (*Node, error) {
	switch {
	case IsFloat(c.source):
		return c.args[0], nil
	case c.source.Dtype() == tensor.Int:
		return c.Apply(truncate, c.args[0]), nil
	}
	return nil, fmt.Errorf("%w: a conversion to %v", ErrUnsupported, c.source.Dtype())
}

var integerPattern = regexp.MustCompile(`-?\d+`)

// integers returns the whole numbers in an op's printed form.
func integers(text string) []int {
	var found []int
	for _, digits := range integerPattern.FindAllString(text, -1) {
		value, _ := strconv.Atoi(digits) // they were printed from ints
		found = append(found, value)
	}
	return found
}
