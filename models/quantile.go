package models

import (
	"fmt"

	"gorgonia.org/gorgonia"
)

// Quantile returns the regression that predicts the value below which the share
// tau of the targets lie. With r = y − z, the loss is tau·r above zero and
// (tau − 1)·r below. Its metrics are that "pinball_loss" and the "coverage",
// which is the share of targets at or below their prediction.
func Quantile(tau float64) Model {
	pinball := func(o Observation) float64 { return max(tau*(o.Y-o.Mean), (tau-1)*(o.Y-o.Mean)) }
	m := Model{family: Family{
		Name: "quantile", Settings: map[string]float64{"quantile": tau}, Output: Number,
		Loss: func(r Row) node {
			residual := sub(r.Y, r.Z)
			return add(scale(0.5, must(gorgonia.Abs(residual))), scale(tau-0.5, residual))
		},
		Deviance: func(o Observation) float64 { return 2 * pinball(o) },
		Metrics:  map[string]func(Observation) float64{"pinball_loss": pinball, "coverage": covered},
	}}
	if !(tau > 0 && tau < 1) {
		m.err = fmt.Errorf("models: the quantile must lie between 0 and 1, not %v", tau)
	}
	return m
}

func covered(o Observation) float64 {
	if o.Y <= o.Mean {
		return 1
	}
	return 0
}
