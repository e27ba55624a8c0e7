package models

import "math"

// Gamma returns Gamma regression with a log link: y·e⁻ᶻ + z. It suits positive
// amounts, such as costs, whose spread grows in proportion to their mean.
func Gamma() Model {
	return Model{family: Family{
		Name: "gamma", Output: Count, Positive: true,
		Loss:     func(r Row) node { return add(mul(r.Y, exp(scale(-1, r.Z))), r.Z) },
		Deviance: func(o Observation) float64 { return 2 * ((o.Y-o.Mean)/o.Mean - math.Log(o.Y/o.Mean)) },
		Variance: func(o Observation) float64 { return o.Mean * o.Mean }, Dispersion: true,
		Likelihood: true, LogLikelihood: gammaLogLikelihood,
	}}
}

// Like R, this takes the mean deviance for the dispersion.
func gammaLogLikelihood(o Observation) float64 {
	shape := 1 / o.MeanDeviance
	scaled := shape * o.Y / o.Mean
	return o.Weight * (shape*math.Log(scaled) - scaled - math.Log(o.Y) - logGamma(shape))
}
