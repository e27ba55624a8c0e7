package train

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/optim"
)

// penaltyPath fits all rows at each penalty, and also returns the minima.
func (p *problem) penaltyPath(ctx context.Context, search PenaltySearch) (*PenaltyResult, [][]float64, error) {
	if err := p.identify(); err != nil {
		return nil, nil, err
	}
	lambdas, err := p.lambdas(ctx, search)
	if p.outOfTime(err) && p.clock.OutOfTime() {
		lambdas, err = []float64{1}, nil // the path ends where it starts
	}
	if err != nil {
		return nil, nil, err
	}
	res := new(PenaltyResult)
	for _, lambda := range lambdas {
		at := search.apply(p.cfg, lambda)
		res.Path = append(res.Path, PathPoint{Lambda: lambda, L1: at.L1, L2: *at.L2, Status: Converged, Loss: math.NaN(), StdErr: math.NaN()})
	}
	var points [][]float64
	err = p.follow(ctx, res.Path, func(point *PathPoint, run *optim.Result) error {
		point.Objective, points = run.F*p.target.unit(), append(points, run.X)
		point.Nonzero = floats.Count(func(w float64) bool { return w != 0 }, run.X[:p.f.Shape.Weights()])
		point.Model = p.newModel(run.X, &Result{Objective: point.Objective, Status: point.Status, Iterations: run.Iterations})
		return nil
	})
	res.Path, res.PathTime = res.Path[:len(points)], time.Since(p.encodedAt)
	res.Best, res.OneStdErr = len(points)-1, len(points)-1
	return res, points, err
}

// follow fits the problem at each point of path until the time is up, noting any
// failure to converge.
func (p *problem) follow(ctx context.Context, path []PathPoint, visit func(*PathPoint, *optim.Result) error) error {
	x, err := p.start()
	if err != nil {
		return err
	}
	for i := range path {
		p.setPenalty(path[i].L1, path[i].L2)
		run, err := p.minimize(ctx, x)
		if err != nil {
			return err
		}
		if run.Status != optim.Converged {
			path[i].Status = Status(run.Status.String())
		}
		if err := visit(&path[i], run.Result); err != nil || run.Status == optim.TimeLimit {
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
