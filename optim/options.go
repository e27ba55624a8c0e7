package optim

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// Off switches off a test or limit that is on by default.
const Off = -1

const (
	defaultMaxIter = 10000
	defaultEpochs  = 100
)

var (
	// ErrSettings is wrapped by every error about a method, a step rule, the
	// options or the starting point's shape.
	ErrSettings = errors.New("invalid settings")

	// ErrNotFinite is wrapped by the error for a start at which the function or
	// its gradient is NaN or infinite.
	ErrNotFinite = errors.New("not finite")

	// ErrStop is returned by an Observer to end the run with the status
	// [Stopped] and no error.
	ErrStop = errors.New("stopped by the observer")
)

// Options holds the settings that all methods share. The zero value works. A
// run ends as soon as any one of the limits or tests holds.
type Options struct {
	// MaxIter limits the iterations: by default to 10,000, or to 100 epochs
	// for a mini-batch method. A Stepper has no default limit. It may be Off.
	MaxIter int
	// MaxEvals, if positive, limits the calls of Eval.
	MaxEvals int
	// MaxTime, if positive, limits the run's duration.
	MaxTime time.Duration

	// GradTol, if positive, ends the run when ‖g‖ ≤ GradTol. Zero selects a
	// test that does not depend on the scale of f (see the package overview),
	// unless Converged is set. It may be Off.
	GradTol float64
	// InfNorm measures gradients and steps by their largest element instead of
	// their Euclidean length.
	InfNorm bool
	// StepTol, if positive, ends the run when ‖Δx‖ ≤ StepTol.
	StepTol float64
	// FuncTol, if positive, ends the run when |Δf| ≤ FuncTol.
	FuncTol float64
	// DecrementTol, if positive, ends a run of Newton or NewtonCG when half the
	// squared Newton decrement, gᵀH⁻¹g/2, is at most DecrementTol.
	DecrementTol float64
	// Converged is the caller's own test, checked at the start and after each
	// iteration. It replaces the default test, though a gradient of exactly
	// zero still counts as converged.
	Converged func(Iteration) (bool, error)

	// Observer is called at the start and after each iteration, before the
	// tests. An error ends the run; see [ErrStop].
	Observer func(Iteration) error

	// Average makes the result the mean of the iterates numbered AverageFrom
	// and later, the start being number 0. For a mini-batch method it is the mean
	// over all updates of those epochs. It costs one more Eval, beyond any limit.
	Average     bool
	AverageFrom int

	// L1 adds Σ L1[i]·|x[i]| to the function. Lower and Upper bound x and may
	// hold infinities; a start outside them is moved to the nearest point
	// inside. Each is empty or as long as x. GD, Nesterov and Newton take them.
	L1, Lower, Upper []float64

	// Shapes, if set, divides x into row-major tensors, which [Muon] needs.
	Shapes [][]int
	// State resumes a mini-batch method from [Iteration.State], whose iterate
	// replaces the starting point, or from [Updater.State]. With the same
	// settings the run then equals an unbroken one.
	State []byte
	// Threads limits the cores that updates of long vectors use; zero
	// means all of them. Results do not depend on it.
	Threads int
}

// Validate reports whether m and opts can be used together, without running
// anything. Minimize also checks the lengths of L1, Lower and Upper.
func Validate(m Method, opts Options) error {
	if isNil(m) {
		return invalid("no method was given")
	}
	if err := opts.validate(); err != nil {
		return err
	}
	t := m.traits()
	if opts.DecrementTol > 0 && !t.decrement {
		return invalid("%s has no Newton decrement; DecrementTol needs newton or newton-cg", t.name)
	}
	nonsmooth := newPenalty(opts) != nil
	if nonsmooth && !t.proximal {
		return invalid("%s cannot handle an L1 penalty or bounds; use gd, nesterov or newton", t.name)
	}
	if err := m.validate(); err != nil {
		return err
	}
	return validatePairing(t, nonsmooth)
}

func (o Options) validate() error {
	switch {
	case o.MaxIter < Off:
		return invalid("MaxIter is %d; it must be positive, zero or Off", o.MaxIter)
	case o.MaxEvals < Off:
		return invalid("MaxEvals is %d; it must be positive, zero or Off", o.MaxEvals)
	case o.MaxTime < Off:
		return invalid("MaxTime is %v; it must be positive, zero or Off", o.MaxTime)
	case o.AverageFrom < 0:
		return invalid("AverageFrom is %d; it must not be negative", o.AverageFrom)
	case o.AverageFrom > 0 && !o.Average:
		return invalid("AverageFrom is set but Average is not")
	}
	return firstError(
		tolerance("GradTol", o.GradTol), tolerance("StepTol", o.StepTol),
		tolerance("FuncTol", o.FuncTol), tolerance("DecrementTol", o.DecrementTol),
		positive("Threads", o.Threads), o.validateShapes(), o.validatePenalty())
}

func (o Options) validateShapes() error {
	for i, dims := range o.Shapes {
		size := 1
		for _, dim := range dims {
			if dim < 1 || dim > math.MaxInt32/size {
				return invalid("Shapes[%d] is %v; it must hold between 1 and %d values", i, dims, math.MaxInt32)
			}
			size *= dim
		}
	}
	return nil
}

func (o Options) shapesHold(n int) error {
	size := 0
	for _, dims := range o.Shapes {
		size += product(dims)
	}
	if len(o.Shapes) > 0 && size != n {
		return invalid("Shapes holds %d values but x has %d", size, n)
	}
	return nil
}

func (o Options) validatePenalty() error {
	for i, w := range o.L1 {
		if w < 0 || !finite(w) {
			return invalid("L1[%d] is %g; it must be finite and not negative", i, w)
		}
	}
	for i, lo := range o.Lower {
		if !(lo < math.Inf(1)) {
			return invalid("Lower[%d] is %g", i, lo)
		}
	}
	for i, hi := range o.Upper {
		if !(hi > math.Inf(-1)) {
			return invalid("Upper[%d] is %g", i, hi)
		}
		if i < len(o.Lower) && o.Lower[i] > hi {
			return invalid("Lower[%d] = %g is above Upper[%d] = %g", i, o.Lower[i], i, hi)
		}
	}
	return nil
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrSettings, fmt.Sprintf(format, args...))
}

func firstError(errs ...error) error {
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}

func tolerance(name string, v float64) error {
	if v == Off || v >= 0 && finite(v) {
		return nil
	}
	return invalid("%s is %g; it must be positive, zero or Off", name, v)
}

// positive and fraction check settings for which zero means the default.
func positive[T int | float64](name string, v T) error {
	if v >= 0 && finite(float64(v)) {
		return nil
	}
	return invalid("%s is %v; it must be positive and finite", name, v)
}

func fraction(name string, v float64) error {
	if v >= 0 && v < 1 {
		return nil
	}
	return invalid("%s is %g; it must lie between 0 and 1", name, v)
}

func sameLength(name string, v []float64, n int) error {
	if len(v) == 0 || len(v) == n {
		return nil
	}
	return invalid("%s has %d elements but x has %d", name, len(v), n)
}
