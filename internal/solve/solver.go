// Package solve minimizes a training objective. It chooses a method from the
// problem's shape and the traits of its loss, and whatever the method, it decides
// convergence by an estimate of the distance to the least objective.
package solve

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/slab"
	"github.com/descent/descent/optim"
)

// DefaultTol is the relative gap that a converged fit of a convex model promises.
const DefaultTol = 1e-8

// Solver minimizes one objective. It keeps what it has learned of the
// curvature, so fits along a penalty path are cheap.
type Solver struct {
	F            *objective.Function
	L1           float64
	Lower, Upper []float64 // empty, or one per variable
	Tol          float64   // 0 for the default
	// FirstGradient is the gradient's size where a resumed fit first started, or 0.
	FirstGradient float64
	// Frame gives the variables in which a method that the caller names is run.
	Frame Frame
	// Watch, if set, precedes the observer. Unlike it, Watch always sees F's own variables.
	Watch func(optim.Iteration) error
	// Basis is set by Identify, for an unpenalized fit that is not too large.
	Basis *Basis

	rewritten  *rewriting // set by Identify, if the columns are all but collinear
	plan       plan
	dense      *denseCurvature
	diagonal   *diagonalCurvature
	scale      lossScale
	warm       bool    // an earlier fit supplies the start
	spareSteps float64 // taken beyond the two that an exact Hessian needs from a warm start
	bulks      []objective.Bulk
	rough      bool           // the fit only serves another
	step       optim.StepRule // of the exact Newton route; nil for its own

	working      *workingSet
	whole        bool // all columns are used, not a working set
	byProducts   bool // a working set whose Hessian would cost more than products with it
	roughMisled  bool // rough products have given a step that was too long
	patience     int  // the iterations after which the diagonal gives way to a Hessian; 0 for never
	needsHessian bool // that has happened

	residual []float64 // the least subgradient at the last point examined
	held     []int     // variables that a bound or the L1 term holds in place
}

// Result is the outcome of a fit.
type Result struct {
	*optim.Result
	// Choice describes the method that was chosen, if none was given.
	Choice string
	// Gap estimates F less the least objective; it is NaN when unknown.
	Gap float64
	// Separable says that the objective falls for ever in some direction.
	Separable bool
	// Runaway lists the weights that grow along it, when only some do.
	Runaway []int
	// Unbounded lists the extra parameters that have no best value, but improve
	// the objective ever less as they near an end of their range.
	Unbounded []int

	reason string // for which a network counts as converged
}

// New returns a solver for f, whose penalty may still change.
func New(f *objective.Function) *Solver {
	s := &Solver{F: f, plan: choosePlan(f), scale: newLossScale(f), residual: slab.Make[float64](f.Shape.Size())}
	s.dense = &denseCurvature{f: f, sampleRows: s.plan.hessianRows}
	s.diagonal = &diagonalCurvature{f: f}
	return s
}

// helper returns a solver for a function that stands in for s's, under the same
// L1 term and bounds.
func (s *Solver) helper(f *objective.Function) *Solver {
	helper := New(f)
	helper.L1, helper.Lower, helper.Upper, helper.rough = s.L1, s.Lower, s.Upper, true
	return helper
}

// TrustStart says that the start comes from an earlier fit, so that the fit of a
// sample must not replace it.
func (s *Solver) TrustStart() { s.warm = true }

func (s *Solver) smooth() bool { return s.L1 == 0 && s.Lower == nil }

// Unpenalized reports whether the objective is the mean loss alone.
func (s *Solver) Unpenalized() bool { return s.L1 == 0 && !s.F.Penalized() }

// Constrain adds the L1 term and the bounds to opts.
func (s *Solver) Constrain(opts optim.Options) optim.Options {
	opts.Lower, opts.Upper = s.Lower, s.Upper
	if s.L1 > 0 {
		opts.L1 = make([]float64, s.F.Shape.Size())
		for i := range s.F.Shape.Weights() {
			opts.L1[i] = s.L1
		}
	}
	return opts
}

// Minimize runs method from x0, or a method of its own choice if that is nil.
// opts.Converged, if set, replaces the solver's test.
func (s *Solver) Minimize(ctx context.Context, x0 []float64, method optim.Method, opts optim.Options) (*Result, error) {
	if err := cmp.Or(ctx.Err(), s.measureScale()); err != nil {
		return nil, err
	}
	s.diagonal.smooth = s.smooth()
	switch {
	case s.rewritten != nil:
		return s.minimizeRewritten(ctx, x0, method, opts)
	case opts.Converged != nil:
	case method == nil && s.isLeastSquares():
		return s.leastSquares(x0, chain(s.Watch, opts.Observer))
	case s.canSmooth() && !optim.Describe(method).MiniBatch:
		return s.minimizeKinked(ctx, x0, method, opts)
	case method == nil && s.usesWorkingSet(opts):
		return s.minimizeOnWorkingSets(ctx, x0, opts)
	case method == nil && s.triesDiagonalFirst():
		return s.minimizeByDiagonalFirst(ctx, x0, opts)
	}
	res := &Result{Gap: math.NaN()}
	r, err := s.chooseRoute(ctx, x0, method, res)
	if err != nil {
		return nil, err
	}
	res.Choice = r.choice
	if res.Result, err = s.follow(ctx, r, res, opts); res.Result == nil {
		return nil, err
	}
	s.warm = true
	if errors.Is(err, errNeedsNewton) {
		return s.goOnByNewton(ctx, res, opts)
	}
	if err == nil && opts.Converged == nil && !res.Separable {
		err = s.finish(res, method == nil, opts.Average)
	}
	return res, err
}

// follow runs a route's method. Its result is in F's own variables.
func (s *Solver) follow(ctx context.Context, r route, res *Result, opts optim.Options) (*optim.Result, error) {
	view := s.View(r.frame)
	callersTest := opts.Converged
	opts.Threads = cmp.Or(opts.Threads, s.F.Data.Threads)
	opts.Observer = chain(view.inOwnVariables(s.Watch), chain(opts.Observer, r.tend))
	opts.Converged = func(it optim.Iteration) (bool, error) {
		if res.Separable = s.separates(it.F); res.Separable {
			return true, nil
		}
		if callersTest != nil {
			return callersTest(it)
		}
		it = view.own(it)
		if done, err := r.test(it); !done || err != nil {
			return false, err
		}
		return s.confirm(it, res, r.choice != "")
	}
	run, err := optim.Minimize(ctx, view.Of(r.f), view.Seen(r.x0), r.method, view.Constrain(opts))
	if run != nil {
		view.toOwn(run.X, run.Grad)
	}
	return run, err
}

// chain returns an observer that calls both, or nil if both are nil. The second
// sees the last iterate too, if the first stops the run.
func chain(first, second func(optim.Iteration) error) func(optim.Iteration) error {
	if first == nil {
		return second
	}
	if second == nil {
		return first
	}
	return func(it optim.Iteration) error {
		err := first(it)
		if err != nil && !errors.Is(err, optim.ErrStop) {
			return err
		}
		if later := second(it); err == nil || later != nil && !errors.Is(later, errNeedsNewton) && !errors.Is(later, errNeedsHessian) {
			return later
		}
		return err
	}
}

// Unmoved returns the result of a fit that had no time for a step.
func (s *Solver) Unmoved(x0 []float64) (*Result, error) {
	x := s.feasible(slices.Clone(x0))
	f, err := s.objective(x)
	return &Result{Result: &optim.Result{X: x, F: f}, Gap: math.NaN()}, err
}
