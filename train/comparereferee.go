package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/descent/descent/optim"
)

const passLimit Status = "pass-limit"

// referee runs entries under the same conditions, for Compare and TuneRate.
type referee struct {
	Comparison
	objective *Objective
	epochs    int       // the budget of a mini-batch method
	minimizer []float64 // nil if the optimum is not known
}

func newReferee(o *Objective, race Race) (*referee, error) {
	switch {
	case o == nil || o.F == nil || len(o.Start) == 0:
		return nil, errNoObjective
	case !(race.Tol >= 0 && race.Tol < 1):
		return nil, configError("the tolerance (Race.Tol) must be between 0 and 1, not %v", race.Tol)
	case race.MaxPasses < 0 || race.MaxIter < 0 || race.MaxTime < 0:
		return nil, configError("a budget cannot be negative")
	}
	r := &referee{objective: o, Comparison: Comparison{Race: race, Optimum: math.Inf(1), Target: math.Inf(-1), BestSeen: true}}
	r.Race.MaxPasses = cmp.Or(race.MaxPasses, o.defaultPasses())
	// An epoch reads the rows once to learn and once to measure.
	r.epochs = max(1, cmp.Or(race.MaxIter, r.Race.MaxPasses/2))
	if race.MaxIter == 0 && race.MaxPasses == 0 {
		r.epochs = min(r.epochs, 100)
	}
	if r.Race.Tol = cmp.Or(race.Tol, 1e-6); o.Nonconvex {
		r.Race.Tol = cmp.Or(race.Tol, 0.01)
	}
	return r, nil
}

// findOptimum sets the target, unless only the runs themselves can tell it.
func (r *referee) findOptimum(ctx context.Context) error {
	o, opts := r.objective, r.objective.options()
	opts.Observer = func(optim.Iteration) error { return optim.ErrStop }
	res, err := optim.Minimize(ctx, o.F, o.Start, optim.GD{}, opts)
	if err != nil {
		return err
	}
	r.Start = res.F
	if !o.Nonconvex {
		res, err = o.optimum(ctx, func(it optim.Iteration) error {
			r.report("the optimum", it)
			return nil
		})
		switch {
		case err != nil:
			return err
		case res.Status == optim.Diverged:
			return fmt.Errorf("there is no optimum to compare with: %s", res.Message)
		case res.Status == optim.Converged || res.Status == optim.PrecisionLimit:
			r.BestSeen, r.minimizer = false, res.X
			r.setOptimum(res.F)
		default:
			r.Optimum = res.F
		}
	}
	r.Race.MaxTime = cmp.Or(r.Race.MaxTime, max(10*time.Second, 10*res.Elapsed.Round(time.Second)))
	return nil
}

func (r *referee) setOptimum(f float64) {
	r.Optimum = f
	r.Target = f + r.Race.Tol*r.scale()
	// A target of few digits is easier to read and to pass on.
	for digits := 1; digits <= 17; digits++ {
		if short := significant(r.Target, digits); short <= r.Target && r.Target-short <= (r.Target-f)/100 {
			r.Target = short
			return
		}
	}
}

func (r *referee) report(name string, it optim.Iteration) {
	if r.Race.Observer != nil {
		r.Race.Observer(name, it)
	}
}

func isStochastic(method optim.Method) bool { return optim.Describe(method).MiniBatch }

// budget is what one run may spend.
type budget struct {
	passes     float64
	iterations int
}

// budgetFor returns a share of the race's budget.
func (r *referee) budgetFor(method optim.Method, share float64) budget {
	part := func(whole int) int { return int(math.Ceil(share * float64(whole))) }
	b := budget{passes: float64(part(r.Race.MaxPasses)), iterations: cmp.Or(part(r.Race.MaxIter), optim.Off)}
	if isStochastic(method) {
		b.iterations = part(r.epochs)
	}
	return b
}

// runAll gives each entry a share of the race's budget.
func (r *referee) runAll(ctx context.Context, entries []Entry, share float64) ([]Outcome, error) {
	outcomes := make([]Outcome, len(entries))
	for i, entry := range entries {
		var err error
		if outcomes[i], err = r.run(ctx, entry, r.budgetFor(entry.Method, share)); err != nil {
			return nil, err
		}
	}
	return outcomes, nil
}

func (r *referee) run(ctx context.Context, entry Entry, b budget) (Outcome, error) {
	f, passes, err := r.objective.fresh()
	if err != nil {
		return Outcome{}, err
	}
	var trace tracer
	opts := r.objective.options()
	opts.MaxIter, opts.MaxTime = b.iterations, r.Race.MaxTime
	opts.Converged = func(it optim.Iteration) (bool, error) { return it.F <= r.Target, nil }
	opts.Observer = func(it optim.Iteration) error {
		r.report(entry.Name, it)
		trace.add(TracePoint{Iteration: it.Iter, Passes: passes(it.Total), Time: it.Elapsed, Objective: it.F, GradNorm: it.GradNorm, Step: it.Step})
		if it.F > r.Target && passes(it.Total) >= b.passes && it.Iter != b.iterations {
			return optim.ErrStop
		}
		return nil
	}
	res, err := optim.Minimize(ctx, f, r.objective.Start, entry.Method, opts)
	if err != nil {
		return Outcome{}, fmt.Errorf("%s: %w", entry.Name, err)
	}
	out := Outcome{Entry: entry, Status: Status(res.Status.String()), Message: res.Message, Objective: res.F,
		Iterations: res.Iterations, MaxIter: b.iterations, Counts: res.Counts, Passes: passes(res.Counts), Time: res.Elapsed, Trace: trace.points}
	switch {
	case res.F <= r.Target:
		out.Status, out.Message = Converged, "reached the target"
	case res.Status == optim.Stopped:
		out.Status, out.Message = passLimit, fmt.Sprintf("reached the limit of %.0f passes", b.passes)
	case res.Status == optim.Converged: // on a zero gradient, above the target
		out.Status = Status(optim.Stalled.String())
	}
	return out, nil
}

// conclude ranks the outcomes. If the optimum was not known, or a run has beaten
// it, the best value seen takes its place, and runs are repeated to learn when
// they came close to that.
func (r *referee) conclude(ctx context.Context, outcomes []Outcome) (*Comparison, error) {
	if !r.BestSeen && r.Optimum-r.best(outcomes) > max(r.Race.Tol, 1e-10)*r.scale() {
		// The runs that stopped at the false target may have further to fall.
		r.BestSeen, r.Target = true, math.Inf(-1)
		if err := r.repeat(ctx, outcomes); err != nil {
			return nil, err
		}
	}
	if r.BestSeen {
		r.setOptimum(r.best(outcomes))
		if err := r.repeat(ctx, outcomes); err != nil {
			return nil, err
		}
	}
	for i := range outcomes {
		outcomes[i].Gap = r.Gap(outcomes[i].Objective)
	}
	rank(outcomes)
	r.Outcomes = outcomes
	return &r.Comparison, nil
}

func (r *referee) best(outcomes []Outcome) float64 {
	best := r.Optimum
	for _, outcome := range outcomes {
		best = min(best, outcome.Objective)
	}
	return best
}

// repeat makes those runs again that a new target would end elsewhere.
func (r *referee) repeat(ctx context.Context, outcomes []Outcome) (err error) {
	for i, outcome := range outcomes {
		if outcome.Status == Converged || outcome.Objective <= r.Target {
			if outcomes[i], err = r.run(ctx, outcome.Entry, r.budgetFor(outcome.Method, 1)); err != nil {
				return err
			}
		}
	}
	return nil
}

// tracer keeps iterates a hundredth of their number apart, and the latest.
type tracer struct{ points []TracePoint }

func (t *tracer) add(point TracePoint) {
	if last := len(t.points) - 1; last > 0 && 100*t.points[last].Iteration < 101*t.points[last-1].Iteration {
		t.points = t.points[:last]
	}
	t.points = append(t.points, point)
}
