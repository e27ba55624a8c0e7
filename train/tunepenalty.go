package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/descent/descent/data"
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
	// Loss is the mean over the folds of the loss on held-out rows, and StdErr
	// its standard error. Both are NaN without folds.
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
	// PathTime is the time of the path on all rows, without folds and reading.
	PathTime time.Duration
}

// TunePenalty chooses a penalty by cross-validation along a path, in which each
// fit starts from the one before, and then refits. Folds are seeded and
// stratified, and each learns its own schema. Config.Validation must be empty.
func TunePenalty(ctx context.Context, table *data.Table, cfg Config, search PenaltySearch) (*PenaltyResult, error) {
	began := time.Now()
	if err := search.validate(cfg); err != nil {
		return nil, err
	}
	// Any positive λ gives the encoding of a penalized fit.
	cfg = search.apply(cfg, 1)
	p, err := problemFromTable(table, cfg, false)
	if err != nil {
		return nil, err
	}
	if cfg.L2 == nil {
		cfg.L2 = new(p.f.L2) // the same in every fold
	}
	if len(p.schema.Classes) == 0 {
		cfg.Data.TargetKind = data.TargetNumber // even in a fold that holds only two values
	}
	res, points, err := p.penaltyPath(ctx, cfg, search)
	if err != nil {
		return nil, err
	}
	if folds := cmp.Or(search.Folds, 5); folds > 0 {
		if err := res.crossValidate(ctx, table, cfg, folds); err != nil {
			return nil, err
		}
	}
	chosen := res.Best
	if search.OneStdErr {
		chosen = res.OneStdErr
	}
	if last := len(res.Path) - 1; search.Folds >= 0 && last > 0 && res.Best%last == 0 {
		p.warn("the best penalty is at the end of the range tried, so a better one may lie beyond it (--lambdas)")
	}
	readTime := p.encodedAt.Sub(began)
	p.solver.L1, p.f.L2, p.encodedAt = res.Path[chosen].L1, res.Path[chosen].L2, time.Now()
	res.Fit, err = p.fitFrom(ctx, points[chosen], cfg.options(), p.encodedAt.Add(-readTime))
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

// penaltyPath fits all rows at each penalty, and also returns the minima.
func (p *problem) penaltyPath(ctx context.Context, cfg Config, search PenaltySearch) (*PenaltyResult, [][]float64, error) {
	lambdas, err := p.lambdas(ctx, search)
	if err != nil {
		return nil, nil, err
	}
	res := &PenaltyResult{Best: len(lambdas) - 1, OneStdErr: len(lambdas) - 1}
	for _, lambda := range lambdas {
		at := search.apply(cfg, lambda)
		res.Path = append(res.Path, PathPoint{Lambda: lambda, L1: at.L1, L2: *at.L2, Status: Converged, Loss: math.NaN(), StdErr: math.NaN()})
	}
	var points [][]float64
	err = p.follow(ctx, res.Path, func(i int, run *optim.Result) error {
		point := &res.Path[i]
		point.Objective, points = run.F, append(points, run.X)
		point.Nonzero = floats.Count(func(w float64) bool { return w != 0 }, run.X[:p.f.Shape.Weights()])
		point.Model = p.newModel(run.X, &Result{Objective: run.F, Status: point.Status, Iterations: run.Iterations})
		return nil
	})
	res.PathTime = time.Since(p.encodedAt)
	return res, points, err
}

// follow fits the problem at each point of path, noting any failure to converge.
func (p *problem) follow(ctx context.Context, path []PathPoint, visit func(int, *optim.Result) error) error {
	x, err := p.start()
	if err != nil {
		return err
	}
	for i := range path {
		p.solver.L1, p.f.L2 = path[i].L1, path[i].L2
		run, err := p.solver.Minimize(ctx, x, p.cfg.Optimizer, p.cfg.options())
		if err != nil {
			return err
		}
		if run.Status != optim.Converged {
			path[i].Status = Status(run.Status.String())
		}
		if err := visit(i, run.Result); err != nil {
			return err
		}
		// A strong penalty leaves a network at zero, a saddle that it cannot leave.
		if !p.f.Shape.IsNetwork() {
			x = run.X
		}
	}
	return nil
}

// lambdas returns the values to try, in falling order.
func (p *problem) lambdas(ctx context.Context, search PenaltySearch) ([]float64, error) {
	if len(search.Values) > 0 {
		values := slices.Compact(slices.Sorted(slices.Values(search.Values)))
		slices.Reverse(values)
		return values, nil
	}
	high, low, err := p.solver.PenaltyRange(ctx, search.L1Ratio)
	if err != nil {
		return nil, err
	}
	if count := cmp.Or(search.Count, 30); count > 1 {
		return floats.LogSpan(make([]float64, count), high, low), nil
	}
	return []float64{math.Sqrt(high * low)}, nil
}

func (res *PenaltyResult) crossValidate(ctx context.Context, table *data.Table, cfg Config, folds int) error {
	foldOf, err := assignFolds(table, cfg, folds)
	if err != nil {
		return err
	}
	losses := make([][]float64, len(res.Path))
	for fold := 1; fold <= folds; fold++ {
		kept, held := partition(foldOf, fold)
		cfg.Validation.Table = table.Select(held)
		p, err := problemFromTable(table.Select(kept), cfg, true)
		if err == nil {
			err = p.follow(ctx, res.Path, func(i int, run *optim.Result) error {
				loss, err := p.validation.Eval(nil, run.X)
				losses[i] = append(losses[i], loss)
				return err
			})
		}
		if err != nil {
			return fmt.Errorf("fold %d: %w", fold, err)
		}
	}
	res.Best = 0
	for i := range res.Path {
		mean, deviation := stat.MeanStdDev(losses[i], nil)
		res.Path[i].Loss, res.Path[i].StdErr = mean, stat.StdErr(deviation, float64(folds))
		if mean < res.Path[res.Best].Loss {
			res.Best = i
		}
	}
	best := res.Path[res.Best]
	res.OneStdErr = max(0, slices.IndexFunc(res.Path, func(p PathPoint) bool { return p.Loss <= best.Loss+best.StdErr }))
	return nil
}
