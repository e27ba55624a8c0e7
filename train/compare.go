package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/descent/descent/optim"
)

// Entry is a method under the name by which results list it.
type Entry struct {
	Name   string
	Method optim.Method
}

// Race holds the accuracy that runs must reach and the budget of each. The zero
// value works.
type Race struct {
	// Tol is the gap to reach (see [Comparison.Gap]): 1e-6 by default, or 0.01
	// for a non-convex objective.
	Tol float64
	// MaxPasses ends a run at the first iteration that has used so many passes.
	// The default is 20,000, and for a large table fewer, down to 100.
	MaxPasses int
	// MaxIter, if positive, limits the iterations. Mini-batch methods run for
	// 100 epochs unless it or MaxPasses is set.
	MaxIter int
	// MaxTime limits a run's duration. The default is 10 seconds, or ten times
	// what finding the optimum took if that is more.
	MaxTime time.Duration
	// Seed is that of the mini-batches of the default entries.
	Seed uint64
	// Observer, if set, sees each iteration of each run.
	Observer func(name string, it optim.Iteration)
}

// Outcome is how an entry fared.
type Outcome struct {
	Entry
	// Status is Converged if the run reached the target. Otherwise it is
	// "pass-limit" or the text of an optim.Status, such as "diverged".
	Status  Status
	Message string
	// Objective is the least value of the run, and Gap is that value's gap.
	Objective, Gap float64
	Iterations     int
	// MaxIter is the optim.Options.MaxIter of the run, on which a cosine
	// schedule depends.
	MaxIter int
	Counts  optim.Counts
	// Passes is how often the data were read: once for each evaluation, Hessian,
	// Hessian-vector product and prepared line, and in part for a mini-batch.
	Passes float64
	Time   time.Duration
	// Trace holds the first hundred iterates, ever fewer after them, and the last.
	Trace []TracePoint
}

// TracePoint is one iterate of a run.
type TracePoint struct {
	Iteration                 int
	Passes                    float64
	Time                      time.Duration
	Objective, GradNorm, Step float64
}

// Comparison is the result of [Compare].
type Comparison struct {
	// Outcomes are ranked: those that reached the target by their passes, then
	// the others by their gap, and those that diverged last. No clock has a say,
	// so the order is the same every time unless a run meets Race.MaxTime.
	Outcomes []Outcome
	// Start is the objective at the start, and Optimum its least value. A run has
	// converged when its objective is at most Target.
	Start, Optimum, Target float64
	// BestSeen says that Optimum is only the best value that any run has seen.
	BestSeen bool
	// Race is the one given, with its defaults filled in.
	Race Race
}

// Gap returns how far f is above the optimum, as a share of the optimum's size.
// An optimum near zero counts as a millionth of the way down from the start.
func (c *Comparison) Gap(f float64) float64 {
	if f <= c.Optimum {
		return 0
	}
	return (f - c.Optimum) / c.scale()
}

func (c *Comparison) scale() float64 { return max(math.Abs(c.Optimum), 1e-6*(c.Start-c.Optimum)) }

// Compare finds the optimum, and then runs each entry from the same start until
// it is within race.Tol of that or has spent its budget. An entry that diverges
// is an Outcome, not an error.
//
// With no entries it races a default field: fixed and decaying rates, the line
// searches, Nesterov, conjugate gradients, the second-order methods, SGD and
// Adam, less those that the objective rules out.
func Compare(ctx context.Context, o *Objective, entries []Entry, race Race) (*Comparison, error) {
	r, err := newReferee(o, race)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if err := o.accepts(entry.Method); err != nil {
			return nil, fmt.Errorf("%s: %w", entry.Name, err)
		}
	}
	if err := r.findOptimum(ctx); err != nil {
		return nil, err
	}
	if len(entries) == 0 {
		if entries, err = o.defaultField(ctx, r.epochs, race.Seed); err != nil {
			return nil, err
		}
	}
	outcomes, err := r.runAll(ctx, entries, 1)
	if err != nil {
		return nil, err
	}
	return r.conclude(ctx, outcomes)
}

func rank(outcomes []Outcome) { slices.SortStableFunc(outcomes, better) }

func better(a, b Outcome) int {
	if order := cmp.Compare(a.tier(), b.tier()); order != 0 {
		return order
	}
	if a.Status == Converged {
		return cmp.Or(cmp.Compare(a.Passes, b.Passes), cmp.Compare(a.Objective, b.Objective))
	}
	return cmp.Compare(a.Objective, b.Objective)
}

func (o Outcome) tier() int {
	switch o.Status {
	case Converged:
		return 0
	case Status(optim.Diverged.String()):
		return 2
	}
	return 1
}
