package program

import (
	"math"

	"github.com/descent/descent/internal/kernel"
)

// Primitive is an elementwise function of one or two operands.
type Primitive struct {
	Name string

	double loop[float64]
	single loop[float32]

	// chain holds one rule per operand, and none for a step function.
	chain []chainRule
}

// loop computes a primitive by one of its functions. The destination may be an
// operand.
type loop[T kernel.Float] struct {
	unary  func(dst, x []T)
	binary func(dst, x, y []T)
}

func loopOf[T kernel.Float](p *Primitive) *loop[T] {
	if l, ok := any(&p.double).(*loop[T]); ok {
		return l
	}
	return any(&p.single).(*loop[T])
}

func unary(name string, double func(dst, x []float64), single func(dst, x []float32)) *Primitive {
	return &Primitive{Name: name, double: loop[float64]{unary: double}, single: loop[float32]{unary: single}}
}

func binary(name string, double func(dst, x, y []float64), single func(dst, x, y []float32)) *Primitive {
	return &Primitive{Name: name, double: loop[float64]{binary: double}, single: loop[float32]{binary: single}}
}

func scalarwise(name string, f func(float64) float64) *Primitive {
	return unary(name, each[float64](f), each[float32](f))
}

// chainRule returns seed times a partial derivative of the node n. Because it
// is written in primitives, it gives the higher derivatives too.
type chainRule func(g *Graph, n, seed *Node) *Node

// The primitives that other packages look for.
var (
	Add = binary("add", kernel.Add, kernel.Add)
	Sub = binary("subtract", kernel.Sub, kernel.Sub)
	Mul = binary("multiply", kernel.Mul, kernel.Mul)
	Div = binary("divide", kernel.Div, kernel.Div)
	Neg = unary("negate", negate, negate)

	// Larger follows its first operand at a tie.
	Larger = binary("maximum", kernel.Max, kernel.Max)
	// Peak is Larger without a derivative, as Shift is to Max.
	Peak = binary("maximum", kernel.Max, kernel.Max)
)

var (
	power   = binary("power", powers, powers)
	greater = binary("greater", kernel.Greater, kernel.Greater)
	atLeast = binary("at least", kernel.GreaterEqual, kernel.GreaterEqual)

	abs      = unary("abs", kernel.Abs, kernel.Abs) // slope 0 at 0
	rightAbs = unary("abs", kernel.Abs, kernel.Abs) // slope 1 at 0
	square   = unary("square", squares, squares)
	sqrt     = unary("sqrt", kernel.Sqrt, kernel.Sqrt)
	exp      = unary("exp", kernel.Exp, kernel.Exp)
	expm1    = unary("expm1", kernel.Expm1, kernel.Expm1)
	log      = unary("log", kernel.Log, kernel.Log)
	log1p    = unary("log1p", kernel.Log1p, kernel.Log1p)
	tanh     = unary("tanh", kernel.Tanh, kernel.Tanh)
	sin      = scalarwise("sin", math.Sin)
	cos      = scalarwise("cos", math.Cos)
	floor    = scalarwise("floor", math.Floor)
	ceil     = scalarwise("ceil", math.Ceil)
	truncate = scalarwise("truncate", math.Trunc)
	vanish   = unary("vanish", zeros, zeros) // value 0, slope 1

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
		p := scalarwise(name, f)
		if slope := derivative; slope != nil {
			p.chain = times(func(g *Graph, x, _ *Node) *Node { return g.Apply(slope, x) })
		}
		derivative = p
	}
	return derivative
}

func each[T kernel.Float](f func(float64) float64) func(dst, x []T) {
	return func(dst, x []T) {
		for i, v := range x[:len(dst)] {
			dst[i] = T(f(float64(v)))
		}
	}
}

func negate[T kernel.Float](dst, x []T)  { kernel.Affine(dst, x, -1, T(math.Copysign(0, -1))) }
func squares[T kernel.Float](dst, x []T) { kernel.Mul(dst, x, x) }
func zeros[T kernel.Float](dst, _ []T)   { clear(dst) }

func powers[T kernel.Float](dst, x, y []T) {
	for i := range dst {
		dst[i] = T(math.Pow(float64(x[i]), float64(y[i])))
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
	case p.double.binary != nil:
		p.double.binary(out[:1], x, []float64{args[1].Value})
	case p.double.unary != nil:
		p.double.unary(out[:1], x)
	default:
		kernel.Softplus(out[:1], out[1:2], out[2:], x)
		return out[softplusOrder(p)]
	}
	return out[0]
}
