package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/blend"
	"github.com/descent/descent/internal/load"
	"github.com/descent/descent/optim"
)

// Best is the form that measures [Linear], [Additive] and [Network] on the same
// held-out rows, and refits the best of them or a weighted sum of their scores. It
// takes the simplest form that is within a standard error of the best sum.
//
// It takes no penalty, optimizer, formula or network settings. Options.MaxTime is a
// budget, within which it measures fewer folds, stops fits early or keeps them
// without refitting. The rows of Config.Validation play no part in the choice.
const Best Form = "best"

// Candidate tells how a form fared under [Best].
type Candidate struct {
	Form Form
	// Skipped says why the form does not suit the data. The other fields are then zero.
	Skipped string
	// HeldOut measures the form on the rows that it did not learn from. Loss is the
	// family's mean loss there, and StdErr the standard error of its difference from
	// that of the best sum.
	HeldOut      *Metrics
	Loss, StdErr float64
	// Weight is its share of the model's score.
	Weight float64
	// Time covers all its fits.
	Time time.Duration
}

// candidateForms run from the simplest on. Under a budget, each may take its share of
// the time that is left, which leaves enough to refit them.
var candidateForms = []struct {
	form  Form
	share float64
}{{Linear, 0.1}, {Additive, 0.17}, {Network, 0.38}}

type bestForm struct{}

func (bestForm) validate(c Config) error {
	o := c.Options
	switch {
	case c.Model.Hidden() != nil || c.Data.Formula != "" || c.Data.NoIntercept || c.Data.NoStandardize:
		return configError("the form best chooses the model's shape itself, so it takes no mlp, Spec.Formula, Spec.NoIntercept or Spec.NoStandardize")
	case c.L1 != 0 || c.L2 != nil || len(c.Bounds) > 0 || c.wantsErrors():
		return configError("the form best takes no penalty (Config.L1, Config.L2), bounds or standard errors; name another form (Config.Form)")
	case c.Optimizer != nil || c.Init != nil || c.Tol != 0 || o.Converged != nil || o.Average || o.MaxIter != 0 || o.MaxEvals != 0 ||
		max(o.GradTol, o.StepTol, o.FuncTol, o.DecrementTol) > 0:
		return configError("the form best runs each form in its own way, so it takes no optimizer, start, test or limit but the time")
	}
	return nil
}

// contest is the state of a fit of the form Best.
type contest struct {
	*run
	base       Config // of each form
	deadline   time.Time
	candidates []Candidate
	running    []*Candidate // those that have not been skipped
	folds      []blend.Fold
	trials     []*Result // of the running candidates on the first fold
	cutShort   bool      // the budget has changed the plan
}

func (bestForm) fit(ctx context.Context, r *run, rows rowSets) (*Result, error) {
	if r.saver != nil {
		return nil, configError("the form best has no checkpoints (Job.Checkpoint); when it is interrupted, it keeps the best model so far")
	}
	c := &contest{run: r, base: r.cfg}
	c.base.Data.Reserved, c.base.Plots = r.cfg.spec().Reserved, false
	if limit := r.cfg.Options.MaxTime; limit > 0 {
		c.deadline = time.Now().Add(limit)
	}
	// The fits keep the time. This run only measures, which must not be cut short.
	r.cfg.Options.MaxTime = 0
	measuring := r.startClock(context.WithoutCancel(ctx))

	splits, err := c.splits(rows.training)
	if err != nil {
		return nil, err
	}
	if last, err := c.tryForms(ctx, splits); len(c.folds) == 0 {
		return last, err
	} else if err != nil && !interrupted(err) {
		return nil, err
	}
	choice, err := c.choose()
	if err != nil {
		return nil, err
	}
	parts, err := c.refit(ctx, rows.training)
	if parts == nil {
		return nil, err
	}
	res, describeErr := c.result(measuring, parts, choice, rows)
	if res != nil && err != nil {
		res.setStatus(Status(optim.Canceled.String()), err.Error())
	}
	return res, cmp.Or(describeErr, err)
}

func interrupted(err error) bool {
	return errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

// splits holds out a fifth of the rows, or a few quarters in turn if that would be
// too few to tell the forms apart.
func (c *contest) splits(rows *load.Rows) ([]rowSets, error) {
	const enoughRows, folds = 1500, 4
	table := rows.Whole()
	if table == nil || table.Rows() >= folds*enoughRows {
		sets, err := c.holdOutShare(rows, 0.2)
		return []rowSets{sets}, err
	}
	all, err := c.run.folds(table, folds)
	if err == nil && len(all) == 0 {
		err = fmt.Errorf("%w: no row can be held out", data.ErrEmpty)
	}
	if errors.Is(err, data.ErrEmpty) {
		return nil, fmt.Errorf("%w: the form best needs more rows, groups or times, to hold out each quarter in turn; use train.Linear", data.ErrEmpty)
	}
	var splits []rowSets
	held := 0
	for _, s := range slices.Backward(all) { // in time, the last fold is the most telling
		if held < enoughRows {
			splits, held = append(splits, rowSets{rows.Select(s.Kept), rows.Select(s.Held)}), held+len(s.Held)
		}
	}
	return splits, err
}

// tryForms fits and scores the forms on each split, while time allows. If it is
// interrupted before the first is done, it returns the last model that it has.
func (c *contest) tryForms(ctx context.Context, splits []rowSets) (last *Result, err error) {
	for _, entry := range candidateForms {
		c.candidates = append(c.candidates, Candidate{Form: entry.form})
	}
	began := time.Now()
	for i, rows := range splits {
		if i > 0 {
			// A fold is worth its time only if a refit, which takes longer, can still follow.
			left, spent, err := c.agreeOnTime(time.Since(began))
			if c.cutShort = c.cutShort || left/3 < spent/time.Duration(i); err != nil || c.cutShort {
				return nil, err
			}
		}
		trials, err := c.tryFold(ctx, rows.training, len(splits) > 1)
		if err != nil {
			if i == 0 && len(trials) > 0 && interrupted(err) {
				last = trials[len(trials)-1]
				c.warnings = append(c.warnings, last.Warnings...)
				last.setStatus(Status(optim.Canceled.String()), err.Error())
			}
			return last, err
		}
		if i == 0 {
			c.trials = trials
		}
		if err := c.addFold(ctx, trials, rows.heldOut); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

// tryFold fits the forms to some rows. The first fold skips those that do not suit them.
func (c *contest) tryFold(ctx context.Context, rows *load.Rows, oneOfSeveral bool) (trials []*Result, err error) {
	first := c.running == nil
	var unsuited error
	for i, entry := range candidateForms {
		candidate, cfg := &c.candidates[i], c.base
		if candidate.Skipped != "" {
			continue
		}
		if oneOfSeveral && entry.form == Network {
			cfg.Network.Members = 2 // which tells nearly as much, in a fraction of the time
		}
		res, err := c.fitForm(ctx, candidate, cfg, rows, entry.share)
		switch {
		case first && res == nil && isUnsuited(err):
			candidate.Skipped, candidate.Time, unsuited = err.Error(), 0, cmp.Or(unsuited, err)
		case err != nil && len(trials) == 0 && res != nil:
			return []*Result{res}, err
		case err != nil:
			return trials, err
		default:
			if trials = append(trials, res); first {
				c.running = append(c.running, candidate)
			}
		}
	}
	if trials == nil {
		return nil, unsuited
	}
	return trials, nil
}

func isUnsuited(err error) bool {
	return slices.ContainsFunc([]error{ErrConfig, data.ErrEmpty, data.ErrLimit, errNoTime}, func(kind error) bool { return errors.Is(err, kind) })
}

// fitForm fits one form, in at most a share of the time that is left.
func (c *contest) fitForm(ctx context.Context, candidate *Candidate, cfg Config, rows *load.Rows, share float64) (*Result, error) {
	began := time.Now()
	defer func() { candidate.Time += time.Since(began) }()
	if cfg.Form, cfg.Validation.Fraction, cfg.Validation.Table = candidate.Form, 0, nil; cfg.Form != Network {
		cfg.Validation = Validation{} // only a network holds rows out for itself
	}
	if !c.deadline.IsZero() {
		left, _, err := c.agreeOnTime(0)
		if err != nil {
			return nil, err
		}
		cfg.Options.MaxTime = max(time.Duration(share*float64(left)), 1)
	}
	own := &run{cfg: cfg, team: c.team, memory: c.memory, began: began}
	defer own.close()
	res, err := forms[cfg.Form].fit(ctx, own, rowSets{training: rows.Borrowed()})
	if res != nil && res.Status == Status(optim.TimeLimit.String()) {
		c.cutShort = true
	}
	return own.conclude(res), err
}

// agreeOnTime returns the time that is left, and some other duration, as the leading
// process sees them. Each process must plan alike.
func (c *contest) agreeOnTime(other time.Duration) (left, agreed time.Duration, err error) {
	if c.deadline.IsZero() {
		return math.MaxInt64, 0, nil
	}
	message, err := c.team.Broadcast(0, fmt.Append(nil, int64(time.Until(c.deadline)), int64(other)))
	if err == nil {
		_, err = fmt.Sscan(string(message), (*int64)(&left), (*int64)(&agreed))
	}
	return left, agreed, err
}

// choose sets the candidates' weights and measures.
func (c *contest) choose() (blend.Choice, error) {
	choice, err := blend.Choose(c.folds)
	if err != nil {
		return choice, err
	}
	for k, candidate := range c.running {
		candidate.Weight, candidate.Loss, candidate.StdErr = choice.Weights[k], choice.Losses[k], choice.StdErrs[k]
		if candidate.HeldOut, err = c.measureFolds(blend.Alone(k, len(c.running))); err != nil {
			return choice, err
		}
	}
	return choice, nil
}

// refit fits the chosen forms to all rows, and returns them in the places of the
// running candidates. Without the time for that, or if it is interrupted, it returns
// their fits to the first fold.
func (c *contest) refit(ctx context.Context, rows *load.Rows) ([]*Result, error) {
	var needed time.Duration
	for k, trial := range c.trials {
		if c.running[k].Weight > 0 {
			needed += trial.TotalTime
		}
	}
	left, agreed, err := c.agreeOnTime(needed)
	if err != nil {
		return nil, err
	}
	if left < agreed {
		c.cutShort = true
		c.warn("the time did not allow a refit, so the model has learned from only %d of the rows", c.trials[0].Model.Schema().Rows.N())
		return c.trials, nil
	}
	parts := make([]*Result, len(c.running))
	for k, candidate := range c.running {
		if candidate.Weight == 0 {
			continue
		}
		const margin = 0.85 // for encoding and measuring
		own := c.trials[k].TotalTime
		parts[k], err = c.fitForm(ctx, candidate, c.base, rows, margin*float64(own)/float64(needed))
		if needed -= own; interrupted(err) {
			return c.trials, err
		} else if err != nil {
			return nil, err
		}
	}
	return parts, nil
}

// describeSum names the forms that have a weight.
func (c *contest) describeSum() string {
	var shares []string
	for _, candidate := range c.running {
		if candidate.Weight > 0 {
			shares = append(shares, fmt.Sprintf("%.0f%% %s", 100*candidate.Weight, candidate.Form))
		}
	}
	return "a sum of forms (" + strings.Join(shares, ", ") + ")"
}

// explain says in words what was chosen and why.
func (c *contest) explain(choice blend.Choice) string {
	if !slices.Contains(choice.Weights, 1) {
		return c.describeSum() + " did better on the held-out rows than any one"
	}
	form := "the " + string(c.running[slices.Index(choice.Weights, 1)].Form) + " form "
	if choice.Simpler {
		return form + "is the simplest whose held-out loss is within the noise of the best"
	}
	return form + "did best on the held-out rows"
}

func (res *Result) setStatus(status Status, message string) {
	res.Status, res.Message, res.Model.file.Status = status, message, string(status)
}
