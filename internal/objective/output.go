package objective

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/models"
)

// Output is what fitting needs to know of a kind of output.
type Output struct {
	// Numeric says that the target is a number between Least and Most.
	Numeric     bool
	Least, Most float64
	// Binary says that there must be two classes.
	Binary bool
	// OneHot says that the loss reads the target as a lane for each class.
	OneHot bool
	// ScorePerClass says that there are as many scores as classes, not one.
	ScorePerClass bool
	// Cuts says that cut points take the place of the intercept.
	Cuts bool
	// Log says that the score is the logarithm of the mean, so an exposure can be added.
	Log bool
	// Tail says that a row's loss may fall for ever as its score grows.
	Tail bool
	// InTargetUnits says that the score is the prediction itself.
	InTargetUnits bool

	// Link gives the score of a mean, Mean is its inverse, and MeanSlope is the
	// derivative of Mean in terms of the mean. Only a numeric output has them.
	Link, Mean, MeanSlope func(float64) float64

	// feed presents targets in the form that the output promises a loss.
	feed func(lanes [][]float64, targets []float64)
	// intercept is the score k that suits the target alone.
	intercept func(t Totals, k int) float64
}

// OutputOf describes a kind of output. It is the zero Output for an unknown one.
func OutputOf(kind models.Output) Output { return outputs[kind] }

var outputs = map[models.Output]Output{
	models.Number: {
		Numeric: true, Least: math.Inf(-1), Most: math.Inf(1), InTargetUnits: true,
		Link: identity, Mean: identity, MeanSlope: func(float64) float64 { return 1 }, feed: feedAsIs,
		intercept: func(t Totals, _ int) float64 { return (t.Target - t.Offset) / t.Weight },
	},
	models.Count: {
		Numeric: true, Most: math.Inf(1), Log: true, Tail: true,
		Link: math.Log, Mean: math.Exp, MeanSlope: identity, feed: feedAsIs,
		intercept: func(t Totals, _ int) float64 { return math.Log(t.Target / t.Exposure) },
	},
	models.Fraction: {
		Numeric: true, Most: 1, Tail: true,
		Link: logit, Mean: func(z float64) float64 { return 1 / (1 + math.Exp(-z)) },
		MeanSlope: func(p float64) float64 { return p * (1 - p) }, feed: feedAsIs,
		intercept: func(t Totals, _ int) float64 { return logit(t.Target / t.Weight) },
	},
	models.Probability: {
		Binary: true, Tail: true, feed: feedAsIs,
		intercept: func(t Totals, _ int) float64 { return math.Log(t.ClassWeight[1] / t.ClassWeight[0]) },
	},
	models.Margin: {
		Binary:    true,
		feed:      func(lanes [][]float64, targets []float64) { kernel.Affine(lanes[0], targets, 2, -1) },
		intercept: func(t Totals, _ int) float64 { return (t.ClassWeight[1] - t.ClassWeight[0]) / t.Weight },
	},
	models.Classes: {
		OneHot: true, ScorePerClass: true, Tail: true, feed: feedOneHot,
		intercept: func(t Totals, k int) float64 { return math.Log(t.ClassWeight[k] / t.Weight) },
	},
	models.Ordered: {
		OneHot: true, Cuts: true, Tail: true, feed: feedOneHot,
		intercept: func(Totals, int) float64 { return 0 },
	},
}

func identity(x float64) float64 { return x }
func logit(p float64) float64    { return math.Log(p / (1 - p)) }

func feedAsIs(lanes [][]float64, targets []float64) { lanes[0] = targets }

func feedOneHot(lanes [][]float64, targets []float64) {
	for _, lane := range lanes {
		clear(lane)
	}
	for i, class := range targets {
		lanes[int(class)][i] = 1
	}
}

// perfectScore is the score that predicts y exactly, or as nearly as a finite one can.
func (o Output) perfectScore(y float64) float64 {
	const far = 300
	z := o.Link(y)
	if math.IsInf(z, 0) {
		return math.Copysign(far, z)
	}
	return z
}
