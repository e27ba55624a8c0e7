package optim

import (
	"cmp"
	"math"
)

// defaultC is the share of the predicted decrease that a step must achieve.
const defaultC = 1e-4

// Armijo starts each search from Initial and multiplies the step by Shrink
// until f(x + αd) ≤ f(x) + C·α·gᵀd.
type Armijo struct {
	Initial float64 // default 1
	Shrink  float64 // default 0.5
	C       float64 // default 1e-4
}

// Search implements [StepRule].
func (r Armijo) Search(l *Line) (float64, error) {
	return l.backtrack(cmp.Or(r.Initial, 1), cmp.Or(r.Shrink, 0.5), r.C, 0)
}

func (r Armijo) validate(traits, bool) error {
	return firstError(positive("the initial step", r.Initial), fraction("the shrink factor", r.Shrink), validateC(r.C))
}

func validateC(c float64) error { return fraction("the decrease constant c", c) }

// ArmijoV1 halves the step until the condition of [Armijo] holds. The first
// search starts from 1 and later ones from the last step, which so never grows.
type ArmijoV1 struct {
	C float64 // default 1e-4
}

// Search implements [StepRule].
func (r ArmijoV1) Search(l *Line) (float64, error) {
	return l.backtrack(cmp.Or(l.PrevStep, 1), 0.5, r.C, 0)
}

func (r ArmijoV1) validate(traits, bool) error { return validateC(r.C) }

// ArmijoV2 halves the step until the condition of [Armijo] holds, starting each
// search from 1.
type ArmijoV2 struct {
	C float64 // default 1e-4
}

// Search implements [StepRule].
func (r ArmijoV2) Search(l *Line) (float64, error) { return l.backtrack(1, 0.5, r.C, 0) }

func (r ArmijoV2) validate(traits, bool) error { return validateC(r.C) }

// ArmijoV3 starts each search from 1 and replaces a rejected α by the minimum
// of the parabola through φ(0), φ′(0) and φ(α), kept within [0.001α, 0.6α].
type ArmijoV3 struct {
	C float64 // default 1e-4
}

// Search implements [StepRule].
func (r ArmijoV3) Search(l *Line) (float64, error) { return l.backtrack(1, interpolate, r.C, 0) }

func (r ArmijoV3) validate(traits, bool) error { return validateC(r.C) }

// ArmijoV4 is [ArmijoV3] with a better first trial: 1/‖g‖ in the first search,
// and later min(1, 2(f_previous − f)/−gᵀd), or the last step when that is not
// positive.
type ArmijoV4 struct {
	C float64 // default 1e-4
}

// Search implements [StepRule].
func (r ArmijoV4) Search(l *Line) (float64, error) {
	alpha := 1 / l.from.gnorm
	if l.PrevStep > 0 {
		alpha = min(1, l.repeatDecrease())
	}
	return l.backtrack(alpha, interpolate, r.C, 0)
}

func (r ArmijoV4) validate(traits, bool) error { return validateC(r.C) }

// Auto is [ArmijoV4] without the cap of 1, which makes it independent of the
// scale of f. Newton, NewtonCG and LBFGS, whose directions have a natural
// length, start each search from 1.
type Auto struct {
	C float64 // default 1e-4
}

// Search implements [StepRule].
func (r Auto) Search(l *Line) (float64, error) { return l.backtrack(l.guess(), interpolate, r.C, 0) }

func (r Auto) validate(traits, bool) error { return validateC(r.C) }

// interpolate, as a shrink factor, asks for quadratic interpolation.
const interpolate = 0

// backtrack shortens alpha until f is below its predicted decrease times c,
// plus slack.
func (l *Line) backtrack(alpha, shrink, c, slack float64) (float64, error) {
	const maxTrials = 10000
	c = cmp.Or(c, defaultC)
	_, l.valueOnly = l.run.fn.(FiniteDiff)
	if shrink != interpolate {
		// An interpolated second trial is nearly always taken, so that one is
		// cheaper by Eval. Blind shrinking gives no such hope.
		l.direct = 1
	}
	for least := alpha * 1e-60; alpha > least && l.trials < maxTrials; {
		t, err := l.Try(alpha)
		if err != nil {
			return 0, err
		}
		if t.Change < slack && t.Change <= slack+c*t.linear {
			return alpha, nil
		}
		switch {
		case shrink != interpolate:
			alpha *= shrink
		case math.IsInf(t.Change, 1) || t.Change <= t.linear:
			alpha *= 0.1
		default:
			alpha *= clamp(-t.linear/(2*(t.Change-t.linear)), 0.001, 0.6)
		}
	}
	return 0, ErrNoStep
}
