package models

import (
	"fmt"
	"math"

	"gorgonia.org/gorgonia"
)

// Huber returns robust regression. With r = z − y, the loss is ½r² while
// |r| ≤ delta and delta·(|r| − delta/2) beyond; delta is in the target's units.
func Huber(delta float64) Model {
	m := Model{name: "huber", settings: fmt.Sprint("delta ", delta), output: Number}
	if !(delta > 0) || math.IsInf(delta, 0) {
		m.err = fmt.Errorf("models: Huber's delta must be a positive number, not %v", delta)
	}
	m.loss = func(z, y *gorgonia.Node) *gorgonia.Node {
		limit := gorgonia.NewConstant(delta)
		r := must(gorgonia.Sub(z, y))
		size := must(gorgonia.Abs(r))
		inner := must(gorgonia.HadamardProd(must(gorgonia.Lte(size, limit, true)), scale(0.5, must(gorgonia.Square(r)))))
		beyond := scale(delta, must(gorgonia.Sub(size, gorgonia.NewConstant(delta/2))))
		outer := must(gorgonia.HadamardProd(must(gorgonia.Gt(size, limit, true)), beyond))
		return must(gorgonia.Add(inner, outer))
	}
	return m
}
