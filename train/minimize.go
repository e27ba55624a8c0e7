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
	f, x, err := compileAtBoundValues(autodiff.Options{Threads: opts.Threads}, cost, params)
	if err != nil {
		return nil, err
	}
	result, err := optim.Minimize(ctx, f, x, methodOrLBFGS(method), withShapes(opts, params))
	if result != nil && !math.IsNaN(result.F) {
		err = errors.Join(err, f.SetParams(result.X))
		f.NextStep()
	}
	return result, err
}

func compileAtBoundValues(opts autodiff.Options, cost *gorgonia.Node, params []*gorgonia.Node) (*autodiff.Function, []float64, error) {
	f, err := opts.Compile(cost, params...)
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

// withShapes tells the method the shapes of the parameters, which have been checked.
func withShapes(opts optim.Options, params []*gorgonia.Node) optim.Options {
	opts.Shapes = make([][]int, len(params))
	for i, param := range params {
		opts.Shapes[i] = param.Shape().Clone()
	}
	return opts
}
