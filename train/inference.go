package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/solve"
	"github.com/descent/descent/optim"
)

// Inference is the classical summary of an unpenalized fit, as R's glm gives
// it. Row weights count as R's prior weights do.
type Inference struct {
	// Intercepts and Coefficients have one estimate per score, term by term.
	Intercepts, Coefficients []Estimate
	// Statistic is "t" for the linear model, and otherwise "z".
	Statistic string
	// DegreesOfFreedom is the rows less the coefficients that were estimated.
	DegreesOfFreedom int
	// Dispersion is the linear model's residual variance, and otherwise 1.
	Dispersion         float64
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

// infer returns nil for a fit to which the theory does not apply.
func (p *problem) infer(res *Result, x []float64) (*Inference, error) {
	likelihood := slices.Contains([]string{"linear", "logistic", "softmax", "poisson"}, p.model.Name())
	if !likelihood || !p.cfg.unpenalized() || len(p.cfg.Bounds) > 0 {
		return nil, nil
	}
	if p.basis == nil || !p.f.Can(optim.CanHessian) {
		p.warn("there are too many coefficients for standard errors")
		return nil, nil
	}
	inference, err := p.likelihood(res.Objective)
	if err != nil {
		return nil, err
	}
	factor := p.basis.Factor
	if p.model.Name() != "linear" {
		if factor, err = p.solver.Factor(x); err != nil {
			return nil, err
		}
	}
	estimates := p.estimates(res.Model, factor, inference.Dispersion)
	inference.test(estimates)
	weights := p.f.Shape.Weights()
	inference.Coefficients, inference.Intercepts = estimates[:weights:weights], estimates[weights:]
	return inference, nil
}

// likelihood restores the constants that the objective leaves out.
func (p *problem) likelihood(meanLoss float64) (*Inference, error) {
	totals, name := p.f.Totals, p.model.Name()
	parameters := float64(p.f.Shape.Size() - len(p.f.Pinned))
	inference := &Inference{Statistic: "z", Dispersion: 1, DegreesOfFreedom: int(totals.Rows - parameters)}
	constant, err := p.f.Data.Sum(1, func(_ int, sums []float64, span matrix.Span) {
		for i := span.Lo; i < span.Hi; i++ {
			switch name {
			case "poisson":
				logFactorial, _ := math.Lgamma(span.Block.Target[i] + 1)
				sums[0] -= span.Block.WeightOf(i) * logFactorial
			case "linear":
				sums[0] += math.Log(span.Block.WeightOf(i)) / 2
			}
		}
	})
	if err != nil {
		return nil, err
	}
	inference.LogLikelihood = constant[0] - meanLoss*totals.Weight
	if name == "linear" {
		squares := 2 * meanLoss * totals.Weight
		inference.Statistic, inference.Dispersion = "t", math.NaN()
		if inference.DegreesOfFreedom > 0 {
			inference.Dispersion = squares / float64(inference.DegreesOfFreedom)
		}
		inference.LogLikelihood = constant[0] - totals.Rows/2*(math.Log(2*math.Pi*squares/totals.Rows)+1)
		parameters++ // the variance
	}
	inference.AIC = 2*parameters - 2*inference.LogLikelihood
	return inference, nil
}

// estimates returns the values and standard errors in the order of the
// variables. In the file's units each is a linear form of the encoded ones.
func (p *problem) estimates(model *Model, factor solve.Factor, dispersion float64) []Estimate {
	size, outputs := p.f.Shape.Size(), p.f.Shape.Outputs()
	terms, coefficients, intercept := p.schema.Terms(), model.Coefficients(), model.Intercept()
	estimates := make([]Estimate, size)
	parallel.For(p.cfg.Threads, size, func(_, i int) {
		term, k, form, unit := i/outputs, i%outputs, make([]float64, size), 1.0
		if term < len(terms) {
			estimates[i] = Estimate{Name: terms[term].Name, Value: coefficients[term].Values[k]}
			form[i], unit = 1, terms[term].Scale
		} else {
			estimates[i] = Estimate{Name: "(intercept)", Value: intercept[k]}
			form[i] = 1
			for j, other := range terms {
				form[j*outputs+k] = -other.Center / other.Scale
			}
		}
		for _, pinned := range p.f.Pinned {
			form[pinned] = 0
		}
		estimates[i].StdErr = math.Sqrt(dispersion*factor.InverseForm(form)/p.f.Totals.Weight) / unit
		if form[i] == 0 {
			estimates[i].StdErr = math.NaN()
		}
		if outputs > 1 {
			estimates[i].Class = p.schema.Classes[k]
		}
	})
	return estimates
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
