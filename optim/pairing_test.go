package optim_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/descent/descent/optim"
)

// pairings returns every direction with every step rule, valid or not. rate is
// the fixed step for the directions that need one.
func pairings(rate float64) []optim.Method {
	methods := []optim.Method{optim.TrustRegion{}}
	rules := func(rate float64) []optim.StepRule {
		return []optim.StepRule{
			nil, optim.Auto{}, optim.Fixed{Rate: rate}, optim.Decay{Rate: rate, Every: 10}, optim.InverseL{}, optim.Exact{},
			optim.Armijo{}, optim.ArmijoV1{}, optim.ArmijoV2{}, optim.ArmijoV3{}, optim.ArmijoV4{},
			optim.BB{}, optim.BB{Short: true}, optim.Wolfe{},
		}
	}
	for _, r := range rules(rate) {
		methods = append(methods, optim.GD{Step: r}, optim.Nesterov{Step: r},
			optim.CG{Step: r}, optim.CG{Step: r, Beta: optim.FletcherReeves}, optim.CG{Step: r, Beta: optim.HestenesStiefel})
	}
	for _, r := range rules(0.5) {
		methods = append(methods, optim.Newton{Step: r}, optim.NewtonCG{Step: r}, optim.LBFGS{Step: r})
	}
	return methods
}

func validPairings(rate float64, opts optim.Options) []optim.Method {
	var valid []optim.Method
	for _, m := range pairings(rate) {
		if optim.Validate(m, opts) == nil {
			valid = append(valid, m)
		}
	}
	return valid
}

func TestWhichPairingsAreRefused(t *testing.T) {
	// Both BB steps with the seven directions other than GD, and 1/L with the three scaled ones.
	if refused := len(pairings(1)) - len(validPairings(1, optim.Options{})); refused != 2*7+3 {
		t.Errorf("%d pairings are refused", refused)
	}
}

func TestEveryPairing(t *testing.T) {
	q := rotated(5, 1, 2, 4, 8, 16, 32)
	// Rows in opposite pairs with equal labels put the minimum at zero.
	mirrored := newRegression(6, 30, 4, 0.5, logistic)
	for i := range 15 {
		floats.ScaleTo(mirrored.rows[i], -1, mirrored.rows[15+i])
		mirrored.y[i] = mirrored.y[15+i]
	}
	for _, p := range []struct {
		name     string
		f        optim.Function
		x0, want []float64
		rate     float64
	}{
		{"valley", valley, vec(1, 1), vec(0, 0), 0.1},
		{"rotated", q, make([]float64, 6), q.centre, 1.0 / 32},
		{"exponentials", exponentials, vec(-1, 0.5), exponentialsAt, 0.05},
		{"double well", doubleWell, vec(1.5, 1), vec(1, 0), 0.15},
		{"barrier", xMinusLog, vec(0.5), vec(1), 0.25},
		{"logistic", mirrored, vec(0.2, -0.1, 0.3, 0.1), vec(0, 0, 0, 0), 1},
	} {
		t.Run(p.name, func(t *testing.T) {
			forEach(t, validPairings(p.rate, optim.Options{}), func(t *testing.T, m optim.Method) {
				res := minimize(t, p.f, p.x0, m, optim.Options{})
				wantStatus(t, res, optim.Converged)
				if p.name == "double well" {
					res.X[0] = math.Abs(res.X[0])
				}
				wantNear(t, "x", res.X, 1e-6, p.want...)
			})
		})
	}
}

func TestEveryPairingOnCorrelatedData(t *testing.T) {
	r := newRegression(8, 60, 8, 1, logistic)
	r.ridge = 0.01
	forEach(t, validPairings(0.4, optim.Options{}), func(t *testing.T, m optim.Method) {
		res := minimize(t, r, r.zeros(), m, optim.Options{})
		// Strong convexity bounds the gap by ‖g‖²/(2·ridge).
		if gap := res.GradNorm * res.GradNorm / (2 * r.ridge); gap > 1e-10*res.F || res.Status != optim.Converged {
			t.Errorf("the gap may be %g: %s", gap, res.Message)
		}
	})
}

func TestRosenbrock(t *testing.T) {
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		res := minimize(t, rosenbrock, vec(-1.2, 1), m, optim.Options{MaxIter: 100000})
		wantStatus(t, res, optim.Converged)
		wantNear(t, "x", res.X, 1e-8, 1, 1)
	})
}

// With 30 variables and no Hessian, TrustRegion takes Steihaug's path.
func TestHessianFree(t *testing.T) {
	const n = 30
	chain := optim.Func(func(grad, x []float64) float64 {
		sum := 0.0
		for i := 0; i < n; i += 2 {
			var g []float64
			if grad != nil {
				g = grad[i : i+2]
			}
			sum += float64(i+1) * rosenbrock(g, x[i:i+2])
			floats.Scale(float64(i+1), g)
		}
		return sum
	})
	forEach(t, secondOrder, func(t *testing.T, m optim.Method) {
		res := minimize(t, chain, floats.Span(make([]float64, n), -2, 2), m, optim.Options{MaxIter: 500})
		wantStatus(t, res, optim.Converged)
		wantNear(t, "the extremes of x", vec(floats.Min(res.X), floats.Max(res.X)), 1e-8, 1, 1)
	})
}

// firstStep takes one step of GD on a random function that need not be convex,
// and returns the value and slope before and after it.
func firstStep(t *rapid.T, rule optim.StepRule) (alpha, f0, slope0, f, slope float64) {
	a, ripple := rapid.Float64Range(0.01, 100).Draw(t, "a"), rapid.Float64Range(0, 5).Draw(t, "ripple")
	scale := math.Pow(10, float64(rapid.IntRange(-6, 6).Draw(t, "scale")))
	fn := affine(plane(func(x, y float64) (_, _, _ float64) {
		return a*x*x + y*y*y*y + ripple*math.Sin(3*x+y), 2*a*x + 3*ripple*math.Cos(3*x+y), 4*y*y*y + ripple*math.Cos(3*x+y)
	}), scale, 0)
	x0 := vec(rapid.Float64Range(-10, 10).Draw(t, "x"), rapid.Float64Range(2, 10).Draw(t, "y"))
	g0 := vec(0, 0)
	f0 = fn(g0, x0)
	s, err := optim.NewStepper(fn, x0, optim.GD{Step: rule}, optim.Options{})
	if err == nil {
		_, err = s.Step(t.Context())
	}
	if err != nil || s.Current().Iter != 1 {
		t.Fatalf("no step: %v", err)
	}
	it := s.Current()
	return it.Step, f0, -floats.Dot(g0, g0), it.F, -floats.Dot(it.Grad, g0)
}

// TestMain seeds the property tests, unless -rapid.seed says otherwise.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "500", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	m.Run()
}

// A network of three tanh units can fit its own outputs exactly.
func TestSmallNetwork(t *testing.T) {
	predict := func(grad, w []float64, x, residual float64) (y float64) {
		for k := 0; k < len(w); k += 3 {
			h := math.Tanh(w[k]*x + w[k+1])
			y += w[k+2] * h
			if back := residual * w[k+2] * (1 - h*h); grad != nil {
				floats.Add(grad[k:k+3], []float64{back * x, back, residual * h})
			}
		}
		return y
	}
	teacher := vec(2, 1, 1, -1, 0.5, 2, 3, -3, -1)
	loss := optim.Func(func(grad, w []float64) (sum float64) {
		clear(grad)
		for x := -2.0; x <= 2; x += 0.125 {
			residual := predict(nil, w, x, 0) - predict(nil, teacher, x, 0)
			predict(grad, w, x, residual)
			sum += residual * residual / 2
		}
		return sum
	})
	w0 := normals(rand.New(rand.NewPCG(1, 1)), 24)
	forEach(t, []optim.Method{optim.LBFGS{}, optim.LBFGS{Step: optim.Armijo{}}, optim.NewtonCG{}, optim.TrustRegion{}}, func(t *testing.T, m optim.Method) {
		if res := minimize(t, loss, w0, m, optim.Options{MaxEvals: 1500}); res.F > 1e-4 {
			t.Errorf("f fell only from %g to %g: %s", loss(nil, w0), res.F, res.Message)
		}
	})
}

func TestArmijoCondition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := rapid.Float64Range(1e-6, 0.9).Draw(t, "c")
		rule := rapid.SampledFrom([]optim.StepRule{
			optim.Armijo{C: c, Initial: 7, Shrink: 0.8}, optim.ArmijoV1{C: c}, optim.ArmijoV2{C: c},
			optim.ArmijoV3{C: c}, optim.ArmijoV4{C: c}, optim.Auto{C: c}, optim.BB{C: c},
		}).Draw(t, "rule")
		if alpha, f0, slope0, f, _ := firstStep(t, rule); !(alpha > 0 && f <= f0+c*alpha*slope0+1e-13*math.Abs(f0)) {
			t.Fatalf("α = %g took f from %g to %g with slope %g", alpha, f0, f, slope0)
		}
	})
}

func TestWolfeConditions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c2 := rapid.Float64Range(1e-3, 0.99).Draw(t, "c2")
		c1 := c2 * rapid.Float64Range(1e-3, 0.49).Draw(t, "c1/c2")
		alpha, f0, slope0, f, slope := firstStep(t, optim.Wolfe{C1: c1, C2: c2})
		if !(f <= f0+c1*alpha*slope0+1e-13*math.Abs(f0) && math.Abs(slope) <= c2*-slope0) {
			t.Fatalf("α = %g took f from %g to %g and the slope from %g to %g", alpha, f0, f, slope0, slope)
		}
	})
}

func TestExactZeroesTheSlope(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		if alpha, f0, slope0, f, slope := firstStep(t, optim.Exact{}); !(f < f0 && math.Abs(slope) <= 1e-11*-slope0) {
			t.Fatalf("α = %g took f from %g to %g and the slope from %g to %g", alpha, f0, f, slope0, slope)
		}
	})
}
