package optim

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// TrustRegion minimizes Newton's quadratic model within a radius that follows
// how well the model predicts f. It is the most robust method for hard
// problems of few variables, and it follows negative curvature away from saddle
// points.
//
// Up to 200 variables if f is a [Hessianer], and up to 20 otherwise, the model
// is minimized exactly. Beyond that it uses Steihaug's conjugate gradients on
// Hessian-vector products, in O(n) memory. An iteration ends with an accepted
// step; rejected steps count as backtracks.
type TrustRegion struct {
	Radius float64 // the first radius; default max(1, ‖x₀‖)
}

func (TrustRegion) traits() traits { return traits{name: "trust-region", patience: 8} }

func (m TrustRegion) validate() error { return positive("the radius", m.Radius) }

func (m TrustRegion) start(r *run) (iterator, error) {
	t := &trustRegion{run: r, first: m.Radius, line: Line{run: r, Dir: vector(r.n)}}
	if r.n <= 20 || r.n <= 200 && r.hessianer != nil {
		t.model = newEigenModel(r)
	} else {
		t.model = &steihaugModel{run: r, cg: newLinearCG(r.n, 0, r.hessVecHere)}
	}
	return t, nil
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
		t.radius = cmp.Or(t.first, max(1, norm(t.cur.x)))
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

// eigenModel works in the Hessian's eigenvectors, where the model is separable
// and a new radius costs no new factorization.
type eigenModel struct {
	*run
	vectors      blas64.Symmetric // one eigenvector a column
	values, work []float64
	g, d         []float64 // in the eigenvectors' coordinates
}

func newEigenModel(r *run) *eigenModel {
	n := r.n
	return &eigenModel{
		run: r, vectors: blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: vector(n * n)},
		values: vector(n), work: vector(3 * n), g: vector(n), d: vector(n),
	}
}

func (e *eigenModel) build() error {
	q, n := e.vectors.Data, e.n
	if err := e.hessian(q, e.cur); err != nil {
		return err
	}
	if !lapack64.Syev(lapack.EVCompute, e.vectors, e.values, e.work, len(e.work)) {
		return ErrNoStep
	}
	clear(e.g)
	for i, g := range e.cur.g {
		floats.AddScaled(e.g, g, q[i*n:(i+1)*n])
	}
	return nil
}

func (e *eigenModel) minimize(d []float64, radius float64) (length, change float64, err error) {
	e.solve(radius)
	for i, di := range e.d {
		change += di * (e.g[i] + e.values[i]*di/2)
	}
	mulVec(d, e.vectors.Data, e.d)
	return norm(e.d), change, nil
}

// solve finds the least shift of the eigenvalues that makes them positive and
// the step no longer than radius.
func (e *eigenModel) solve(radius float64) {
	if e.values[0] > 0 && e.stepFor(0) <= radius {
		return
	}
	hi := norm(e.g) / radius
	lo := hi * 1e-40
	if length := e.stepFor(lo); length <= radius {
		// The hard case: g has no part along the lowest eigenvector.
		if e.values[0] < -1e-10*e.values[e.n-1] {
			e.d[0] += math.Copysign(math.Sqrt((radius-length)*(radius+length)), e.d[0])
		}
		return
	}
	for range 20 {
		if mid := math.Sqrt(lo) * math.Sqrt(hi); e.stepFor(mid) > radius {
			lo = mid
		} else {
			hi = mid
		}
	}
	e.stepFor(hi)
}

func (e *eigenModel) stepFor(shift float64) (length float64) {
	least := min(e.values[0], 0)
	for i, g := range e.g {
		e.d[i] = -g / (e.values[i] - least + shift)
	}
	return norm(e.d)
}
