package optim

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

// NewtonCG solves Hd = −g approximately, by conjugate gradients on
// Hessian-vector products, in O(n) memory. The solve grows more accurate as g
// shrinks, and ends early at a direction without upward curvature. Products come
// from a [HessVecer], else from differences of gradients.
//
// It is the truncated Newton method of Dembo and Steihaug (1983). Use it for an
// ill-conditioned function of too many variables for [Newton]. An iteration
// costs a gradient and up to MaxInner products, and it keeps 11 vectors.
type NewtonCG struct {
	Step           StepRule // default Armijo
	MaxInner       int      // products per iteration; default 2n + 10, at most 500
	Preconditioner Preconditioner
}

func (m NewtonCG) traits() traits {
	return traits{name: "newton-cg", kind: newtonLike, rule: ruleOr(m.Step, Armijo{}), scaled: true, decrement: true, patience: 8,
		onSamples: LBFGS{}.onSamples}
}

func (m NewtonCG) validate() error { return positive("the limit on inner iterations", m.MaxInner) }

func (m NewtonCG) edit(change func(fields)) Method {
	change(fields{step: &m.Step})
	return m
}

func (m NewtonCG) start(r *run) iterator {
	t := &truncatedNewton{run: r, cg: newLinearCG(r.n, m.MaxInner, r.hessVecHere)}
	if !isNil(m.Preconditioner) {
		t.cg.setPreconditioner(func(dst, v []float64) error { return r.precondition(m.Preconditioner, dst, v) })
	}
	return newDescent(r, m.traits(), t)
}

func (r *run) hessVecHere(dst, v []float64) error { return r.hessVec(dst, r.cur, v) }

type truncatedNewton struct {
	*run
	reach
	forcing
	cg *linearCG
}

func (t *truncatedNewton) direct(d []float64) (float64, error) {
	radius, limit := t.radius(t.cur), math.Inf(1)
	if t.tested {
		limit = 10 * radius
	}
	outcome, err := t.cg.solve(d, t.cur.g, t.tolerance(t.cur), limit)
	if err != nil {
		return 0, err
	}
	if outcome == cgFlat {
		t.cg.leaveFlat(d, radius)
	}
	if slope := floats.Dot(t.cur.g, d); slope < 0 && finite(slope) {
		return slope, t.checkDecrement(slope, outcome == cgSolved)
	}
	return downhill(d, t.cur, radius/t.cur.gnorm), nil
}

// forcing is the relative accuracy asked of an inner solve. It falls with the
// root of ‖g‖, which gives superlinear convergence.
type forcing struct{ largest float64 }

func (f *forcing) tolerance(p *point) float64 {
	f.largest = max(f.largest, p.gnorm)
	return clamp(math.Sqrt(p.gnorm/f.largest), 1e-6, 0.25)
}

type cgOutcome int

const (
	cgSolved    cgOutcome = iota
	cgExhausted           // out of iterations
	cgBoundary            // stopped at the limit on length
	cgFlat                // p has no upward curvature
)

// linearCG minimizes gᵀd + dᵀHd/2 by conjugate gradients.
type linearCG struct {
	multiply     func(dst, v []float64) error
	precondition func(dst, v []float64) error // or nil
	strayed      func() bool                  // or nil; ends the solve early
	maxIter      int
	r, z, p, hp  []float64 // residual −g − Hd, preconditioned residual, direction, H·p
	rz, pHp      float64
}

func newLinearCG(n, maxIter int, multiply func(dst, v []float64) error) *linearCG {
	r := vector(n)
	return &linearCG{multiply: multiply, maxIter: cmp.Or(maxIter, min(2*n+10, 500)), r: r, z: r, p: vector(n), hp: vector(n)}
}

func (c *linearCG) setPreconditioner(apply func(dst, v []float64) error) {
	c.precondition, c.z = apply, vector(len(c.r))
}

// solve stops when the residual has fallen by the factor tol or ‖d‖ has reached
// limit.
func (c *linearCG) solve(d, g []float64, tol, limit float64) (cgOutcome, error) {
	clear(d)
	clear(c.p)
	floats.ScaleTo(c.r, -1, g)
	goal := 0.0
	for k := range c.maxIter {
		if c.precondition != nil {
			if err := c.precondition(c.z, c.r); err != nil {
				return 0, err
			}
		}
		rz := floats.Dot(c.r, c.z)
		if k == 0 {
			goal, c.rz = tol*tol*rz, rz
		}
		if !(rz > goal) {
			return cgSolved, nil
		}
		floats.AddScaledTo(c.p, c.z, rz/c.rz, c.p)
		if err := c.multiply(c.hp, c.p); err != nil {
			return 0, err
		}
		c.rz, c.pHp = rz, floats.Dot(c.p, c.hp)
		alpha := rz / c.pHp
		if !(alpha > 0 && finite(alpha)) {
			return cgFlat, nil
		}
		if finite(limit) {
			if most := toBoundary(d, c.p, limit); alpha >= most {
				c.move(d, most)
				return cgBoundary, nil
			}
		}
		c.move(d, alpha)
		if c.strayed != nil && c.strayed() {
			return cgBoundary, nil
		}
	}
	return cgExhausted, nil
}

func (c *linearCG) move(d []float64, alpha float64) {
	floats.AddScaled(d, alpha, c.p)
	floats.AddScaled(c.r, -alpha, c.hp)
}

// leaveFlat extends d along the direction that ended the solve, as if its
// curvature had the opposite sign, but by no more than radius.
func (c *linearCG) leaveFlat(d []float64, radius float64) {
	alpha := radius / norm(c.p)
	if c.pHp < 0 {
		alpha = min(alpha, c.rz/-c.pHp)
	}
	floats.AddScaled(d, alpha, c.p)
}

// toBoundary returns the t ≥ 0 at which ‖d + t·p‖ = radius.
func toBoundary(d, p []float64, radius float64) float64 {
	length := norm(p)
	along, inside := floats.Dot(d, p)/length/radius, norm(d)/radius
	room := max(1-inside*inside, 0)
	return (math.Sqrt(along*along+room) - along) * radius / length
}
