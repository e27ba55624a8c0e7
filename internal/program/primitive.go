package program

import (
	"math"

	"github.com/descent/descent/internal/kernel"
)

// Primitive is an elementwise function of one or two operands.
type Primitive struct {
	Name string

	// One of these computes it. The destination may be an operand.
	unary  func(dst, x []float64)
	binary func(dst, x, y []float64)

	// chain holds one rule per operand, and none for a step function.
	chain []chainRule
}

// chainRule returns seed times a partial derivative of the node n. Because it
// is written in primitives, it gives the higher derivatives too.
type chainRule func(g *Graph, n, seed *Node) *Node

// The primitives that other packages look for.
var (
	Add = &Primitive{Name: "add", binary: kernel.Add}
	Sub = &Primitive{Name: "subtract", binary: kernel.Sub}
	Mul = &Primitive{Name: "multiply", binary: kernel.Mul}
	Div = &Primitive{Name: "divide", binary: kernel.Div}
	Neg = &Primitive{Name: "negate", unary: negate}

	// Larger follows its first operand at a tie.
	Larger = &Primitive{Name: "maximum", binary: kernel.Max}
	// Peak is Larger without a derivative, as Shift is to Max.
	Peak = &Primitive{Name: "maximum", binary: kernel.Max}
)

var (
	power   = &Primitive{Name: "power", binary: powers}
	greater = &Primitive{Name: "greater", binary: kernel.Greater}
	atLeast = &Primitive{Name: "at least", binary: kernel.GreaterEqual}

	abs      = &Primitive{Name: "abs", unary: kernel.Abs} // slope 0 at 0
	rightAbs = &Primitive{Name: "abs", unary: kernel.Abs} // slope 1 at 0
	square   = &Primitive{Name: "square", unary: func(dst, x []float64) { kernel.Mul(dst, x, x) }}
	sqrt     = &Primitive{Name: "sqrt", unary: kernel.Sqrt}
	exp      = &Primitive{Name: "exp", unary: kernel.Exp}
	expm1    = &Primitive{Name: "expm1", unary: each(math.Expm1)}
	log      = &Primitive{Name: "log", unary: kernel.Log}
	log1p    = &Primitive{Name: "log1p", unary: kernel.Log1p}
	tanh     = &Primitive{Name: "tanh", unary: kernel.Tanh}
	sin      = &Primitive{Name: "sin", unary: each(math.Sin)}
	cos      = &Primitive{Name: "cos", unary: each(math.Cos)}
	floor    = &Primitive{Name: "floor", unary: each(math.Floor)}
	ceil     = &Primitive{Name: "ceil", unary: each(math.Ceil)}
	vanish   = &Primitive{Name: "vanish", unary: func(dst, _ []float64) { clear(dst) }} // value 0, slope 1

	// One kernel call computes these three, each the derivative of the last.
	softplus = &Primitive{Name: "softplus"}
	sigmoid  = &Primitive{Name: "sigmoid"}
	bell     = &Primitive{Name: "sigmoid slope"}
)

// The rules refer to the primitives, so they cannot be part of their values.
func init() {
	same := func(_ *Graph, _, seed *Node) *Node { return seed }
	opposite := func(g *Graph, _, seed *Node) *Node { return g.Neg(seed) }

	Add.chain = []chainRule{same, same}
	Sub.chain = []chainRule{same, opposite}
	Neg.chain = []chainRule{opposite}
	vanish.chain = []chainRule{same}
	Mul.chain = []chainRule{
		func(g *Graph, n, seed *Node) *Node { return g.Mul(seed, n.Args[1]) },
		func(g *Graph, n, seed *Node) *Node { return g.Mul(seed, n.Args[0]) },
	}
	Div.chain = []chainRule{
		func(g *Graph, n, seed *Node) *Node { return g.Div(seed, n.Args[1]) },
		func(g *Graph, n, seed *Node) *Node { return g.Neg(g.Mul(g.Div(seed, n.Args[1]), n)) },
	}
	Larger.chain = []chainRule{
		func(g *Graph, n, seed *Node) *Node { return g.Mul(seed, g.Apply(atLeast, n.Args[0], n.Args[1])) },
		func(g *Graph, n, seed *Node) *Node { return g.Mul(seed, g.Apply(greater, n.Args[1], n.Args[0])) },
	}
	power.chain = []chainRule{powerByBase, powerByExponent}

	abs.chain = times(func(g *Graph, x, _ *Node) *Node { return g.sign(x) })
	rightAbs.chain = times(func(g *Graph, x, _ *Node) *Node { return g.side(x) })
	square.chain = times(func(g *Graph, x, _ *Node) *Node { return g.scale(x, 2) })
	exp.chain = times(func(_ *Graph, _, y *Node) *Node { return y })
	expm1.chain = times(func(g *Graph, x, _ *Node) *Node { return g.Apply(exp, x) })
	tanh.chain = times(func(g *Graph, _, y *Node) *Node { return g.Sub(g.Number(1), g.Apply(square, y)) })
	sin.chain = times(func(g *Graph, x, _ *Node) *Node { return g.Apply(cos, x) })
	cos.chain = times(func(g *Graph, x, _ *Node) *Node { return g.Neg(g.Apply(sin, x)) })
	softplus.chain = times(func(g *Graph, x, _ *Node) *Node { return g.Apply(sigmoid, x) })
	sigmoid.chain = times(func(g *Graph, x, _ *Node) *Node { return g.Apply(bell, x) })
	bell.chain = times(func(g *Graph, x, y *Node) *Node {
		return g.Mul(y, g.Add(g.scale(g.Apply(sigmoid, x), -2), g.Number(1)))
	})
	sqrt.chain = over(func(g *Graph, _, y *Node) *Node { return g.scale(y, 2) })
	log.chain = over(func(_ *Graph, x, _ *Node) *Node { return x })
	log1p.chain = over(func(g *Graph, x, _ *Node) *Node { return g.Add(x, g.Number(1)) })
}

// times makes the rule of y = f(x) from its derivative.
func times(slope func(g *Graph, x, y *Node) *Node) []chainRule {
	return []chainRule{func(g *Graph, n, seed *Node) *Node { return g.Mul(seed, slope(g, n.Args[0], n)) }}
}

// over makes the rule of y = f(x) from the reciprocal of its derivative.
func over(divisor func(g *Graph, x, y *Node) *Node) []chainRule {
	return []chainRule{func(g *Graph, n, seed *Node) *Node { return g.Div(seed, divisor(g, n.Args[0], n)) }}
}

// powerByBase is e·xᵉ⁻¹, kept from 0·∞ where x and e are both 0.
func powerByBase(g *Graph, n, seed *Node) *Node {
	x, e := n.Args[0], n.Args[1]
	lower := g.Add(g.Sub(e, g.Number(1)), g.equal(e, g.Number(0)))
	return g.Mul(seed, g.Mul(e, g.Apply(power, x, lower)))
}

// powerByExponent is xᵉ·log x, with its limit 0 where x is 0.
func powerByExponent(g *Graph, n, seed *Node) *Node {
	x := n.Args[0]
	return g.Mul(seed, g.Mul(n, g.Apply(log, g.Add(x, g.equal(x, g.Number(0))))))
}

// NewPrimitive returns the function of one operand that has the given value
// and first and second derivative. It can be differentiated twice.
func NewPrimitive(name string, value, first, second func(float64) float64) *Primitive {
	var derivative *Primitive
	for _, f := range []func(float64) float64{second, first, value} {
		p := &Primitive{Name: name, unary: each(f)}
		if slope := derivative; slope != nil {
			p.chain = times(func(g *Graph, x, _ *Node) *Node { return g.Apply(slope, x) })
		}
		derivative = p
	}
	return derivative
}

func each(f func(float64) float64) func(dst, x []float64) {
	return func(dst, x []float64) {
		for i, v := range x[:len(dst)] {
			dst[i] = f(v)
		}
	}
}

func negate(dst, x []float64) { kernel.Affine(dst, x, -1, math.Copysign(0, -1)) }

func powers(dst, x, y []float64) {
	for i := range dst {
		dst[i] = math.Pow(x[i], y[i])
	}
}

// softplusOrder returns which derivative of softplus p is, or −1.
func softplusOrder(p *Primitive) int {
	switch p {
	case softplus:
		return 0
	case sigmoid:
		return 1
	case bell:
		return 2
	}
	return -1
}

// fold computes p on constants.
func (p *Primitive) fold(args []*Node) float64 {
	var out [3]float64
	x := []float64{args[0].Value}
	switch {
	case p.binary != nil:
		p.binary(out[:1], x, []float64{args[1].Value})
	case p.unary != nil:
		p.unary(out[:1], x)
	default:
		kernel.Softplus(out[:1], out[1:2], out[2:], x)
		return out[softplusOrder(p)]
	}
	return out[0]
}
