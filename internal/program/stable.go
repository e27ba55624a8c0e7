package program

// This file gives ops their mathematical meaning in forms that neither
// overflow nor cancel, and recognizes the idioms that would.

// Softplus returns log(1 + eˣ).
func (g *Graph) Softplus(x *Node) *Node {
	// max(z, 0) + softplus(−|z|) and its relatives are smooth, but come out so
	// at z = 0, where fits start, only if both kinks take the same side.
	if inner, _ := scaled(x); inner.Is(abs) {
		inner.Primitive = rightAbs
	}
	return g.Apply(softplus, x)
}

// shifted splits eˣ into e^shift · terms, with no term above 1, and sums the
// terms along the axis.
func (g *Graph) shifted(x *Node, axis Axis) (shift, terms, total *Node) {
	shift = g.Reduce(Shift, x, axis)
	terms = g.Apply(exp, g.Sub(x, g.Expand(shift, axis)))
	return shift, terms, g.Reduce(Sum, terms, axis)
}

// LogSumExp returns log Σ eˣ along the axis.
func (g *Graph) LogSumExp(x *Node, axis Axis) *Node {
	if axis.Len == 1 {
		return x
	}
	shift, _, total := g.shifted(x, axis)
	return g.Add(shift, g.Apply(log, total))
}

// CrossEntropy returns log Σ eᶻ − Σ y·z along the axis.
func (g *Graph) CrossEntropy(z, y *Node, axis Axis) *Node {
	shift, _, total := g.shifted(z, axis)
	return g.Add(g.Sub(shift, g.Reduce(Sum, g.Mul(y, z), axis)), g.Apply(log, total))
}

func (g *Graph) softmax(x *Node, axis Axis) *Node {
	_, terms, total := g.shifted(x, axis)
	return g.Div(terms, g.Expand(total, axis))
}

func (g *Graph) logSoftmax(x *Node, axis Axis) *Node {
	shift, _, total := g.shifted(x, axis)
	return g.Sub(g.Sub(x, g.Expand(shift, axis)), g.Expand(g.Apply(log, total), axis))
}

// logAddExp returns log(eᵃ + eᵇ).
func (g *Graph) logAddExp(a, b *Node) *Node {
	gap := g.Apply(rightAbs, g.Sub(a, b))
	return g.Add(g.Apply(Larger, a, b), g.Apply(softplus, g.Neg(gap)))
}

func (g *Graph) stableLog(x *Node) *Node {
	if logarithm := g.logOfExponential(x); logarithm != nil {
		return logarithm
	}
	if x.Is(Add) && x.Args[1].isNumber(1) {
		return g.stableLog1p(x.Args[0])
	}
	if x.Is(Sub) && x.Args[0].isNumber(1) {
		return g.stableLog1p(g.Neg(x.Args[1]))
	}
	return g.Apply(log, x)
}

func (g *Graph) stableLog1p(x *Node) *Node {
	if x.Is(exp) {
		return g.Softplus(x.Args[0])
	}
	if x.Is(Neg) && x.Args[0].Is(sigmoid) {
		return g.Neg(g.Softplus(x.Args[0].Args[0]))
	}
	return g.Apply(log1p, x)
}

// maxIdiomDepth bounds the search for exponentials under a logarithm.
const maxIdiomDepth = 6

// logOfExponential returns log x if x is made of exponentials, so that it is
// positive and liable to overflow or vanish. Otherwise it returns nil.
func (g *Graph) logOfExponential(x *Node) *Node {
	if x.Kind == Constant || !isExponential(x, maxIdiomDepth) {
		return nil
	}
	return g.logOf(x)
}

func isExponential(x *Node, depth int) bool {
	switch {
	case x.Is(exp), x.Is(sigmoid):
		return true
	case x.Kind == Constant:
		return x.Value > 0
	case depth == 0:
		return false
	case x.Kind == Sum, x.Kind == Expand, x.Kind == Slice, x.Kind == Take, x.Kind == Permute:
		return isExponential(x.Args[0], depth-1)
	case x.Is(Add), x.Is(Mul), x.Is(Div):
		return isExponential(x.Args[0], depth-1) && isExponential(x.Args[1], depth-1)
	}
	return false
}

// logOf returns log x for an x that satisfies isExponential.
func (g *Graph) logOf(x *Node) *Node {
	if x.Kind == Constant {
		return g.Apply(log, x)
	}
	a := x.Args[0]
	switch {
	case x.Is(exp):
		return a
	case x.Is(sigmoid):
		return g.Neg(g.Softplus(g.Neg(a)))
	case x.Kind == Sum && isShiftedTerms(a, x.Axis):
		return g.Apply(log, x)
	case x.Kind == Sum:
		return g.LogSumExp(g.logOf(a), x.Axis)
	case x.Is(Add) && x.Args[1].isNumber(1):
		return g.Softplus(g.logOf(a))
	case x.Is(Add):
		return g.logAddExp(g.logOf(a), g.logOf(x.Args[1]))
	case x.Is(Mul):
		return g.Add(g.logOf(a), g.logOf(x.Args[1]))
	case x.Is(Div):
		return g.Sub(g.logOf(a), g.logOf(x.Args[1]))
	}
	return g.with(x, append([]*Node{g.logOf(a)}, x.Args[1:]...)...)
}

// isShiftedTerms reports whether n is already e^(x − max x) along the axis.
func isShiftedTerms(n *Node, axis Axis) bool {
	if !n.Is(exp) || !n.Args[0].Is(Sub) {
		return false
	}
	x, peak := n.Args[0].Args[0], repeated(n.Args[0].Args[1], axis)
	return peak != nil && (peak.Kind == Shift || peak.Kind == Max) && peak.Axis == axis && peak.Args[0] == x
}

// repeated returns what the operand n repeats along the axis, or nil.
func repeated(n *Node, axis Axis) *Node {
	if n = uniform(n); n.Size == 1 {
		return n
	}
	if n.Kind == Expand && n.Axis == axis {
		return n.Args[0]
	}
	return nil
}

func (g *Graph) stableDiv(a, b *Node) *Node {
	if b.Is(Add) && b.Args[1].isNumber(1) && b.Args[0].Is(exp) {
		e := b.Args[0]
		if a == e {
			return g.Apply(sigmoid, e.Args[0])
		}
		return g.Mul(a, g.Apply(sigmoid, g.Neg(e.Args[0])))
	}
	total := b
	if b.Kind == Expand {
		total = b.Args[0]
	}
	if a.Is(exp) && total.Kind == Sum && total.Args[0] == a &&
		repeated(b, total.Axis) == total && !isShiftedTerms(a, total.Axis) {
		return g.softmax(a.Args[0], total.Axis)
	}
	return g.Div(a, b)
}

func (g *Graph) stableSub(a, b *Node) *Node {
	if one := uniform(a); one.isNumber(1) && b.Is(sigmoid) {
		return g.Fill(g.Apply(sigmoid, g.Neg(b.Args[0])), a.Size)
	}
	if loss := g.logisticLoss(a, b); loss != nil {
		return loss
	}
	if loss := g.logisticLoss(b, a); loss != nil {
		return g.Neg(loss)
	}
	return g.Sub(a, b)
}

func (g *Graph) stableAdd(a, b *Node) *Node {
	if b.Is(Neg) {
		return g.stableSub(a, b.Args[0])
	}
	if a.Is(Neg) {
		return g.stableSub(b, a.Args[0])
	}
	return g.Add(a, b)
}

// logisticLoss returns a − b if that is softplus(z) − y·z, and otherwise nil.
// Written so, a confident right answer cancels to nothing. With m the nearer
// to y of 0 and 1, the same function is softplus((1 − 2m)·z) + (m − y)·z.
func (g *Graph) logisticLoss(a, b *Node) *Node {
	if !a.Is(softplus) {
		return nil
	}
	z := a.Args[0]
	y := cofactor(b, z)
	if y == nil {
		return nil
	}
	m := g.Apply(greater, y, g.Number(0.5))
	flip := g.Add(g.scale(m, -2), g.Number(1))
	return g.Add(g.Apply(softplus, g.Mul(flip, z)), g.Mul(g.Sub(m, y), z))
}

// cofactor returns y if product is y·x, and otherwise nil.
func cofactor(product, x *Node) *Node {
	if product.Is(Mul) {
		for i, arg := range product.Args {
			if arg == x {
				return product.Args[1-i]
			}
		}
	}
	return nil
}

// stableMul turns the rectifier x·(x ≥ 0) into max(x, 0), which is one step
// and is 0 at −∞.
func (g *Graph) stableMul(a, b *Node) *Node {
	for _, pair := range [][2]*Node{{a, b}, {b, a}} {
		x, mask := pair[0], pair[1]
		if mask.Is(atLeast) && mask.Args[0] == x && mask.Args[1].isNumber(0) {
			return g.Apply(Larger, x, mask.Args[1])
		}
	}
	return g.Mul(a, b)
}
