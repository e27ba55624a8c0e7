package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/load"
	"github.com/descent/descent/internal/solve"
	"github.com/descent/descent/optim"
)

// Objective is what [Compare] and [TuneRate] minimize. Fill one in for any
// function, or get that of a table from [NewObjective]. It serves one call at a
// time.
type Objective struct {
	F     optim.Function
	Start []float64
	// L1, Lower and Upper are as in optim.Options.
	L1, Lower, Upper []float64
	// Nonconvex says that a minimum may not be the least. Runs are then measured
	// against the best value that any of them sees.
	Nonconvex bool
	// Unit is set by [NewObjective]. F times Unit is the objective that [Fit] reports.
	// It is 1 except for a network, which fits a standardized target.
	Unit float64
	// Warnings are those that came up in encoding a table.
	Warnings []string

	// These are nil unless the objective is that of a table.
	problem *problem
	view    *solve.View
}

// NewObjective returns the objective that [Fit] minimizes for a table, in the
// variables and from the start that it uses when cfg names an optimizer and
// a test of convergence. It
// ignores cfg's Optimizer, Tol and Options. Of the result, change only Start.
func NewObjective(table *data.Table, cfg Config) (*Objective, error) {
	if cfg.form() == Additive {
		return nil, configError("an additive model is fitted by a method of its own, so there are no optimizers or rates to compare")
	}
	if cfg.form() == Network {
		return nil, configError("the form network has no single objective; use CompareNetworks")
	}
	cfg.Optimizer, cfg.Tol, cfg.Options = optim.GD{}, 0, optim.Options{}
	if err := cfg.validateFor(table); err != nil {
		return nil, err
	}
	r := newRun(cfg, nil)
	sets, err := r.holdOut(load.Table(table))
	if err != nil {
		return nil, err
	}
	p, err := r.newProblem(context.Background(), sets)
	if err != nil {
		return nil, err
	}
	if err := p.identify(); err != nil {
		return nil, err
	}
	start, err := p.start()
	if err != nil {
		return nil, err
	}
	view := p.solver.View(p.frame(true))
	limits := view.Constrain(optim.Options{})
	return &Objective{F: view.Of(p.f), Start: view.Seen(start), L1: limits.L1, Lower: limits.Lower, Upper: limits.Upper,
		Nonconvex: !p.f.Convex(), Unit: p.target.unit(), Warnings: slices.Clone(p.warnings), problem: p, view: view}, nil
}

var errNoObjective = configError("the objective needs a function and a start")

func (o *Objective) options() optim.Options {
	opts := optim.Options{L1: o.L1, Lower: o.Lower, Upper: o.Upper}
	if o.problem != nil {
		opts.Shapes = o.problem.f.Shape.Tensors()
	}
	return opts
}

func (o *Objective) smooth() bool { return len(o.L1)+len(o.Lower)+len(o.Upper) == 0 }

// accepts reports why a method cannot run on the objective, if it cannot.
func (o *Objective) accepts(method optim.Method) error {
	if err := optim.Validate(method, o.options()); err != nil || o.problem == nil {
		return err
	}
	return o.problem.checkSize(method)
}

// fresh returns the function for one run, and a count of that run's passes. A
// table's function remembers its last point, so each run gets its own: a run
// then does not depend on the one before, and is the run that Fit would make.
func (o *Objective) fresh() (optim.Function, func(optim.Counts) float64, error) {
	if o.problem == nil {
		return o.F, o.countPasses, nil
	}
	f, err := o.problem.f.Fresh()
	return o.view.Of(f), func(optim.Counts) float64 { return f.Passes() }, err
}

func (o *Objective) countPasses(c optim.Counts) float64 {
	passes := float64(c.Evaluations + c.HessVecs + c.Hessians + c.Lines)
	if batcher, ok := o.F.(optim.Batcher); ok && c.BatchRows > 0 {
		passes += float64(c.BatchRows) / float64(batcher.NumRows())
	}
	return passes
}

// rows returns how many rows mini-batches are drawn from, or 0 if there are none.
func (o *Objective) rows() int {
	batcher, ok := o.F.(optim.Batcher)
	if capable, asks := o.F.(optim.Capable); !ok || asks && !capable.Can(optim.CanBatch) {
		return 0
	}
	return batcher.NumRows()
}

// batchSize keeps an epoch of a large table to a few hundred updates.
func (o *Objective) batchSize() int { return max(32, o.rows()/256) }

// defaultPasses is under a second's work. It follows from the shape of a table,
// not from a clock, so that a run ends at the same place every time.
func (o *Objective) defaultPasses() int {
	const fewest, most, work = 100, 20_000, 1e9
	if o.problem == nil {
		return most
	}
	f := o.problem.f
	// Costs are in dense entries of X.
	const scattered, unit, variable = 4, 20, 20
	rows, units, size := f.Totals.Rows, float64(f.Shape.Widths[1]), float64(f.Shape.Size())
	dense := rows * float64(f.Data.Source.Layout().Dense)
	laterLayers := rows * (size - units*float64(f.Shape.Cols()))
	cost := units*(dense+scattered*(f.Totals.Entries-dense)+unit*rows) + laterLayers + variable*size
	return int(significant(min(max(work/cost, fewest), most), 1))
}

// optimum minimizes a convex objective to rounding level, or nearly.
func (o *Objective) optimum(ctx context.Context, observer func(optim.Iteration) error) (*optim.Result, error) {
	opts := o.options()
	opts.Observer = observer
	if o.problem == nil {
		var method optim.Method = optim.LBFGS{Memory: 30}
		if !o.smooth() {
			method = optim.Newton{}
		}
		return optim.Minimize(ctx, o.F, o.Start, method, opts)
	}
	p := o.problem
	p.solver.Tol, p.watched = 1e-12, ctx
	defer func() { p.watched = nil }()
	res, err := p.solver.Minimize(ctx, o.view.Own(o.Start), nil, optim.Options{Observer: observer})
	switch {
	case errors.Is(err, optim.ErrNotFinite):
		return nil, overflowError(err)
	case err != nil:
		return nil, err
	case res.Separable:
		return nil, fmt.Errorf("%w: %s", data.ErrTarget, p.explainSeparation(res.Runaway))
	}
	res.X = o.view.Seen(res.X)
	return res.Result, nil
}

// firstStep returns the rate 1/L at the start, and the most that a step at that
// rate moves a variable. Both are 1 if no step is needed.
func (o *Objective) firstStep(ctx context.Context) (rate, move float64, err error) {
	rate, move = 1, 1
	opts := o.options()
	opts.MaxIter, opts.Observer = 1, func(it optim.Iteration) error {
		if it.Step > 0 {
			rate, move = it.Step, cmp.Or(floats.Distance(it.X, o.Start, math.Inf(1)), 1)
		}
		return nil
	}
	_, err = optim.Minimize(ctx, o.F, o.Start, optim.GD{Step: optim.InverseL{}}, opts)
	return rate, move, err
}
