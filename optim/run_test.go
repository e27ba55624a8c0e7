package optim_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/optim"
)

// halving takes diagonal(1) from x to x/2.
var halving = optim.GD{Step: optim.Fixed{Rate: 0.5}}

func TestStoppingTests(t *testing.T) {
	below := func(it optim.Iteration) (bool, error) { return it.X[0] < 0.1, nil }
	for _, c := range []struct {
		opts       optim.Options
		status     optim.Status
		test       optim.Test
		iterations int
	}{
		// After k steps x = g = Δx = 2⁻ᵏ(1, 1, 1, 1) and f = 2·4⁻ᵏ.
		{optim.Options{MaxIter: 3}, optim.IterationLimit, "", 3},
		{optim.Options{MaxEvals: 3}, optim.EvaluationLimit, "", 2},
		{optim.Options{GradTol: 0.13}, optim.Converged, optim.GradientTest, 4},
		{optim.Options{GradTol: 0.13, InfNorm: true}, optim.Converged, optim.GradientTest, 3},
		{optim.Options{GradTol: 0.13, MaxIter: 4}, optim.Converged, optim.GradientTest, 4},
		{optim.Options{StepTol: 0.07}, optim.Converged, optim.StepTest, 5},
		{optim.Options{StepTol: 0.07, InfNorm: true}, optim.Converged, optim.StepTest, 4},
		{optim.Options{FuncTol: 0.1}, optim.Converged, optim.FuncTest, 3},
		{optim.Options{Converged: below}, optim.Converged, optim.CallerTest, 4},
		{optim.Options{Converged: func(optim.Iteration) (bool, error) { return true, nil }}, optim.Converged, optim.CallerTest, 0},
		{optim.Options{GradTol: optim.Off, MaxIter: 200}, optim.IterationLimit, "", 200},
		{optim.Options{Observer: func(optim.Iteration) error { return optim.ErrStop }}, optim.Stopped, "", 0},
	} {
		res := minimize(t, diagonal(1, 1, 1, 1), filled(4, 1), halving, c.opts)
		if res.Status != c.status || res.Test != c.test || res.Iterations != c.iterations || res.Message == "" {
			t.Errorf("%+v: %v by %q after %d iterations", c.opts, res.Status, res.Test, res.Iterations)
		}
	}
}

// On x⁴ Newton multiplies x by 2/3, and half the squared decrement is 2x⁴/3.
func TestDecrementTest(t *testing.T) {
	res := minimize(t, quartic, vec(1), optim.Newton{}, optim.Options{DecrementTol: 1e-3})
	if res.Test != optim.DecrementTest || res.Iterations != 5 {
		t.Errorf("%s after %d iterations", res.Message, res.Iterations)
	}
}

func TestTimeLimit(t *testing.T) {
	opts := optim.Options{MaxTime: time.Millisecond, Observer: func(optim.Iteration) error { time.Sleep(20 * time.Millisecond); return nil }}
	wantStatus(t, minimize(t, valley, vec(1, 1), optim.GD{}, opts), optim.TimeLimit)
}

func TestAverages(t *testing.T) {
	for from, want := range map[int]float64{0: 15.0 / 4, 2: 1.5, 3: 1, 9: 1} {
		res := minimize(t, diagonal(1), vec(8), halving, optim.Options{MaxIter: 3, Average: true, AverageFrom: from})
		wantNear(t, "x, f and g", vec(res.X[0], res.F, res.Grad[0]), 1e-15, want, want*want/2, want)
	}
}

type failing struct {
	optim.Function
	calls int
	fail  func() error
}

func (f *failing) Eval(grad, x []float64) (float64, error) {
	if f.calls--; f.calls < 0 {
		if err := f.fail(); err != nil {
			floats.AddConst(math.NaN(), grad)
			return math.NaN(), err
		}
	}
	return f.Function.Eval(grad, x)
}

func TestInterruptedRunReturnsTheBestIterate(t *testing.T) {
	broken := errors.New("broken")
	forEach(t, append(slices.Clone(defaults), optim.GD{Step: optim.BB{}}, optim.Adam{Rate: 0.5}), func(t *testing.T, m optim.Method) {
		for calls := 1; calls < 30; calls++ {
			ctx, cancel := context.WithCancel(t.Context())
			f, wantErr, status := &failing{rosenbrock, calls, func() error { return broken }}, broken, optim.Failed
			if calls%2 == 0 {
				f.fail, wantErr, status = func() error { cancel(); return nil }, context.Canceled, optim.Canceled
			}
			best := math.Inf(1)
			res, err := optim.Minimize(ctx, f, vec(-1.2, 1), m, optim.Options{Observer: func(it optim.Iteration) error {
				best = min(best, it.F)
				return nil
			}})
			cancel()
			g := vec(0, 0)
			if !errors.Is(err, wantErr) || res.Status != status || res.F != best || rosenbrock(g, res.X) != best || !slices.Equal(g, res.Grad) {
				t.Fatalf("after %d calls: %v, %+v, want f = %g", calls, err, res, best)
			}
		}
	})
}

func TestCallbackErrors(t *testing.T) {
	broken := errors.New("broken")
	for _, opts := range []optim.Options{
		{Observer: func(optim.Iteration) error { return broken }},
		{Converged: func(optim.Iteration) (bool, error) { return false, broken }},
	} {
		if res, err := optim.Minimize(t.Context(), valley, vec(1, 1), optim.GD{}, opts); !errors.Is(err, broken) || res.Status != optim.Failed {
			t.Errorf("%v, %+v", err, res)
		}
	}
}

func TestBadSettings(t *testing.T) {
	l1 := optim.Options{L1: vec(1, 1)}
	for _, c := range []struct {
		m    optim.Method
		opts optim.Options
		want string
	}{
		{nil, optim.Options{}, "no method"},
		{(*optim.GD)(nil), optim.Options{}, "no method"},
		{optim.GD{Step: (*optim.Wolfe)(nil)}, optim.Options{}, "nil"},
		{optim.GD{Step: optim.Fixed{}}, optim.Options{}, "needs a rate"},
		{optim.GD{Step: optim.Fixed{Rate: math.NaN()}}, optim.Options{}, "rate"},
		{optim.GD{Step: optim.Decay{Rate: 1, Factor: 2}}, optim.Options{}, "factor"},
		{optim.GD{Step: &optim.Armijo{Shrink: 1}}, optim.Options{}, "shrink"},
		{optim.CG{Step: optim.Wolfe{C1: 0.3}}, optim.Options{}, "c1 < c2"},
		{optim.CG{Beta: 7}, optim.Options{}, "Beta(7)"},
		{optim.Newton{Step: optim.BB{}}, optim.Options{}, "use gd"},
		{optim.LBFGS{Memory: -1}, optim.Options{}, "memory"},
		{optim.TrustRegion{Radius: -1}, optim.Options{}, "radius"},
		{optim.SGD{Momentum: 1}, optim.Options{}, "momentum"},
		{optim.Adam{Schedule: optim.Schedule{Kind: 99}}, optim.Options{}, "schedule"},
		{optim.Custom{}, optim.Options{}, "no Direction"},
		{optim.LBFGS{}, l1, "gd, nesterov or newton"},
		{optim.Adam{}, optim.Options{Lower: vec(0, 0)}, "gd, nesterov or newton"},
		{optim.GD{Step: optim.Wolfe{}}, l1, "smooth"},
		{optim.GD{}, optim.Options{L1: vec(1)}, "1 elements"},
		{optim.GD{}, optim.Options{L1: vec(1, -1)}, "L1[1]"},
		{optim.GD{}, optim.Options{Lower: vec(0, 2), Upper: vec(1, 1)}, "above"},
		{optim.GD{}, optim.Options{Upper: vec(math.NaN(), 1)}, "Upper[0]"},
		{optim.GD{}, optim.Options{MaxIter: -5}, "MaxIter"},
		{optim.GD{}, optim.Options{GradTol: math.NaN()}, "GradTol"},
		{optim.GD{}, optim.Options{DecrementTol: 1}, "decrement"},
		{optim.GD{}, optim.Options{AverageFrom: 1}, "Average"},
	} {
		res, err := optim.Minimize(t.Context(), valley, vec(1, 1), c.m, c.opts)
		if res != nil || !errors.Is(err, optim.ErrSettings) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %+v: %v, want %q", name(c.m), c.opts, err, c.want)
		}
	}
	for f, x := range map[*quadratic][]float64{nil: {1}, &valley: nil} {
		if _, err := optim.Minimize(t.Context(), f, x, optim.GD{}, optim.Options{}); !errors.Is(err, optim.ErrSettings) {
			t.Errorf("f = %v from %v: %v", f, x, err)
		}
	}
}

func TestPenaltyThatConstrainsNothing(t *testing.T) {
	res := minimize(t, valley, vec(1, 1), optim.LBFGS{}, optim.Options{L1: vec(0, 0), Upper: filled(2, math.Inf(1))})
	wantStatus(t, res, optim.Converged)
}

func TestStatusText(t *testing.T) {
	for s := optim.Running; s <= optim.Failed; s++ {
		text, err := json.Marshal(s)
		var back optim.Status
		if err := errors.Join(err, json.Unmarshal(text, &back)); err != nil || back != s || strings.ToLower(s.String()) != s.String() {
			t.Errorf("%v came back from %s as %v: %v", s, text, back, err)
		}
	}
	if err := new(optim.Status).UnmarshalText([]byte("fine")); err == nil {
		t.Error("an unknown status was accepted")
	}
}

func TestCapabilities(t *testing.T) {
	r := newRegression(1, 100, 4, 1, logistic)
	for _, c := range []struct {
		m    optim.Method
		can  optim.Capability
		used func(optim.Counts) int
	}{
		{optim.Newton{}, optim.CanHessian, func(c optim.Counts) int { return c.Hessians }},
		{optim.Newton{}, optim.CanHessVec, func(c optim.Counts) int { return c.HessVecs }},
		{optim.GD{Step: optim.Armijo{Initial: 100}}, optim.CanLine, func(c optim.Counts) int { return c.LineTrials }},
		{optim.SGD{}, optim.CanBatch, func(c optim.Counts) int { return c.Batches }},
	} {
		for _, r.can = range []optim.Capability{0, c.can} {
			if counts := minimize(t, r, r.zeros(), c.m, optim.Options{MaxIter: 3}).Counts; c.used(counts) > 0 != (r.can != 0) {
				t.Errorf("%s with capabilities %b: %+v", name(c.m), r.can, counts)
			}
		}
	}
}

func TestLinerSavesPasses(t *testing.T) {
	r := newRegression(1, 100, 4, 1, logistic)
	for rule, evaluations := range map[optim.StepRule]int{optim.Exact{}: 1, optim.Armijo{Initial: 1000}: 2} {
		r.can = 0
		plain := minimize(t, r, r.zeros(), optim.GD{Step: rule}, optim.Options{MaxIter: 5})
		r.can = optim.CanLine
		res := minimize(t, r, r.zeros(), optim.GD{Step: rule}, optim.Options{MaxIter: 5})
		wantNear(t, "x", res.X, 1e-12, plain.X...)
		if res.Lines != 5 || res.Evaluations != 1+5*evaluations {
			t.Errorf("%T: %+v", rule, res.Counts)
		}
	}
}

// jacobi divides by a diagonal.
type jacobi struct {
	diagonal []float64
	calls    int
}

func (j *jacobi) Precondition(dst, r, _ []float64) error {
	j.calls++
	floats.DivTo(dst, r, j.diagonal)
	return nil
}

func TestPreconditioner(t *testing.T) {
	d := floats.LogSpan(make([]float64, 40), 1, 1e8)
	q := diagonal(d...)
	q.centre, q.least = filled(40, 3), 1
	exact := &jacobi{diagonal: d}
	forEach(t, []optim.Method{optim.LBFGS{Preconditioner: exact}, optim.NewtonCG{Preconditioner: exact}}, func(t *testing.T, m optim.Method) {
		res := minimize(t, q, make([]float64, 40), m, optim.Options{})
		wantStatus(t, res, optim.Converged)
		if res.Evaluations != 2 || res.HessVecs > 1 {
			t.Errorf("%+v", res.Counts)
		}
	})
	rough := &jacobi{diagonal: slices.Clone(d)}
	for i := range d {
		rough.diagonal[i] *= 1 + 0.3*math.Sin(float64(i))
	}
	res := minimize(t, q, make([]float64, 40), optim.LBFGS{Preconditioner: rough}, optim.Options{})
	wantStatus(t, res, optim.Converged)
	if res.Iterations > 25 || res.Evaluations != res.Iterations+1 || rough.calls != 2*res.Iterations-1 {
		t.Errorf("%d iterations, %d evaluations and %d applications", res.Iterations, res.Evaluations, rough.calls)
	}
}

func TestIterationsAllocateNothing(t *testing.T) {
	r := newRegression(1, 60, 25, 3, logistic)
	r.ridge = 1e-3
	l1 := optim.Options{L1: filled(25, 0.01)}
	plain := optim.Options{Observer: func(optim.Iteration) error { return nil }}
	for _, r.can = range []optim.Capability{0, canAll} {
		for opts, methods := range map[*optim.Options][]optim.Method{
			&plain: append(validPairings(0.1, plain), optim.SGD{LineSearch: true}, optim.Adam{}),
			&l1:    validPairings(0.1, l1),
		} {
			for _, m := range methods {
				s, err := optim.NewStepper(r, r.zeros(), m, *opts)
				if err != nil {
					t.Fatal(err)
				}
				// AllocsPerRun makes a first call that it does not count.
				allocs := testing.AllocsPerRun(1, func() {
					if status, _ := s.Step(t.Context()); status != optim.Running {
						t.Fatalf("%s: %v", name(m), status)
					}
				})
				if allocs != 0 {
					t.Errorf("%s allocates %g times", name(m), allocs)
				}
			}
		}
	}
}

// bowl is Σ (1 + i mod 3)(xᵢ − 1)²/2.
var bowl = optim.Func(func(grad, x []float64) float64 {
	sum := 0.0
	for i, v := range x {
		slope := float64(1+i%3) * (v - 1)
		if sum += slope * (v - 1) / 2; grad != nil {
			grad[i] = slope
		}
	}
	return sum
})

func TestLinearMemory(t *testing.T) {
	const n = 200_000
	x0, l1 := make([]float64, n), filled(n, 0.5)
	forEach(t, []optim.Method{
		optim.GD{}, optim.Nesterov{}, optim.CG{}, optim.LBFGS{Memory: 3}, optim.NewtonCG{}, optim.TrustRegion{}, optim.Adam{}, optim.Newton{},
	}, func(t *testing.T, m optim.Method) {
		opts := optim.Options{MaxIter: 3}
		if m == (optim.Newton{}) {
			if _, err := optim.Minimize(t.Context(), bowl, x0, m, opts); !errors.Is(err, optim.ErrSettings) {
				t.Fatalf("dense Newton was not refused: %v", err)
			}
			opts.L1 = l1
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		res := minimize(t, bowl, x0, m, opts)
		runtime.ReadMemStats(&after)
		if vectors := (after.TotalAlloc - before.TotalAlloc) / (8 * n); vectors > 30 || res.F >= bowl(nil, x0) {
			t.Errorf("%d vectors to reach f = %g", vectors, res.F)
		}
	})
}
