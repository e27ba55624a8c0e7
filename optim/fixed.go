package optim

import (
	"cmp"
	"math"
)

// builtinRule is a rule that can check its settings and its pairing.
type builtinRule interface {
	validate(t traits, nonsmooth bool) error
}

// presetRule is a rule that does not look at the function along the line.
type presetRule interface{ preset() }

func (Fixed) preset()    {}
func (Decay) preset()    {}
func (InverseL) preset() {}

// Fixed takes the same step every time, without a search.
type Fixed struct {
	// Rate is the step. It defaults to 1 for Newton, NewtonCG and LBFGS; the
	// other methods need it set.
	Rate float64
}

// Search implements [StepRule].
func (r Fixed) Search(*Line) (float64, error) { return cmp.Or(r.Rate, 1), nil }

func (r Fixed) validate(t traits, _ bool) error { return validateRate(t, "fixed", r.Rate) }

func validateRate(t traits, rule string, rate float64) error {
	if rate == 0 && !t.scaled {
		return invalid("%s with a %s step needs a rate", t.name, rule)
	}
	return positive("the rate", rate)
}

// Decay takes the step Rate·Factor^⌊k/Every⌋ in iteration k = 0, 1, ..., without
// a search.
type Decay struct {
	Rate   float64 // as in Fixed
	Factor float64 // default 0.99
	Every  int     // default 1
}

// Search implements [StepRule].
func (r Decay) Search(l *Line) (float64, error) {
	return cmp.Or(r.Rate, 1) * math.Pow(cmp.Or(r.Factor, 0.99), float64(l.Iter/cmp.Or(r.Every, 1))), nil
}

func (r Decay) validate(t traits, _ bool) error {
	return firstError(validateRate(t, "decaying", r.Rate), validateFactor(r.Factor), positive("the decay interval", r.Every))
}

func validateFactor(factor float64) error {
	if factor == 1 {
		return nil
	}
	return fraction("the decay factor", factor)
}

// InverseL takes the fixed step 1/L, where L is the Hessian's largest
// eigenvalue in size at the starting point, estimated as by [Curvature]. The
// step is safe if the curvature is nowhere twice as large, as for least squares
// or for logistic regression started from zero.
type InverseL struct{}

// Search implements [StepRule].
func (InverseL) Search(l *Line) (float64, error) {
	if l.inverseL == 0 {
		lo, hi, err := l.run.extremeEigenvalues(l.from, 30)
		if err != nil {
			return 0, err
		}
		size := max(hi, -lo)
		if size == 0 {
			return l.guess(), nil // no curvature yet: ask again at the next point
		}
		l.inverseL = 1 / size
	}
	return l.inverseL, nil
}

func (InverseL) validate(t traits, _ bool) error {
	if t.scaled {
		return invalid("the step 1/L is a step along the gradient, but %s scales its own direction; use a fixed step of 1", t.name)
	}
	return nil
}
