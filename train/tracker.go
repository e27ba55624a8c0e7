package train

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/descent/descent/optim"
)

// tracker keeps the best iterate of a fit, to stop early and to save checkpoints.
type tracker struct {
	p *problem
	// judge is the validation loss, if the fit is to stop early. Otherwise the
	// objective says which iterate is best.
	judge    optim.Function
	patience int

	best     optim.Iteration
	bestLoss float64
	unsaved  bool
	// earlier is the best iterate before a run resumed from its last one.
	earlier []float64

	first    float64 // the objective at the start
	diverged bool    // the objective is above that, so more training is no overfitting
	stopped  bool
}

// newTracker has the solver report to a new tracker, if there is any need. x0 is
// the start.
func (p *problem) newTracker(x0 []float64) *tracker {
	t := &tracker{p: p, patience: cmp.Or(p.cfg.Validation.Patience, 10), bestLoss: math.Inf(1)}
	if p.validation != nil && t.patience > 0 {
		t.judge = p.validation
	}
	if t.judge != nil || p.saver != nil {
		p.solver.Watch = t.watch
	}
	if p.saver != nil && len(p.cfg.Options.State) > 0 {
		t.earlier = x0
	}
	return t
}

func (t *tracker) watch(it optim.Iteration) (err error) {
	loss := it.F
	if t.judge != nil {
		if loss, err = t.judge.Eval(nil, it.X); err != nil {
			return err
		}
	}
	if t.best.X == nil {
		if t.first = it.F; t.earlier != nil {
			if err := t.recall(); err != nil {
				return err
			}
		}
	}
	if loss < t.bestLoss || t.best.X == nil {
		t.best = optim.Iteration{Iter: it.Iter, F: it.F, X: append(t.best.X[:0], it.X...)}
		t.bestLoss, t.unsaved = loss, true
	}
	if saver := t.p.saver; saver != nil {
		if state := it.State(); state != nil {
			saver.origin.State, saver.origin.Best, t.unsaved = state, t.best.Iter, true
		}
		t.p.solver.FirstGradient = saver.firstGradient(it.GradNorm, t.p.target.scale)
		if err := t.p.team.ByLeader(t.save); err != nil {
			return err
		}
	}
	if t.diverged, t.stopped = it.F > t.first, t.judge != nil && it.Iter-t.best.Iter >= t.patience; t.stopped {
		return optim.ErrStop
	}
	return nil
}

// recall takes up the best iterate of the run that is resumed.
func (t *tracker) recall() (err error) {
	origin := t.p.saver.origin
	t.best, t.first = optim.Iteration{Iter: origin.Best, F: t.p.saver.resumed.Info().Objective / t.p.target.unit(), X: slices.Clone(t.earlier)}, math.Inf(1)
	if t.bestLoss = t.best.F; t.judge != nil {
		t.bestLoss, err = t.judge.Eval(nil, t.best.X)
	}
	return err
}

func (t *tracker) save() error {
	if !t.unsaved || !t.p.saver.due() {
		return nil
	}
	t.unsaved = false
	record := &Result{Status: Status(optim.Running.String()), Objective: t.best.F * t.p.target.unit(), Iterations: t.best.Iter}
	return t.p.saver.save(t.p.newModel(t.best.X, record))
}

// settle gives its verdict on a fit that it has stopped, and returns the variables to keep.
func (t *tracker) settle(res *Result) []float64 {
	if res.Objective, res.Gap = t.best.F, math.NaN(); t.diverged {
		res.Status = Status(optim.Diverged.String())
		res.Message = "the objective has risen above its first value; lower the learning rate (the method's Rate)"
		return t.best.X
	}
	if t.best.Iter == 0 && t.p.cfg.Init == nil {
		t.p.warn("no iteration lowered the validation loss, so the model is the one that the fit started from")
	}
	res.Status = EarlyStopped
	res.Message = fmt.Sprintf("the validation loss was lowest at iteration %d (%.6g) and did not fall in the next %d; that model is kept",
		t.best.Iter, t.bestLoss*t.p.target.unit(), t.patience)
	return t.best.X
}
