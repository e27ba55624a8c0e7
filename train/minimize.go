package train

import (
	"context"
	"errors"
	"math"

	"gorgonia.org/gorgonia"

	"github.com/descent/descent/autodiff"
	"github.com/descent/descent/optim"
)

// Minimize minimizes the cost over the params, from the values bound to them,
// and writes the result into those values. It needs no gorgonia.Grad and no
// machine. A nil method means L-BFGS.
//
// The result and the error are those of [optim.Minimize]: not converging is a
// Status, and the nodes then get the best point found. They keep their values
// if not even the starting point could be evaluated.
func Minimize(ctx context.Context, cost *gorgonia.Node, params gorgonia.Nodes, method optim.Method, opts optim.Options) (*optim.Result, error) {
	f, x, err := compileAtBoundValues(cost, params)
	if err != nil {
		return nil, err
	}
	result, err := optim.Minimize(ctx, f, x, methodOrLBFGS(method), opts)
	if result != nil && !math.IsNaN(result.F) {
		err = errors.Join(err, f.SetParams(result.X))
	}
	return result, err
}

func compileAtBoundValues(cost *gorgonia.Node, params []*gorgonia.Node) (*autodiff.Function, []float64, error) {
	f, err := autodiff.Compile(cost, params...)
	if err != nil {
		return nil, nil, err
	}
	x, err := f.Params()
	return f, x, err
}

func methodOrLBFGS(method optim.Method) optim.Method {
	if method == nil {
		return optim.LBFGS{}
	}
	return method
}
