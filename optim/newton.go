package optim

import (
	"gonum.org/v1/gonum/floats"
)

// Newton is Newton's method, which solves Hd = −g by Cholesky factorization. With
// Fixed{} it is the pure method.
// H comes from a [Hessianer], else from n Hessian-vector products, else
// from n differences of gradients. Where H is singular or indefinite, its
// diagonal is raised until it is positive definite and the step is of a
// believable length.
//
// Use it for up to a few thousand variables. It needs few iterations however
// they are scaled, but each costs a Hessian and n³/3 operations, and it keeps
// two n×n matrices.
//
// With an L1 penalty or bounds it is the proximal Newton method, which minimizes
// the quadratic model plus the penalty. It does so on the dense H if f is a
// Hessianer with at most 2,000 variables, and otherwise on Hessian-vector
// products, in O(n) memory.
type Newton struct {
	Step StepRule // default Armijo
	// Preconditioner is used only by the proximal method on Hessian-vector
	// products. The inverse of the Hessian's diagonal serves well.
	Preconditioner Preconditioner
}

const (
	maxDenseNewton   = 20000 // two matrices of 3.2 GB
	maxDenseProximal = 2000
)

func (m Newton) traits() traits {
	return traits{name: "newton", kind: newtonLike,
		rule: ruleOr(m.Step, Armijo{}), scaled: true, proximal: true, decrement: true, dense: true, patience: 4,
		onSamples: newSampledNewton}
}

func (Newton) validate() error { return nil }

func (m Newton) edit(change func(fields)) Method {
	change(fields{step: &m.Step})
	return m
}

func (m Newton) start(r *run) iterator {
	if r.penalty != nil {
		p := newProximalNewton(r, m.Preconditioner)
		d := newDescent(r, m.traits(), p)
		p.line, d.line.target = &d.line, p.z
		return d
	}
	return newDescent(r, m.traits(), &newton{run: r, dense: newDenseHessian(r.objective)})
}

type newton struct {
	*run
	reach
	dense *denseHessian
}

func (n *newton) direct(d []float64) (float64, error) {
	h, radius := n.dense, n.radius(n.cur)
	if err := h.load(n.run, radius); err != nil {
		return 0, err
	}
	for h.factorize() {
		floats.ScaleTo(d, -1, n.cur.g)
		choleskySolve(d, h.factor)
		if h.tooLong(norm(d), radius) {
			continue
		}
		if slope := floats.Dot(n.cur.g, d); slope < 0 && finite(slope) {
			return slope, n.checkDecrement(slope, h.faithful())
		}
		break
	}
	return downhill(d, n.cur, radius/n.cur.gnorm), n.outOfTime()
}

// checkDecrement applies DecrementTol if the slope is that of a true Newton step.
func (r *run) checkDecrement(slope float64, trusted bool) error {
	if tol := r.opts.DecrementTol; trusted && tol > 0 && -slope/2 <= tol {
		return converged(DecrementTest, "the Newton decrement is small: λ²/2 = %.3g ≤ %.3g", -slope/2, tol)
	}
	return nil
}

// reach is the length of a believable step, for directions in which the
// Hessian gives none.
type reach struct {
	length float64
	tested bool // some step has proved too long
}

func (r *reach) radius(p *point) float64 {
	if r.length == 0 {
		r.length = max(1, norm(p.x))
	}
	return r.length
}

func (r *reach) moved(l *Line) {
	step := l.PrevStep * norm(l.Dir)
	if l.trials > 1 && l.PrevStep < 1 {
		r.length, r.tested = max(2*step, r.length/100), true
	} else {
		r.length = max(r.length, 4*step)
	}
}

func (r *reach) forget() { *r = reach{} }
