package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/additive"
	"github.com/descent/descent/internal/load"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/terms/formula"
	"github.com/descent/descent/optim"
)

// Additive is the form with a curve for each number, a shrunken effect for each
// category, and the pairs that earn their place. It reads dates, units and text,
// and estimates each term's penalty. A formula with s() has this form too, with
// just the terms that it names.
const Additive Form = "additive"

type additiveForm struct{}

// hasSmooths reports whether a formula has a term with a penalty of its own.
func hasSmooths(text string) (found bool) {
	if node, err := formula.Parse(text); err == nil {
		_ = node.Walk(func(n *formula.Node) error {
			found = found || n.Kind == formula.Call && (n.Text == "s" || n.Text == "te")
			return nil
		})
	}
	return found
}

func (additiveForm) validate(c Config) error {
	const model = "an additive model "
	switch automatic := c.Data.Formula == ""; {
	case c.Model.Hidden() != nil:
		return configError(model + "has no hidden layers; choose another family (Config.Model)")
	case c.L1 > 0 || len(c.Bounds) > 0:
		return configError(model + "takes no lasso (Config.L1) and no bounds; its useless terms shrink to nothing anyway")
	case automatic && c.L2 != nil:
		return configError(model + "estimates its penalties, so Config.L2 applies only to the plain terms of a formula (Spec.Formula)")
	case c.Errors == RobustErrors || c.Data.Cluster != "":
		return configError(model + "has no robust or clustered errors; to allow for groups, add them as a term s(group)")
	case automatic && (c.Data.NoIntercept || c.wantsErrors()):
		return configError(model + "has only terms that average zero, so Spec.NoIntercept and Config.Errors need a formula with plain terms (Spec.Formula)")
	case c.Optimizer != nil || c.Options.Converged != nil:
		return configError(model + "is fitted by a method of its own; leave out Config.Optimizer")
	case c.Init != nil:
		return configError(model + "cannot start from another (Config.Init)")
	}
	return nil
}

func (additiveForm) fit(ctx context.Context, r *run, rows rowSets) (*Result, error) {
	if err := r.cfg.Validation.checkShareGiven(); err != nil {
		return nil, err
	}
	if r.saver != nil {
		return nil, configError("an additive model changes its terms as it is fitted, so it has no checkpoints (Job.Checkpoint); " +
			"when it is interrupted, it keeps the best model so far")
	}
	spec := r.cfg.spec()
	spec.Form = data.FormAdditive
	schema, err := rows.training.Learn(ctx, spec)
	if err != nil {
		return nil, err
	}
	if len(schema.Indices) > 0 {
		return nil, configError("an additive model needs named columns, which a LIBSVM file lacks; leave out Config.Form")
	}
	p, err := r.settle(schema)
	if err != nil {
		return nil, err
	}
	if err := p.attach(ctx, rowSets{training: rows.training}, false); err != nil {
		return nil, err
	}
	if spec.Formula != "" {
		p.l2 = r.cfg.ridge(schema.Rows.N())
	}
	r.startClock(ctx)
	fit, err := additive.New(p.f, schemas.Inner(p.schema), additive.Options{
		FindPairs: spec.Formula == "", Ridge: p.l2, Tol: cmp.Or(r.cfg.Tol, 1e-6), Observer: p.additiveObserver(),
	})
	if err != nil {
		return nil, err
	}
	res, runErr := p.runAdditive(fit)
	if res == nil {
		return nil, runErr
	}
	if err := p.describeAdditive(context.WithoutCancel(ctx), res, fit, rows.heldOut); err != nil && !p.outOfTime(err) {
		return res, errors.Join(runErr, err)
	}
	return res, cmp.Or(runErr, p.clock.Interruption())
}

var errIterationLimit = errors.New("the limit on iterations was reached")

func (p *problem) additiveObserver() func(optim.Iteration) error {
	observe, most := p.sharedObserver(p.cfg.Options.Observer), p.cfg.Options.MaxIter
	if observe == nil && most <= 0 {
		return nil
	}
	return func(it optim.Iteration) (err error) {
		if it.Elapsed = time.Since(p.encodedAt); observe != nil {
			err = observe(it)
		}
		if err == nil && it.Iter == most {
			return errIterationLimit
		}
		return err
	}
}

// runAdditive returns a result that lacks its model. It is nil only if the error is not.
func (p *problem) runAdditive(fit *additive.Fit) (*Result, error) {
	converged, err := fit.Run()
	res := &Result{
		Choice: "L-BFGS, preconditioned term by term, with penalties estimated by REML", Gap: math.NaN(),
		Objective: fit.Objective(), Iterations: fit.Iterations, Counts: optim.Counts{Evaluations: fit.Evaluations},
		Passes: float64(fit.Passes()), ReadTime: p.encodedAt.Sub(p.began), FitTime: time.Since(p.encodedAt),
	}
	var status optim.Status
	switch {
	case errors.Is(err, optim.ErrNotFinite):
		return nil, overflowError(err)
	case err != nil && !p.outOfTime(err) && fit.Iterations == 0:
		return nil, err
	case math.IsNaN(res.Objective):
		return nil, cmp.Or(p.clock.Interruption(), errNoTime)
	case converged:
		if status, res.Message = optim.Converged, "the coefficients are at their optimum for the estimated penalties"; p.loss.Convex {
			res.Gap = fit.Gap()
		}
	case err == nil:
		status, res.Message = optim.Stalled, "the objective ceased to fall short of the tolerance (Config.Tol)"
	case errors.Is(err, errIterationLimit):
		status, res.Message, err = optim.IterationLimit, fmt.Sprintf("reached the limit of %d iterations", fit.Iterations), nil
	case errors.Is(err, optim.ErrStop):
		status, res.Message, err = optim.Stopped, "the observer asked to stop", nil
	case p.outOfTime(err) && p.clock.OutOfTime():
		status, res.Message, err = optim.TimeLimit, fmt.Sprintf("reached the time limit of %v", p.cfg.Options.MaxTime), nil
	case p.outOfTime(err):
		status, res.Message, err = optim.Canceled, context.Cause(p.clock).Error(), p.clock.Interruption()
	default:
		status, res.Message = optim.Stopped, err.Error()
	}
	res.Status = Status(status.String())
	return res, err
}

// describeAdditive makes p the problem of the fitted model, pairs included, and adds
// that model and its account to the result.
func (p *problem) describeAdditive(ctx context.Context, res *Result, fit *additive.Fit, heldOut *load.Rows) (err error) {
	p.schema, p.training.Source = schemas.Public(fit.Schema()), fit.Source()
	if p.f, err = objective.NewWithTotals(p.loss, p.training.Data, p.training.totals, p.f.Shape.Intercept); err != nil {
		return err
	}
	res.Model = p.newModel(fit.Variables(), res)
	if heldOut != nil {
		encoding := load.Encoding{Schema: p.schema, Domain: domainOf(p.loss.Family), Threads: p.cfg.Threads}
		if err := p.withGrace(func() error { return p.encodeHeldOut(ctx, heldOut, encoding) }); err != nil {
			return fmt.Errorf("validation rows: %w", err)
		}
	}
	training, err := p.measure(res, p.training, p.heldOut)
	if err == nil {
		err = p.withGrace(func() error { return p.describeEffects(res, fit) })
	}
	switch {
	case training.ConstantTarget:
		p.warn("the target %q is constant, so there is nothing to learn", p.schema.Target)
	case training.R2 > 1-1e-5 && p.training.totals.Rows > 3*fit.Freedom():
		p.warn("the features determine %q almost exactly; if some are parts of it or come from it, drop them (Spec.Drop)", p.schema.Target)
	}
	return err
}
