package optim_test

import (
	"math"
	"slices"
	"testing"

	"github.com/descent/descent/optim"
)

func filled(n int, v float64) []float64 { return slices.Repeat(vec(v), n) }

// A separable problem is solved by soft thresholding, then clipping.
func TestL1AndBoundsWithEveryPairing(t *testing.T) {
	q := diagonal(1, 2, 4, 8, 1, 3)
	q.centre, q.least = vec(3, -0.2, -2, 5, -4, 1), 1
	inf := math.Inf(1)
	opts := optim.Options{L1: vec(1, 1, 2, 1, 0, 1), Lower: vec(-inf, -1, -inf, 0, 0, 2), Upper: vec(inf, 1, inf, 0.3, inf, 2)}
	forEach(t, validPairings(0.125, opts), func(t *testing.T, m optim.Method) {
		its, res := trace(t, q, filled(6, 1), m, opts)
		wantStatus(t, res, optim.Converged)
		wantNear(t, "x", res.X, 1e-6, 2, 0, -1.5, 0.3, 0, 2)
		wantNear(t, "the resting coordinates", vec(res.X[1], res.X[3], res.X[4], res.X[5]), 0, 0, 0.3, 0, 2)
		smooth, _ := q.Eval(nil, vec(2, 0, -1.5, 0.3, 0, 2))
		wantNear(t, "f", vec(res.F), 1e-10, smooth+2+3+0.3+2)
		for _, it := range its {
			for i, x := range it.X {
				if x < opts.Lower[i] || x > opts.Upper[i] {
					t.Fatalf("iterate %d is outside the bounds: %v", it.Iter, it.X)
				}
			}
		}
	})
}

// wantOptimal checks the optimality conditions of an L1 problem with x ≥ lower,
// and returns the number of zeros.
func wantOptimal(t *testing.T, f optim.Function, x []float64, l1, lower, tol float64) (zeros int) {
	t.Helper()
	g := make([]float64, len(x))
	if _, err := f.Eval(g, x); err != nil {
		t.Fatal(err)
	}
	for i, v := range x {
		violation := math.Abs(g[i] + math.Copysign(l1, v))
		if v == 0 {
			zeros++
			if violation = math.Abs(g[i]) - l1; lower == 0 {
				violation = -g[i] - l1
			}
		}
		if !(violation <= tol) || v < lower {
			t.Fatalf("x[%d] = %g with gradient %g is not optimal for λ = %g", i, v, g[i], l1)
		}
	}
	return zeros
}

func TestProximalNewton(t *testing.T) {
	none := math.Inf(-1)
	for _, c := range []struct {
		name      string
		r         *regression
		l1, lower float64
		dense     int // a limit on the iterations with a dense Hessian
	}{
		{"logistic", newRegression(1, 200, 20, 1, logistic), 0.02, none, 10},
		{"correlated", newRegression(2, 100, 40, 100, squared), 0.1, none, 2},
		{"wide", newRegression(3, 30, 120, 1, squared), 0.05, none, 6},
		{"wide logistic", newRegression(3, 40, 100, 1, logistic), 0.01, none, 15},
		{"huber", newRegression(4, 100, 20, 3, huber), 0.05, none, 20},
		{"non-negative", newRegression(2, 100, 30, 3, squared), 0, 0, 2},
		{"non-negative lasso", newRegression(6, 100, 30, 1, logistic), 0.01, 0, 10},
	} {
		for kind, can := range map[string]optim.Capability{"dense": canAll, "products": optim.CanHessVec, "differences": 0} {
			t.Run(c.name+" "+kind, func(t *testing.T) {
				n := len(c.r.x)
				c.r.can = can
				opts := optim.Options{L1: filled(n, c.l1), Lower: filled(n, c.lower), GradTol: 1e-9, MaxIter: 60}
				if can == canAll {
					opts.MaxIter = c.dense
				}
				res := minimize(t, c.r, c.r.zeros(), optim.Newton{}, opts)
				wantStatus(t, res, optim.Converged)
				if zeros := wantOptimal(t, c.r, res.X, c.l1, c.lower, 1e-9); zeros == 0 || zeros == n {
					t.Errorf("%d of %d coefficients are zero", zeros, n)
				}
			})
		}
	}
}

func TestProximalNewtonPreconditioned(t *testing.T) {
	r, diagonal := newRegression(1, 200, 40, 0, squared), make([]float64, 40)
	r.can = optim.CanHessVec
	for _, row := range r.rows {
		for j := range row {
			row[j] *= math.Pow(1.15, float64(j))
			diagonal[j] += row[j] * row[j] / 200
		}
	}
	opts := optim.Options{L1: filled(40, 0.3), GradTol: 1e-8}
	plain := minimize(t, r, r.zeros(), optim.Newton{}, opts)
	res := minimize(t, r, r.zeros(), optim.Newton{Preconditioner: &jacobi{diagonal: diagonal}}, opts)
	wantOptimal(t, r, res.X, 0.3, math.Inf(-1), 1e-8)
	if res.HessVecs > plain.HessVecs/2 {
		t.Errorf("%d products with the preconditioner and %d without", res.HessVecs, plain.HessVecs)
	}
}

func TestProximalGradient(t *testing.T) {
	r := newRegression(1, 100, 20, 1, logistic)
	forEach(t, []optim.Method{optim.GD{}, optim.GD{Step: optim.Auto{}}, optim.Nesterov{}, optim.Nesterov{Step: optim.InverseL{}}}, func(t *testing.T, m optim.Method) {
		res := minimize(t, r, r.zeros(), m, optim.Options{L1: filled(20, 0.02), GradTol: 1e-12})
		wantStatus(t, res, optim.Converged)
		if wantOptimal(t, r, res.X, 0.02, math.Inf(-1), 1e-12) == 0 {
			t.Error("no coefficient is zero")
		}
	})
}

var proximal = []optim.Method{optim.GD{}, optim.Nesterov{}, optim.Newton{}}

func TestStrongL1StopsAtOnce(t *testing.T) {
	r := newRegression(1, 50, 5, 1, logistic)
	forEach(t, proximal, func(t *testing.T, m optim.Method) {
		res := minimize(t, r, r.zeros(), m, optim.Options{L1: filled(5, 10)})
		wantStatus(t, res, optim.Converged)
		if res.Evaluations != 1 {
			t.Errorf("%d evaluations", res.Evaluations)
		}
	})
}

func TestBoundsWithoutConvexity(t *testing.T) {
	forEach(t, proximal, func(t *testing.T, m optim.Method) {
		res := minimize(t, rosenbrock, vec(-1.2, 1), m, optim.Options{Upper: vec(0.5, math.Inf(1))})
		wantStatus(t, res, optim.Converged)
		wantNear(t, "x", res.X, 1e-7, 0.5, 0.25)
		res = minimize(t, diagonal(-1, -2), vec(0.1, -0.1), m, optim.Options{Lower: vec(-1, -2), Upper: vec(3, 4)})
		wantStatus(t, res, optim.Converged)
		wantNear(t, "x", res.X, 0, 3, -2)
	})
}

// flattened claims a third of the true curvature, so every full step overshoots.
type flattened struct{ *regression }

func (f flattened) Hessian(dst, x []float64) error {
	err := f.regression.Hessian(dst, x)
	for i := range dst {
		dst[i] /= 3
	}
	return err
}

type approximate struct{ *regression }

func (a approximate) Hessian(dst, _ []float64) error { return a.regression.Hessian(dst, a.zeros()) }

func TestApproximateHessian(t *testing.T) {
	r := newRegression(1, 200, 10, 1, logistic)
	for _, l1 := range vec(0, 0.02) {
		for _, f := range []optim.Function{approximate{r}, flattened{r}} {
			res := minimize(t, f, filled(10, 0.1), optim.Newton{}, optim.Options{L1: filled(10, l1), GradTol: 1e-12})
			wantStatus(t, res, optim.Converged)
			wantOptimal(t, r, res.X, l1, math.Inf(-1), 1e-12)
		}
	}
}
