package train

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/load"
	"github.com/descent/descent/optim"
)

// PenaltySearch says which penalties [TunePenalty] tries. By default it tries 30
// values of L2 on 5 folds.
type PenaltySearch struct {
	// L1Ratio divides each value λ into L1 = L1Ratio·λ and L2 = (1 − L1Ratio)·λ,
	// as glmnet's alpha does. At 0 only L2 varies and at 1 only L1; the other
	// then keeps its value in the Config.
	L1Ratio float64
	// Values are the λ to try. By default Count of them fall evenly on a log
	// scale, from where the penalty rules the fit to where it hardly matters.
	Values []float64
	Count  int
	// Folds of cross-validation, or optim.Off for the path alone.
	Folds int
	// OneStdErr refits with the one-standard-error choice instead of the best.
	OneStdErr bool
}

// PathPoint is the fit of all rows at one penalty.
type PathPoint struct {
	Lambda, L1, L2 float64
	Objective      float64
	Status         Status // not Converged if that is so for any fold
	Nonzero        int    // weights
	// Loss is the mean loss on held-out rows, and StdErr its standard error over the
	// folds, which count by their weight. Both are NaN without folds.
	Loss, StdErr float64
	Model        *Model
}

// PenaltyResult is the outcome of [TunePenalty].
type PenaltyResult struct {
	// Path runs from the strongest penalty to the weakest.
	Path []PathPoint
	// Best is the point with the least Loss, and OneStdErr the first whose Loss is
	// within a standard error of that. Without folds both are the last point.
	Best, OneStdErr int
	// Fit is the refit of all rows at the chosen point.
	Fit *Result
	// PathTime is the time of the path on all rows, without reading, and FoldTime that
	// of the folds. Fit.FitTime covers both, and the refit.
	PathTime, FoldTime time.Duration
}

// TunePenalty chooses a penalty by cross-validation along a path, in which each
// fit starts from the one before, and then refits. Each fold learns its own
// schema. Folds are seeded and stratified, unless Config.Validation names a Group or
// a Time; it must set no rows aside itself.
//
// Options.MaxTime limits the whole search. When it is reached, the result holds the
// points and the folds that were finished, and its Fit has that status.
func TunePenalty(ctx context.Context, table *data.Table, cfg Config, search PenaltySearch) (*PenaltyResult, error) {
	// Any positive λ gives the encoding of a penalized fit.
	r := newRun(search.apply(cfg, 1), nil)
	defer r.close()
	if err := cmp.Or(search.validate(cfg), r.cfg.validateFor(table)); err != nil {
		return nil, err
	}
	p, err := r.newProblem(ctx, rowSets{training: load.Table(table)})
	if err != nil {
		return nil, err
	}
	r.cfg.L2 = new(p.l2) // the same in every fold
	if r.cfg.Data.TargetKind = data.TargetClasses; len(p.schema.Classes) == 0 {
		r.cfg.Data.TargetKind = data.TargetNumber // even in a fold that holds only two values
	}
	ctx = r.startClock(ctx)
	res, points, err := p.penaltyPath(ctx, search)
	if err != nil {
		return nil, err
	}
	if folds := cmp.Or(search.Folds, 5); folds > 0 {
		if err := r.crossValidate(ctx, res, table, folds); err != nil {
			return nil, err
		}
	}
	chosen := res.Best
	if search.OneStdErr {
		chosen = res.OneStdErr
	}
	if last := len(res.Path) - 1; search.Folds >= 0 && last > 0 && res.Best%last == 0 && ctx.Err() == nil {
		p.warn("the best penalty is at the end of the range tried, so a better one may lie beyond it (PenaltySearch.Values)")
	}
	p.setPenalty(res.Path[chosen].L1, res.Path[chosen].L2)
	res.Fit, err = p.fitFrom(ctx, points[chosen])
	r.conclude(res.Fit)
	return res, err
}

func (s PenaltySearch) validate(cfg Config) error {
	const mostValues = 1000
	switch {
	case !(s.L1Ratio >= 0 && s.L1Ratio <= 1):
		return configError("the L1 ratio must be between 0 and 1, not %v", s.L1Ratio)
	case s.Count < 0 || max(s.Count, len(s.Values)) > mostValues:
		return configError("a path has 1 to %d values", mostValues)
	case slices.ContainsFunc(s.Values, func(v float64) bool { return !(v > 0) || math.IsInf(v, 0) }):
		return configError("the penalties to try must be positive numbers")
	case s.Folds == 1 || s.Folds < optim.Off:
		return configError("cross-validation needs at least 2 folds")
	case cfg.wantsErrors():
		return configError("standard errors need a fit with no penalty")
	case cfg.form() != Linear:
		return configError("only the linear form has a penalty to tune")
	case cfg.Validation.wanted():
		return configError("cross-validation makes its own validation rows")
	}
	return nil
}

func (s PenaltySearch) apply(cfg Config, lambda float64) Config {
	if s.L1Ratio > 0 {
		cfg.L1 = s.L1Ratio * lambda
	}
	if s.L1Ratio < 1 {
		cfg.L2 = new((1 - s.L1Ratio) * lambda)
	}
	return cfg
}
