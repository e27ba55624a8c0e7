package optim

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

// errNoisy says that f has proved noisier than was assumed, so that a search
// that failed may succeed now.
var errNoisy = errors.New("the rounding error of f was underestimated")

// explain turns the failure of a search into a verdict, or into errNoisy.
func (m *monitor) explain(failure error) error {
	err := m.diagnose(failure)
	if v, ok := errors.AsType[*verdict](err); ok && (v.status == Stalled || v.status == PrecisionLimit) {
		noise, probeErr := m.measureCancellation()
		if probeErr != nil {
			return probeErr
		}
		if noise > m.noise(m.cur.f) {
			m.cancellation = 10 * noise
			return errNoisy
		}
	}
	return err
}

// measureCancellation returns the rounding error of an f that is a small sum of
// large terms. That is the part of a second difference which the gradients do
// not account for. An error in the gradient cancels between the two sides.
func (m *monitor) measureCancellation() (noise float64, err error) {
	p, probe := m.cur, m.next
	typical := norm(p.x) / math.Sqrt(float64(m.n))
	for k := range 3 {
		var measured, predicted float64
		for _, h := range [...]float64{1e-6 * uneven(k), -1e-6 * uneven(k)} {
			for i, x := range p.x {
				probe.x[i] = x + h*max(math.Abs(x), typical)
			}
			m.penalty.project(probe.x)
			if err := m.evaluate(probe); err != nil || !probe.finite() {
				return 0, err
			}
			measured += probe.f - p.f - (m.penalty.value(probe.x) - m.penalty.value(p.x))
			for i, x := range p.x {
				predicted += (probe.x[i] - x) * (p.g[i] + probe.g[i]) / 2
			}
		}
		missed := math.Abs(measured - predicted)
		if missed > 0.01*math.Abs(predicted) {
			return 0, nil // a kink or a wrong gradient
		}
		if missed > 1e-8*math.Abs(predicted) {
			noise = max(noise, missed)
		}
	}
	return noise, nil
}

func (m *monitor) diagnose(err error) error {
	f, g := m.cur.f, m.gradNorm(m.cur)
	switch {
	case errors.Is(err, errUphill):
		return m.stalled()
	case errors.Is(err, errDomain):
		return ended(Stalled, "f or its gradient is not finite at any step from the point where f = %.10g and ‖g‖ = %.3g", f, g)
	case !errors.Is(err, ErrNoStep):
		return err
	}
	if m.usesDefaultTest() && m.cur.gnorm <= 1e3*m.firstG {
		// The square of a gradient below 1e-150 underflows, which ends any search.
		if m.fallen() && g < 1e-150 || m.cur.gnorm <= 1e-3*m.firstG && m.flatTo(relativeGradient) {
			return m.atRoundingLevel()
		}
		if err := m.checkRounding(1e-12); err != nil {
			return err
		}
	}
	if err := m.checkHonesty(); err != nil {
		return err
	}
	return ended(PrecisionLimit, "no step lowers f = %.10g or ‖g‖ = %.3g by more than rounding error", f, g)
}

func (m *monitor) stalled() error {
	return ended(Stalled, "f = %.10g does not fall along a direction in which the gradient (‖g‖ = %.3g) says it must: "+
		"the gradient may be wrong or f not smooth; test it with CheckGradient", m.cur.f, m.gradNorm(m.cur))
}

// checkHonesty spends one evaluation before rounding gets the blame. It takes a
// gradient step whose effect on f must be plain to see. If the gradient is much
// the same after it and yet f has not fallen to match, the two disagree.
func (m *monitor) checkHonesty() error {
	p, probe := m.cur, m.next
	length := max(100*m.noise(p.f)/p.gnorm, 1e-8*norm(p.x))
	m.penalty.project(floats.AddScaledTo(probe.x, p.x, -length/p.gnorm, p.sub))
	if !finite(norm(probe.x)) {
		return nil
	}
	if err := m.evaluate(probe); err != nil || !probe.finite() {
		return err
	}
	if floats.Distance(p.sub, probe.sub, 2) < p.gnorm/4 && p.f-probe.f < length*p.gnorm/2 {
		return m.stalled()
	}
	return nil
}
