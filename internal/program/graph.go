// Package program reads a Gorgonia graph into a small tensor program,
// differentiates that symbolically and runs the result.
//
// A tensor here is a flat row-major vector. Each operation carries the
// dimensions that it needs, so reshaping is no operation at all. Derivatives
// are programs of the same kind, and can be differentiated again.
//
// A [Reader] makes the nodes and a [Plan] puts them in order as steps. An
// evaluator groups the steps into stages, and runs each stage tile by tile on
// all cores, in float32 or float64. [Engine] does all that for a cost.
package program

import (
	"fmt"
	"math"

	"gorgonia.org/gorgonia"
)

// Kind says what a node computes.
type Kind uint8

// The kinds of node.
const (
	Input    Kind = iota // supplied when the program runs
	Constant             // the number Value
	Map                  // Primitive, element by element; an operand of size 1 is broadcast
	MatMul               // the matrix product that Product describes
	Sum                  // adds along Axis
	Max                  // takes the largest along Axis
	Shift                // Max, for uses in which it cancels: it has no derivative
	Expand               // repeats Axis.Len times: the adjoint of Sum
	Slice                // keeps the positions Span of Axis
	Pad                  // surrounds with zeros: the adjoint of Slice
	Concat               // joins the operands' rows, of which each has Axis.Outer
	Permute              // reorders the axes Dims, so that axis i is the old Order[i]
	Take                 // keeps the positions of Axis that the second operand lists
	Put                  // adds into those positions: the adjoint of Take

	sparseInput // a matrix that only a MatMul can read, as its first operand
	random      // uniform between 0 and 1, from the stream numbered Value
	patches     // copies out what the window covers at each of its places
	unpatch     // adds patches into an image: the adjoint of patches
	winner      // which cell of the window is largest; it has no derivative
	pick        // keeps the cells that the second operand, a winner, names
	unpick      // adds into those cells: the adjoint of pick
)

// Axis views a tensor as Outer × Len × Inner and points at the middle.
type Axis struct{ Outer, Len, Inner int }

// AxisOf returns the given axis of a tensor with dimensions dims.
func AxisOf(dims []int, axis int) Axis {
	return Axis{Outer: sizeOf(dims[:axis]), Len: dims[axis], Inner: sizeOf(dims[axis+1:])}
}

// Span is Count positions, Step apart, from Start.
type Span struct{ Start, Step, Count int }

// Product describes Batch products of an M × K and a K × N matrix. TransA and
// TransB say that an operand is stored transposed.
type Product struct {
	Batch, M, K, N int
	TransA, TransB bool
}

// Node is one value of a program.
type Node struct {
	Kind Kind
	Size int
	Args []*Node

	Value       float64
	Primitive   *Primitive
	Axis        Axis
	Span        Span
	Product     Product
	Dims, Order []int
	window      window

	// Origin is the Gorgonia node that this one was read from, if any.
	Origin *gorgonia.Node

	id int
}

// Is reports whether n applies the primitive p.
func (n *Node) Is(p *Primitive) bool { return n.Primitive == p }

func (n *Node) isNumber(value float64) bool { return n.Kind == Constant && n.Value == value }

// Graph builds nodes. It makes each distinct expression once, so that equal
// expressions are equal pointers. It is not safe for concurrent use.
type Graph struct {
	known map[signature]*Node
	count int
}

type signature struct {
	kind      Kind
	value     uint64
	primitive *Primitive
	axis      Axis
	span      Span
	product   Product
	window    window
	args      [2]*Node
	rest      string
}

// NewGraph returns an empty graph.
func NewGraph() *Graph { return &Graph{known: map[signature]*Node{}} }

// Input returns a new input of the given size.
func (g *Graph) Input(size int) *Node { return g.leaf(Input, size) }

func (g *Graph) leaf(kind Kind, size int) *Node {
	g.count++
	return &Node{Kind: kind, Size: size, id: g.count}
}

// Number returns a constant of size 1.
func (g *Graph) Number(value float64) *Node {
	return g.intern(Node{Kind: Constant, Size: 1, Value: value})
}

func (g *Graph) intern(n Node) *Node {
	key := signature{
		kind: n.Kind, value: math.Float64bits(n.Value), primitive: n.Primitive,
		axis: n.Axis, span: n.Span, product: n.Product, window: n.window,
	}
	for _, arg := range n.Args[copy(key.args[:], n.Args):] {
		key.rest += fmt.Sprint(arg.id, ",")
	}
	if n.Kind == Permute {
		key.rest = fmt.Sprint(n.Dims, n.Order)
	}
	if known, ok := g.known[key]; ok {
		return known
	}
	g.count++
	n.id = g.count
	g.known[key] = &n
	return &n
}

// Sorted lists the roots and all that they depend on, operands first.
func Sorted(roots ...*Node) []*Node {
	var order []*Node
	seen := map[*Node]bool{}
	var visit func(n *Node)
	visit = func(n *Node) {
		if seen[n] {
			return
		}
		seen[n] = true
		for _, arg := range n.Args {
			visit(arg)
		}
		order = append(order, n)
	}
	for _, root := range roots {
		visit(root)
	}
	return order
}

// Dependence answers whether nodes are computed from a set of sources.
type Dependence map[*Node]bool

// DependenceOn returns the dependence on the given sources.
func DependenceOn(sources ...*Node) Dependence {
	d := Dependence{}
	for _, source := range sources {
		d[source] = true
	}
	return d
}

// Has reports whether n is a source or is computed from one.
func (d Dependence) Has(n *Node) bool {
	depends, known := d[n]
	if !known {
		for _, arg := range n.Args {
			depends = depends || d.Has(arg)
		}
		d[n] = depends
	}
	return depends
}

func sizeOf(dims []int) int {
	size := 1
	for _, dim := range dims {
		size *= dim
	}
	return size
}
