package models

// Poisson returns Poisson regression for counts: eᶻ − yz.
func Poisson() Model {
	return Model{family: Family{
		Name: "poisson", Output: Count,
		Loss:       func(r Row) node { return sub(exp(r.Z), mul(r.Y, r.Z)) },
		Deviance:   func(o Observation) float64 { return 2 * (xLogY(o.Y, o.Y/o.Mean) - (o.Y - o.Mean)) },
		Variance:   func(o Observation) float64 { return o.Mean },
		Likelihood: true,
		LogLikelihood: func(o Observation) float64 {
			return o.Weight * (xLogY(o.Y, o.Mean) - o.Mean - logGamma(o.Y+1))
		},
	}}
}
