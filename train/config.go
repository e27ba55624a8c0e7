package train

import (
	"errors"
	"fmt"
	"math"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
)

// ErrConfig is wrapped by errors about settings that are wrong whatever the data.
var ErrConfig = errors.New("invalid settings")

// Config says what to fit and how. Only the target must be given.
type Config struct {
	// Data names the target and gives other columns their roles. TargetKind
	// follows from the model if left empty, and DropFirstLevel is set when there
	// is no penalty.
	Data data.Spec
	// Model is chosen from the target by default.
	Model models.Model

	// L2 is the ridge penalty. Nil means 1/n, for n rows; write new(0.0) for none.
	L2 *float64
	// L1 is the lasso penalty, which sets coefficients to exactly zero.
	L1 float64
	// Bounds limit coefficients. A later bound replaces an earlier one.
	Bounds []Bound
	// BalanceClasses scales the row weights so that all classes weigh the same.
	BalanceClasses bool

	// Optimizer is chosen from the problem's shape if nil.
	Optimizer optim.Method
	// Tol is how far above the least objective, as a share of it, a fit may be
	// and count as converged: 1e-8 by default. A network has converged when its
	// gradient has fallen to Tol of its first size: 1e-4 by default.
	Tol float64
	// Options holds limits, further stopping tests, averaging and an observer,
	// which sees the variables on the encoded scale. Its Converged replaces the
	// test by Tol. Its L1, Lower and Upper must be empty. MaxIter defaults to
	// 100,000 for GD, Nesterov and CG, and otherwise as in package optim.
	Options optim.Options

	// Validation sets rows aside, to measure the model and to stop early.
	Validation Validation
	// Init is a model to start from. Its coefficients are matched by name.
	Init *Model
	// Plots asks for Result.Plots, which costs one more pass over the rows.
	Plots bool
	// Seed decides a network's first weights and the rows of splits and folds.
	Seed uint64
	// Threads bounds the cores used; zero means all. No result depends on it.
	Threads int
}

// Bound limits coefficients, in the file's units. Use math.Inf for an open end.
type Bound struct {
	// Name is a coefficient, a categorical column for all its levels, or empty
	// for all coefficients. The intercept is never bounded.
	Name         string
	Lower, Upper float64
}

// Validation names rows that are kept out of the fit and of the schema.
type Validation struct {
	// Fraction of the rows is drawn from the training table, class by class.
	Fraction float64
	// Table supplies the rows instead.
	Table *data.Table
	// Patience is how many iterations may pass without a lower validation loss
	// before the run stops and returns the best iterate: 10 by default, and
	// optim.Off to run to the end.
	Patience int
}

func (v Validation) wanted() bool { return v.Fraction > 0 || v.Table != nil }

func configError(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrConfig, fmt.Sprintf(format, args...))
}

// Validate reports what is wrong with c, as far as that is known without data.
func (c Config) Validate() error {
	if err := c.Model.Validate(); err != nil {
		return fmt.Errorf("%w: %w", ErrConfig, err)
	}
	amount := func(v float64) bool { return v >= 0 && !math.IsInf(v, 0) }
	network := len(c.Model.Hidden()) > 0
	switch {
	case !amount(c.L1) || c.L2 != nil && !amount(*c.L2):
		return configError("a penalty (--l1, --l2) must be a finite number that is not negative")
	case !(c.Tol >= 0 && c.Tol < 1):
		return configError("the tolerance (--tol) must be between 0 and 1, not %v", c.Tol)
	case c.Threads < 0:
		return configError("the number of threads cannot be negative")
	case !(c.Validation.Fraction >= 0 && c.Validation.Fraction < 1):
		return configError("the validation fraction must be between 0 and 1, not %v", c.Validation.Fraction)
	case c.Validation.Fraction > 0 && c.Validation.Table != nil:
		return configError("give a validation fraction or a validation table, not both")
	case len(c.Options.L1)+len(c.Options.Lower)+len(c.Options.Upper) > 0:
		return configError("use Config.L1 and Config.Bounds, not those of Config.Options")
	case network && (len(c.Bounds) > 0 || c.Data.NoIntercept || c.Data.Offset != "" || c.Data.Exposure != ""):
		return configError("an mlp takes no bounds, offset or exposure, and always has intercepts")
	case c.Data.Exposure != "" && c.Model.Output() != models.Count:
		return configError("an exposure (--exposure) needs a model of counts (--model poisson)")
	case c.Init != nil && c.Init.file == nil:
		return errNotFitted
	}
	for _, b := range c.Bounds {
		if !(b.Lower <= b.Upper) || math.IsInf(b.Lower, 1) || math.IsInf(b.Upper, -1) {
			return configError("no number lies between the bounds %v and %v", b.Lower, b.Upper)
		}
	}
	return c.validateOptimizer()
}

func (c Config) validateOptimizer() error {
	method, opts := c.Optimizer, c.Options
	if method == nil {
		method = optim.Newton{}
	}
	if c.L1 > 0 {
		opts.L1 = []float64{c.L1}
	}
	if len(c.Bounds) > 0 {
		opts.Lower, opts.Upper = []float64{0}, []float64{1}
	}
	if c.Optimizer == nil && opts.DecrementTol != 0 {
		return configError("a test on Newton's decrement needs --optimizer newton or newton-cg")
	}
	return optim.Validate(method, opts)
}

func (c Config) unpenalized() bool { return c.L1 == 0 && c.L2 != nil && *c.L2 == 0 }

// spec completes Data from the model and the penalty.
func (c Config) spec() data.Spec {
	spec := c.Data
	spec.DropFirstLevel = spec.DropFirstLevel || c.unpenalized()
	switch c.Model.Output() {
	case models.Number, models.Count:
		spec.TargetKind = data.TargetNumber
	case models.Probability, models.Margin, models.Classes:
		spec.TargetKind = data.TargetClasses
	}
	return spec
}

// options returns Options with its defaults.
func (c Config) options() optim.Options {
	opts := c.Options
	switch c.Optimizer.(type) {
	case optim.GD, optim.Nesterov, optim.CG:
		if opts.MaxIter == 0 {
			opts.MaxIter = 100_000
		}
	}
	return opts
}
