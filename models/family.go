package models

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"
)

// Family holds all that differs between losses. Name, Output and Loss are
// required; give it to [New] to fit it.
//
// Whether the loss is convex, quadratic or kinked is found by examining it, so a
// family of your own takes the same route as a built-in one with that loss.
type Family struct {
	Name string
	// Settings are numbers that were chosen, not fitted, such as Huber's delta.
	// They are shown with the name and saved with the model.
	Settings map[string]float64

	Output Output
	// Positive says that the target must be above zero.
	Positive bool
	// Extra lists parameters that are fitted beside the coefficients, with no penalty.
	Extra []Param
	// Columns names further numeric columns that the loss reads, such as a flag
	// for censored rows. They are not features, and prediction does not need them.
	Columns []string

	// Loss builds the loss of every row. It may use gorgonia.Must: a failure to
	// build the graph is reported as an error.
	Loss func(Row) *gorgonia.Node

	// Deviance is that of a row of weight 1, for a numeric target. Without it no
	// deviance is reported. That of classes is always twice the log loss.
	Deviance func(Observation) float64
	// Metrics are further measures of a row, whose weighted means are reported.
	Metrics map[string]func(Observation) float64

	// Likelihood says that Loss is a negative log-likelihood, up to a constant and
	// a dispersion. An unpenalized fit then gets classic standard errors and an
	// AIC. Robust errors need no such promise.
	Likelihood bool
	// LogLikelihood returns a row's part of the log-likelihood, with its weight
	// and all constants. By default, and for classes, it is −Loss times the weight.
	LogLikelihood func(Observation) float64
	// Variance is that of a numeric target, given its mean and a dispersion of 1. With
	// it, standard errors come from the expected information, as in R's glm, and
	// otherwise from the observed information.
	Variance func(Observation) float64
	// Dispersion says that Variance is right only up to a factor, which is
	// estimated from Pearson's residuals. Tests and intervals then use t.
	Dispersion bool
}

// Row holds the inputs of a loss. Each is a vector with an element per row,
// except where [Output] says that Z or Y has a column per class.
type Row struct {
	Z, Y *gorgonia.Node
	// Extra and Columns follow the order of the family's. An extra parameter is
	// repeated in every row.
	Extra, Columns []*gorgonia.Node

	fraction bool // the output is Fraction
}

// Observation is a row with a numeric target, and the model's prediction for it.
type Observation struct {
	Y, Mean, Weight float64
	// Extra and Columns follow the order of the family's, and must not be kept.
	Extra, Columns []float64
	// MeanDeviance and MeanWeight are those of all rows. They are set for
	// LogLikelihood alone, which may need them to estimate a dispersion.
	MeanDeviance, MeanWeight float64
}

// Param is a fitted parameter that is not a coefficient.
type Param struct {
	Name  string
	Range Range
	// Start is the first value tried. Zero means 1 for a Positive parameter, and
	// one more than the previous for an Increasing one.
	Start float64
}

// Range is the set of values that a [Param] may take.
type Range int

// The ranges.
const (
	Real       Range = iota
	Positive         // fitted by its logarithm
	Increasing       // above the previous parameter; fitted by the logarithm of the difference
)

func (f Family) validate() error {
	switch {
	case f.Name == "":
		return errors.New("models: a family needs a Name")
	case !slices.Contains(outputs, f.Output):
		return fmt.Errorf("models: unknown output %q", f.Output)
	case f.Loss == nil:
		return fmt.Errorf("models: family %s needs a loss", f.Name)
	case f.Dispersion && f.Variance == nil:
		return fmt.Errorf("models: family %s needs a Variance to estimate its Dispersion", f.Name)
	}
	for name, value := range f.Settings {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return fmt.Errorf("models: the %s of family %s must be finite", name, f.Name)
		}
	}
	for i, p := range f.Extra {
		switch {
		case p.Name == "" || slices.ContainsFunc(f.Extra[:i], func(earlier Param) bool { return earlier.Name == p.Name }):
			return fmt.Errorf("models: each extra parameter of family %s needs a name of its own", f.Name)
		case p.Range < Real || p.Range > Increasing || p.Range == Increasing && i == 0:
			return fmt.Errorf("models: parameter %q has an impossible Range", p.Name)
		case math.IsNaN(p.Start) || math.IsInf(p.Start, 0) || p.Range == Positive && p.Start < 0:
			return fmt.Errorf("models: parameter %q cannot start at %v", p.Name, p.Start)
		}
	}
	return nil
}

func squaredError(o Observation) float64 { return (o.Y - o.Mean) * (o.Y - o.Mean) }

// xLogY returns x·log y, which is 0 where x is.
func xLogY(x, y float64) float64 {
	if x == 0 {
		return 0
	}
	return x * math.Log(y)
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}
