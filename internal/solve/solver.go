// Package solve minimizes a training objective. It chooses a method from the
// problem's shape, and whatever the method, it decides convergence by an
// estimate of the distance to the least objective.
package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/descent/descent/internal/objective"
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

	plan       plan
	dense      *denseCurvature
	diagonal   *diagonalCurvature
	rounding   float64 // the size of the terms that make up f
	warm       bool    // an earlier fit supplies the start
	spareSteps float64 // taken beyond the two that an exact Hessian needs from a warm start
	flat       bool    // the loss has shown no curvature
	bulks      []objective.Bulk
	rough      bool // the fit is only a start for another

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
	// Runaway lists the variables that grow along it, when only some do.
	Runaway []int

	reason    string // for which a network counts as converged
	abandoned bool   // the automatic choice is failing, and another is to go on
}

// New returns a solver for f, whose penalty may still change.
func New(f *objective.Function) *Solver {
	s := &Solver{F: f, plan: choosePlan(f), residual: make([]float64, f.Shape.Size())}
	s.dense = &denseCurvature{f: f, sampleRows: s.plan.hessianRows}
	s.diagonal = &diagonalCurvature{f: f}
	s.rounding = cmp.Or(f.Totals.TargetSquared/f.Totals.Weight, 1)
	return s
}

// TrustStart says that the start comes from an earlier fit, so that the fit of a
// sample must not replace it.
func (s *Solver) TrustStart() { s.warm = true }

func (s *Solver) smooth() bool { return s.L1 == 0 && s.Lower == nil }

// Unpenalized reports whether the objective is the mean loss alone.
func (s *Solver) Unpenalized() bool { return s.L1 == 0 && s.F.L2 == 0 }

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

// run is a method with the function it is to see and the test that ends it.
type run struct {
	f      optim.Function
	x0     []float64
	method optim.Method
	choice string
	test   func(optim.Iteration) (bool, error)
}

// Minimize runs method from x0, or a method of its own choice if that is nil.
// opts.Converged, if set, replaces the solver's test.
func (s *Solver) Minimize(ctx context.Context, x0 []float64, method optim.Method, opts optim.Options) (*Result, error) {
	res := &Result{Gap: math.NaN()}
	s.diagonal.smooth = s.smooth()
	r := run{f: s.F, x0: x0, method: method, test: s.gatedTest(res, nil)}
	if s.F.Shape.IsNetwork() {
		r.test = s.networkTest(res, method == nil)
	}
	if method == nil {
		if err := s.choose(ctx, &r, res); err != nil {
			return nil, err
		}
	}
	own, tested := opts.Converged, s.Constrain(opts)
	tested.Converged = func(it optim.Iteration) (done bool, err error) {
		if res.Separable = s.separates(it.F); res.Separable {
			return true, nil
		}
		// The automatic choice also tends its preconditioner in its test.
		if own == nil || method == nil {
			done, err = r.test(it)
		}
		if own == nil && done && err == nil && !res.abandoned {
			return s.confirm(it, res, method == nil)
		}
		if method == nil && !s.flat && s.smooth() && s.F.Model.Name() == "custom" && s.dense.isZero() {
			s.flat, res.abandoned, done = true, true, true
		}
		if own == nil || err != nil || res.abandoned {
			return done, err
		}
		return own(it)
	}
	var err error
	res.Choice = r.choice
	if res.Result, err = optim.Minimize(ctx, r.f, r.x0, r.method, tested); res.Result == nil {
		return nil, err
	}
	s.warm = true
	if err == nil && res.abandoned {
		return s.startOver(ctx, res, opts)
	}
	if err == nil && own == nil && !res.Separable {
		err = s.finish(res, method == nil, opts.Average)
	}
	return res, err
}

// confirm has the last word on an iterate whose estimated gap is small enough.
func (s *Solver) confirm(it optim.Iteration, res *Result, chosen bool) (done bool, err error) {
	hidden, err := s.hiddenByOutliers(it.X, it.Grad, it.F)
	if !hidden {
		return err == nil, err
	}
	res.Gap = math.NaN()
	if s.plan.kind == iterative {
		return false, s.diagonal.refresh(it.X)
	}
	// A kept Hessian would go on showing the curvature that is vanishing.
	res.abandoned = chosen && s.plan.kind == keptHessian
	return res.abandoned, nil
}

// finish settles the verdict on a run that the solver's own test governed.
func (s *Solver) finish(res *Result, chosen, averaged bool) error {
	if s.F.Shape.IsNetwork() {
		if res.Test == optim.CallerTest {
			res.Message = res.reason
		}
		return nil
	}
	if err := s.reconsider(res, averaged); err != nil || res.Status != optim.Converged {
		return err
	}
	if res.Test == optim.CallerTest && s.blurredByOutliers(res.F) {
		res.Status, res.Test, res.Gap = optim.PrecisionLimit, "", math.NaN()
		res.Message = "extreme values in the columns leave too few digits to tell how near the minimum is"
		return nil
	}
	if s.smooth() && (s.Unpenalized() && s.F.Can(optim.CanHessian) || chosen && s.plan.kind == exactNewton) {
		if err := s.polish(res, chosen); err != nil {
			return err
		}
	}
	if res.Test == optim.CallerTest {
		res.Message = fmt.Sprintf("the objective is an estimated %.1e above its minimum", res.Gap)
	}
	return nil
}

// reconsider measures the gap at a result that the test has not seen: where
// rounding ended the run, and at a mean of iterates.
func (s *Solver) reconsider(res *Result, averaged bool) error {
	stuck := res.Status == optim.PrecisionLimit || res.Status == optim.Stalled
	if !stuck && (!averaged || res.Status != optim.Converged) {
		return nil
	}
	s.examine(res.X, res.Grad)
	// The last term is the error in f that the rounding of the scores causes.
	allowed := s.allowedGap(res.F) + 1e-15*math.Sqrt(math.Abs(res.F)*s.rounding)
	gap, err := s.measureGap(res.X, allowed)
	if err != nil {
		return err
	}
	hidden := false
	if gap <= allowed {
		if hidden, err = s.hiddenByOutliers(res.X, res.Grad, res.F); err != nil {
			return err
		}
	}
	res.Gap = gap
	switch {
	case hidden:
		res.Gap = math.NaN()
		if !stuck {
			res.Status, res.Test, res.Message = optim.Stopped, "", "the last iterate converged, but the mean of the iterates has not"
		}
	case gap <= allowed:
		res.Status, res.Test = optim.Converged, optim.CallerTest
	case !stuck:
		res.Status, res.Test = optim.Stopped, ""
		res.Message = fmt.Sprintf("the last iterate converged, but the mean of the iterates is an estimated %.1e above the minimum", gap)
	}
	return nil
}
