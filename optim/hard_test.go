package optim_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/internal/nist"
	"github.com/descent/descent/internal/testenv"
	"github.com/descent/descent/optim"
)

func TestStartAtTheMinimum(t *testing.T) {
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		for _, res := range []*optim.Result{
			minimize(t, rosenbrock, vec(1, 1), m, optim.Options{}),
			minimize(t, exponentials, exponentialsAt, m, optim.Options{}),
			minimize(t, exponentials, vec(math.Nextafter(exponentialsAt[0], 0), 0), m, optim.Options{}),
		} {
			wantStatus(t, res, optim.Converged)
			if res.Iterations != 0 {
				t.Errorf("%d iterations", res.Iterations)
			}
		}
	})
}

func TestRestartFromAnAnswer(t *testing.T) {
	r := newRegression(1, 60, 5, 1, logistic)
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		x := r.zeros()
		for range 3 {
			res := minimize(t, r, x, m, optim.Options{})
			wantStatus(t, res, optim.Converged)
			x = res.X
		}
	})
}

func TestNotFiniteAtTheStart(t *testing.T) {
	for _, x := range vec(-1, 0, math.NaN(), math.Inf(1)) {
		if _, err := optim.Minimize(t.Context(), xMinusLog, vec(x), optim.LBFGS{}, optim.Options{}); !errors.Is(err, optim.ErrNotFinite) {
			t.Errorf("from %g: %v", x, err)
		}
	}
}

func TestNotFiniteAtATrial(t *testing.T) {
	methods := append(slices.Clone(defaults), optim.GD{Step: optim.Armijo{Initial: 10}}, optim.GD{Step: optim.Exact{}}, optim.Newton{Step: optim.Fixed{}})
	forEach(t, methods, func(t *testing.T, m optim.Method) {
		for _, x := range vec(5, 1000) {
			res := minimize(t, xMinusLog, vec(x), m, optim.Options{})
			wantStatus(t, res, optim.Converged)
			wantNear(t, "x", res.X, 1e-6, 1)
		}
	})
}

func TestNothingFiniteNearby(t *testing.T) {
	wall := scalar(func(x float64) (_, _, _ float64) { return x + 0*math.Sqrt(x-1), 1, 0 })
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		wantStatus(t, minimize(t, wall, vec(1), m, optim.Options{}), optim.Stalled)
	})
}

func TestWrongGradient(t *testing.T) {
	methods := append(slices.Clone(defaults), optim.GD{Step: optim.Armijo{}}, optim.GD{Step: optim.Armijo{Shrink: 0.9}}, optim.GD{Step: optim.Exact{}})
	forEach(t, methods, func(t *testing.T, m optim.Method) {
		for _, f := range []optim.Function{valley, exponentials, affine(valley, 1, -5.5), affine(doubleWell, 1, 1e6)} {
			wrong := optim.Func(func(grad, x []float64) float64 {
				v, _ := f.Eval(grad, x)
				floats.Scale(-1, grad)
				return v
			})
			res := minimize(t, wrong, vec(1, 1), m, optim.Options{})
			wantStatus(t, res, optim.Stalled)
			wantNear(t, "the best point", res.X, 0, 1, 1)
			if !strings.Contains(res.Message, "CheckGradient") {
				t.Error(res.Message)
			}
		}
	})
}

// A forgotten term leaves the gradient right enough to make progress for a while.
func TestPartlyWrongGradient(t *testing.T) {
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		for seed := range uint64(10) {
			r := newRegression(seed, 50, 4, 1, logistic)
			forgetful := optim.Func(func(grad, x []float64) float64 {
				f, _ := r.Eval(grad, x)
				return f + 0.1*floats.Dot(x, x)
			})
			wantStatus(t, minimize(t, forgetful, r.zeros(), m, optim.Options{}), optim.Stalled)
		}
	})
}

// Values alone cannot place this minimum to better than 1e-2.
func TestProgressBelowRoundingOfF(t *testing.T) {
	f := affine(exponentials, 1, 1e12)
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		res := minimize(t, f, vec(-1, 1), m, optim.Options{GradTol: 1e-11})
		wantStatus(t, res, optim.Converged)
		wantNear(t, "x", res.X, 1e-10, exponentialsAt...)
		wantNear(t, "x by default", minimize(t, f, vec(-1, 1), m, optim.Options{}).X, 1e-6, exponentialsAt...)
	})
}

func TestPrecisionLimit(t *testing.T) {
	r := newRegression(1, 60, 8, 1, logistic)
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		for _, opts := range []optim.Options{
			{GradTol: 1e-30}, {GradTol: optim.Off, MaxIter: optim.Off},
			{Converged: func(optim.Iteration) (bool, error) { return false, nil }},
		} {
			res := minimize(t, r, r.zeros(), m, opts)
			wantStatus(t, res, optim.PrecisionLimit)
			if res.GradNorm > 1e-14 {
				t.Errorf("‖g‖ = %g", res.GradNorm)
			}
		}
	})
}

func TestUnboundedBelow(t *testing.T) {
	problems := map[string]optim.Function{
		"plane":       plane(func(x, y float64) (_, _, _ float64) { return x + 2*y, 1, 2 }),
		"dome":        diagonal(-1, -2),
		"saddle":      diagonal(1, -1),
		"cubic":       plane(func(x, y float64) (_, _, _ float64) { return -x*x*x + y*y, -3 * x * x, 2 * y }),
		"exponential": plane(func(x, y float64) (_, _, _ float64) { e := math.Exp(x + y); return -e, -e, -e }),
	}
	methods := append(slices.Clone(defaults), optim.GD{Step: optim.Armijo{}}, optim.GD{Step: optim.Fixed{Rate: 0.5}}, optim.GD{Step: optim.Exact{}})
	forEach(t, methods, func(t *testing.T, m optim.Method) {
		for name, f := range problems {
			if res := minimize(t, f, vec(1, 1), m, optim.Options{MaxIter: 150}); res.Status != optim.Diverged || math.IsInf(res.F, 0) {
				t.Errorf("%s: %v at f = %g: %s", name, res.Status, res.F, res.Message)
			}
		}
	})
}

var secondOrder = []optim.Method{optim.Newton{}, optim.NewtonCG{}, optim.TrustRegion{}}

func TestIndefiniteHessian(t *testing.T) {
	forEach(t, secondOrder, func(t *testing.T, m optim.Method) {
		res := minimize(t, doubleWell, vec(0.01, 1), m, optim.Options{MaxIter: 30})
		wantStatus(t, res, optim.Converged)
		wantNear(t, "x", res.X, 1e-7, 1, 0)
	})
}

func TestTrustRegionLeavesARidge(t *testing.T) {
	res := minimize(t, doubleWell, vec(0, 1), optim.TrustRegion{}, optim.Options{})
	wantNear(t, "f", vec(res.F), 1e-14, -0.25)
}

func TestSingularHessian(t *testing.T) {
	q := rotated(3, 0, 0, 1, 100, 1e4)
	forEach(t, secondOrder, func(t *testing.T, m optim.Method) {
		res := minimize(t, q, make([]float64, 5), m, optim.Options{MaxIter: 20})
		wantStatus(t, res, optim.Converged)
		wantNear(t, "f", vec(res.F), 1e-10, q.least)
		if size := floats.Norm(res.X, 2); size > 100 {
			t.Errorf("x drifted to a length of %g along the null space", size)
		}
	})
}

// With large residuals the Huber loss has no curvature at the start, and little
// until the end.
func TestZeroHessian(t *testing.T) {
	for _, scale := range vec(100, 1e4) {
		r := newRegression(4, 200, 10, 1, huber)
		for i := range r.y {
			r.y[i] = scale * (r.y[i] + math.Copysign(0.1, r.y[i]))
		}
		forEach(t, append(slices.Clone(secondOrder), optim.LBFGS{}), func(t *testing.T, m optim.Method) {
			res := minimize(t, r, r.zeros(), m, optim.Options{GradTol: 1e-9, MaxIter: 1000})
			wantStatus(t, res, optim.Converged)
		})
	}
}

func TestScaleOfF(t *testing.T) {
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		for _, factor := range vec(1e-12, 1, 1e12) {
			res := minimize(t, affine(exponentials, factor, 0), vec(-1, 1), m, optim.Options{MaxIter: 200})
			wantStatus(t, res, optim.Converged)
			wantNear(t, "x", res.X, 1e-6, exponentialsAt...)
			res = minimize(t, affine(valley, factor, 0), vec(1, 1), m, optim.Options{MaxIter: 500})
			wantStatus(t, res, optim.Converged)
			wantNear(t, "x", res.X, 1e-9, 0, 0)
		}
	})
}

// At x = 40 the gradient is 1e17, so a fall of 1e-8 says nothing.
func TestHugeFirstGradient(t *testing.T) {
	cosh := scalar(func(x float64) (_, _, _ float64) { return math.Cosh(x), math.Sinh(x), math.Cosh(x) })
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		res := minimize(t, cosh, vec(40), m, optim.Options{})
		wantStatus(t, res, optim.Converged)
		wantNear(t, "x", res.X, 1e-6, 0)
	})
}

func TestNIST(t *testing.T) {
	problems, err := nist.Load(testenv.Shared(t, "data/nist/nonlinear"))
	if err != nil {
		t.Fatal(err)
	}
	solved := 0
	for _, p := range problems {
		if err := errors.Join(optim.CheckGradient(p, p.Starts[1]), optim.CheckHessian(p, p.Starts[1])); err != nil {
			t.Errorf("%s: %v", p.Name, err)
		}
		for k, start := range p.Starts {
			if digits := p.Digits(minimize(t, p, start, optim.TrustRegion{}, optim.Options{}).X); digits >= 4 {
				solved++
			} else {
				t.Logf("%s from start %d: %.1f digits", p.Name, k+1, digits)
			}
		}
	}
	if solved < 52 {
		t.Errorf("solved %d of 54, want at least 52", solved)
	}
}
