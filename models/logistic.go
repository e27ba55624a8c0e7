package models

import "gorgonia.org/gorgonia"

// Logistic returns logistic regression for two classes: log(1 + eᶻ) − yz.
func Logistic() Model { return Model{name: "logistic", output: Probability, loss: logistic} }

// With y in {0, 1} the loss equals log(1 + e^((1−2y)z)), which does not cancel
// when the score is large and right.
func logistic(z, y *gorgonia.Node) *gorgonia.Node {
	sign := must(gorgonia.Sub(gorgonia.NewConstant(1.0), scale(2, y)))
	return must(gorgonia.Softplus(must(gorgonia.HadamardProd(sign, z))))
}
