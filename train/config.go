package train

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/objective"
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
	// Form is Linear by default.
	Form Form
	// Network shapes the form of that name.
	Network NetworkSettings

	// L2 is the ridge penalty. Nil means 1/n, for n rows; write new(0.0) for none.
	L2 *float64
	// L1 is the lasso penalty, which sets coefficients to exactly zero.
	L1 float64
	// Bounds limit coefficients. A later bound replaces an earlier one.
	Bounds []Bound
	// BalanceClasses scales the row weights so that all classes weigh the same.
	BalanceClasses bool

	// Errors is the kind of standard errors. Data.Cluster makes them clustered.
	// They need a fit with no penalty, so asking for any makes a nil L2 mean 0.
	Errors Errors

	// Optimizer is chosen from the problem's shape if nil.
	Optimizer optim.Method
	// Tol is how far above the least objective, as a share of it, a fit may be
	// and count as converged: 1e-8 by default. A network has converged when its
	// gradient has fallen to Tol of its first size: 1e-4 by default.
	Tol float64
	// Options holds limits, further stopping tests, averaging and an observer,
	// which sees the variables on the encoded scale. Its Converged replaces the
	// test by Tol. Its MaxTime covers all that follows the reading of the rows. Its
	// L1, Lower and Upper must be empty. MaxIter defaults to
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
	// Fraction of the rows is drawn from the training table, class by class. On
	// disk and in a cluster each row is drawn by itself, so the split differs.
	Fraction float64
	// Table supplies the rows instead.
	Table *data.Table
	// Patience is how many iterations may pass without a lower validation loss
	// before the run stops and returns the best iterate: 10 by default, and
	// optim.Off to run to the end.
	Patience int

	// Group names a column whose equal values are held out together, as the rows of
	// one patient should be. It is a feature only if Data.Features names it.
	// Time names a column of numbers or dates: only rows later than all that are
	// fitted are held out. Either also governs the folds of [TunePenalty].
	Group, Time string
}

func (v Validation) wanted() bool { return v.Fraction > 0 || v.Table != nil }

// checkShareGiven serves the forms that hold no rows out unless they are asked to.
func (v Validation) checkShareGiven() error {
	if v.Group+v.Time != "" && !v.wanted() {
		return configError("Validation.Group and Validation.Time say which rows to hold out, so they need Validation.Fraction")
	}
	return nil
}

func configError(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrConfig, fmt.Sprintf(format, args...))
}

// Validate reports what is wrong with c, as far as that is known without data.
func (c Config) Validate() error {
	if err := c.Model.Validate(); err != nil {
		return fmt.Errorf("%w: %w", ErrConfig, err)
	}
	c, err := c.withFormula()
	if err != nil {
		return err
	}
	amount := func(v float64) bool { return v >= 0 && !math.IsInf(v, 0) }
	output := objective.OutputOf(c.Model.Output())
	switch {
	case forms[c.form()] == nil:
		return configError("there is no form %q", c.Form)
	case c.form() != Network && !c.Network.isZero():
		return configError("Config.Network needs the form network (Config.Form)")
	case !amount(c.L1) || c.L2 != nil && !amount(*c.L2):
		return configError("a penalty (Config.L1, Config.L2) must be a finite number that is not negative")
	case !(c.Tol >= 0 && c.Tol < 1):
		return configError("the tolerance (Config.Tol) must be between 0 and 1, not %v", c.Tol)
	case c.Threads < 0 || c.Options.MaxTime < 0:
		return configError("the number of threads and the time limit cannot be negative")
	case len(c.Options.L1)+len(c.Options.Lower)+len(c.Options.Upper) > 0:
		return configError("use Config.L1 and Config.Bounds, not those of Config.Options")
	case c.Data.Exposure != "" && !output.Log:
		return configError("an exposure (Spec.Exposure) needs a model with a log link, such as models.Poisson")
	case output.Cuts && c.Data.NoIntercept:
		return configError("the cut points of ordered classes are their intercepts, so Spec.NoIntercept cannot apply")
	case c.Init != nil && c.Init.file == nil:
		return errNotFitted
	}
	for _, b := range c.Bounds {
		if !(b.Lower <= b.Upper) || math.IsInf(b.Lower, 1) || math.IsInf(b.Upper, -1) {
			return configError("no number lies between the bounds %v and %v", b.Lower, b.Upper)
		}
	}
	return cmp.Or(c.Validation.validate(), c.validateErrors(), forms[c.form()].validate(c), c.validateOptimizer())
}

func (v Validation) validate() error {
	switch {
	case !(v.Fraction >= 0 && v.Fraction < 1):
		return configError("the validation fraction must be between 0 and 1, not %v", v.Fraction)
	case v.Fraction > 0 && v.Table != nil:
		return configError("give a validation fraction or a validation table, not both")
	case v.Group != "" && v.Time != "":
		return configError("give Validation.Group or Validation.Time, not both")
	case v.Table != nil && v.Group+v.Time != "":
		return configError("Validation.Group and Validation.Time choose the rows to hold out, which Validation.Table gives already")
	}
	return nil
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
		return configError("a test on Newton's decrement needs optim.Newton or optim.NewtonCG")
	}
	return optim.Validate(method, opts)
}

func (c Config) form() Form {
	if form := cmp.Or(c.Form, Linear); form != Linear || !hasSmooths(c.Data.Formula) {
		return form
	}
	return Additive
}

func (c Config) unpenalized() bool {
	return c.L1 == 0 && (c.L2 == nil && c.wantsErrors() || c.L2 != nil && *c.L2 == 0)
}

// ridge returns the strength of the L2 penalty for a fit of so many rows.
func (c Config) ridge(rows int) float64 {
	switch {
	case c.L2 != nil:
		return *c.L2
	case c.unpenalized():
		return 0
	}
	return 1 / float64(rows)
}

// spec completes Data from the model, the penalty and the validation.
func (c Config) spec() data.Spec {
	spec, family := c.Data, c.Model.Family()
	spec.Form = cmp.Or(termsOfForm[c.Form], spec.Form)
	spec.DropFirstLevel, spec.Extra = spec.DropFirstLevel || c.unpenalized(), family.Columns
	if c.Validation.Group != "" {
		spec.Reserved = slices.Concat(spec.Reserved, []string{c.Validation.Group})
	}
	takesNumbers := objective.OutputOf(c.Model.For(0).Output()).Numeric
	switch {
	case family.Output == "":
	case objective.OutputOf(family.Output).Numeric:
		spec.TargetKind = data.TargetNumber
	case !takesNumbers:
		spec.TargetKind = data.TargetClasses
	}
	return spec
}

// termsOfForm says how a form turns columns into terms. Best must see every column
// that any of its forms may use.
var termsOfForm = map[Form]data.Form{Additive: data.FormAdditive, Network: data.FormNetwork, Best: data.FormAdditive}

// options returns Options with its defaults. The run's clock keeps MaxTime.
func (c Config) options() optim.Options {
	opts := c.Options
	opts.MaxTime, opts.Threads = 0, cmp.Or(opts.Threads, c.Threads)
	if opts.MaxIter == 0 && optim.Describe(c.Optimizer).ManyIterations {
		opts.MaxIter = 100_000
	}
	return opts
}
