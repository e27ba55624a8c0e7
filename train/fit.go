package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/solve"
	"github.com/descent/descent/optim"
)

// Status says why a fit ended. Besides the constants here it may be the text of
// any optim.Status, such as "iteration-limit".
type Status string

// The statuses that need no more iterations.
const (
	// Converged means that the objective is within Config.Tol of its minimum,
	// or that a test in Config.Options held.
	Converged Status = "converged"
	// EarlyStopped means that the validation loss had ceased to fall.
	EarlyStopped Status = "early-stopped"
	// Separable means that no minimum exists: without a penalty, the loss falls
	// for ever as some coefficients grow.
	Separable Status = "separable"
)

// Result is a fitted model and an account of the fit.
type Result struct {
	// Model is the best model found, whatever the status.
	Model *Model

	Status  Status
	Message string // the reason for Status, in words
	// Choice describes the optimizer, when Config left the choice open.
	Choice string

	Objective float64
	// Gap estimates how far Objective is above its minimum; NaN if unknown.
	Gap        float64
	Iterations int
	Counts     optim.Counts
	// Passes is how often the rows were read, a sample counting for its share.
	Passes float64

	// Training measures the model on the rows that were fitted, except for the
	// AUC. Validation is nil without validation rows.
	Training, Validation *Metrics
	// Inference is set for a converged linear, logistic, softmax or Poisson fit
	// with no penalty and no bounds.
	Inference *Inference
	// Plots is nil unless Config.Plots is set.
	Plots    *Plots
	Warnings []string

	// FitTime runs from the encoded matrix to the final coefficients, and
	// ReadTime is all that came before.
	ReadTime, FitTime time.Duration
}

// Fit fits a model to a table, which it leaves unchanged.
//
// Not converging is a Status, not an error. If ctx ends or an observer fails
// once the optimizer has started, Fit returns the best model so far together
// with the error.
func Fit(ctx context.Context, table *data.Table, cfg Config) (*Result, error) {
	began := time.Now()
	p, err := problemFromTable(table, cfg, false)
	if err != nil {
		return nil, err
	}
	return p.fit(ctx, began)
}

// fit runs the problem from its start. began is when reading began.
func (p *problem) fit(ctx context.Context, began time.Time) (*Result, error) {
	x0, err := p.start()
	if err != nil {
		return nil, err
	}
	return p.fitFrom(ctx, x0, p.cfg.options(), began)
}

func (p *problem) fitFrom(ctx context.Context, x0 []float64, opts optim.Options, began time.Time) (*Result, error) {
	stopper := newEarlyStopper(p)
	opts.Observer = stopper.after(opts.Observer)
	run, runErr := p.minimize(ctx, x0, opts)
	if errors.Is(runErr, optim.ErrNotFinite) {
		return nil, fmt.Errorf("the loss overflows at the start; rescale the target or the offset: %w", runErr)
	}
	if run == nil || math.IsNaN(run.F) {
		return nil, cmp.Or(runErr, fmt.Errorf("the objective is %w", optim.ErrNotFinite))
	}
	res := &Result{
		Status: Status(run.Status.String()), Message: run.Message, Choice: run.Choice,
		Objective: run.F, Gap: run.Gap, Iterations: run.Iterations, Counts: run.Counts, Passes: p.f.Passes(),
		ReadTime: p.encodedAt.Sub(began), FitTime: time.Since(p.encodedAt),
	}
	x := run.X
	switch {
	case run.Separable:
		res.Status, res.Message, res.Gap = Separable, p.explainSeparation(run.Runaway), math.NaN()
	case stopper.stopped && stopper.climbed:
		res.Status = Status(optim.Diverged.String())
		res.Message = "the objective has risen above its first value; lower the learning rate (--lr)"
	case stopper.stopped:
		if stopper.iteration == 0 && p.cfg.Init == nil {
			p.warn("no iteration lowered the validation loss, so the model is the one that the fit started from")
		}
		x, res.Objective = stopper.x, stopper.objective
		res.Status, res.Message = EarlyStopped, stopper.explain()
	}
	res.Model = p.newModel(x, res)
	if err := p.describe(res, x); err != nil {
		return res, errors.Join(runErr, err)
	}
	return res, runErr
}

func (p *problem) minimize(ctx context.Context, x0 []float64, opts optim.Options) (*solve.Result, error) {
	if !p.direct {
		return p.solver.Minimize(ctx, x0, p.cfg.Optimizer, opts)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return p.solver.LeastSquares(x0, p.basis, opts.Observer)
}

// describe adds the metrics, the statistics and the diagnoses.
func (p *problem) describe(res *Result, x []float64) (err error) {
	if res.Training, err = res.Model.measure(p.f.Data, p.f.Totals, false); err != nil {
		return err
	}
	if p.validation != nil {
		if res.Validation, err = res.Model.measure(p.validation.Data, p.validation.Totals, true); err != nil {
			return err
		}
	}
	if p.cfg.Plots {
		if res.Plots, err = res.Model.plots(p.f.Data, p.f.Totals); err != nil {
			return err
		}
	}
	res.Training.Weighted = p.weighted()
	if res.Validation != nil {
		res.Validation.Weighted = p.weighted()
	}
	if res.Status == Converged {
		if res.Inference, err = p.infer(res, x); err != nil {
			return err
		}
	}
	err = p.diagnose(res)
	res.Warnings = slices.Clone(p.warnings)
	return err
}

func (p *problem) weighted() bool { return p.cfg.BalanceClasses || p.schema.Weights != "" }
