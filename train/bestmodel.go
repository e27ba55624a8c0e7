package train

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/blend"
	"github.com/descent/descent/internal/load"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/saved"
	"github.com/descent/descent/optim"
)

// addFold scores held-out rows by each trial. A fold that lacks a class of the first
// cannot be pooled with it, and is left out.
func (c *contest) addFold(ctx context.Context, trials []*Result, heldOut *load.Rows) error {
	var models []*Model
	for _, trial := range trials {
		if !slices.Equal(trial.Model.Schema().Classes, c.trials[0].Model.Schema().Classes) {
			return nil
		}
		models = append(models, trial.Model)
	}
	fold, _, err := c.score(context.WithoutCancel(ctx), models, heldOut)
	if err == nil {
		c.folds = append(c.folds, fold)
	}
	return err
}

// score encodes rows as the scores that each of some models gives them.
func (c *contest) score(ctx context.Context, models []*Model, rows *load.Rows) (fold blend.Fold, totals objective.Totals, err error) {
	schema, files := models[0].Schema(), make([]*saved.Model, len(models))
	for k, model := range models {
		files[k] = model.file
		var extra []float64
		for _, param := range model.file.Extra {
			extra = append(extra, param.Value)
		}
		fold.Extra = append(fold.Extra, extra)
	}
	if fold.Loss, err = objective.Compile(c.cfg.Model, len(schema.Classes)); err != nil {
		return fold, totals, err
	}
	source, _, err := rows.Encode(ctx, load.Encoding{Schema: schema, Domain: domainOf(fold.Loss.Family),
		Instead: func(table *data.Table) (*matrix.Matrix, *data.Notes, error) {
			scores, notes, err := saved.SideBySide(files, allCells.Inner(table), c.cfg.Threads)
			return scores, allNotes.Public(notes), dataError(err)
		}})
	if err != nil {
		return fold, totals, err
	}
	weighed, err := c.weigh(c.dataOf(source, schema, rows))
	fold.Rows = weighed.Data
	return fold, weighed.totals, err
}

// measureFolds measures a weighted sum of the trials on all held-out rows.
func (c *contest) measureFolds(weights []float64) (_ *Metrics, err error) {
	pooled, ends := blend.Pool(c.folds, weights)
	rows := labelled{Data: pooled}
	if rows.totals, err = rows.Totals(); err != nil {
		return nil, err
	}
	model := sumOf(c.trials, weights).measurable()
	var ofFold []*saved.Model
	for _, fold := range c.folds {
		file := model.File
		file.Extra = slices.Clone(file.Extra)
		for k, value := range fold.ExtraOf(weights) {
			file.Extra[k].Value = value
		}
		ofFold = append(ofFold, saved.New(file))
	}
	model.Model, model.OfRow = model.OnScores(), func(row int) *saved.Model {
		fold, _ := slices.BinarySearch(ends, row)
		return ofFold[fold]
	}
	measured, err := model.Measure(rows.Data, rows.totals, c.folds[0].Rows.InMemory() && !c.team.Shared())
	metrics := newMetrics(measured, rows.totals)
	metrics.Weighted = rows.totals.Weighted
	return metrics, err
}

// sumOf returns the model whose score is the weighted sum of those of some fits. Any
// whose weight is zero may be nil.
func sumOf(fits []*Result, weights []float64) *Model {
	var files []*saved.Model
	var shares []float64
	var last *Model
	for k, weight := range weights {
		if weight > 0 {
			last = fits[k].Model
			files, shares = append(files, last.file), append(shares, weight)
		}
	}
	if len(files) == 1 {
		return last
	}
	return &Model{file: saved.Sum(files, shares), family: last.family}
}

// result joins the fits of the chosen forms, and measures the model that they make.
func (c *contest) result(ctx context.Context, parts []*Result, choice blend.Choice, rows rowSets) (res *Result, err error) {
	var chosen []*Result
	for k, weight := range choice.Weights {
		if weight > 0 {
			chosen = append(chosen, parts[k])
		}
	}
	if res = chosen[0]; len(chosen) > 1 {
		res = &Result{Model: sumOf(parts, choice.Weights), Gap: math.NaN(), Choice: "that of each form"}
		res.Model.file.Description = c.folds[0].Loss.Model.String() + ", on " + c.describeSum()
		for _, part := range chosen {
			res.Iterations, res.Passes = res.Iterations+part.Iterations, res.Passes+part.Passes
		}
	}
	// The last form reads the most columns, so it has the least to complain of.
	for _, warning := range chosen[len(chosen)-1].Warnings {
		c.warn("%s", warning)
	}
	res.Candidates, res.Inference = c.candidates, nil
	res.ReadTime, res.FitTime = c.encodedAt.Sub(c.began), time.Since(c.encodedAt)
	res.setStatus(c.verdict(chosen, choice))
	if err := c.measureResult(ctx, res, rows, len(chosen) > 1); err != nil {
		return res, err
	}
	if rows.heldOut == nil {
		res.Validation, err = c.measureFolds(choice.Weights)
	}
	if err == nil && res.Validation != nil && res.Validation.R2 <= 0 {
		c.warn("on the held-out rows the model does no better than their mean would (R² %.3g)", res.Validation.R2)
	}
	return res, err
}

// verdict counts stopping within the budget as success, and passes on any other failure.
func (c *contest) verdict(chosen []*Result, choice blend.Choice) (Status, string) {
	for _, part := range chosen {
		if !slices.Contains([]Status{Converged, EarlyStopped, Status(optim.TimeLimit.String())}, part.Status) {
			return part.Status, "the " + string(part.Form) + " form: " + part.Message
		}
	}
	if c.cutShort {
		return EarlyStopped, c.explain(choice) + "; with more time it may do better"
	}
	if slices.ContainsFunc(chosen, func(part *Result) bool { return part.Status == EarlyStopped }) {
		return EarlyStopped, c.explain(choice)
	}
	return Converged, c.explain(choice)
}

// measureResult adds what the fit of a single form has not measured already.
func (c *contest) measureResult(ctx context.Context, res *Result, rows rowSets, isSum bool) error {
	if !isSum && !c.cfg.Plots && rows.heldOut == nil {
		return nil
	}
	var sets [2]labelled
	for i, rows := range []*load.Rows{rows.training, rows.heldOut} {
		if rows == nil {
			continue
		}
		fold, totals, err := c.score(ctx, []*Model{res.Model}, rows)
		if err == nil && i == 0 && isSum {
			res.Objective, err = blend.MeanLoss([]blend.Fold{fold}, []float64{1})
			res.Model.file.Objective, res.Model.file.Iterations = res.Objective, res.Iterations
		}
		if err != nil {
			return err
		}
		sets[i] = labelled{fold.Rows, totals}
	}
	whole, onScores := res.Model, *res.Model
	onScores.file, res.Model = whole.file.OnScores(), &onScores
	_, err := c.measure(res, sets[0], sets[1])
	res.Model = whole
	return err
}
