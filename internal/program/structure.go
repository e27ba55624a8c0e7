package program

import "slices"

// Fill repeats a node of size 1 up to size. A larger node is returned as it is.
func (g *Graph) Fill(x *Node, size int) *Node {
	if x.Size != 1 {
		return x
	}
	return g.Expand(x, Axis{Outer: 1, Len: size, Inner: 1})
}

// Expand repeats x, which is Outer × Inner, along the axis.
func (g *Graph) Expand(x *Node, axis Axis) *Node {
	if axis.Len == 1 {
		return x
	}
	size := x.Size * axis.Len
	if x = uniform(x); x.Size == 1 {
		axis = Axis{Outer: 1, Len: size, Inner: 1}
	}
	return g.intern(Node{Kind: Expand, Size: size, Axis: axis, Args: []*Node{x}})
}

// Reduce returns the Sum, Max or Shift of x along the axis.
func (g *Graph) Reduce(kind Kind, x *Node, axis Axis) *Node {
	if axis.Len == 1 {
		return x
	}
	return g.intern(Node{Kind: kind, Size: axis.Outer * axis.Inner, Axis: axis, Args: []*Node{x}})
}

// Total returns the sum of all the elements of x.
func (g *Graph) Total(x *Node) *Node {
	return g.Reduce(Sum, x, Axis{Outer: 1, Len: x.Size, Inner: 1})
}

// Slice keeps the span of x along the axis.
func (g *Graph) Slice(x *Node, axis Axis, span Span) *Node {
	if span.Count == axis.Len {
		return x
	}
	size := axis.Outer * span.Count * axis.Inner
	return g.intern(Node{Kind: Slice, Size: size, Axis: axis, Span: span, Args: []*Node{x}})
}

func (g *Graph) concat(outer int, parts []*Node) *Node {
	size := 0
	for _, part := range parts {
		size += part.Size
	}
	axis := Axis{Outer: outer, Len: size / outer, Inner: 1}
	return g.intern(Node{Kind: Concat, Size: size, Axis: axis, Args: parts})
}

func (g *Graph) permute(x *Node, dims, order []int) *Node {
	if x.Kind == Permute && slices.Equal(reordered(x.Dims, x.Order), dims) {
		return g.permute(x.Args[0], x.Dims, reordered(x.Order, order))
	}
	moved := slices.DeleteFunc(slices.Clone(order), func(axis int) bool { return dims[axis] == 1 })
	if slices.IsSorted(moved) {
		return x
	}
	return g.intern(Node{Kind: Permute, Size: x.Size, Dims: dims, Order: order, Args: []*Node{x}})
}

func reordered(values, order []int) []int {
	result := make([]int, len(order))
	for to, from := range order {
		result[to] = values[from]
	}
	return result
}

// matMul returns the product in a normal form: transposes become flags, and a
// vector times a transposed matrix becomes the matrix times the vector.
func (g *Graph) matMul(a, b *Node, p Product) *Node {
	if a.Kind == sparseInput { // it must stay first, and so must its gradient's
		if p.TransB {
			b, p.TransB = g.permute(b, []int{p.N, p.K}, []int{1, 0}), false
		}
		return g.intern(Node{Kind: MatMul, Size: p.M * p.N, Product: p, Args: []*Node{a, b}})
	}
	if p.Batch == 1 && isTransposeTo(a, p.M, p.K, p.TransA) {
		a, p.TransA = a.Args[0], !p.TransA
	}
	if p.Batch == 1 && isTransposeTo(b, p.K, p.N, p.TransB) {
		b, p.TransB = b.Args[0], !p.TransB
	}
	if p.M == 1 && p.N > 1 && p.TransB {
		a, b = b, a
		p = Product{Batch: p.Batch, M: p.N, K: p.K, N: 1}
	}
	p.TransA = p.TransA && p.M > 1 && p.K > 1
	p.TransB = p.TransB && p.K > 1 && p.N > 1
	return g.intern(Node{Kind: MatMul, Size: p.Batch * p.M * p.N, Product: p, Args: []*Node{a, b}})
}

// isTransposeTo reports whether n, which a product reads as a rows × cols
// matrix, is the transpose of another matrix.
func isTransposeTo(n *Node, rows, cols int, storedTransposed bool) bool {
	if storedTransposed {
		rows, cols = cols, rows
	}
	return n.Kind == Permute && slices.Equal(n.Dims, []int{cols, rows})
}

// with returns the structural node n applied to other operands.
func (g *Graph) with(n *Node, args ...*Node) *Node {
	if n.Kind == Expand {
		return g.Expand(args[0], n.Axis)
	}
	other := *n
	other.Args, other.Origin = args, nil
	return g.intern(other)
}
