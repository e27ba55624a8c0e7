package nist

import "math"

// maxParams is the most parameters that any of the problems has.
const maxParams = 9

// jet is a value with its exact gradient and Hessian in the first n parameters.
type jet struct {
	n int
	v float64
	g [maxParams]float64
	h [maxParams][maxParams]float64
}

// compose applies a function that has the given value and derivatives at a.
func (a jet) compose(v, first, second float64) jet {
	c := jet{n: a.n, v: v}
	for i := range a.n {
		c.g[i] = first * a.g[i]
		for j := range a.n {
			c.h[i][j] = first*a.h[i][j] + second*a.g[i]*a.g[j]
		}
	}
	return c
}

func (a jet) add(b jet) jet {
	a.v += b.v
	for i := range a.n {
		a.g[i] += b.g[i]
		for j := range a.n {
			a.h[i][j] += b.h[i][j]
		}
	}
	return a
}

func (a jet) mul(b jet) jet {
	c := jet{n: a.n, v: a.v * b.v}
	for i := range a.n {
		c.g[i] = a.v*b.g[i] + b.v*a.g[i]
		for j := range a.n {
			c.h[i][j] = a.v*b.h[i][j] + b.v*a.h[i][j] + a.g[i]*b.g[j] + a.g[j]*b.g[i]
		}
	}
	return c
}

func (a jet) plus(k float64) jet  { a.v += k; return a }
func (a jet) times(k float64) jet { return a.compose(k*a.v, k, 0) }
func (a jet) sub(b jet) jet       { return a.add(b.times(-1)) }
func (a jet) div(b jet) jet       { return a.mul(b.inv()) }
func (a jet) inv() jet            { r := 1 / a.v; return a.compose(r, -r*r, 2*r*r*r) }
func (a jet) exp() jet            { e := math.Exp(a.v); return a.compose(e, e, e) }
func (a jet) log() jet            { r := 1 / a.v; return a.compose(math.Log(a.v), r, -r*r) }
func (a jet) sin() jet            { s, c := math.Sincos(a.v); return a.compose(s, c, -s) }
func (a jet) cos() jet            { s, c := math.Sincos(a.v); return a.compose(c, -s, -c) }

func (a jet) atan() jet {
	r := 1 / (1 + a.v*a.v)
	return a.compose(math.Atan(a.v), r, -2*a.v*r*r)
}

func (a jet) pow(k float64) jet {
	return a.compose(math.Pow(a.v, k), k*math.Pow(a.v, k-1), k*(k-1)*math.Pow(a.v, k-2))
}
