package models

import (
	"fmt"
	"math"
)

// Tweedie returns regression with a log link for a target whose variance is in
// proportion to its mean to a power p of at least 1. The loss is
// e^((2−p)z)/(2−p) − y·e^((1−p)z)/(1−p), which becomes that of [Poisson] at 1
// and of [Gamma] at 2. Between the two it suits amounts that are often exactly
// zero, such as insurance claims. From 2 on, the target must be positive.
func Tweedie(power float64) Model {
	a, b := 1-power, 2-power
	f := Family{
		Loss: func(r Row) node {
			return sub(scale(1/b, exp(scale(b, r.Z))), scale(1/a, mul(r.Y, exp(scale(a, r.Z)))))
		},
		Deviance: func(o Observation) float64 {
			logMean := math.Log(o.Mean)
			meanToA := math.Exp(a * logMean)
			return 2 * (math.Exp(b*math.Log(o.Y))/(a*b) - o.Y*meanToA/a + o.Mean*meanToA/b)
		},
		Variance: func(o Observation) float64 { return math.Exp(power * math.Log(o.Mean)) },
	}
	switch power {
	case 1:
		f = Poisson().family
	case 2:
		f = Gamma().family
	}
	f.Name, f.Settings, f.Output, f.Positive = "tweedie", map[string]float64{"power": power}, Count, power >= 2
	// The density has no closed form, so as in R there is no AIC.
	f.Likelihood, f.Dispersion, f.LogLikelihood = true, true, func(Observation) float64 { return math.NaN() }
	m := Model{family: f}
	if !(power >= 1 && power <= 10) {
		m.err = fmt.Errorf("models: Tweedie's power must be between 1 and 10, not %v", power)
	}
	return m
}
