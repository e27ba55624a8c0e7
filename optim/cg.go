package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Beta is a formula for the β of [CG], in which y = gₖ − gₖ₋₁.
type Beta int

// The formulas for β.
const (
	PolakRibiere    Beta = iota // gₖᵀy/‖gₖ₋₁‖²
	FletcherReeves              // ‖gₖ‖²/‖gₖ₋₁‖²
	HestenesStiefel             // gₖᵀy/dₖ₋₁ᵀy
)

// String returns "pr", "fr" or "hs".
func (b Beta) String() string { return enumName([]string{"pr", "fr", "hs"}, "Beta", int(b)) }

// CG is the nonlinear conjugate gradient method of Fletcher and Reeves (1964),
// dₖ = −gₖ + β·dₖ₋₁. It restarts from −g when d does not descend, when β is
// negative, and every 6n iterations. With FletcherReeves, which cannot recover
// from a poor direction by itself, it also restarts when successive gradients
// are far from orthogonal.
//
// Use it when there is no memory for [LBFGS]. It keeps 7 vectors, and needs about
// twice as many gradients.
type CG struct {
	Step StepRule // default Wolfe
	Beta Beta
}

func (m CG) traits() traits {
	return traits{name: "cg", kind: "conjugate gradient", slow: true, rule: ruleOr(m.Step, Wolfe{}), patience: 50, curvature: 0.2,
		onSamples: newSampledConjugate}
}

func (m CG) validate() error {
	if m.Beta < PolakRibiere || m.Beta > HestenesStiefel {
		return invalid("unknown formula %v", m.Beta)
	}
	return nil
}

func (m CG) edit(change func(fields)) Method {
	change(fields{step: &m.Step, beta: &m.Beta})
	return m
}

func (m CG) start(r *run) iterator {
	return newDescent(r, m.traits(), &conjugate{run: r, formula: m.Beta})
}

type conjugate struct {
	*run
	formula Beta
	beta    float64
}

// direct finds the previous direction still in d.
func (c *conjugate) direct(d []float64) (float64, error) {
	if g := c.cur; c.beta > 0 && finite(c.beta) && c.iter%(6*c.n) != 0 {
		floats.Scale(c.beta, d)
		floats.Sub(d, g.g)
		if slope := floats.Dot(g.g, d); slope < -1e-3*g.gnorm*g.gnorm && finite(slope) {
			return slope, nil
		}
	}
	return downhill(d, c.cur, 1), nil
}

func (c *conjugate) moved(l *Line) {
	var gy, dy float64
	for i, g := range c.cur.g {
		y := g - c.next.g[i]
		gy += g * y
		dy += l.Dir[i] * y
	}
	now, before := c.cur.gnorm*c.cur.gnorm, c.next.gnorm*c.next.gnorm
	switch c.formula {
	case PolakRibiere:
		c.beta = gy / before
	case HestenesStiefel:
		c.beta = gy / dy
	case FletcherReeves:
		c.beta = now / before
		if math.Abs(now-gy) > 0.9*now {
			c.beta = 0
		}
	}
}

func (c *conjugate) forget() { c.beta = 0 }
