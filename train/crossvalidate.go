package train

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/load"
	"github.com/descent/descent/optim"
)

// crossValidate measures each point of the path on held-out rows, and marks the best.
func (r *run) crossValidate(ctx context.Context, res *PenaltyResult, table *data.Table, folds int) error {
	began := time.Now()
	defer func() { res.FoldTime = time.Since(began) }()
	splits, err := r.folds(table, folds)
	if err != nil {
		return err
	}
	var weights []float64
	losses, rows := make([][]float64, len(res.Path)), load.Table(table)
	for fold, s := range splits {
		own, weight, err := r.fitFold(ctx, res.Path, rowSets{rows.Select(s.Kept), rows.Select(s.Held)})
		if r.clock.OutOfTime() {
			r.warn("the time limit was reached after %d of %d folds", fold, len(splits))
			break
		}
		if err != nil {
			return fmt.Errorf("fold %d: %w", fold+1, err)
		}
		for i, loss := range own {
			losses[i] = append(losses[i], loss)
		}
		weights = append(weights, weight)
	}
	if len(weights) > 0 {
		res.choose(losses, weights)
	}
	return nil
}

// fitFold returns the held-out loss at each point of the path, and the weight of those rows.
func (r *run) fitFold(ctx context.Context, path []PathPoint, rows rowSets) (losses []float64, weight float64, err error) {
	fold := *r
	fold.warnings = nil // those of all rows say it all
	p, err := fold.newProblem(ctx, rows)
	if err == nil {
		err = p.identify()
	}
	if err != nil {
		return nil, 0, err
	}
	err = p.follow(ctx, path, func(_ *PathPoint, run *optim.Result) error {
		loss, err := p.validation.Eval(nil, run.X)
		losses = append(losses, loss*p.target.unit())
		return err
	})
	return losses, p.heldOut.totals.Weight, err
}

// choose weighs the folds as glmnet does.
func (res *PenaltyResult) choose(losses [][]float64, weights []float64) {
	res.Best = 0
	for i := range res.Path {
		mean, variance := stat.PopMeanVariance(losses[i], weights)
		res.Path[i].Loss, res.Path[i].StdErr = mean, math.Sqrt(variance/float64(len(weights)-1))
		if mean < res.Path[res.Best].Loss {
			res.Best = i
		}
	}
	best := res.Path[res.Best]
	if res.OneStdErr = slices.IndexFunc(res.Path, func(p PathPoint) bool { return p.Loss <= best.Loss+best.StdErr }); res.OneStdErr < 0 {
		res.OneStdErr = res.Best
	}
}
