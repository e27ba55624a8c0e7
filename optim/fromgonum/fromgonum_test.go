package fromgonum_test

import (
	"context"
	"fmt"
	"log"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/optim/fromgonum"
)

func ExampleProblem() {
	beale := functions.Beale{}
	f, err := fromgonum.Problem(optimize.Problem{Func: beale.Func, Grad: beale.Grad})
	if err != nil {
		log.Fatal(err)
	}
	res, err := optim.Minimize(context.Background(), f, []float64{1, 1}, optim.LBFGS{}, optim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", res.X)
	// Output: [3.0000 0.5000]
}

func TestProblem(t *testing.T) {
	wood, start := functions.Wood{}, []float64{-3, -1, -3, -1}
	for _, p := range []optimize.Problem{
		{Func: wood.Func}, {Func: wood.Func, Grad: wood.Grad}, {Func: wood.Func, Hess: wood.Hess}, {Func: wood.Func, Grad: wood.Grad, Hess: wood.Hess},
	} {
		f, err := fromgonum.Problem(p)
		if err != nil {
			t.Fatal(err)
		}
		res, err := optim.Minimize(t.Context(), f, start, optim.Newton{}, optim.Options{})
		if err != nil || !floats.EqualApprox(res.X, []float64{1, 1, 1, 1}, 1e-6) || res.Hessians > 0 != (p.Hess != nil) {
			t.Errorf("%v, %+v", err, res)
		}
		if p.Grad != nil && p.Hess != nil {
			if err := optim.CheckHessian(f, start); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	if _, err := fromgonum.Problem(optimize.Problem{}); err == nil {
		t.Error("a problem without a function was accepted")
	}
	f, err := fromgonum.Problem(optimize.Problem{
		Func:   functions.Beale{}.Func,
		Status: func() (optimize.Status, error) { return optimize.Failure, nil },
	})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := f.Eval(nil, []float64{1, 1}); err == nil {
		t.Error("the problem's status was ignored")
	}
}
