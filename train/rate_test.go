package train_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"testing"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/testenv"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

func ExampleTuneRate() {
	// The curvatures are 10 and 1, so the best fixed rate is about 2/11.
	f := optim.Func(func(grad, x []float64) float64 {
		copy(grad, []float64{10 * x[0], x[1]})
		return 1 + 5*x[0]*x[0] + x[1]*x[1]/2
	})
	res, err := train.TuneRate(context.Background(), &train.Objective{F: f, Start: []float64{1, 1}},
		train.RateSearch{Method: optim.GD{Step: optim.Fixed{}}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("stable below %.2f, condition number %.0f\n", 2/res.AtStart.Largest, res.AtStart.Condition())
	fmt.Printf("rate %.2f\n", res.Outcomes[0].Method.(optim.GD).Step.(optim.Fixed).Rate)
	// Output:
	// stable below 0.20, condition number 10
	// rate 0.18
}

func TestRangeTestOnAQuadratic(t *testing.T) {
	res, err := train.TuneRate(t.Context(), bowl(1), train.RateSearch{})
	noError(t, err)
	k := 2 * float64(res.Range.Iterations)
	for i, rate := range res.Range.Rates {
		want := 1 + 5*math.Pow(1-10*rate, k) + math.Pow(1-rate, k)/2
		if got := res.Range.Objectives[i]; rate < 0.2 || !math.IsInf(got, 1) {
			agree(t, fmt.Sprint("rate ", rate), 1e-9, []float64{want}, got)
		}
	}
	if last := res.Range.Rates[len(res.Range.Rates)-1]; last < 0.2 || last > 0.7 {
		t.Errorf("the test ends at %v, and the stable range at 0.2", last)
	}
	if len(res.Outcomes) != 4 {
		t.Errorf("%d outcomes, want one each of fixed, decay, armijo and untuned", len(res.Outcomes))
	}
}

// bestOnGrid returns the fewest iterations, up to most, in which any of 160 fixed
// rates from 1/L to 100/L reaches the target.
func bestOnGrid(t *testing.T, o *train.Objective, res *train.RateResult, most int) int {
	t.Helper()
	for i := 160; i > 0; i-- {
		rate := math.Pow(10, float64(i)/80) / res.AtStart.Largest
		run, err := optim.Minimize(t.Context(), o.F, o.Start, optim.GD{Step: optim.Fixed{Rate: rate}}, optim.Options{
			MaxIter: most, L1: o.L1, Converged: func(it optim.Iteration) (bool, error) { return it.F <= res.Target, nil }})
		noError(t, err)
		if run.Status == optim.Converged {
			most = run.Iterations
		}
	}
	return most
}

func TestTunedRateIsNearTheBestOfAFineGrid(t *testing.T) {
	for _, c := range []struct {
		file string
		cfg  train.Config
	}{
		{"wdbc.csv", train.Config{Data: data.Spec{Target: "diagnosis", Drop: []string{"id"}}}},
		{"winequality-red.csv", train.Config{Data: data.Spec{Target: "quality"}}},
		{"winequality-red.csv", train.Config{Data: data.Spec{Target: "quality"}, L1: 0.05}},
		{"iris.csv", train.Config{Data: data.Spec{Target: "species"}}},
		{"heart_scale.libsvm", train.Config{Model: models.SVM()}},
	} {
		t.Run(c.file, func(t *testing.T) {
			table, err := data.ReadFile(testenv.Shared(t, "data/tables/"+c.file))
			noError(t, err)
			o, err := train.NewObjective(table, c.cfg)
			noError(t, err)
			res, err := train.TuneRate(t.Context(), o, train.RateSearch{Method: optim.GD{Step: optim.Fixed{}}})
			noError(t, err)
			tuned := res.Outcomes[0]
			best := bestOnGrid(t, o, res, tuned.Iterations+1)
			t.Logf("%s: %d iterations; the grid's best: %d", tuned.Name, tuned.Iterations, best)
			if tuned.Status != train.Converged || 2*tuned.Iterations > 3*best {
				t.Errorf("%s is not within 1.5 times the best", tuned.Status)
			}
		})
	}
}

func TestTuneRateForMiniBatches(t *testing.T) {
	o, err := train.NewObjective(breastCancer(t), train.Config{Data: data.Spec{Target: "diagnosis"}})
	noError(t, err)
	for _, method := range []optim.Method{optim.SGD{Momentum: 0.9, Seed: 7}, optim.Adam{Seed: 7}} {
		res, err := train.TuneRate(t.Context(), o, train.RateSearch{Method: method, Race: train.Race{MaxIter: 27}})
		noError(t, err)
		runs, epochs := map[int]int{}, map[int]int{}
		for _, trial := range res.Trials {
			runs[trial.Round]++
			epochs[trial.Round] = trial.MaxIter
		}
		// Eight rates for each of seven schedules, cut to a third in each round.
		if got := fmt.Sprint(runs[1], runs[2], runs[3], epochs[1], epochs[2], epochs[3]); got != "56 19 7 3 9 27" {
			t.Errorf("runs and epochs by round: %s", got)
		}
		tuned, untuned := res.Outcomes[0], res.Outcomes[len(res.Outcomes)-1]
		if sgd, ok := tuned.Method.(optim.SGD); ok && (sgd.Momentum != 0.9 || sgd.Seed != 7) || tuned.Gap > untuned.Gap/10 {
			t.Errorf("%+v leaves a gap of %g, and %s one of %g", tuned.Method, tuned.Gap, untuned.Name, untuned.Gap)
		}
	}
}

func TestTuneRateRefusesWhatHasNoRate(t *testing.T) {
	for _, search := range []train.RateSearch{
		{Method: optim.LBFGS{}}, {Method: optim.GD{Step: optim.BB{}}}, {Method: optim.SGD{LineSearch: true}}, {Schedules: []optim.Schedule{{}}},
	} {
		if _, err := train.TuneRate(t.Context(), bowl(1), search); !errors.Is(err, train.ErrConfig) {
			t.Errorf("%+v: %v", search, err)
		}
	}
}
