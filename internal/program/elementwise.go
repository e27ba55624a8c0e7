package program

import "math"

// Apply returns p of the operands, simplified. Each operand has the size of
// the result or size 1.
func (g *Graph) Apply(p *Primitive, operands ...*Node) *Node {
	args := make([]*Node, len(operands))
	size, varying, constant := 1, 1, true
	for i, operand := range operands {
		args[i] = uniform(operand)
		size = max(size, operand.Size)
		varying = max(varying, args[i].Size)
		constant = constant && args[i].Kind == Constant
	}
	if constant {
		return g.Fill(g.Number(p.fold(args)), size)
	}
	if shouldSwap(p, args) {
		args[0], args[1] = args[1], args[0]
	}
	n := g.simplify(p, args)
	if n == nil {
		n = g.intern(Node{Kind: Map, Size: varying, Primitive: p, Args: args})
	}
	return g.Fill(n, size)
}

// uniform returns the single value that n repeats, or else n.
func uniform(n *Node) *Node {
	if n.Kind == Expand && n.Args[0].Size == 1 {
		return n.Args[0]
	}
	return n
}

// shouldSwap puts commuting operands in one order, with a constant last.
func shouldSwap(p *Primitive, args []*Node) bool {
	if p != Add && p != Mul && p != Larger {
		return false
	}
	a, b := args[0], args[1]
	return a.Kind == Constant || p != Larger && b.Kind != Constant && a.id > b.id
}

// simplify returns a cheaper form of p(args), or nil. Signs move outwards,
// where a sum absorbs them.
func (g *Graph) simplify(p *Primitive, args []*Node) *Node {
	a, b := args[0], args[len(args)-1]
	switch p {
	case Add:
		return g.simplifySum(a, b)
	case Sub:
		return g.simplifyDifference(a, b)
	case Mul:
		return g.simplifyProduct(a, b)
	case Div:
		if fraction, _ := math.Frexp(b.Value); b.Kind == Constant && math.Abs(fraction) == 0.5 && !math.IsInf(1/b.Value, 0) {
			return g.scale(a, 1/b.Value)
		}
	case Neg:
		if a.Is(Neg) {
			return a.Args[0]
		}
		if x, c := scaled(a); x != a {
			return g.scale(x, -c)
		}
	case power:
		return g.simplifyPower(a, b)
	}
	return nil
}

func (g *Graph) simplifySum(a, b *Node) *Node {
	switch {
	case b.isNumber(0):
		return a
	case b.Is(Neg):
		return g.Sub(a, b.Args[0])
	case a.Is(Neg):
		return g.Sub(b, a.Args[0])
	}
	return nil
}

func (g *Graph) simplifyDifference(a, b *Node) *Node {
	switch {
	case b.isNumber(0):
		return a
	case a.isNumber(0):
		return g.Neg(b)
	case b.Is(Neg):
		return g.Add(a, b.Args[0])
	}
	return nil
}

func (g *Graph) simplifyProduct(a, b *Node) *Node {
	if b.Kind == Constant {
		x, c := scaled(a)
		switch merged := c * b.Value; {
		case b.Value == 0:
			return b
		case x != a && merged != 0 && !math.IsInf(merged, 0):
			return g.scale(x, merged)
		case b.Value == 1:
			return a
		case b.Value == -1:
			return g.Neg(a)
		}
		return nil
	}
	switch {
	case a.Is(Neg):
		return g.Neg(g.Mul(a.Args[0], b))
	case b.Is(Neg):
		return g.Neg(g.Mul(a, b.Args[0]))
	case a == b:
		return g.Apply(square, a)
	}
	// Constant factors move outwards too, so that the ½ and 2 of a square meet.
	if x, c := scaled(a); x != a && isModest(c) {
		return g.scale(g.Mul(x, b), c)
	}
	if x, c := scaled(b); x != b && isModest(c) {
		return g.scale(g.Mul(a, x), c)
	}
	return nil
}

// isModest reports whether the factor c is too near 1 to be what keeps a
// product in range.
func isModest(c float64) bool { return math.Abs(c) >= 0.25 && math.Abs(c) <= 4 }

func (g *Graph) simplifyPower(x, e *Node) *Node {
	switch {
	case e.isNumber(0):
		return g.Number(1)
	case e.isNumber(1):
		return x
	case e.isNumber(2):
		return g.Apply(square, x)
	case e.isNumber(3):
		return g.Mul(g.Apply(square, x), x)
	case e.isNumber(4):
		return g.Apply(square, g.Apply(square, x))
	case e.isNumber(0.5):
		return g.Apply(sqrt, x)
	case e.isNumber(-1):
		return g.Div(g.Number(1), x)
	}
	return nil
}

// scaled splits n into c·x with c constant. It may be 1·n.
func scaled(n *Node) (x *Node, c float64) {
	switch {
	case n.Is(Neg):
		return n.Args[0], -1
	case n.Is(Mul) && n.Args[1].Kind == Constant:
		return n.Args[0], n.Args[1].Value
	}
	return n, 1
}

// Add returns a + b.
func (g *Graph) Add(a, b *Node) *Node { return g.Apply(Add, a, b) }

// Sub returns a − b.
func (g *Graph) Sub(a, b *Node) *Node { return g.Apply(Sub, a, b) }

// Mul returns a·b, element by element.
func (g *Graph) Mul(a, b *Node) *Node { return g.Apply(Mul, a, b) }

// Div returns a/b, element by element.
func (g *Graph) Div(a, b *Node) *Node { return g.Apply(Div, a, b) }

// Neg returns −x.
func (g *Graph) Neg(x *Node) *Node { return g.Apply(Neg, x) }

func (g *Graph) scale(x *Node, c float64) *Node { return g.Mul(x, g.Number(c)) }

func (g *Graph) equal(a, b *Node) *Node {
	return g.Mul(g.Apply(atLeast, a, b), g.Apply(atLeast, b, a))
}

// sign is −1, 0 or 1.
func (g *Graph) sign(x *Node) *Node {
	return g.Sub(g.Apply(greater, x, g.Number(0)), g.Apply(greater, g.Number(0), x))
}

// side is −1 below zero and 1 from zero up.
func (g *Graph) side(x *Node) *Node {
	return g.Add(g.scale(g.Apply(atLeast, x, g.Number(0)), 2), g.Number(-1))
}
