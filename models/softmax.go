package models

import (
	"gorgonia.org/gorgonia"

	"github.com/descent/descent/autodiff"
)

// Softmax returns multinomial logistic regression: logsumexp(z) − z_y.
func Softmax() Model {
	return Model{family: Family{Name: "softmax", Output: Classes, Loss: softmax, Likelihood: true}}
}

func softmax(r Row) node {
	return sub(must(autodiff.LogSumExp(r.Z, 1)), must(gorgonia.Sum(mul(r.Y, r.Z), 1)))
}
