package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/descent/descent/internal/solve"
	"github.com/descent/descent/internal/stats"
	"github.com/descent/descent/optim"
)

// linearForm minimizes one objective on all the training rows.
type linearForm struct{}

func (linearForm) validate(c Config) error {
	if c.Model.Hidden() != nil && (len(c.Bounds) > 0 || c.Data.NoIntercept || c.Data.Offset != "" || c.Data.Exposure != "") {
		return configError("an mlp takes no bounds, offset or exposure, and always has intercepts")
	}
	return nil
}

func (linearForm) fit(ctx context.Context, r *run, rows rowSets) (*Result, error) {
	if err := r.cfg.Validation.checkShareGiven(); err != nil {
		return nil, err
	}
	p, err := r.newProblem(ctx, rows)
	if err != nil {
		return nil, err
	}
	if p.f.Shape.IsNetwork() && rows.heldOut == nil && p.cfg.L1 == 0 && p.l2*float64(p.schema.Rows.N()) <= 1+1e-9 {
		p.warn("nothing guards this network against overfitting, so it may predict new rows far worse than these; " +
			"hold rows out to stop early (Validation.Fraction), or raise Config.L2")
	}
	ctx = r.startClock(ctx)
	if err := p.identify(); err != nil && ctx.Err() == nil {
		return nil, err
	}
	x0, err := p.start()
	if err != nil {
		return nil, err
	}
	return p.fitFrom(ctx, x0)
}

// fitFrom minimizes the objective and describes the result. ctx is the run's clock.
func (p *problem) fitFrom(ctx context.Context, x0 []float64) (*Result, error) {
	tracker := p.newTracker(x0)
	run, runErr := p.minimize(ctx, x0)
	if run == nil {
		return nil, runErr
	}
	res := &Result{
		Status: Status(run.Status.String()), Message: run.Message, Choice: run.Choice,
		Objective: run.F, Gap: run.Gap, Iterations: run.Iterations, Counts: run.Counts, Passes: p.f.Passes(),
		ReadTime: p.encodedAt.Sub(p.began), FitTime: time.Since(p.encodedAt),
	}
	x := run.X
	if run.Separable {
		res.Status, res.Message, res.Gap = Separable, p.explainSeparation(run.Runaway), math.NaN()
	} else if tracker.stopped {
		x = tracker.settle(res)
	}
	for _, k := range run.Unbounded {
		p.warn("the parameter %q has no best value: the fit keeps improving as it moves towards its limit. Ignore its value and its error; a family without it fits as well", p.extraNames()[k])
	}
	res.Objective *= p.target.unit()
	res.Model = p.newModel(x, res)
	if err := p.describe(res, x); err != nil {
		return res, errors.Join(runErr, err)
	}
	return res, cmp.Or(runErr, p.clock.Interruption())
}

// minimize runs the solver. The result is nil only if the error is not. If the clock
// ends first, the result is the best point so far, and only an interruption is an error.
func (p *problem) minimize(ctx context.Context, x0 []float64) (*solve.Result, error) {
	run, err := p.solver.Minimize(ctx, x0, p.cfg.Optimizer, p.solverOptions())
	evaluated := run != nil && !math.IsNaN(run.F)
	switch {
	case errors.Is(err, optim.ErrNotFinite):
		return nil, overflowError(err)
	case ctx.Err() != nil && errors.Is(err, ctx.Err()):
	case !evaluated:
		return nil, cmp.Or(err, fmt.Errorf("the objective is %w", optim.ErrNotFinite))
	default:
		return run, err
	}
	if !evaluated {
		if err := p.withGrace(func() (err error) { run, err = p.solver.Unmoved(x0); return err }); err != nil {
			return nil, cmp.Or(p.clock.Interruption(), errNoTime)
		}
	}
	run.Status, run.Message, run.Gap, run.Separable = optim.Canceled, context.Cause(ctx).Error(), math.NaN(), false
	if p.clock.OutOfTime() {
		run.Status, run.Message = optim.TimeLimit, fmt.Sprintf("reached the time limit of %v", p.cfg.Options.MaxTime)
	}
	return run, p.clock.Interruption()
}

func overflowError(err error) error {
	return fmt.Errorf("the loss overflows at the start; rescale the target or the offset: %w", err)
}

// solverOptions shows the caller's functions the objective in the file's units.
func (p *problem) solverOptions() optim.Options {
	opts, unit := p.cfg.options(), p.target.unit()
	if observe := opts.Observer; observe != nil {
		opts.Observer = func(it optim.Iteration) error { it.F *= unit; return observe(it) }
	}
	if converged := opts.Converged; converged != nil {
		opts.Converged = func(it optim.Iteration) (bool, error) { it.F *= unit; return converged(it) }
	}
	opts.Observer, opts.Shapes = p.sharedObserver(opts.Observer), p.f.Shape.Tensors()
	return opts
}

// describe adds the metrics, the statistics and the diagnoses, as far as time allows.
func (p *problem) describe(res *Result, x []float64) error {
	training, err := p.measure(res, p.training, p.heldOut)
	if err == nil && res.Status == Converged {
		if err = p.infer(res, x, training); p.outOfTime(err) {
			p.warn("the fit was stopped before its standard errors were worked out")
		}
	}
	if err == nil && p.stopped() == nil {
		err = p.diagnose(res, training)
	}
	if p.outOfTime(err) {
		return nil
	}
	return err
}

// outOfTime reports whether err only says that the clock, or its grace, has ended.
func (r *run) outOfTime(err error) bool {
	return r.clock.Err() != nil && interrupted(err)
}

// measure sets the metrics and the plots of a result. heldOut may be empty.
func (r *run) measure(res *Result, training, heldOut labelled) (stats.Metrics, error) {
	model, measured := res.Model.measurable(), stats.Unknown()
	weighted := r.cfg.BalanceClasses || res.Model.Schema().Weights != ""
	metricsOf := func(m stats.Metrics, rows labelled) *Metrics {
		metrics := newMetrics(m, rows.totals)
		metrics.Weighted = weighted
		return metrics
	}
	err := r.withGrace(func() (err error) {
		measured, err = model.Measure(training.Data, training.totals, false)
		if res.Training = metricsOf(measured, training); heldOut.Source != nil {
			onHeldOut := stats.Unknown()
			if err == nil {
				onHeldOut, err = model.Measure(heldOut.Data, heldOut.totals, heldOut.InMemory() && heldOut.Reducer == nil)
			}
			res.Validation = metricsOf(onHeldOut, heldOut)
		}
		if r.cfg.Plots && err == nil {
			res.Plots, err = res.Model.plots(training)
		}
		return err
	})
	if r.outOfTime(err) {
		r.warn("the fit was stopped before the model was measured")
	}
	return measured, err
}
