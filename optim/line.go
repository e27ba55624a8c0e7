package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// StepRule chooses how far to go along a direction. The rules of this package
// are [Auto], [Fixed], [InverseL], [Decay], [Exact], [Armijo], [ArmijoV1] to
// [ArmijoV4], [BB] and [Wolfe]. A rule of your own needs no state, since the
// Line carries the history that rules commonly use.
type StepRule interface {
	// Search returns a positive step, or ErrNoStep. It must pass on any error
	// from l.Try. A step to a point where f is not finite is halved until it is.
	Search(l *Line) (alpha float64, err error)
}

// ErrNoStep is returned by a StepRule that finds no acceptable step. The run
// turns it into a Status.
var ErrNoStep = errors.New("no acceptable step")

var (
	errUphill = fmt.Errorf("%w: f contradicts its gradient", ErrNoStep)
	errDomain = fmt.Errorf("%w: f is not finite", ErrNoStep)
)

// Line is the function along a ray, φ(α) = f(X + α·Dir), as a StepRule sees it.
// Only a run can make one. It is valid during Search, and its fields must not be
// changed. With an L1 penalty or bounds the ray is bent by the proximal map.
type Line struct {
	X, Grad, Dir []float64
	F            float64 // φ(0)
	Slope        float64 // φ′(0), which is negative
	Iter         int     // iterations completed
	PrevStep     float64 // the last accepted α; zero at first and after a restart
	Decrease     float64 // F of the previous search less this one's; zero likewise

	run       *run
	from      *point
	scaled    bool      // α = 1 is natural
	curvature float64   // the method's preference for Wolfe's c₂
	target    []float64 // for proximal Newton, the exact point at α = 1
	snapStep  float64   // for proximal Newton, a gradient step that is safely short

	// What Barzilai-Borwein and 1/L steps remember.
	ss, sy, yy float64
	recent     []float64
	inverseL   float64

	trials    int
	direct    int     // trials to make by Eval before turning to the Liner
	valueOnly bool    // gradients are dear and the rule needs no slope
	lineSet   bool    // the Liner knows this line
	held      float64 // the α that run.next was evaluated at, or NaN
	heldTrial Trial
	evidence
}

// Trial is the outcome of trying a step.
type Trial struct {
	Step float64
	// Change is φ(Step) − φ(0), or +Inf where f or its gradient is not finite.
	// When the difference is lost in rounding it is computed from the slopes.
	Change float64
	// Slope is φ′(Step). With an L1 penalty or bounds it is taken along the
	// chord from X.
	Slope float64

	linear float64 // the first-order prediction of Change
}

// The relative error of f is assumed small until a search finds it larger, as
// it is when f is a sum of small differences of large numbers.
const (
	leastRoughness = 1e-13
	mostRoughness  = 1e-6
)

// noise is the size of a change in f that rounding error could explain.
func (r *run) noise(f float64) float64 {
	return max(r.roughness, leastRoughness)*math.Abs(f) + r.cancellation
}

// aim starts a search from p along Dir.
func (l *Line) aim(p *point, slope float64) {
	l.from, l.X, l.Grad, l.F, l.Slope, l.Iter = p, p.x, p.g, p.f, slope, l.run.iter
	l.trials, l.direct, l.valueOnly, l.lineSet, l.held = 0, 2, false, false, math.NaN()
}

// Try evaluates the function at the step alpha. Returning from Search the step
// that was tried last costs no second evaluation. The error is ErrNoStep when
// alpha is too small to change X.
func (l *Line) Try(alpha float64) (Trial, error) {
	if !(alpha > 0) {
		return Trial{}, ErrNoStep
	}
	l.trials++
	if alpha == l.held {
		return l.heldTrial, nil
	}
	if r := l.run; r.liner != nil && r.penalty == nil && l.trials > l.direct {
		return l.tryLiner(alpha)
	}
	if l.valueOnly {
		return l.tryValue(alpha)
	}
	return l.tryPoint(alpha)
}

// place writes the point at alpha to run.next.
func (l *Line) place(alpha float64) error {
	x, p := l.run.next.x, l.run.penalty
	l.held = math.NaN()
	switch {
	case p == nil:
		l.run.addScaledTo(x, l.X, alpha, l.Dir)
	case l.target == nil:
		for i, g := range l.Grad {
			x[i] = p.prox(i, l.X[i]-alpha*g, alpha)
		}
	case alpha == 1:
		copy(x, l.target)
	default:
		p.project(floats.AddScaledTo(x, l.X, alpha, l.Dir))
		l.snap(x, alpha)
	}
	if slices.Equal(x, l.X) {
		return ErrNoStep
	}
	return nil
}

// snap completes the move of coordinates bound for zero or a bound, if a short
// gradient step would take them there. Steps below 1 would otherwise only ever
// bring them closer.
func (l *Line) snap(x []float64, alpha float64) {
	for i, d := range l.Dir {
		sub := l.from.sub[i]
		lo, hi := l.run.penalty.piece(i, l.X[i], sub)
		if to := l.target[i]; (to == lo || to == hi) && d*sub < 0 && math.Abs(d) <= alpha*l.snapStep*math.Abs(sub) {
			x[i] = to
		}
	}
}

func (l *Line) tryPoint(alpha float64) (Trial, error) {
	if err := l.place(alpha); err != nil {
		return Trial{}, err
	}
	to := l.run.next
	if err := l.run.evaluate(to); err != nil {
		return Trial{}, err
	}
	t := Trial{Step: alpha, Change: to.f - l.F, linear: l.linear(alpha)}
	if p := l.run.penalty; p != nil {
		t.Slope = p.linearChange(to.g, l.X, to.x) / alpha
	} else {
		t.Slope = l.run.dot(to.g, l.Dir)
	}
	l.held, l.heldTrial = alpha, l.judge(t, to.finite() && finite(t.Slope))
	return l.heldTrial, nil
}

func (l *Line) linear(alpha float64) float64 {
	if p := l.run.penalty; p != nil {
		return p.linearChange(l.Grad, l.X, l.run.next.x)
	}
	return alpha * l.Slope
}

func (l *Line) tryValue(alpha float64) (Trial, error) {
	if err := l.place(alpha); err != nil {
		return Trial{}, err
	}
	x := l.run.next.x
	f, err := l.run.eval(nil, x)
	f += l.run.penalty.value(x)
	return l.judge(Trial{Step: alpha, Change: f - l.F, Slope: math.NaN(), linear: l.linear(alpha)}, finite(f)), err
}

func (l *Line) tryLiner(alpha float64) (Trial, error) {
	r := l.run
	if err := r.interrupted(); err != nil {
		return Trial{}, err
	}
	if !l.lineSet {
		r.counts.Lines++
		if err := r.liner.SetLine(l.X, l.Dir); err != nil {
			return Trial{}, failure("preparing a line", err)
		}
		l.lineSet = true
	}
	r.counts.LineTrials++
	f, slope, err := r.liner.EvalLine(alpha)
	t := Trial{Step: alpha, Change: f - l.F, Slope: slope, linear: alpha * l.Slope}
	return l.judge(t, finite(f) && finite(slope)), failure("evaluating along a line", err)
}

// judge replaces a change that is lost in rounding by the trapezoid rule on the
// slopes, which stay accurate for twice as many digits of x.
func (l *Line) judge(t Trial, ok bool) Trial {
	l.outside = !ok
	if !ok {
		t.Change, t.Slope = math.Inf(1), math.NaN()
		return t
	}
	estimate := (t.linear + t.Step*t.Slope) / 2
	explicable := 10 * (math.Abs(t.linear) + math.Abs(t.Step*t.Slope))
	if share := t.Change / math.Abs(l.F); t.Change > explicable && share < mostRoughness/4 && l.steady == 0 {
		l.run.roughness = max(l.run.roughness, 4*share)
	}
	if level := l.run.noise(l.F); math.Abs(t.Change) > level || !(math.Abs(estimate) <= 2*level) {
		l.note(t)
	} else if l.uphill() {
		t.Change = max(t.Change, 0)
	} else {
		t.Change = estimate
	}
	return t
}

// evidence tells a wrong gradient from rounding error. Only the former makes f
// miss its predicted fall by a steady proportion as the step shrinks.
type evidence struct {
	ratio, linear float64
	steady        int
	outside       bool // the last trial was not finite
}

func (e *evidence) uphill() bool { return e.steady >= 3 }

func (e *evidence) note(t Trial) {
	if e.uphill() {
		return
	}
	ratio := t.Change / t.linear
	shorter := t.linear > 0.7*e.linear
	switch {
	case ratio >= defaultC || !(t.Slope < 0) || math.Abs(ratio-e.ratio) > 0.1*math.Abs(ratio):
		e.steady = 0
	case !shorter:
		return
	default:
		e.steady++
	}
	e.ratio, e.linear = ratio, t.linear
}

// diagnose says why no step was found.
func (e *evidence) diagnose(err error) error {
	switch {
	case !errors.Is(err, ErrNoStep):
		return err
	case e.uphill():
		return errUphill
	case e.outside:
		return errDomain
	}
	return err
}

// search runs the rule from p along Dir and evaluates the result in run.next.
func (l *Line) search(rule StepRule, p *point, slope float64) error {
	if !(slope < 0) {
		return ErrNoStep
	}
	l.aim(p, slope)
	l.evidence = evidence{}
	alpha, err := rule.Search(l)
	if err == nil {
		alpha, err = l.settle(alpha)
	}
	if err != nil {
		l.run.rejected += l.trials
		return l.diagnose(err)
	}
	l.run.rejected += max(l.trials-1, 0)
	l.run.alpha = alpha
	l.PrevStep, l.Decrease = alpha, -l.heldTrial.Change
	return nil
}

// settle makes sure that run.next is the evaluated, finite point at alpha.
func (l *Line) settle(alpha float64) (float64, error) {
	if alpha < 0 || !finite(alpha) {
		return 0, fmt.Errorf("the step rule returned the step %g", alpha)
	}
	for range 200 {
		if alpha != l.held {
			if _, err := l.tryPoint(alpha); err != nil {
				return 0, err
			}
		}
		if finite(l.heldTrial.Change) {
			return alpha, nil
		}
		l.trials = max(l.trials, 1) + 1
		alpha /= 2
	}
	return 0, ErrNoStep
}

// forget drops the history of steps and reports whether there was any.
func (l *Line) forget() bool {
	had := l.PrevStep > 0
	l.PrevStep, l.Decrease, l.sy, l.recent = 0, 0, 0, l.recent[:0]
	return had
}

// guess proposes a first trial that does not depend on the scale of f: the
// minimum of a parabola that falls as far as the last iteration did.
func (l *Line) guess() float64 {
	if l.scaled {
		return 1
	}
	if l.PrevStep == 0 {
		return 1 / norm(l.Dir)
	}
	return l.repeatDecrease()
}

func (l *Line) repeatDecrease() float64 {
	if alpha := 2 * l.Decrease / -l.Slope; alpha > 0 && finite(alpha) {
		return alpha
	}
	return l.PrevStep
}
