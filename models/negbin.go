package models

import "math"

// NegativeBinomial returns regression with a log link for counts that vary more
// than Poisson's do. Their variance is μ + μ²/θ, and the extra parameter "theta"
// is fitted with the coefficients, as MASS's glm.nb does in R.
func NegativeBinomial() Model {
	return Model{family: Family{
		Name: "negbin", Output: Count, Extra: []Param{{Name: "theta", Range: Positive}},
		Loss: negativeBinomial,
		Deviance: func(o Observation) float64 {
			theta := o.Extra[0]
			return 2 * (xLogY(o.Y, o.Y/o.Mean) - (o.Y+theta)*math.Log1p((o.Y-o.Mean)/(o.Mean+theta)))
		},
		Variance:   func(o Observation) float64 { return o.Mean + o.Mean*o.Mean/o.Extra[0] },
		Likelihood: true,
	}}
}

// negativeBinomial is the whole negative log-likelihood. Its log-gamma functions
// are split by Stirling's formula, since they would cancel as θ grows.
func negativeBinomial(r Row) node {
	y, theta := r.Y, r.Extra[0]
	total := add(y, theta)
	// log Γ(y + θ) − log Γ(θ) − y·log θ, and log y!, each plus y.
	rising := add(mul(plus(total, -0.5), log1p(mul(y, inverse(theta)))), sub(stirlingError(total), stirlingError(theta)))
	factorial := plus(add(mul(plus(y, 0.5), log1p(y)), stirlingError(plus(y, 1))), math.Log(2*math.Pi)/2-1)
	odds := sub(r.Z, log(theta))
	chances := add(mul(theta, softplus(odds)), mul(y, sub(softplus(scale(-1, odds)), log(theta))))
	return add(chances, sub(factorial, rising))
}

// stirlingError returns log Γ(x) − (x − ½)·log x + x − ½·log 2π, to about 1e-14.
// It sums Stirling's series at x + 8, and steps down by Γ(x + 1) = x·Γ(x).
func stirlingError(x node) node {
	const steps = 8
	small := inverse(plus(x, steps))
	squared := square(small)
	series := scale(-691.0/360360, squared)
	for _, coefficient := range []float64{1.0 / 1188, -1.0 / 1680, 1.0 / 1260, -1.0 / 360} {
		series = mul(plus(series, coefficient), squared)
	}
	series = mul(plus(series, 1.0/12), small)

	reciprocal := inverse(x)
	product := plus(reciprocal, 1)
	for i := 2.0; i < steps; i++ {
		product = mul(product, plus(scale(i, reciprocal), 1))
	}
	stepped := sub(mul(plus(x, steps-0.5), log1p(scale(steps, reciprocal))), log(product))
	return add(series, plus(stepped, -steps))
}
