package program

// Gradient returns the derivative of Σ seed·y with respect to each input, by
// reverse mode. The seed has the size of y or size 1.
func (g *Graph) Gradient(y, seed *Node, inputs []*Node) []*Node {
	active := DependenceOn(inputs...)
	adjoints := map[*Node]*Node{y: g.Fill(seed, y.Size)}
	order := Sorted(y)
	for at := len(order) - 1; at >= 0; at-- {
		n := order[at]
		if adjoints[n] == nil {
			continue
		}
		for i, arg := range n.Args {
			if active.Has(arg) {
				adjoints[arg] = g.accumulate(adjoints[arg], g.pullBack(n, i, adjoints[n]))
			}
		}
	}
	return g.collect(adjoints, inputs)
}

// Tangents returns the derivative of each output when the inputs move in the
// given directions, by forward mode.
func (g *Graph) Tangents(outputs, inputs, directions []*Node) []*Node {
	tangents := map[*Node]*Node{}
	for i, input := range inputs {
		tangents[input] = g.Fill(directions[i], input.Size)
	}
	for _, n := range Sorted(outputs...) {
		if n.Kind == Concat {
			tangents[n] = g.concatTangent(n, tangents)
			continue
		}
		for i, arg := range n.Args {
			if tangent := tangents[arg]; tangent != nil {
				tangents[n] = g.accumulate(tangents[n], g.pushForward(n, i, tangent))
			}
		}
	}
	return g.collect(tangents, outputs)
}

func (g *Graph) concatTangent(n *Node, tangents map[*Node]*Node) *Node {
	for _, arg := range n.Args {
		if tangents[arg] != nil {
			return g.with(n, g.collect(tangents, n.Args)...)
		}
	}
	return nil
}

// accumulate adds two derivatives, where nil stands for zero.
func (g *Graph) accumulate(sum, term *Node) *Node {
	if term == nil || uniform(term).isNumber(0) {
		return sum
	}
	if sum == nil {
		return term
	}
	return g.Add(sum, term)
}

func (g *Graph) collect(derivatives map[*Node]*Node, nodes []*Node) []*Node {
	found := make([]*Node, len(nodes))
	for i, n := range nodes {
		if found[i] = derivatives[n]; found[i] == nil {
			found[i] = g.Fill(g.Number(0), n.Size)
		}
	}
	return found
}

// pushForward returns the change in n when its operand i changes by tangent.
func (g *Graph) pushForward(n *Node, i int, tangent *Node) *Node {
	switch n.Kind {
	case Map:
		if n.Primitive.chain == nil {
			return nil
		}
		return g.Fill(n.Primitive.chain[i](g, n, tangent), n.Size)
	case MatMul:
		if i == 0 {
			return g.matMul(tangent, n.Args[1], n.Product)
		}
		return g.matMul(n.Args[0], tangent, n.Product)
	case Max:
		return g.Reduce(Sum, g.Mul(g.shareOfMax(n), tangent), n.Axis)
	case Shift, winner:
		return nil
	}
	if i > 0 { // a list of positions or of winners
		return nil
	}
	return g.with(n, append([]*Node{tangent}, n.Args[1:]...)...)
}

// pullBack returns what the adjoint of n adds to the adjoint of its operand i.
func (g *Graph) pullBack(n *Node, i int, adjoint *Node) *Node {
	switch n.Kind {
	case Map:
		term := g.pushForward(n, i, adjoint)
		if term != nil && n.Args[i].Size == 1 {
			return g.Total(term)
		}
		return term
	case MatMul:
		return g.pullBackProduct(n, i, adjoint)
	case Sum:
		return g.Expand(adjoint, n.Axis)
	case Max:
		return g.Mul(g.shareOfMax(n), g.Expand(adjoint, n.Axis))
	case Expand:
		return g.Reduce(Sum, adjoint, n.Axis)
	case Concat:
		start := 0
		for _, before := range n.Args[:i] {
			start += before.Size / n.Axis.Outer
		}
		return g.Slice(adjoint, n.Axis, Span{Start: start, Step: 1, Count: n.Args[i].Size / n.Axis.Outer})
	case Permute:
		dims, inverse := make([]int, len(n.Order)), make([]int, len(n.Order))
		for to, from := range n.Order {
			dims[to], inverse[from] = n.Dims[from], to
		}
		return g.permute(adjoint, dims, inverse)
	}
	kind, ok := adjointKinds[n.Kind]
	if !ok || i > 0 {
		return nil
	}
	args := append([]*Node{adjoint}, n.Args[1:]...)
	return g.intern(Node{Kind: kind, Size: n.Args[0].Size, Axis: n.Axis, Span: n.Span, window: n.window, Args: args})
}

var adjointKinds = map[Kind]Kind{
	Slice: Pad, Pad: Slice, Take: Put, Put: Take, patches: unpatch, unpatch: patches, pick: unpick, unpick: pick,
}

func (g *Graph) pullBackProduct(n *Node, i int, adjoint *Node) *Node {
	a, b, p := n.Args[0], n.Args[1], n.Product
	switch {
	case i == 0 && !p.TransA:
		return g.matMul(adjoint, b, Product{Batch: p.Batch, M: p.M, K: p.N, N: p.K, TransB: !p.TransB})
	case i == 0:
		return g.matMul(b, adjoint, Product{Batch: p.Batch, M: p.K, K: p.N, N: p.M, TransA: p.TransB, TransB: true})
	case !p.TransB:
		return g.matMul(a, adjoint, Product{Batch: p.Batch, M: p.K, K: p.M, N: p.N, TransA: !p.TransA})
	}
	return g.matMul(adjoint, a, Product{Batch: p.Batch, M: p.N, K: p.M, N: p.K, TransA: true, TransB: p.TransA})
}

// shareOfMax is the derivative of the Max node n: elements that tie for the
// largest share it equally.
func (g *Graph) shareOfMax(n *Node) *Node {
	wins := g.Apply(atLeast, n.Args[0], g.Expand(n, n.Axis))
	return g.Div(wins, g.Expand(g.Reduce(Sum, wins, n.Axis), n.Axis))
}

// MaxOf returns the elementwise maximum of the nodes. As with Max, those that
// tie share the derivative equally.
func (g *Graph) MaxOf(nodes []*Node) *Node {
	peak := nodes[0]
	for _, n := range nodes[1:] {
		peak = g.Apply(Peak, peak, n)
	}
	winners, change := g.Number(0), g.Number(0)
	for _, n := range nodes {
		wins := g.Apply(atLeast, n, peak)
		winners = g.Add(winners, wins)
		// Zero in value, even for a loser at −∞, and with the winner's derivative.
		change = g.Add(change, g.Mul(wins, g.Apply(vanish, n)))
	}
	return g.Add(peak, g.Div(change, winners))
}
