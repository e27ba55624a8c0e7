package train

import (
	"context"
	"math"
	"slices"

	"github.com/descent/descent/optim"
)

// RateSearch says what [TuneRate] tunes. The zero value tunes gradient descent.
type RateSearch struct {
	// Method is optim.GD, Nesterov or a mini-batch method. Its rate is replaced,
	// and what the search does not vary is kept.
	//
	// The Step of GD and Nesterov says what varies: the rate of Fixed, the rate
	// and factor of Decay, the C and Shrink of Armijo, and its Initial unless that
	// is set. With no Step all three rules are tuned.
	Method optim.Method
	// Schedules are those to try with a mini-batch method: by default one of each
	// kind from Constant to Plateau, with the warm-up of Method.
	Schedules []optim.Schedule
	// Race gives the accuracy to tune for, and the budget of the last round.
	Race Race
}

// Curvature holds estimates of a Hessian's extreme eigenvalues. Largest is the L
// of the rule that a fixed gradient step α is stable for 0 < α < 2/L.
type Curvature struct{ Smallest, Largest float64 }

// Condition returns the condition number, which is infinite unless the Hessian
// is positive definite.
func (c Curvature) Condition() float64 {
	if c.Smallest <= 1e-14*c.Largest {
		return math.Inf(1)
	}
	return c.Largest / c.Smallest
}

// RangeTest is the objective after a short run at each of many constant rates.
type RangeTest struct {
	Iterations int // of each run; for a mini-batch method, epochs
	// An objective is infinite where the run diverged.
	Rates, Objectives []float64
}

// RateResult is the result of [TuneRate].
type RateResult struct {
	// Comparison ranks the best setting of each step rule or schedule, and an
	// untuned one. The first outcome is the one to use.
	Comparison
	// AtStart and AtOptimum often differ widely: a classifier's loss flattens as
	// it falls, so the best rate may be far above 2/L at the start. AtOptimum is
	// NaN if the optimum is not known.
	AtStart, AtOptimum Curvature
	Range              RangeTest
	// Trials are all runs of the search in order, without their traces.
	Trials []RateTrial
}

// RateTrial is one run of a search. Later rounds have larger budgets.
type RateTrial struct {
	Outcome
	Round int
}

// TuneRate looks for the learning rate that reaches the optimum in the fewest
// passes, or comes closest within the budget.
//
// It estimates the curvature and runs a range test, which together bound the
// rates worth trying. Successive halving (Jamieson and Talwalkar) then races a
// grid of settings: each round keeps the best third and triples their budget.
// A finer grid around the winner's rate ends the search.
func TuneRate(ctx context.Context, o *Objective, search RateSearch) (*RateResult, error) {
	r, err := newReferee(o, search.Race)
	if err != nil {
		return nil, err
	}
	t := &tuner{referee: r, method: search.Method, schedules: search.Schedules}
	for _, stage := range []func(context.Context) error{t.validate, r.findOptimum, t.measureCurvature, t.testRange} {
		if err := stage(ctx); err != nil {
			return nil, err
		}
	}
	var finalists []Outcome
	for _, grid := range t.grids() {
		best, err := t.search(ctx, grid)
		if err != nil {
			return nil, err
		}
		finalists = append(finalists, best...)
	}
	untuned, err := r.runAll(ctx, []Entry{t.untuned()}, 1)
	if err != nil {
		return nil, err
	}
	comparison, err := r.conclude(ctx, append(finalists, untuned...))
	if err != nil {
		return nil, err
	}
	t.result.Comparison = *comparison
	for i := range t.result.Trials {
		t.result.Trials[i].Gap = r.Gap(t.result.Trials[i].Objective)
	}
	return &t.result, nil
}

type tuner struct {
	*referee
	method    optim.Method
	schedules []optim.Schedule
	result    RateResult
}

func (t *tuner) measureCurvature(ctx context.Context) (err error) {
	start, end := &t.result.AtStart, &t.result.AtOptimum
	if start.Smallest, start.Largest, err = optim.Curvature(ctx, t.objective.F, t.objective.Start); err != nil {
		return err
	}
	if end.Smallest, end.Largest = math.NaN(), math.NaN(); t.minimizer != nil {
		end.Smallest, end.Largest, err = optim.Curvature(ctx, t.objective.F, t.minimizer)
	}
	return err
}

// safeRate is 1/L where the curvature is greatest, or 1 if there is none.
func (t *tuner) safeRate() float64 {
	largest := max(t.result.AtStart.Largest, -t.result.AtStart.Smallest)
	if t.result.AtOptimum.Largest > largest {
		largest = t.result.AtOptimum.Largest
	}
	if rate := 1 / largest; rate > 0 && !math.IsInf(rate, 0) {
		return rate
	}
	return 1
}

// testRange raises the rate until several runs in a row end above the start.
func (t *tuner) testRange(ctx context.Context) error {
	const mostRates, mostFailures = 48, 3
	test := &t.result.Range
	rate, growth := t.safeRate()/64, math.Sqrt2
	test.Iterations = min(max(t.Race.MaxPasses/30, 3), 10)
	if isStochastic(t.method) {
		rate, growth, test.Iterations = t.safeRate()/4096, 2, min(max(t.epochs/30, 1), 3)
	}
	if d := optim.Describe(t.method); d.Adaptive {
		rate = d.DefaultRate / 100 // its steps do not depend on the scale of f
	}
	for failures := 0; failures < mostFailures && len(test.Rates) < mostRates; rate *= growth {
		entry := t.constant(rate).entry()
		run, err := t.run(ctx, entry, budget{passes: math.Inf(1), iterations: test.Iterations})
		if err != nil {
			return err
		}
		last := run.Trace[len(run.Trace)-1].Objective
		if run.Status == Status(optim.Diverged.String()) {
			last = math.Inf(1)
		}
		if failures++; last < t.Start {
			failures = 0
		}
		test.Rates, test.Objectives = append(test.Rates, significant(rate, rateDigits)), append(test.Objectives, last)
	}
	return nil
}

// bestRate returns the rate whose short run ended lowest.
func (r RangeTest) bestRate() float64 {
	return r.Rates[slices.Index(r.Objectives, slices.Min(r.Objectives))]
}
