package optim

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

// The default convergence test. A fall in ‖g‖ alone proves little, since a bad
// start makes any gradient look small, so it must be confirmed on the spot.
const (
	gradientFall     = 1e-8  // ‖g‖/‖g₀‖
	relativeGradient = 1e-6  // relative change in f per relative change in x
	vanishedValue    = 1e-20 // |f|/|f₀|, for minima where f is zero
	vanishedStep     = 1e-12 // |Δxᵢ|/max(|xᵢ|, 1), likewise
)

// monitor decides when a run has converged, diverged or ceased to progress.
type monitor struct {
	*run
	traits

	firstF, firstG float64 // at the very first point
	startF, startG float64 // at the last point that the caller supplied
	scale          float64 // a typical change in f there
	farX           float64 // a length of x that means it has run away

	best        *point
	bestIsOlder bool // best is in use; otherwise cur is the best

	markF, markG float64 // where progress was last seen
	idle         int     // iterations since then
	rising       int     // successive iterations that raised f
	straight     int     // successive iterations that met no upward curvature
	creeping     int     // successive iterations that hardly moved, with f next to zero
}

func (m *monitor) reset() {
	p := m.cur
	if m.firstG == 0 {
		m.firstF, m.firstG = p.f, p.gnorm
	}
	size := max(1, norm(p.x))
	m.startF, m.startG = p.f, p.gnorm
	m.scale, m.farX = math.Abs(p.f)+p.gnorm*size, 1e30*size
	m.markF, m.markG = p.f, p.gnorm
	m.idle, m.rising, m.straight, m.creeping = 0, 0, 0, 0
}

// keepBest copies a point only when the run moves away from the best one.
// Between values that differ by rounding, the smaller gradient wins.
func (m *monitor) keepBest() {
	best := m.next
	if m.bestIsOlder {
		best = m.best
	}
	rise := m.cur.f - best.f
	worse := rise > 0
	if math.Abs(rise) <= m.noise(best.f) {
		worse = m.cur.gnorm > best.gnorm
	}
	if worse && !m.bestIsOlder {
		m.best.set(m.next)
	}
	m.bestIsOlder = worse
}

func (m *monitor) usesDefaultTest() bool { return m.opts.GradTol == 0 && m.opts.Converged == nil }

func (m *monitor) checkStart() error {
	if err := m.checkPoint(); err != nil {
		return err
	}
	switch {
	case !m.usesDefaultTest():
	case m.fallen() && m.flatTo(relativeGradient): // a Stepper that was told of a change
		return m.smallGradient()
	case m.flatTo(1e-10):
		return m.checkRounding(4 * epsilon)
	}
	return nil
}

func (m *monitor) fallen() bool { return m.cur.gnorm <= gradientFall*m.firstG }

func (m *monitor) smallGradient() error {
	return converged(GradientTest, "the gradient is small: ‖g‖ = %.3g, %.2g of its first value", m.gradNorm(m.cur), m.cur.gnorm/m.firstG)
}

// check judges the iteration that led from next to cur.
func (m *monitor) check() error {
	if err := m.checkBlowUp(); err != nil {
		return err
	}
	if err := m.checkPoint(); err != nil {
		return err
	}
	if err := m.checkMove(); err != nil {
		return err
	}
	if m.stochastic {
		return nil
	}
	if err := m.checkProgress(); err != nil {
		return err
	}
	return m.checkUnbounded()
}

func (m *monitor) checkPoint() error {
	g := m.gradNorm(m.cur)
	if m.opts.Converged != nil {
		done, err := m.opts.Converged(m.iteration())
		if err != nil {
			return err
		}
		if done {
			return converged(CallerTest, "the convergence test holds, with ‖g‖ = %.3g", g)
		}
	}
	if g == 0 {
		return converged(GradientTest, "the gradient is zero: a stationary point")
	}
	if g <= m.opts.GradTol {
		return converged(GradientTest, "the gradient is small: ‖g‖ = %.3g ≤ %.3g", g, m.opts.GradTol)
	}
	return nil
}

func (m *monitor) checkMove() error {
	if m.usesDefaultTest() && m.fallen() && (m.flatTo(relativeGradient) || m.settledAtZero()) {
		return m.smallGradient()
	}
	if tol := m.opts.StepTol; tol > 0 {
		order := 2.0
		if m.opts.InfNorm {
			order = math.Inf(1)
		}
		if step := floats.Distance(m.cur.x, m.next.x, order); step <= tol {
			return converged(StepTest, "the step is small: ‖Δx‖ = %.3g ≤ %.3g", step, tol)
		}
	}
	if tol, change := m.opts.FuncTol, math.Abs(m.cur.f-m.next.f); tol > 0 && change <= tol {
		return converged(FuncTest, "the change in f is small: |Δf| = %.3g ≤ %.3g", change, tol)
	}
	return nil
}

// flatTo is the relative gradient test of Dennis and Schnabel.
func (m *monitor) flatTo(tol float64) bool {
	for i := range m.n {
		if !m.flatIn(i, tol) {
			return false
		}
	}
	return true
}

func (m *monitor) flatIn(i int, tol float64) bool {
	return math.Abs(m.cur.sub[i])*max(math.Abs(m.cur.x[i]), 1) <= tol*max(math.Abs(m.cur.f), m.cancellation/(1e3*epsilon))
}

// settledAtZero reports whether f has vanished and x has ceased to move. Where
// the Hessian vanishes too, x may creep on for ever, so it is enough that the
// steps, and the distance over which f would reach zero, stay within half the
// digits of x.
func (m *monitor) settledAtZero() bool {
	p := m.cur
	if math.Abs(p.f) > vanishedValue*math.Abs(m.firstF) {
		m.creeping = 0
		return false
	}
	short := math.Sqrt(epsilon) * max(norm(p.x), 1)
	if m.creeping++; math.Abs(p.f) > short*p.gnorm || floats.Distance(p.x, m.next.x, 2) > short {
		m.creeping = 0
	}
	return m.creeping >= m.patience+10 || m.movedLessThan(vanishedStep)
}

func (m *monitor) movedLessThan(tol float64) bool {
	for i, x := range m.cur.x {
		if math.Abs(x-m.next.x[i]) > tol*max(math.Abs(x), 1) {
			return false
		}
	}
	return true
}

// checkRounding spends one evaluation to learn whether each element of the
// gradient is either negligible beside f or smaller than its own change when
// the last digits of x change.
func (m *monitor) checkRounding(negligible float64) error {
	p, probe := m.cur, m.next
	for i, x := range p.x {
		probe.x[i] = x - math.Copysign(1e-13*uneven(i)*x, p.sub[i])
	}
	m.penalty.project(probe.x)
	if err := m.evaluate(probe); err != nil || !probe.finite() {
		return err
	}
	for i, s := range p.sub {
		if math.Abs(s) > math.Abs(probe.g[i]-p.g[i]) && !m.flatIn(i, negligible) {
			return nil
		}
	}
	return m.atRoundingLevel()
}

func (m *monitor) atRoundingLevel() error {
	return converged(GradientTest, "the gradient is as small as rounding allows: ‖g‖ = %.3g", m.gradNorm(m.cur))
}

func (m *monitor) checkBlowUp() error {
	p := m.cur
	m.rising++
	if p.f <= m.next.f {
		m.rising = 0
	}
	rise := p.f - m.startF
	steadily := m.rising >= 10 && rise > math.Abs(m.startF) && p.gnorm > 100*m.startG
	far := norm(p.x) > m.farX
	switch {
	case steadily || rise > 1e15*m.scale || far && rise > 0:
		return ended(Diverged, "f rose from %.6g to %.3g: the step is too long", m.startF, p.f)
	case far || rise < -1e50*m.scale:
		return unbounded(p)
	}
	return nil
}

func unbounded(p *point) error {
	return ended(Diverged, "f fell to %.3g at ‖x‖ = %.3g and seems to have no minimum", p.f, norm(p.x))
}

// checkUnbounded follows the last step outwards after a stretch without upward
// curvature, since a rule that never lengthens its step would crawl for ever.
func (m *monitor) checkUnbounded() error {
	p, probe := m.cur, m.next
	var slope, slopeBefore float64
	for i, x := range p.x {
		s := x - probe.x[i]
		slope += s * p.sub[i]
		slopeBefore += s * probe.sub[i]
	}
	m.straight++
	if slope >= 0 || slope > slopeBefore*(1-1e-9) {
		m.straight = 0
	}
	if m.straight < 8 || m.straight&(m.straight-1) != 0 {
		return nil
	}
	const growth = 1e3
	for t := -1.0; t > -1e60 && t < 1e60; {
		factor := math.Copysign(growth, t)
		t *= factor
		for i, x := range p.x {
			probe.x[i] = x + factor*(probe.x[i]-x)
		}
		m.penalty.project(probe.x)
		if err := m.evaluate(probe); err != nil || !(probe.f-p.f <= t*slope/2) {
			return err
		}
		if norm(probe.x) > m.farX || probe.f < p.f-1e50*m.scale && finite(probe.f) {
			return unbounded(probe)
		}
	}
	return nil
}

// checkProgress ends a run whose steps have long been too small to show in f
// and have not lowered ‖g‖ either.
func (m *monitor) checkProgress() error {
	p := m.cur
	if p.f < m.markF-10*m.noise(m.markF) {
		m.markF, m.markG, m.idle = p.f, p.gnorm, 0
		return nil
	}
	if p.gnorm < 0.99*m.markG {
		m.markG, m.idle = p.gnorm, 0
		return nil
	}
	if m.idle++; m.idle < m.patience+min(m.iter/10, 10*m.patience) {
		return nil
	}
	m.idle = 0
	visible := p.gnorm*floats.Distance(p.x, m.next.x, 2) > 1e3*m.noise(p.f)
	if visible && !m.movedLessThan(1e-8) {
		return nil // an oscillation, which a shrinking step may yet end
	}
	if err := m.explain(ErrNoStep); !errors.Is(err, errNoisy) {
		return err
	}
	return nil
}
