package models

import "math"

// Logistic returns logistic regression: log(1 + eᶻ) − yz. The target is one of
// two classes, or a proportion whose weight is its number of trials.
func Logistic() Model {
	return Model{family: Family{
		Name: "logistic", Output: Probability,
		Loss: logistic,
		Deviance: func(o Observation) float64 {
			return 2 * (xLogY(o.Y, o.Y/o.Mean) + xLogY(1-o.Y, (1-o.Y)/(1-o.Mean)))
		},
		Variance:   func(o Observation) float64 { return o.Mean * (1 - o.Mean) },
		Likelihood: true, LogLikelihood: binomialLogLikelihood,
	}}
}

func logistic(r Row) node {
	if r.fraction {
		return sub(softplus(r.Z), mul(r.Y, r.Z))
	}
	// With y in {0, 1} the loss equals log(1 + e^((1−2y)z)), which takes fewer steps.
	return softplus(mul(oneMinus(scale(2, r.Y)), r.Z))
}

// Like R, this rounds the trials and the successes to whole numbers.
func binomialLogLikelihood(o Observation) float64 {
	trials, hits := math.RoundToEven(o.Weight), math.RoundToEven(o.Weight*o.Y)
	ways := logGamma(trials+1) - logGamma(hits+1) - logGamma(trials-hits+1)
	return ways + xLogY(hits, o.Mean) + xLogY(trials-hits, 1-o.Mean)
}
