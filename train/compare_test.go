package train_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// bowl is floor + 5x₁² + ½x₂², from (1, 1). Its curvatures are 10 and 1.
func bowl(floor float64) *train.Objective {
	return &train.Objective{Start: []float64{1, 1}, F: optim.Func(func(grad, x []float64) float64 {
		copy(grad, []float64{10 * x[0], x[1]})
		return floor + 5*x[0]*x[0] + x[1]*x[1]/2
	})}
}

func fixedRate(rate float64) train.Entry {
	return train.Entry{Name: fmt.Sprint("rate ", rate), Method: optim.GD{Step: optim.Fixed{Rate: rate}}}
}

func ExampleCompare() {
	// f(x) = 1 + 5x₁² + ½x₂². For a table, use train.NewObjective.
	f := optim.Func(func(grad, x []float64) float64 {
		copy(grad, []float64{10 * x[0], x[1]})
		return 1 + 5*x[0]*x[0] + x[1]*x[1]/2
	})
	res, err := train.Compare(context.Background(), &train.Objective{F: f, Start: []float64{1, 1}}, []train.Entry{
		{Name: "rate 0.21", Method: optim.GD{Step: optim.Fixed{Rate: 0.21}}},
		{Name: "rate 0.1", Method: optim.GD{Step: optim.Fixed{Rate: 0.1}}},
		{Name: "conjugate gradients", Method: optim.CG{Step: optim.Exact{}}},
	}, train.Race{})
	if err != nil {
		log.Fatal(err)
	}
	for _, outcome := range res.Outcomes {
		fmt.Printf("%s: %s\n", outcome.Name, outcome.Status)
	}
	// Output:
	// conjugate gradients: converged
	// rate 0.1: converged
	// rate 0.21: diverged
}

func TestCompareRanksKnownRuns(t *testing.T) {
	entries := []train.Entry{fixedRate(0.21), fixedRate(1e-4), fixedRate(1e-3), fixedRate(0.1)}
	res, err := train.Compare(t.Context(), bowl(1), entries, train.Race{MaxPasses: 1000})
	noError(t, err)
	var got []string
	for _, o := range res.Outcomes {
		got = append(got, o.Name+" "+string(o.Status))
	}
	if want := []string{"rate 0.1 converged", "rate 0.001 pass-limit", "rate 0.0001 pass-limit", "rate 0.21 diverged"}; !slices.Equal(got, want) {
		t.Errorf("ranked %q, want %q", got, want)
	}
	// Rate 0.1 clears x₁ at once, and leaves the gap ½·0.81ᵏ.
	steps, first, second := math.Ceil(math.Log(2e-6)/math.Log(0.81)), res.Outcomes[0], res.Outcomes[1]
	agree(t, "start and optimum", 1e-14, []float64{6.5, 1}, res.Start, res.Optimum)
	agree(t, "the winner", 1e-8, []float64{steps, steps + 1, math.Pow(0.81, steps) / 2}, float64(first.Iterations), first.Passes, first.Gap)
	agree(t, "the second", 1e-8, []float64{1000, math.Pow(0.999, 2*999)/2 + 5*math.Pow(0.99, 2*999)}, second.Passes, second.Gap)
	if trace := second.Trace; len(trace) > 400 || trace[50].Iteration != 50 || trace[len(trace)-1].Iteration != 999 {
		t.Errorf("the trace has %d points and ends at %+v", len(trace), trace[len(trace)-1])
	}
}

func TestCompareWithAnOptimumOfZero(t *testing.T) {
	res, err := train.Compare(t.Context(), bowl(0), nil, train.Race{})
	noError(t, err)
	for _, o := range res.Outcomes {
		// Only 10/L is outside the stable range, and there are no rows to sample.
		if converged := o.Status == train.Converged && o.Objective < 1e-11; converged == (o.Name == "gd fixed 10/L") || o.Name == "adam" {
			t.Errorf("%s: %s at %g", o.Name, o.Status, o.Objective)
		}
	}
}

func TestCompareFallsBackOnTheBestValueSeen(t *testing.T) {
	// From 1.5, short steps end in the upper well and one long step lands in the lower.
	wells := optim.Func(func(grad, x []float64) float64 {
		copy(grad, []float64{4*x[0]*(x[0]*x[0]-1) + 0.5})
		return 2 + (x[0]*x[0]-1)*(x[0]*x[0]-1) + x[0]/2
	})
	long := train.Entry{Name: "long", Method: optim.GD{Step: optim.Armijo{Initial: 0.3}}}
	// The second objective is wrongly said to be convex.
	for _, nonconvex := range []bool{true, false} {
		o := &train.Objective{F: wells, Start: []float64{1.5}, Nonconvex: nonconvex}
		res, err := train.Compare(t.Context(), o, []train.Entry{fixedRate(0.01), long}, train.Race{Tol: 0.01})
		noError(t, err)
		first, second := res.Outcomes[0], res.Outcomes[1]
		if !res.BestSeen || res.Optimum > 1.51 || first.Name != "long" || first.Status != train.Converged || first.Iterations > 5 ||
			second.Status == train.Converged || second.Gap < 0.5 {
			t.Errorf("best seen %v, %g; %s %s in %d; then %s at a gap of %g",
				res.BestSeen, res.Optimum, first.Name, first.Status, first.Iterations, second.Status, second.Gap)
		}
	}
}

func breastCancer(t *testing.T) *data.Table {
	t.Helper()
	table, err := data.ReadFile("../examples/data/breast-cancer.csv")
	noError(t, err)
	return table
}

func TestFitRepeatsEveryRunOfAComparison(t *testing.T) {
	table, spec := breastCancer(t), data.Spec{Target: "diagnosis", Features: []string{"radius_mean", "texture_mean", "symmetry_se"}}
	raw := spec
	raw.NoStandardize = true
	for name, cfg := range map[string]train.Config{
		"plain": {Data: spec}, "raw": {Data: raw, BalanceClasses: true}, "lasso": {Data: spec, L1: 0.02},
		"bounded": {Data: spec, Bounds: []train.Bound{{Lower: 0, Upper: 1}}}, "network": {Data: spec, Model: models.MLP(models.Tanh, 2), Seed: 3},
	} {
		o, err := train.NewObjective(table, cfg)
		noError(t, err)
		res, err := train.Compare(t.Context(), o, nil, train.Race{MaxPasses: 60})
		noError(t, err)
		hasLBFGS := slices.ContainsFunc(res.Outcomes, func(o train.Outcome) bool { return o.Name == "lbfgs" })
		if smooth := cfg.L1 == 0 && cfg.Bounds == nil; hasLBFGS != smooth || res.Outcomes[0].Status != train.Converged || res.BestSeen != (name == "network") {
			t.Errorf("%s: L-BFGS raced: %v; the winner: %s; best seen: %v", name, hasLBFGS, res.Outcomes[0].Status, res.BestSeen)
		}
		for _, want := range res.Outcomes {
			cfg.Optimizer = want.Method
			cfg.Options = optim.Options{MaxIter: want.Iterations, Converged: func(it optim.Iteration) (bool, error) { return it.F <= res.Target, nil }}
			got, err := train.Fit(t.Context(), table, cfg)
			noError(t, err)
			if got.Objective != want.Objective || got.Counts != want.Counts || got.Passes != want.Passes {
				t.Errorf("%s, %s: Fit gives %v, %+v; Compare gave %v, %+v", name, want.Name, got.Objective, got.Counts, want.Objective, want.Counts)
			}
		}
	}
}

func TestCompareFormsNoLargeHessian(t *testing.T) {
	var text strings.Builder
	for row := range 50 {
		fmt.Fprint(&text, row%2)
		for j := range 100 {
			fmt.Fprintf(&text, " %d:1", 1+100*row+j)
		}
		fmt.Fprintln(&text)
	}
	table, err := data.Read(t.Context(), strings.NewReader(text.String()), data.ReadOptions{})
	noError(t, err)
	o, err := train.NewObjective(table, train.Config{})
	noError(t, err)
	res, err := train.Compare(t.Context(), o, nil, train.Race{MaxPasses: 10})
	noError(t, err)
	for _, outcome := range res.Outcomes {
		if outcome.Name == "newton" || outcome.Counts.Hessians > 0 {
			t.Errorf("%s raced on %d variables", outcome.Name, len(o.Start))
		}
	}
	if _, err := train.Compare(t.Context(), o, []train.Entry{{Name: "n", Method: optim.Newton{}}}, train.Race{}); !errors.Is(err, data.ErrLimit) {
		t.Errorf("Newton's method on %d variables: %v", len(o.Start), err)
	}
}

func TestCompareErrors(t *testing.T) {
	separable, err := train.NewObjective(tableOf(t, "x,y 1,a 2,a 3,b 4,b"), train.Config{Data: data.Spec{Target: "y"}, L2: new(0.0)})
	noError(t, err)
	canceled, cancel := context.WithCancel(t.Context())
	defer cancel()
	for name, c := range map[string]struct {
		o       *train.Objective
		entries []train.Entry
		race    train.Race
		want    error
	}{
		"no objective": {nil, nil, train.Race{}, train.ErrConfig},
		"no start":     {&train.Objective{F: bowl(0).F}, nil, train.Race{}, train.ErrConfig},
		"tolerance":    {bowl(0), nil, train.Race{Tol: math.NaN()}, train.ErrConfig},
		"budget":       {bowl(0), nil, train.Race{MaxPasses: -2}, train.ErrConfig},
		"no method":    {bowl(0), []train.Entry{{}}, train.Race{}, optim.ErrSettings},
		"not finite":   {bowl(math.NaN()), nil, train.Race{}, optim.ErrNotFinite},
		"no minimum":   {separable, nil, train.Race{}, data.ErrTarget},
	} {
		if _, err := train.Compare(t.Context(), c.o, c.entries, c.race); !errors.Is(err, c.want) {
			t.Errorf("%s: %v, want %v", name, err, c.want)
		}
	}
	if _, err := train.Compare(canceled, bowl(1), nil, train.Race{Observer: func(string, optim.Iteration) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("after canceling: %v", err)
	}
}
