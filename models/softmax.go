package models

import (
	"gorgonia.org/gorgonia"

	"github.com/descent/descent/autodiff"
)

// Softmax returns multinomial logistic regression: logsumexp(z) − z_y.
func Softmax() Model { return Model{name: "softmax", output: Classes, loss: softmax} }

func softmax(z, y *gorgonia.Node) *gorgonia.Node {
	chosen := must(gorgonia.Sum(must(gorgonia.HadamardProd(y, z)), 1))
	return must(gorgonia.Sub(must(autodiff.LogSumExp(z, 1)), chosen))
}
