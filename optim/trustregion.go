package optim

import (
	"cmp"

	"gonum.org/v1/gonum/floats"
)

// TrustRegion minimizes Newton's quadratic model within a radius that follows
// how well the model predicts f. It is the most robust method for hard
// problems of few variables, and it follows negative curvature away from saddle
// points.
//
// Up to 200 variables if f is a [Hessianer], and up to 20 otherwise, the model
// is minimized exactly, as by Moré and Sorensen (1983), at the cost of a Hessian
// and a few factorizations an iteration.
// Beyond that it uses Steihaug's conjugate gradients on
// Hessian-vector products, in O(n) memory. An iteration ends with an accepted
// step; rejected steps count as backtracks.
type TrustRegion struct {
	Radius float64 // the first radius; default 0.5
}

func (TrustRegion) traits() traits {
	return traits{name: "trust-region", kind: newtonLike, patience: 8, onSamples: LBFGS{}.onSamples}
}

func (m TrustRegion) validate() error { return positive("the radius", m.Radius) }

func (m TrustRegion) edit(change func(fields)) Method {
	change(fields{})
	return m
}

func (m TrustRegion) start(r *run) iterator {
	t := &trustRegion{run: r, first: m.Radius, line: Line{run: r, Dir: vector(r.n)}}
	if r.n <= 20 || r.n <= 200 && r.hessianer != nil {
		t.model = newExactModel(r)
	} else {
		t.model = &steihaugModel{run: r, cg: newLinearCG(r.n, 0, r.hessVecHere)}
	}
	return t
}

// trustModel is a quadratic model of f at run.cur.
type trustModel interface {
	build() error
	// minimize writes a step within the radius and returns its length and the
	// change in f that the model predicts.
	minimize(d []float64, radius float64) (length, change float64, err error)
}

type trustRegion struct {
	*run
	model         trustModel
	line          Line
	first, radius float64
}

func (t *trustRegion) search() error {
	if err := t.model.build(); err != nil {
		return err
	}
	if t.radius == 0 {
		t.radius = max(cmp.Or(t.first, 0.5), 1e-10*norm(t.cur.x))
	}
	t.line.evidence = evidence{}
	for range 100 {
		t.alpha = t.radius
		accepted, err := t.attempt()
		if accepted {
			return nil
		}
		if err != nil {
			t.radius = 0
			return t.line.diagnose(err)
		}
		t.rejected++
	}
	t.radius = 0
	return t.line.diagnose(ErrNoStep)
}

func (t *trustRegion) attempt() (accepted bool, err error) {
	l := &t.line
	length, predicted, err := t.model.minimize(l.Dir, t.radius)
	if err != nil {
		return false, err
	}
	if !(predicted < 0) {
		return false, ErrNoStep
	}
	l.aim(t.cur, floats.Dot(t.cur.g, l.Dir))
	trial, err := l.Try(1)
	if err != nil {
		return false, err
	}
	agreement := trial.Change / predicted
	if agreement < 0.25 {
		t.radius = length / 4
	} else if agreement > 0.75 {
		t.radius = max(t.radius, 2*length)
	}
	return agreement > defaultC, nil
}

func (*trustRegion) moved() {}

type steihaugModel struct {
	*run
	forcing
	cg *linearCG
}

func (*steihaugModel) build() error { return nil }

func (s *steihaugModel) minimize(d []float64, radius float64) (length, change float64, err error) {
	outcome, err := s.cg.solve(d, s.cur.g, s.tolerance(s.cur), radius)
	if err != nil {
		return 0, 0, err
	}
	if outcome == cgFlat {
		if !finite(s.cg.pHp) {
			clear(s.cg.hp)
		}
		s.cg.move(d, toBoundary(d, s.cg.p, radius))
	}
	return norm(d), (floats.Dot(s.cur.g, d) - floats.Dot(s.cg.r, d)) / 2, nil
}
