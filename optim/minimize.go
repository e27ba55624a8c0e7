package optim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// Minimize searches for a local minimum of f from x0, which it does not change.
//
// It returns an error for bad settings, a failed evaluation or a canceled
// context, and a Result whenever the settings were valid. Not converging is a
// [Status], not an error.
func Minimize(ctx context.Context, f Function, x0 []float64, m Method, opts Options) (*Result, error) {
	if opts.MaxIter == 0 && !isNil(m) {
		opts.MaxIter = defaultMaxIter
		if m.traits().stochastic {
			opts.MaxIter = defaultEpochs
		}
	}
	s, err := newStepper(f, x0, m, opts)
	if err != nil {
		return nil, err
	}
	status := Running
	for status == Running {
		status, err = s.Step(ctx)
	}
	if err == nil && status != Diverged && s.mean.count > 0 {
		return s.averagedResult()
	}
	return s.Result(), err
}

// Stepper runs a method one iteration at a time, for callers that own the loop.
// It serves one call at a time.
//
// # Line searches on mini-batches
//
// When the function proves different after a single step, or twice in a row after
// at most 20, a method that searches for its steps takes it for a mini-batch, until
// one function has stayed for a dozen steps. [Fixed], [Decay], [InverseL] and rules
// of your own are always followed as they are.
//
//   - The steps taken on the first batch are undone if the next shows that they did
//     harm.
//   - The step is the one that is best for the last ten or so batches together,
//     shortened if it would overshoot on the batch in hand.
//   - The iterate is a mean of recent points. While that does better on new batches
//     than the latest point, it reaches further back, and the step is damped as
//     1/√t.
//
// [Nesterov] then has a constant momentum of 0.75, and [CG] takes the β of Hestenes
// and Stiefel, up to 0.75. [Newton] uses a running mean of the Hessians. [LBFGS],
// [NewtonCG] and [TrustRegion] run L-BFGS on 20 pairs, each summed over five steps.
// With an L1 penalty or bounds every method takes proximal gradient steps, and the
// mean has no exact zeros. Of the convergence tests only GradTol and Converged
// apply.
type Stepper struct {
	run
	settings Method
	method   iterator
	changes  changes
	watch    monitor
	stale    bool // cur has not been evaluated
	observed bool // the Observer has seen the start
	last     verdict
}

// run is the state that all methods share.
type run struct {
	*objective
	opts Options
	iter int
	// A method writes the new iterate to next. The loop then swaps the two, so
	// that next holds the previous iterate until the following search.
	cur, next    *point
	alpha        float64 // the last step
	rejected     int     // trial steps of the last iteration that were not taken
	roughness    float64 // the relative error seen in f
	cancellation float64 // the absolute error measured in f
	mean         runningMean
	ledger       *ledger // nil unless the method can be resumed
}

// NewStepper prepares a run from a copy of x0. It does not call f. Of the
// options, MaxIter has no default here and Average has no effect.
func NewStepper(f Function, x0 []float64, m Method, opts Options) (*Stepper, error) {
	s, err := newStepper(f, x0, m, opts)
	if err == nil && s.watch.onSamples != nil && s.watch.searchesLine() {
		s.changes.origin = vector(s.n)
	}
	return s, err
}

func newStepper(f Function, x0 []float64, m Method, opts Options) (*Stepper, error) {
	if isNil(f) {
		return nil, invalid("no function was given")
	}
	n := len(x0)
	err := firstError(Validate(m, opts), validatePoint(x0),
		sameLength("L1", opts.L1, n), sameLength("Lower", opts.Lower, n), sameLength("Upper", opts.Upper, n), opts.shapesHold(n))
	if err != nil {
		return nil, err
	}
	s := &Stepper{run: run{objective: newObjective(f, n, opts), opts: opts}}
	t := m.traits()
	if t.dense && s.penalty == nil && n > maxDenseNewton {
		return nil, invalid("%s would need two %d×%d matrices; use newton-cg or lbfgs", t.name, n, n)
	}
	s.cur, s.next = s.newPoint(), s.newPoint()
	s.watch = monitor{run: &s.run, traits: t, best: s.newPoint()}
	s.settings = Adjust(m, func(*Settings) {})
	s.method = m.start(&s.run)
	if err := firstError(s.Changed(x0), s.resume(opts.State)); err != nil {
		return nil, err
	}
	return s, nil
}

func validatePoint(x []float64) error {
	if len(x) == 0 {
		return invalid("x has no elements")
	}
	for i, v := range x {
		if !finite(v) {
			return fmt.Errorf("x[%d] is %g: %w", i, v, ErrNotFinite)
		}
	}
	return nil
}

// Changed says that the function is no longer the same, as when a new
// mini-batch is bound, and moves to a copy of x unless x is nil. The next Step
// evaluates afresh. Momentum, step lengths and curvature pairs are kept, each
// pair having been measured on a single function; the best point is forgotten.
//
// If the function proves different after every step, or every few steps, a
// method that searches for its steps takes it for a mini-batch. It then damps
// its steps as noise comes to dominate, and its iterate is a mean of recent
// points. It goes back to full steps if one function stays.
func (s *Stepper) Changed(x []float64) error {
	if x != nil {
		if err := firstError(validatePoint(x), sameLength("the new point", x, s.n)); err != nil {
			return err
		}
	}
	s.announce(x)
	if x != nil {
		copy(s.cur.x, x)
		s.penalty.project(s.cur.x)
	}
	s.stale, s.last, s.roughness, s.cancellation = true, verdict{}, 0, 0
	s.cur.f, s.cur.gnorm = math.NaN(), math.NaN()
	s.watch.bestIsOlder = false
	return nil
}

// Step takes one iteration, unless the current point has converged already, and
// returns [Running] or the reason to stop. It may be called again whatever it
// returned, which is of use after Changed.
func (s *Stepper) Step(ctx context.Context) (Status, error) {
	if ctx == nil {
		ctx = context.Background()
	}
	s.ctx = ctx
	err := s.step()
	if err == nil {
		s.last = verdict{}
		return Running, nil
	}
	if v, ok := errors.AsType[*verdict](err); ok {
		s.last = *v
		return v.status, nil
	}
	s.last = verdict{status: Failed, message: err.Error()}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		s.last.status = Canceled
	}
	return s.last.status, err
}

func (s *Stepper) step() error {
	if err := s.followChanges(); err != nil {
		return err
	}
	if s.last.status == Converged {
		last := s.last
		return &last
	}
	if s.changes.sampled != nil {
		return s.stepOnSample()
	}
	if s.stale {
		if err := s.begin(); err != nil {
			return err
		}
	}
	if err := firstError(s.iterationLimit(), s.interrupted()); err != nil {
		return err
	}
	if err := s.advance(); err != nil {
		return err
	}
	if err := s.observe(); err != nil {
		return err
	}
	if err := s.watch.check(); err != nil {
		return err
	}
	return s.iterationLimit()
}

func notFiniteAt(where string, p *point) error {
	return fmt.Errorf("%s f = %g and ‖g‖ = %g: %w", where, p.f, p.gnorm, ErrNotFinite)
}

// begin tests an evaluated point that the method did not produce.
func (s *Stepper) begin() error {
	if !s.cur.finite() {
		return notFiniteAt("at the starting point", s.cur)
	}
	s.stale = false
	s.watch.reset()
	if !s.observed {
		s.observed = true
		if len(s.opts.State) == 0 {
			s.average(s.cur.x, 0)
		}
		if err := s.observe(); err != nil {
			return err
		}
	}
	return s.watch.checkStart()
}

func (s *Stepper) advance() error {
	for {
		s.rejected = 0
		err := s.method.search()
		s.counts.Backtracks += s.rejected
		if err == nil {
			break
		}
		if err = s.watch.explain(err); !errors.Is(err, errNoisy) {
			return err
		}
	}
	s.cur, s.next = s.next, s.cur
	s.iter++
	s.method.moved()
	s.watch.keepBest()
	if !s.watch.stochastic {
		s.average(s.cur.x, s.iter)
	}
	return nil
}

func (s *Stepper) observe() error {
	if s.opts.Observer == nil {
		return nil
	}
	err := s.opts.Observer(s.iteration())
	if errors.Is(err, ErrStop) {
		return ended(Stopped, "%v", err)
	}
	return err
}

func (s *Stepper) iterationLimit() error {
	if limit := s.opts.MaxIter; limit > 0 && s.iter >= limit {
		return ended(IterationLimit, "reached the iteration limit of %d with ‖g‖ = %.3g", limit, s.gradNorm(s.cur))
	}
	return nil
}

// Current describes the current iterate. Its slices are valid until the next
// call of Step or Changed. Before the point is evaluated, F is NaN.
func (s *Stepper) Current() Iteration { return s.iteration() }

// Result returns a copy of the outcome so far.
func (s *Stepper) Result() *Result {
	if s.watch.bestIsOlder && s.last.status != Converged {
		return s.resultAt(s.watch.best)
	}
	return s.resultAt(s.cur)
}

func (s *Stepper) resultAt(p *point) *Result {
	return &Result{
		X: slices.Clone(p.x), F: p.f, Grad: slices.Clone(p.g), GradNorm: s.gradNorm(p),
		Status: s.last.status, Test: s.last.test, Message: s.last.message,
		Iterations: s.iter, Counts: s.counts, Elapsed: time.Since(s.began),
	}
}

func (s *Stepper) averagedResult() (*Result, error) {
	s.maxEvals, s.maxTime = 0, 0
	copy(s.next.x, s.mean.x)
	if err := s.evaluate(s.next); err != nil {
		s.last = verdict{status: Failed, message: err.Error()}
		if s.ctx.Err() != nil {
			s.last.status = Canceled
		}
		return s.Result(), err
	}
	if !s.next.finite() {
		s.last.message += "; f is not finite at the mean of the iterates, which is therefore not returned"
		return s.Result(), nil
	}
	s.last.message += fmt.Sprintf("; the result is the mean of %d iterates", s.mean.count)
	return s.resultAt(s.next), nil
}

func (r *run) iteration() Iteration {
	p := r.cur
	return Iteration{
		Iter: r.iter, X: p.x, Grad: p.g, F: p.f, GradNorm: r.gradNorm(p),
		Step: r.alpha, Backtracks: r.rejected, Evaluations: r.counts.Evaluations,
		Total: r.counts, Elapsed: time.Since(r.began), ledger: r.ledger,
	}
}

func (r *run) gradNorm(p *point) float64 {
	if r.opts.InfNorm && finite(p.gnorm) {
		return maxNorm(p.sub)
	}
	return p.gnorm
}

type runningMean struct {
	x     []float64
	count int
}

// average adds x, which belongs to the given iteration, to the mean.
func (r *run) average(x []float64, iter int) {
	if !r.opts.Average || iter < r.opts.AverageFrom {
		return
	}
	m := &r.mean
	if m.x == nil {
		m.x = vector(r.n)
	}
	m.count++
	share := 1 / float64(m.count)
	for i, v := range x {
		m.x[i] += share * (v - m.x[i])
	}
}
