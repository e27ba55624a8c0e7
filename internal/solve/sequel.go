package solve

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/descent/descent/optim"
)

// errNeedsNewton ends a run with a kept Hessian that is not getting there.
var errNeedsNewton = errors.New("the kept Hessian does not serve")

// goOnByNewton finishes such a run by Newton's method.
func (s *Solver) goOnByNewton(ctx context.Context, first *Result, opts optim.Options) (*Result, error) {
	s.plan.kind = exactNewton
	res, err := s.sequel(ctx, first.Result, first.X, nil, opts)
	if res != nil {
		res.Choice = first.Choice + ", and then " + strings.TrimSuffix(res.Choice, cheapHessian)
	}
	return res, err
}

// sequel is Minimize as the continuation of an earlier run, if there is one: it
// has what is left of the limits, and its counts go on from those of that run.
func (s *Solver) sequel(ctx context.Context, earlier *optim.Result, x []float64, method optim.Method, opts optim.Options) (*Result, error) {
	if earlier == nil {
		return s.Minimize(ctx, x, method, opts)
	}
	opts.MaxIter = remaining(opts.MaxIter, earlier.Iterations)
	opts.MaxEvals = remaining(opts.MaxEvals, earlier.Evaluations)
	opts.MaxTime = remaining(opts.MaxTime, earlier.Elapsed)
	watch := s.Watch
	defer func() { s.Watch = watch }()
	opts.Observer, s.Watch = countingOn(earlier, opts.Observer), countingOn(earlier, watch)
	res, err := s.Minimize(ctx, x, method, opts)
	if res != nil {
		res.Iterations += earlier.Iterations
		addCounts(&res.Counts, earlier.Counts)
		res.Elapsed += earlier.Elapsed
	}
	return res, err
}

func addCounts(total *optim.Counts, more optim.Counts) {
	total.Evaluations += more.Evaluations
	total.Gradients += more.Gradients
	total.HessVecs += more.HessVecs
	total.Hessians += more.Hessians
	total.Lines += more.Lines
	total.LineTrials += more.LineTrials
	total.Backtracks += more.Backtracks
}

func countingOn(earlier *optim.Result, observe func(optim.Iteration) error) func(optim.Iteration) error {
	if observe == nil {
		return nil
	}
	return func(it optim.Iteration) error {
		if it.Iter == 0 {
			return nil
		}
		it.Iter, it.Evaluations, it.Elapsed = it.Iter+earlier.Iterations, it.Evaluations+earlier.Evaluations, it.Elapsed+earlier.Elapsed
		return observe(it)
	}
}

// remaining reduces a limit that is set, but not to zero, which would unset it.
func remaining[T int | time.Duration](limit, used T) T {
	if limit <= 0 {
		return limit
	}
	return max(1, limit-used)
}
