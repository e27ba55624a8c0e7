package models

import (
	"fmt"
	"math"

	"gorgonia.org/gorgonia"
)

// Huber returns robust regression. With r = z − y, the loss is ½r² while
// |r| ≤ delta and delta·(|r| − delta/2) beyond; delta is in the target's units.
func Huber(delta float64) Model {
	m := Model{family: Family{
		Name: "huber", Settings: map[string]float64{"delta": delta}, Output: Number,
		Loss: func(row Row) node {
			r := sub(row.Z, row.Y)
			size, limit := must(gorgonia.Abs(r)), constant(delta, r)
			inner := mul(must(gorgonia.Lte(size, limit, true)), scale(0.5, square(r)))
			outer := mul(must(gorgonia.Gt(size, limit, true)), scale(delta, plus(size, -delta/2)))
			return add(inner, outer)
		},
		Deviance: squaredError,
	}}
	if !(delta > 0) || math.IsInf(delta, 0) {
		m.err = fmt.Errorf("models: Huber's delta must be a positive number, not %v", delta)
	}
	return m
}
