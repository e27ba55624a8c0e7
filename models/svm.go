package models

import "gorgonia.org/gorgonia"

// SVM returns the linear support vector machine with the squared hinge:
// max(0, 1 − yz)², for y = ±1.
func SVM() Model { return Model{name: "svm", output: Margin, loss: squaredHinge} }

func squaredHinge(z, y *gorgonia.Node) *gorgonia.Node {
	shortfall := must(gorgonia.Sub(gorgonia.NewConstant(1.0), must(gorgonia.HadamardProd(y, z))))
	return must(gorgonia.Square(must(gorgonia.Rectify(shortfall))))
}
