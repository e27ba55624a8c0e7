package optim_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/optim"
)

func TestCurvature(t *testing.T) {
	for _, eigenvalues := range [][]float64{
		{7}, {0, 0}, {-3, 1, 2}, {2, 2, 2, 2}, floats.LogSpan(make([]float64, 40), 1e-5, 10), floats.Span(make([]float64, 320), 1, 50),
	} {
		q := diagonal(eigenvalues...)
		for _, f := range []optim.Function{q, affine(q, 1, 0)} {
			lo, hi, err := optim.Curvature(t.Context(), f, q.centre)
			if err != nil {
				t.Fatal(err)
			}
			least, most := floats.Min(eigenvalues), floats.Max(eigenvalues)
			wantNear(t, "the smallest", vec(lo), 1e-4*math.Abs(least), least)
			wantNear(t, "the largest", vec(hi), 1e-5*most, most)
		}
	}
	lo, hi, err := optim.Curvature(t.Context(), bowl, make([]float64, 20000))
	if err != nil {
		t.Fatal(err)
	}
	wantNear(t, "the range", vec(lo, hi), 1e-4, 1, 3)
}

func TestFiniteDiff(t *testing.T) {
	f := optim.FiniteDiff(func(x []float64) float64 { return exponentials(nil, x) })
	got, want := vec(0, 0), vec(0, 0)
	exponentials(want, vec(0.3, -0.2))
	if _, err := f.Eval(got, vec(0.3, -0.2)); err != nil {
		t.Fatal(err)
	}
	wantNear(t, "the gradient", got, 1e-8, want...)
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		res := minimize(t, f, vec(-1, 1), m, optim.Options{})
		wantStatus(t, res, optim.Converged)
		wantNear(t, "x", res.X, 1e-6, exponentialsAt...)
		res = minimize(t, optim.FiniteDiff(func(x []float64) float64 { return rosenbrock(nil, x) }), vec(-1.2, 1), m, optim.Options{MaxIter: 50000})
		wantNear(t, "x", res.X, 1e-5, 1, 1)
	})
	edge := optim.FiniteDiff(func(x []float64) float64 { return 3*x[0] + 0*math.Sqrt(x[0]) })
	if _, err := edge.Eval(got[:1], vec(0)); err != nil {
		t.Fatal(err)
	}
	wantNear(t, "the one-sided gradient", got[:1], 1e-12, 3)
}

func wantMismatch(t *testing.T, err error, where string) {
	t.Helper()
	if !errors.Is(err, optim.ErrDerivative) || !strings.Contains(err.Error(), where) {
		t.Errorf("got %v, want a mismatch in %s", err, where)
	}
}

func TestCheckGradient(t *testing.T) {
	spoil := func(f optim.Func, i int, factor float64) optim.Func {
		return func(grad, x []float64) float64 {
			v := f(grad, x)
			if grad != nil {
				grad[i] *= factor
			}
			return v
		}
	}
	for _, scale := range vec(1e-12, 1, 1e12) {
		f := affine(rosenbrock, scale, 0)
		if err := errors.Join(optim.CheckGradient(f, vec(-1.2, 1)), optim.CheckGradient(f, vec(1, 1))); err != nil {
			t.Error(err)
		}
		wantMismatch(t, optim.CheckGradient(spoil(f, 1, 1.0001), vec(-1.2, 1)), "x[1]")
	}
	x := floats.Span(make([]float64, 5000), -1, 2)
	if err := errors.Join(optim.CheckGradient(bowl, x), optim.CheckGradient(xMinusLog, vec(1e-6))); err != nil {
		t.Error(err)
	}
	wantMismatch(t, optim.CheckGradient(spoil(bowl, 17, 2), x), "random direction")
}

type wrongProduct struct{ *regression }

func (wrongProduct) HessVec(dst, _, v []float64) error { copy(dst, v); return nil }

func TestCheckHessian(t *testing.T) {
	r, x := newRegression(1, 30, 3, 1, logistic), vec(0.3, -0.5, 1)
	if err := optim.CheckHessian(r, x); err != nil {
		t.Error(err)
	}
	wantMismatch(t, optim.CheckHessian(wrongProduct{r}, x), "HessVec gives")
	wantMismatch(t, optim.CheckHessian(approximate{r}, x), "Hessian gives")
	if err := optim.CheckHessian(rosenbrock, vec(1, 1)); !errors.Is(err, optim.ErrSettings) {
		t.Errorf("without a Hessian: %v", err)
	}
}

type ruleFunc func(*optim.Line) (float64, error)

func (f ruleFunc) Search(l *optim.Line) (float64, error) { return f(l) }

type uphill struct{}

func (uphill) Direction(d []float64, it optim.Iteration) error { copy(d, it.Grad); return nil }

func TestBadCustomParts(t *testing.T) {
	step := func(alpha float64) optim.Method {
		return optim.GD{Step: ruleFunc(func(*optim.Line) (float64, error) { return alpha, nil })}
	}
	for _, m := range []optim.Method{step(-1), step(math.NaN()), optim.Custom{Direction: uphill{}}} {
		if res, err := optim.Minimize(t.Context(), valley, vec(1, 1), m, optim.Options{}); err == nil || res.Status != optim.Failed {
			t.Errorf("%v, %+v", err, res)
		}
	}
}
