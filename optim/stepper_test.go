package optim_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/optim"
)

func newStepper(t *testing.T, f optim.Function, x0 []float64, m optim.Method) *optim.Stepper {
	t.Helper()
	s, err := optim.NewStepper(f, x0, m, optim.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// changeAndStep reports a change, moving to x unless it is nil, and steps once.
func changeAndStep(t *testing.T, s *optim.Stepper, x []float64) optim.Status {
	t.Helper()
	if err := s.Changed(x); err != nil {
		t.Fatal(err)
	}
	status, err := s.Step(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return status
}

// A caller that cannot tell whether the function changed loses nothing by saying so.
func TestStepperKeepsItsState(t *testing.T) {
	forEach(t, append(slices.Clone(defaults), optim.GD{Step: optim.BB{}}, optim.SGD{Rate: 1e-4, Momentum: 0.9}, optim.Adam{}), func(t *testing.T, m optim.Method) {
		its, _ := trace(t, rosenbrock, vec(-1.2, 1), m, optim.Options{MaxIter: 15})
		s := newStepper(t, rosenbrock, vec(-1.2, 1), m)
		for _, want := range its[1:] {
			changeAndStep(t, s, s.Current().X)
			wantNear(t, "x", s.Current().X, 0, want.X...)
		}
	})
}

// onBatches runs five epochs in which each batch gets so many steps, and returns
// how far f on all rows then is above its minimum, as a share of that.
func onBatches(t *testing.T, r *regression, m optim.Method, size, steps int) (*optim.Stepper, float64) {
	t.Helper()
	batch := *r
	s := newStepper(t, &batch, r.zeros(), m)
	for k := 0; k < 5*len(r.all); k += size {
		from := k % len(r.all)
		batch.rows, batch.y, batch.all = r.rows[from:][:size], r.y[from:][:size], r.all[:size]
		changeAndStep(t, s, nil)
		for range steps - 1 {
			if _, err := s.Step(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
	}
	batch = *r
	f, _ := r.Eval(nil, s.Current().X)
	return s, f/minimize(t, r, r.zeros(), optim.Newton{}, optim.Options{}).F - 1
}

func TestStepperNearsTheMinimumOnMiniBatches(t *testing.T) {
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		for seed, c := range []struct{ size, steps int }{{32, 1}, {128, 1}, {64, 3}} {
			r := newRegression(uint64(seed), 1280, 8, 0.3, []func(z, y float64) (_, _, _ float64){logistic, squared}[seed%2])
			s, gap := onBatches(t, r, m, c.size, c.steps)
			if gap > 0.01 {
				t.Errorf("%+v: f is %.2g above its minimum", c, gap)
			}
			// The function is now all rows, and stays.
			for status, k := changeAndStep(t, s, nil), 0; status == optim.Running && k < 500; k++ {
				status, _ = s.Step(t.Context())
			}
			wantStatus(t, s.Result(), optim.Converged)
		}
	})
}

func TestCurvatureFromMiniBatches(t *testing.T) {
	r := newRegression(1, 3200, 8, 2, logistic)
	for _, row := range r.rows {
		floats.Mul(row, vec(0.01, 100, 0.1, 10, 1, 1, 30, 0.03))
	}
	forEach(t, []optim.Method{optim.Newton{}, optim.LBFGS{}}, func(t *testing.T, m optim.Method) {
		if _, gap := onBatches(t, r, m, 32, 1); gap > 0.01 {
			t.Errorf("f is %.2g above its minimum", gap)
		}
	})
}

// A mean of all past points would lag far behind a minimum that jumps.
func TestStepperFollowsDriftingBatches(t *testing.T) {
	q, rng := diagonal(1, 2), rand.New(rand.NewPCG(1, 2))
	s := newStepper(t, &q, vec(1, 1), optim.GD{})
	for k := range 1100 {
		q.centre = normals(rng, 2)
		floats.AddConst(float64(k/1000*10), q.centre)
		changeAndStep(t, s, nil)
	}
	wantNear(t, "x", s.Current().X, 0.5, 10, 10)
}

func TestStepperGoesOnAfterAVerdict(t *testing.T) {
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		q, sign := rotated(1, 1, 3, 9), 1.0
		s := newStepper(t, optim.Func(func(grad, x []float64) float64 {
			f, _ := q.Eval(grad, x)
			floats.Scale(sign, grad)
			return f
		}), vec(0, 0, 0), m)
		for round, want := range []optim.Status{optim.Converged, optim.Converged, optim.Stalled, optim.Converged} {
			if q, sign = rotated(uint64(round), 1, 3, 9), 1; want == optim.Stalled {
				sign = -1
			}
			status := changeAndStep(t, s, nil)
			for k := 0; k < 1000 && status == optim.Running; k++ {
				status, _ = s.Step(t.Context())
			}
			if wantStatus(t, s.Result(), want); want == optim.Converged {
				wantNear(t, "x", s.Result().X, 1e-6, q.centre...)
			}
		}
		evaluations := s.Result().Evaluations
		if status := changeAndStep(t, s, nil); status != optim.Converged || s.Result().Evaluations != evaluations+1 {
			t.Errorf("%v after %d more evaluations", status, s.Result().Evaluations-evaluations)
		}
	})
}

func TestStepperRefusesABadPoint(t *testing.T) {
	s := newStepper(t, xMinusLog, vec(-1), optim.LBFGS{})
	if status, err := s.Step(t.Context()); status != optim.Failed || !errors.Is(err, optim.ErrNotFinite) {
		t.Errorf("%v, %v", status, err)
	}
	if s.Changed(vec(1, 2)) == nil || s.Changed(vec(math.NaN())) == nil {
		t.Error("a bad point was accepted")
	}
	if status := changeAndStep(t, s, vec(3.5)); status != optim.Running {
		t.Error(status)
	}
}
