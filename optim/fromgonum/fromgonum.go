// Package fromgonum lets package optim minimize a problem written for
// gonum.org/v1/gonum/optimize. It stands apart so that optim need not import
// that package.
package fromgonum

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/descent/descent/optim"
)

// Problem returns p as a Function. Without p.Grad the gradient comes from
// [optim.FiniteDiff]. With p.Hess the Function is an [optim.Hessianer]. p.Status
// is asked before every evaluation, and any answer but NotTerminated ends the
// run with an error.
func Problem(p optimize.Problem) (optim.Function, error) {
	switch {
	case p.Func == nil:
		return nil, errors.New("the problem has no Func")
	case p.Hess != nil:
		return withHessian{function{p}}, nil
	case p.Grad == nil && p.Status == nil:
		return optim.FiniteDiff(p.Func), nil
	}
	return function{p}, nil
}

type function struct{ problem optimize.Problem }

func (f function) Eval(grad, x []float64) (float64, error) {
	p := f.problem
	if p.Status != nil {
		status, err := p.Status()
		if err != nil {
			return 0, err
		}
		if status != optimize.NotTerminated {
			return 0, fmt.Errorf("the problem reports the status %v", status)
		}
	}
	if p.Grad == nil {
		return optim.FiniteDiff(p.Func).Eval(grad, x)
	}
	value := p.Func(x)
	if grad != nil {
		p.Grad(grad, x)
	}
	return value, nil
}

type withHessian struct{ function }

func (f withHessian) Hessian(dst, x []float64) error {
	n := len(x)
	clear(dst)
	f.problem.Hess(mat.NewSymDense(n, dst), x) // fills the upper triangle
	for i := range n {
		for j := range i {
			dst[i*n+j] = dst[j*n+i]
		}
	}
	return nil
}
