package models

import "math"

// Linear returns least squares regression: ½(z − y)².
func Linear() Model {
	return Model{family: Family{
		Name: "linear", Output: Number,
		Loss:     func(r Row) node { return scale(0.5, square(sub(r.Z, r.Y))) },
		Deviance: squaredError,
		Variance: func(Observation) float64 { return 1 }, Dispersion: true,
		Likelihood: true, LogLikelihood: normalLogLikelihood,
	}}
}

// A row's variance is inverse to its weight. At the likeliest variance the
// squared residuals add a half for each row.
func normalLogLikelihood(o Observation) float64 {
	return -(math.Log(2*math.Pi*o.MeanDeviance*o.MeanWeight/o.Weight) + 1) / 2
}
