package main

import (
	"github.com/spf13/pflag"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// stopFlags say when a run ends and which iterate it returns.
type stopFlags struct {
	opts        optim.Options
	tol, stopAt float64
	set         *pflag.FlagSet
}

func (f *stopFlags) group() flagGroup {
	return flagGroup{"Stopping (at whichever comes first)", func(set *pflag.FlagSet) {
		f.set = set
		set.Float64Var(&f.tol, "tol", 0, "converged when the gap F − F*, estimated by ½·gᵀH⁻¹g, is below this `share` of |F| "+
			"(default 1e-8); an mlp, when ‖g‖ has fallen to this share (default 1e-4)")
		set.Float64Var(&f.stopAt, "stop-at", 0, "converged when the objective is at most this `value`, instead")
		set.IntVar(&f.opts.MaxIter, "max-iter", 0, "the most `iterations` (default 100,000 for gd, nesterov and cg, else 10,000)")
		set.IntVar(&f.opts.MaxIter, "epochs", 0, "the most `epochs` of a mini-batch method (default 100; for --form network, by the data)")
		set.IntVar(&f.opts.MaxEvals, "max-evals", 0, "the most `evaluations` of the objective")
		set.DurationVar(&f.opts.MaxTime, "max-time", 0, "the longest `time` to fit, such as 30s")
		set.Float64Var(&f.opts.GradTol, "grad-tol", 0, "also converged when ‖g‖ ≤ `ε`")
		set.Float64Var(&f.opts.StepTol, "step-tol", 0, "also converged when ‖Δx‖ ≤ `ε`")
		set.Float64Var(&f.opts.FuncTol, "f-tol", 0, "also converged when |ΔF| ≤ `ε`")
		set.Float64Var(&f.opts.DecrementTol, "decrement-tol", 0, "also converged when half the squared Newton decrement ≤ `ε`")
		set.BoolVar(&f.opts.InfNorm, "inf-norm", false, "measure g and Δx by their largest element")
		set.BoolVar(&f.opts.Average, "average", false, "return the mean of the iterates")
		set.IntVar(&f.opts.AverageFrom, "average-from", 0, "return their mean from this `iteration` on")
	}}
}

func (f *stopFlags) apply(cfg *train.Config) error {
	if (f.set.Changed("max-iter") || f.set.Changed("epochs")) && f.opts.MaxIter < 1 {
		return usagef("--max-iter and --epochs must be at least 1")
	}
	if f.set.Changed("tol") && f.tol == 0 {
		return usagef("--tol must be above 0")
	}
	cfg.Tol, cfg.Options = f.tol, f.opts
	cfg.Options.Average = f.opts.Average || f.set.Changed("average-from")
	if f.set.Changed("stop-at") {
		cfg.Options.Converged = func(it optim.Iteration) (bool, error) { return it.F <= f.stopAt, nil }
	}
	return nil
}
