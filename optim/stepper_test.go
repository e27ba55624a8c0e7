package optim_test

import (
	"errors"
	"math"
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

func TestStepperDescendsOnEachBatch(t *testing.T) {
	r := newRegression(1, 400, 5, 1, logistic)
	r.ridge = 0.01
	least := minimize(t, r, r.zeros(), optim.Newton{}, optim.Options{}).F
	forEach(t, slices.DeleteFunc(slices.Clone(defaults), func(m optim.Method) bool { return m == optim.Nesterov{} }), func(t *testing.T, m optim.Method) {
		var rows []int
		batch := optim.Func(func(grad, x []float64) float64 {
			f, _ := r.EvalBatch(grad, x, rows)
			return f
		})
		s := newStepper(t, batch, r.zeros(), m)
		for k := range 60 {
			rows = r.all[k%4*100:][:100]
			before := batch(nil, s.Current().X)
			if status := changeAndStep(t, s, nil); status != optim.Running || s.Current().F >= before {
				t.Fatalf("batch %d: %v, f went from %g to %g", k, status, before, s.Current().F)
			}
		}
		if f, _ := r.Eval(nil, s.Current().X); f > 1.3*least {
			t.Errorf("f = %g on all rows, and the least is %g", f, least)
		}
	})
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
