package solve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/optim"
)

// workingSet fits a problem in which most weights rest at zero on a copy of the few
// columns that matter, as Blitz and celer do (Johnson and Guestrin, 2015; Massias,
// Gramfort and Salmon, 2018). An iteration solves that part, and then takes the gradient
// of all columns. The fit has converged when the part has, and no other column wants to
// move. The set lasts from one fit of a path to the next.
type workingSet struct {
	*Solver
	columnChoice
	part     *Solver // nil before the first set
	places   []int   // of its variables among all
	pivoting pivoting
	pivots   bool // that method serves the part
}

// usesWorkingSet reports whether a working set pays, and can honour the options.
func (s *Solver) usesWorkingSet(opts optim.Options) bool {
	const leastColumns = 2 * firstColumns
	shape := s.F.Shape
	switch {
	case s.smooth() || s.whole || shape.IsNetwork() || s.F.Loss.Kinked || !s.F.PlainRidge():
		return false
	case opts.Average || opts.GradTol > 0 || opts.StepTol > 0 || opts.FuncTol > 0 || opts.DecrementTol > 0:
		return false
	case shape.Cols() < leastColumns || s.plan.kind == exactNewton:
		return false
	}
	// With many rows for each column, a sample leaves only a few passes to save.
	return s.plan.warmRows == 0 || s.plan.kind == iterative || shape.Size() > mostProximalSize
}

func (s *Solver) minimizeOnWorkingSets(ctx context.Context, x0 []float64, opts optim.Options) (*Result, error) {
	if s.working == nil {
		s.working = &workingSet{Solver: s}
	}
	w, began := s.working, time.Now()
	res := &Result{Result: &optim.Result{X: s.feasible(slices.Clone(x0)), Grad: make([]float64, len(x0))}, Gap: math.NaN(),
		Choice: "proximal Newton on working sets of columns, as most coefficients are zero"}
	if err := w.evaluate(res); err != nil {
		return nil, err
	}
	if math.IsInf(res.F+res.GradNorm, 0) || math.IsNaN(res.F+res.GradNorm) {
		return nil, fmt.Errorf("the objective at the start is %w", optim.ErrNotFinite)
	}
	err := w.iterate(ctx, res, opts, began)
	res.Elapsed = time.Since(began)
	switch {
	case errors.Is(err, errNeedsAllColumns):
		return w.goOnWithAll(ctx, res, opts)
	case errors.Is(err, optim.ErrStop):
		res.fail(optim.Stopped, err.Error())
	case err != nil && ctx.Err() != nil:
		res.fail(optim.Canceled, err.Error())
		return res, err
	case err != nil:
		res.fail(optim.Failed, err.Error())
		return res, err
	}
	if s.warm = true; res.Status != optim.Converged || res.Separable {
		return res, nil
	}
	if !s.F.Convex() && !s.rough {
		res.Gap = math.NaN() // the part's verdict stands
		return res, nil
	}
	return res, s.finish(res, true, false)
}

// errNeedsAllColumns ends the use of working sets in a fit.
var errNeedsAllColumns = errors.New("a working set does not serve")

func (w *workingSet) goOnWithAll(ctx context.Context, first *Result, opts optim.Options) (*Result, error) {
	w.whole, w.part = true, nil
	clear(w.chosen)
	defer func() { w.whole = false }()
	w.warm = w.warm || first.Iterations > 0
	return w.sequel(ctx, first.Result, first.X, nil, opts)
}

// evaluate fills in res from its point.
func (w *workingSet) evaluate(res *Result) error {
	f, err := w.F.Eval(res.Grad, res.X)
	if err != nil {
		return err
	}
	res.F = f + w.l1Term(res.X)
	res.Evaluations++
	res.Gradients++
	w.examine(res.X, res.Grad)
	res.GradNorm = math.Sqrt(kernel.Dot(w.residual, w.residual))
	return nil
}

// iterate gives res its status, unless it returns an error.
func (w *workingSet) iterate(ctx context.Context, res *Result, opts optim.Options, began time.Time) error {
	const mostIterations, mostSolved = 200, 5
	observe, solved, timesSolved, fall := chain(w.Watch, opts.Observer), false, 0, math.Inf(1)
	for ; ; res.Iterations++ {
		it := optim.Iteration{Iter: res.Iterations, X: res.X, Grad: res.Grad, F: res.F, GradNorm: res.GradNorm,
			Step: min(1, float64(res.Iterations)), Evaluations: res.Evaluations, Total: res.Counts, Elapsed: time.Since(began)}
		if observe != nil {
			if err := observe(it); err != nil {
				return err
			}
		}
		wanted := w.countWanted(w.Solver)
		if res.Separable = w.separates(res.F); res.Separable || solved && wanted == 0 {
			return w.conclude(it, res)
		}
		if reachedLimit(res, it, opts) {
			return nil
		}
		if err := ctx.Err(); err != nil || res.Iterations == mostIterations {
			return cmp.Or(err, errNeedsAllColumns)
		}
		if w.part == nil || !w.covers(w.Solver, res.X) || wanted > 0 {
			if err := w.renew(res.X, res.Grad, timesSolved > mostSolved); err != nil {
				return err
			}
		}
		// While columns are still coming in, the part needs few digits.
		rough := wanted > 0 && fall > 100*w.allowedGap(res.F) && (!w.pivots || w.crowded)
		before := res.F
		if err := w.solvePart(ctx, res, rough, opts); err != nil {
			return err
		}
		if solved, fall = !rough && res.Status == optim.Converged, before-res.F; solved {
			timesSolved++
		}
	}
}

func (w *workingSet) conclude(it optim.Iteration, res *Result) error {
	if res.Status, res.Test = optim.Converged, optim.CallerTest; res.Separable {
		return nil
	}
	if !w.pivots {
		return nil // the part's solver has looked for outliers
	}
	hidden, err := w.part.hiddenByOutliers(w.gather(it.X), w.gather(it.Grad), it.F)
	if hidden {
		return errNeedsAllColumns
	}
	return err
}

// reachedLimit ends res if the options say so.
func reachedLimit(res *Result, it optim.Iteration, opts optim.Options) bool {
	switch {
	case opts.MaxIter > 0 && it.Iter >= opts.MaxIter:
		res.fail(optim.IterationLimit, fmt.Sprintf("reached the iteration limit of %d with ‖g‖ = %.3g", opts.MaxIter, it.GradNorm))
	case opts.MaxEvals > 0 && it.Evaluations >= opts.MaxEvals:
		res.fail(optim.EvaluationLimit, fmt.Sprintf("reached the limit of %d evaluations", opts.MaxEvals))
	case opts.MaxTime > 0 && it.Elapsed >= opts.MaxTime:
		res.fail(optim.TimeLimit, fmt.Sprintf("reached the time limit of %v", opts.MaxTime))
	default:
		return false
	}
	return true
}

// renew chooses the columns again, and copies them.
func (w *workingSet) renew(x, grad []float64, onlyGrow bool) error {
	entries, err := w.choose(w.Solver, x, grad, onlyGrow)
	if err != nil {
		return err
	}
	// A copy of most columns saves little, and one of data on disk must be small.
	if entries+2*w.F.Totals.Rows > mostSampleEntries && !w.F.Data.InMemory() ||
		entries > 2*mostSampleEntries && 2*len(w.columns) > w.F.Shape.Cols() {
		return errNeedsAllColumns
	}
	old := w.part
	w.part = nil
	var spare *objective.Function
	if old != nil {
		spare = old.F
	}
	f, places, err := w.F.Restrict(w.columns, entries, spare)
	if err != nil {
		return err
	}
	w.part = New(f)
	w.part.roughMisled = old != nil && old.roughMisled
	w.part.whole, w.part.scale, w.part.step = true, w.scale, w.step
	if w.step != nil && w.part.plan.kind == keptHessian {
		w.part.plan.kind = exactNewton
	}
	w.pivoting.moveTo(w.part, places, w.places)
	w.part.byProducts = w.step == nil && w.part.prefersProducts(w.meanSquare(w.F.Totals.Rows))
	if w.places, w.pivots = places, !w.part.byProducts && w.part.suitsPivoting(); w.part.byProducts {
		w.part.plan.kind = iterative
	}
	return nil
}

// gather returns the part's elements of a vector, which may be nil.
func (w *workingSet) gather(all []float64) []float64 {
	if all == nil {
		return nil
	}
	own := make([]float64, len(w.places))
	for at, i := range w.places {
		own[at] = all[i]
	}
	return own
}

// solvePart moves res to the minimum over the working set, or with rough towards it.
func (w *workingSet) solvePart(ctx context.Context, res *Result, rough bool, opts optim.Options) (err error) {
	part, own := w.part, w.gather(res.X)
	part.L1, part.Lower, part.Upper, part.Tol, part.rough = w.L1, w.gather(w.Lower), w.gather(w.Upper), w.Tol, w.rough
	part.warm = w.warm || res.Iterations > 0
	part.F.SetRidge(w.F.PenaltyFloor())
	if w.pivots {
		if res.Gap, w.pivots, err = w.pivoting.solve(own, rough, &res.Counts); err != nil {
			return err
		}
		res.Status = optim.Converged
	}
	if !w.pivots {
		if own, err = w.minimizePart(ctx, own, res, rough, opts); err != nil {
			return err
		}
	}
	if err := w.F.EvalThrough(part.F, own, w.places); err != nil {
		return err
	}
	for at, i := range w.places {
		res.X[i] = own[at]
	}
	if err := w.evaluate(res); err != nil {
		return err
	}
	if res.Status != optim.Converged && res.Status != optim.EvaluationLimit && !rough {
		return errNeedsAllColumns
	}
	return nil
}

// minimizePart leaves the part to the method that its own shape calls for.
func (w *workingSet) minimizePart(ctx context.Context, x []float64, res *Result, rough bool, opts optim.Options) ([]float64, error) {
	limits := optim.Options{MaxIter: 500, MaxEvals: remaining(opts.MaxEvals, res.Evaluations)}
	if goal := res.GradNorm / 5; rough {
		limits.MaxIter, limits.Converged = 20, func(it optim.Iteration) (bool, error) { return it.GradNorm <= goal, nil }
	}
	run, err := w.part.Minimize(ctx, x, nil, limits)
	if err != nil {
		return nil, err
	}
	addCounts(&res.Counts, run.Counts)
	res.Status, res.Message, res.Gap, res.Unbounded = run.Status, run.Message, run.Gap, run.Unbounded
	return run.X, nil
}
