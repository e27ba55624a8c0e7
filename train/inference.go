package train

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/saved"
	"github.com/descent/descent/internal/stats"
	"github.com/descent/descent/optim"
)

// Errors is a kind of standard errors.
type Errors string

// The kinds of standard errors.
const (
	// ClassicErrors, the default, are those of R's glm. They assume that the family
	// describes how the target varies. A quantile's are Powell's kernel estimate.
	ClassicErrors Errors = "classic"
	// RobustErrors are the sandwich estimate HC1, which assumes only that rows are
	// independent, or with Spec.Cluster that clusters are.
	RobustErrors Errors = "robust"
)

// Inference is the statistical summary of an unpenalized fit, as R gives it. Row
// weights count as R's prior weights do.
type Inference struct {
	// Intercepts and Coefficients have one estimate per score, term by term. Extra
	// is in the order of [Model.Extra].
	Intercepts, Coefficients, Extra []Estimate
	// Errors is the kind that the estimates have. Clusters counts those of Spec.Cluster.
	Errors   Errors
	Clusters int
	// Statistic is "t" where a dispersion or a density is estimated, and otherwise "z".
	Statistic string
	// DegreesOfFreedom is the rows less the coefficients and cut points that were estimated.
	DegreesOfFreedom int
	// Dispersion is Pearson's estimate, which for the linear model is the residual
	// variance. It is 1 for a family that has none.
	Dispersion float64
	// LogLikelihood and AIC are NaN if the family has no likelihood.
	LogLikelihood, AIC float64
}

// Estimate is a coefficient in the file's units, with Wald's test and interval.
// All but Value is NaN for a coefficient that was held at zero: that of a
// collinear column, or of a softmax's first class.
type Estimate struct {
	Name         string
	Class        string // for a softmax
	Value        float64
	StdErr       float64
	Statistic    float64
	P            float64 // two-sided
	Lower, Upper float64 // the 95% confidence interval
}

func (c Config) wantsErrors() bool { return c.Errors != "" || c.Data.Cluster != "" }

func (c Config) validateErrors() error {
	switch {
	case !slices.Contains([]Errors{"", ClassicErrors, RobustErrors}, c.Errors):
		return configError("Config.Errors must be %q or %q, not %q", ClassicErrors, RobustErrors, c.Errors)
	case c.Errors == ClassicErrors && c.Data.Cluster != "":
		return configError("Spec.Cluster gives robust errors, not classic ones")
	case c.wantsErrors() && (!c.unpenalized() || len(c.Bounds) > 0 || c.Model.Hidden() != nil):
		return configError("standard errors (Config.Errors, Spec.Cluster) need a fit with no penalty, no bounds and no hidden layers")
	}
	return nil
}

// checkErrors refuses standard errors that were asked for and that the loss cannot have.
func (p *problem) checkErrors() error {
	switch {
	case !p.cfg.wantsErrors() || stats.HasClassicErrors(p.loss):
		return nil
	case p.loss.Kinked:
		return configError("the %s loss has kinks, and of such losses only a quantile's has standard errors", p.loss.Model.Name())
	case p.cfg.Errors == ClassicErrors:
		return configError("the %s loss is no likelihood, so it has no classic errors; use train.RobustErrors", p.loss.Model.Name())
	}
	return nil
}

// infer adds the statistics to the result of a fit to which the theory applies, and
// the covariance to its model.
func (p *problem) infer(res *Result, x []float64, training stats.Metrics) error {
	wanted := p.cfg.wantsErrors() || stats.HasClassicErrors(p.loss)
	if !wanted || !p.solver.Unpenalized() || len(p.cfg.Bounds) > 0 || p.f.Shape.IsNetwork() {
		return nil
	}
	if p.solver.Basis == nil || !p.f.Can(optim.CanHessian) {
		p.warn("there are too many coefficients for standard errors")
		return nil
	}
	fit := stats.NewFit(p.solver, x, res.Objective, res.Model.measurable(), training)
	want, inference := stats.Errors{Robust: p.cfg.Errors == RobustErrors}, &Inference{Errors: ClassicErrors, Statistic: "z"}
	if p.schema.Cluster != "" {
		want.Clusters = p.team.Union
	}
	covariance, err := fit.Covariance(want)
	if errors.Is(err, stats.ErrNoCovariance) {
		p.warn("%v", err)
		return nil
	}
	if err == nil {
		inference.LogLikelihood, inference.AIC, err = fit.Likelihood()
	}
	if err != nil {
		return err
	}
	inference.DegreesOfFreedom, inference.Dispersion, inference.Clusters = covariance.DegreesOfFreedom, covariance.Dispersion, covariance.Clusters
	if want.Robust || want.Clusters != nil {
		inference.Errors = RobustErrors
	}
	if covariance.Estimated {
		inference.Statistic = "t"
	}
	estimates := p.estimates(res.Model, x, covariance)
	if err := p.stopped(); err != nil {
		return err
	}
	inference.test(estimates)
	shape := p.f.Shape
	inference.Coefficients, inference.Extra = slices.Clip(estimates[:shape.Weights()]), estimates[shape.Extras().Lo:]
	inference.Intercepts = slices.Clip(estimates[shape.Weights():shape.Extras().Lo])
	res.Inference, res.Model.file.Covariance = inference, p.savedCovariance(covariance)
	return nil
}

// estimates returns the values and standard errors in the order of the variables.
// In the file's units each is, to first order, a linear form of the variables.
func (p *problem) estimates(model *Model, x []float64, covariance *stats.Covariance) []Estimate {
	shape, terms := p.f.Shape, p.schema.Terms()
	outputs, extras := shape.Outputs(), shape.Extras()
	coefficients, intercept, extra := model.Coefficients(), model.Intercept(), model.Extra()
	_, slopes := p.loss.ExtraValues(extras.Of(x))
	addCenters := func(form []float64, output int, sign float64) {
		for j, term := range terms {
			form[j*outputs+output] = sign * term.Center / term.Scale
		}
	}
	estimates := make([]Estimate, shape.Size())
	parallel.For(p.cfg.Threads, len(estimates), func(_, i int) {
		if p.stopped() != nil {
			return
		}
		e, term, k, form, unit := &estimates[i], i/outputs, i%outputs, make([]float64, len(x)), 1.0
		switch form[i] = 1; {
		case i < shape.Weights():
			e.Name, e.Value, unit = terms[term].Name, coefficients[term].Values[k], terms[term].Scale
		case i < extras.Lo:
			e.Name, e.Value = "(intercept)", intercept[k]
			addCenters(form, k, -1)
		default:
			e.Name, e.Value = extra[i-extras.Lo].Name, extra[i-extras.Lo].Value
			if copy(extras.Of(form), slopes[i-extras.Lo]); i-extras.Lo >= p.loss.FirstCut() {
				addCenters(form, 0, 1)
			}
		}
		for _, pinned := range p.f.Pinned {
			form[pinned] = 0
		}
		if e.StdErr = covariance.StdErr(form) / unit; form[i] == 0 {
			e.StdErr = math.NaN()
		}
		if outputs > 1 && i < extras.Lo {
			e.Class = p.schema.Classes[k]
		}
	})
	return estimates
}

// savedCovariance returns what intervals for predictions need, or nil if the model
// can have none or the matrix would dwarf the file.
func (p *problem) savedCovariance(covariance *stats.Covariance) *saved.Covariance {
	const mostCoefficients = 1024
	size, df := p.f.Shape.Extras().Lo, 0.0
	if p.f.Shape.Outputs() > 1 || p.loss.Output.Cuts || size > mostCoefficients || covariance.DegreesOfFreedom <= 0 {
		return nil
	}
	left, right := make([][]float64, size), make([][]float64, size)
	parallel.For(p.cfg.Threads, size, func(_, i int) {
		form := make([]float64, p.f.Shape.Size())
		if _, pinned := slices.BinarySearch(p.f.Pinned, i); !pinned {
			form[i] = 1
		}
		left[i], right[i] = covariance.Root(form)
	})
	if covariance.Estimated {
		df = float64(covariance.DegreesOfFreedom)
	}
	return saved.NewCovariance(size, func(i, j int) float64 {
		if i == j {
			return max(0, kernel.Dot(left[i], right[i]))
		}
		return kernel.Dot(left[i], right[j])
	}, df)
}

func (inf *Inference) test(estimates []Estimate) {
	var reference interface {
		CDF(float64) float64
		Quantile(float64) float64
	} = distuv.UnitNormal
	if inf.Statistic == "t" && inf.DegreesOfFreedom > 0 {
		reference = distuv.StudentsT{Sigma: 1, Nu: float64(inf.DegreesOfFreedom)}
	}
	reach := reference.Quantile(0.975)
	for i := range estimates {
		e := &estimates[i]
		e.Statistic, e.P = e.Value/e.StdErr, math.NaN()
		if !math.IsNaN(e.Statistic) {
			e.P = 2 * reference.CDF(-math.Abs(e.Statistic))
		}
		e.Lower, e.Upper = e.Value-reach*e.StdErr, e.Value+reach*e.StdErr
	}
}
