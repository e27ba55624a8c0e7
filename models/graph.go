package models

import (
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/autodiff"
)

// These keep the losses readable. They panic as gorgonia.Must does, and
// Model.RowLoss turns that into an error.

type node = *gorgonia.Node

var must = gorgonia.Must

// constant has the precision of like, so that a loss serves float32 networks too.
func constant(value float64, like node) node {
	if like.Dtype() == tensor.Float32 {
		return gorgonia.NewConstant(float32(value))
	}
	return gorgonia.NewConstant(value)
}

func add(a, b node) node { return must(gorgonia.Add(a, b)) }
func sub(a, b node) node { return must(gorgonia.Sub(a, b)) }
func mul(a, b node) node { return must(gorgonia.HadamardProd(a, b)) }

func scale(factor float64, x node) node { return must(gorgonia.Mul(constant(factor, x), x)) }
func plus(x node, term float64) node    { return add(x, constant(term, x)) }
func oneMinus(x node) node              { return sub(constant(1, x), x) }

func exp(x node) node      { return must(gorgonia.Exp(x)) }
func log(x node) node      { return must(gorgonia.Log(x)) }
func log1p(x node) node    { return must(gorgonia.Log1p(x)) }
func inverse(x node) node  { return must(gorgonia.Inverse(x)) }
func square(x node) node   { return must(gorgonia.Square(x)) }
func softplus(x node) node { return must(autodiff.Softplus(x)) }

func column(matrix node, k int) node { return must(autodiff.Index(matrix, 1, k)) }
