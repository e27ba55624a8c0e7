package models

import "gorgonia.org/gorgonia"

// Poisson returns Poisson regression for counts: eᶻ − yz.
func Poisson() Model { return Model{name: "poisson", output: Count, loss: poisson} }

func poisson(z, y *gorgonia.Node) *gorgonia.Node {
	return must(gorgonia.Sub(must(gorgonia.Exp(z)), must(gorgonia.HadamardProd(y, z))))
}
