package optim_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/optim"
)

// valley is 5x₁² + x₂²/2.
var valley = diagonal(10, 1)

func TestArmijoStep(t *testing.T) {
	its, _ := trace(t, diagonal(2, 6), vec(2, 2), optim.GD{Step: optim.Armijo{C: 0.25, Shrink: 0.5}}, optim.Options{MaxIter: 1})
	wantNear(t, "α and x", append(vec(its[1].Step), its[1].X...), 0, 0.25, 1, -1)
}

func TestArmijoVersions(t *testing.T) {
	for _, c := range []struct {
		rule   optim.StepRule
		steps  []float64
		trials int
	}{
		{optim.ArmijoV1{}, vec(0.125, 0.125, 0.125), 6},
		{optim.ArmijoV2{}, vec(0.125, 0.125, 0.25), 11},
		{optim.ArmijoV3{}, vec(0.1008991009, 1, 0.1), 5},
		{optim.ArmijoV4{}, vec(0.09950371902, 1, 0.1), 4},
	} {
		its, res := trace(t, valley, vec(1, 1), optim.GD{Step: c.rule}, optim.Options{MaxIter: 3})
		wantNear(t, "steps", vec(its[1].Step, its[2].Step, its[3].Step), 1e-10, c.steps...)
		backtracks := its[1].Backtracks + its[2].Backtracks + its[3].Backtracks
		if res.Evaluations != 1+c.trials || res.Backtracks != c.trials-3 || backtracks != res.Backtracks {
			t.Errorf("%T: %+v with %d backtracks observed, want %d trials", c.rule, res.Counts, backtracks, c.trials)
		}
	}
}

func TestAutoIsV4WithoutTheCap(t *testing.T) {
	its, _ := trace(t, valley, vec(1, 1), optim.GD{Step: optim.Auto{}}, optim.Options{MaxIter: 2})
	// The second trial, about 12.5, overshoots, and on a quadratic interpolation is exact.
	g := its[1].Grad
	exact := (g[0]*g[0] + g[1]*g[1]) / (10*g[0]*g[0] + g[1]*g[1])
	wantNear(t, "steps", vec(its[1].Step, its[2].Step), 1e-12, 1/math.Sqrt(101), exact)
}

func TestBarzilaiBorweinProposals(t *testing.T) {
	for short, want := range map[bool]float64{false: 0.1008991009, true: 0.1000899910} {
		its, _ := trace(t, valley, vec(1, 1), optim.GD{Step: optim.BB{Short: short}}, optim.Options{MaxIter: 2})
		wantNear(t, "the second step", vec(its[2].Step), 1e-10, want)
	}
}

func TestBarzilaiBorweinMayRiseUnlessMonotone(t *testing.T) {
	for memory, want := range map[int]bool{0: true, 1: false} {
		its, _ := trace(t, rosenbrock, vec(-1.2, 1), optim.GD{Step: optim.BB{Memory: memory}}, optim.Options{MaxIter: 50})
		rose := false
		for k := 1; k < len(its); k++ {
			rose = rose || its[k].F > its[k-1].F
		}
		if rose != want {
			t.Errorf("memory %d: f rose = %t", memory, rose)
		}
	}
}

func TestNesterovIterates(t *testing.T) {
	m := optim.Nesterov{Step: optim.Fixed{Rate: 0.05}, NoRestart: true}
	its, res := trace(t, valley, vec(1, 1), m, optim.Options{MaxIter: 3})
	wantNear(t, "y₂", its[1].X, 1e-15, 0.5, 0.95)
	wantNear(t, "y₃", its[2].X, 1e-15, 0.25, 0.9025)
	wantNear(t, "y₄", res.X, 1e-10, 0.0897808094, 0.8446608722)
}

func TestFixedStepStability(t *testing.T) {
	wantStatus(t, minimize(t, valley, vec(1, 1), optim.GD{Step: optim.Fixed{Rate: 0.19}}, optim.Options{}), optim.Converged)
	res := minimize(t, valley, vec(1, 1), optim.GD{Step: optim.Fixed{Rate: 0.21}}, optim.Options{MaxIter: 100})
	wantStatus(t, res, optim.Diverged)
	wantNear(t, "the best point", res.X, 0, 1, 1)
}

func TestDecayAndInverseLSteps(t *testing.T) {
	for rule, want := range map[optim.StepRule][]float64{
		optim.Decay{Rate: 0.1}:                        {0.1, 0.099, 0.09801},
		optim.Decay{Rate: 0.1, Factor: 0.5, Every: 2}: {0.1, 0.1, 0.05},
		optim.InverseL{}:                              {0.1, 0.1, 0.1},
	} {
		its, _ := trace(t, valley, vec(1, 1), optim.GD{Step: rule}, optim.Options{MaxIter: 3})
		wantNear(t, "steps", vec(its[1].Step, its[2].Step, its[3].Step), 1e-14, want...)
	}
}

func TestExactZigzag(t *testing.T) {
	for _, gamma := range vec(2, 10, 100) {
		its, _ := trace(t, diagonal(1, gamma), vec(gamma, 1), optim.GD{Step: optim.Exact{}}, optim.Options{MaxIter: 12})
		rho := (gamma - 1) / (gamma + 1)
		for k := range 13 {
			wantNear(t, "x", its[k].X, 1e-12*gamma, gamma*math.Pow(rho, float64(k)), math.Pow(-rho, float64(k)))
		}
	}
}

func TestExactInOneStep(t *testing.T) {
	for _, f := range []optim.Function{diagonal(2), quartic} {
		for _, x := range vec(10, -3.7, 0.01) {
			res := minimize(t, f, vec(x), optim.GD{Step: optim.Exact{}}, optim.Options{MaxIter: 1})
			wantNear(t, "x", res.X, 1e-13*math.Abs(x), 0)
		}
	}
}

func TestQuarticFromAfar(t *testing.T) {
	wantStatus(t, minimize(t, quartic, vec(10), optim.GD{Step: optim.Fixed{Rate: 0.01}}, optim.Options{}), optim.Diverged)
	for _, rule := range []optim.StepRule{optim.Armijo{}, optim.ArmijoV1{}, optim.ArmijoV2{}, optim.ArmijoV3{}, optim.ArmijoV4{}, optim.Auto{}} {
		its, _ := trace(t, quartic, vec(10), optim.GD{Step: rule}, optim.Options{MaxIter: 20})
		for k := 1; k < len(its); k++ {
			if its[k].F >= its[k-1].F {
				t.Errorf("%T: f went from %g to %g", rule, its[k-1].F, its[k].F)
			}
		}
	}
}

// Boyd and Vandenberghe, figure 9.4, show factors of about 0.4 and 0.2.
func TestLinearRates(t *testing.T) {
	for rule, want := range map[optim.StepRule]float64{optim.Armijo{C: 0.1, Shrink: 0.7}: 0.4, optim.Exact{}: 0.2} {
		its, res := trace(t, exponentials, vec(-1, 1), optim.GD{Step: rule}, optim.Options{})
		wantStatus(t, res, optim.Converged)
		wantNear(t, "x", res.X, 1e-6, exponentialsAt...)
		wantNear(t, "f", vec(res.F), 1e-12, exponentialsLeast)
		k := 1
		for its[k+1].F-exponentialsLeast > 1e-11 {
			k++
		}
		factor := math.Pow((its[k].F-exponentialsLeast)/(its[0].F-exponentialsLeast), 1/float64(k))
		wantNear(t, "the factor", vec(factor), 0.15, want)
	}
}

func TestPureNewton(t *testing.T) {
	pure := optim.Newton{Step: optim.Fixed{}}
	its, _ := trace(t, diagonal(1, 0.7), vec(0, 1), pure, optim.Options{})
	wantNear(t, "x", its[1].X, 1e-15, 0, 0)

	f := scalar(func(x float64) (_, _, _ float64) { return x*x - math.Sin(x), 2*x - math.Cos(x), 2 + math.Sin(x) })
	its, _ = trace(t, f, vec(0), pure, optim.Options{})
	wantNear(t, "x", vec(its[1].X[0], its[2].X[0], its[3].X[0]), 1e-10, 0.5, 0.4506266931, 0.4501836476)
	wantNear(t, "x", its[4].X, 1e-15, 0.4501836112948737)
}

func TestCGEndsInNSteps(t *testing.T) {
	q := rotated(1, 1, 2, 3, 5, 8, 13)
	for _, beta := range []optim.Beta{optim.PolakRibiere, optim.FletcherReeves, optim.HestenesStiefel} {
		res := minimize(t, q, make([]float64, 6), optim.CG{Beta: beta, Step: optim.Exact{}}, optim.Options{MaxIter: 6})
		wantStatus(t, res, optim.Converged)
		wantNear(t, beta.String(), res.X, 1e-10, q.centre...)
	}
}

// With g₀ = (10, 1) and a step of 0.15, g₁ = (−5, 0.85) and y = (−15, −0.15).
func TestCGFormulas(t *testing.T) {
	for formula, beta := range map[optim.Beta]float64{optim.PolakRibiere: 74.8725 / 101, optim.HestenesStiefel: 74.8725 / 150.15} {
		its, _ := trace(t, valley, vec(1, 1), optim.CG{Beta: formula, Step: optim.Fixed{Rate: 0.15}}, optim.Options{MaxIter: 2})
		d := vec(5-10*beta, -0.85-beta)
		if d[0]*-5+d[1]*0.85 >= 0 {
			d = vec(5, -0.85) // uphill, so a restart
		}
		wantNear(t, formula.String(), its[2].X, 1e-14, -0.5+0.15*d[0], 0.85+0.15*d[1])
	}
	// Fletcher-Reeves would restart there, but not after a step close to the exact one.
	const alpha = 101.0 / 1001
	its, _ := trace(t, valley, vec(1, 1), optim.CG{Beta: optim.FletcherReeves, Step: optim.Fixed{Rate: 1.001 * alpha}}, optim.Options{MaxIter: 2})
	x, g, step := its[1].X, its[1].Grad, its[1].Step
	beta := floats.Dot(g, g) / 101
	wantNear(t, "fr", its[2].X, 1e-14, x[0]-step*(g[0]+10*beta), x[1]-step*(g[1]+beta))
}

func TestWorstCaseBounds(t *testing.T) {
	const l = 50
	q := rotated(2, floats.LogSpan(make([]float64, 12), 1e-3, l)...)
	radius2 := floats.Dot(q.centre, q.centre)
	for m, bound := range map[optim.Method]func(k float64) float64{
		optim.GD{Step: optim.InverseL{}}:                        func(k float64) float64 { return l * radius2 / (2 * k) },
		optim.Nesterov{Step: optim.InverseL{}, NoRestart: true}: func(k float64) float64 { return 2 * l * radius2 / ((k + 1) * (k + 1)) },
	} {
		its, _ := trace(t, q, make([]float64, 12), m, optim.Options{MaxIter: 1000})
		for _, it := range its[1:] {
			if gap := it.F - q.least; gap > bound(float64(it.Iter)) {
				t.Fatalf("%s: the gap is %g after %d steps", name(m), gap, it.Iter)
			}
		}
	}
}

func TestNoClaimOfAMinimumOnABump(t *testing.T) {
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		top := minimize(t, bump, vec(0), m, optim.Options{})
		wantStatus(t, top, optim.Converged)
		if top.Iterations != 0 || !strings.Contains(top.Message, "stationary") {
			t.Errorf("%d iterations: %s", top.Iterations, top.Message)
		}
		side := minimize(t, bump, vec(0.5), m, optim.Options{})
		if side.X[0] < 3 || side.GradNorm > 1e-8 || strings.Contains(side.Message, "minimum") {
			t.Errorf("ended at %v with ‖g‖ = %g: %s", side.X, side.GradNorm, side.Message)
		}
	})
}
