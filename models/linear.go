package models

import "gorgonia.org/gorgonia"

// Linear returns least squares regression: ½(z − y)².
func Linear() Model { return Model{name: "linear", output: Number, loss: linear} }

func linear(z, y *gorgonia.Node) *gorgonia.Node {
	return scale(0.5, must(gorgonia.Square(must(gorgonia.Sub(z, y)))))
}
