package train_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"testing"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/predict"
	"github.com/descent/descent/train"
)

// rowsWithMean writes rows whose target has noise of deviation 0.2 about a function of a, b and c.
func rowsWithMean(seed uint64, count int, mean func(a, b, c float64) float64) string {
	random, text := rand.New(rand.NewPCG(seed, 21)), "a,b,c,y"
	for range count {
		a, b, c := 4*random.Float64()-2, 4*random.Float64()-2, 4*random.Float64()-2
		text += fmt.Sprintf("\n%.3f,%.3f,%.3f,%.3f", a, b, c, mean(a, b, c)+random.NormFloat64()/5)
	}
	return text
}

func plane(a, b, _ float64) float64   { return a - 2*b }
func tangled(a, b, c float64) float64 { return math.Sin(3*a) + a*b*c/4 }

func bestOf(target string) train.Config {
	return train.Config{Data: data.Spec{Target: target}, Form: train.Best}
}

func fitBest(t *testing.T, table *data.Table, cfg train.Config) *train.Result {
	t.Helper()
	res, err := train.Fit(t.Context(), table, cfg)
	noError(t, err)
	want := train.Converged
	if res.Candidates[2].Weight > 0 { // no one knows whether a network is at a minimum
		want = train.EarlyStopped
	}
	if res.Status != want {
		t.Fatalf("%s: %s", res.Status, res.Message)
	}
	return res
}

func TestBestKeepsTheLinearFormForALinearTruth(t *testing.T) {
	t.Parallel()
	table := tableOf(t, rowsWithMean(1, 200, plane))
	res := fitBest(t, table, bestOf("y"))
	if len(res.Candidates) != 3 || res.Candidates[0].Weight != 1 || res.Validation.Rows != 200 {
		t.Fatalf("%s, from %+v", res.Message, res.Candidates)
	}
	agree(t, "the refit", 1e-12, parameters(fitTable(t, table, train.Config{Data: data.Spec{Target: "y"}}, train.Converged).Model), parameters(res.Model)...)
}

func TestBestLearnsWhatNoPlaneCanAndSavesIt(t *testing.T) {
	t.Parallel()
	cfg, fresh := bestOf("y"), tableOf(t, rowsWithMean(3, 1000, tangled))
	cfg.Validation.Table, cfg.Plots = fresh, true
	res := fitBest(t, tableOf(t, rowsWithMean(2, 500, tangled)), cfg)
	// The sine alone has the deviation 0.72, and the product 0.38.
	if res.Validation.RMSE > 0.35 || res.Candidates[0].HeldOut.RMSE < 0.7 || res.Training.Rows != 500 || res.Plots.Rows != 500 {
		t.Errorf("RMSE %v: %s", res.Validation.RMSE, res.Message)
	}
	path := filepath.Join(t.TempDir(), "best.json")
	noError(t, res.Model.Save(path))
	loaded, err := train.Load(path)
	noError(t, err)
	metrics, err := loaded.Evaluate(fresh)
	noError(t, err)
	agree(t, "RMSE after loading", 1e-9, []float64{res.Validation.RMSE}, metrics.RMSE)
	served, err := predict.Load(path)
	noError(t, err)
	prediction, err := served.Predict(struct{ A, B, C float64 }{0.5, 0, 0})
	noError(t, err)
	ofTable, err := res.Model.Predict(tableOf(t, "a,b,c 0.5,0,0"))
	noError(t, err)
	agree(t, "a prediction by package predict", 0, []float64{ofTable.Rows[0].Value}, prediction.Value)
}

func TestBestServesFamiliesWithExtraParametersAndOffsets(t *testing.T) {
	for _, name := range []string{"ordinal", "negbin", "tweedie"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := familyCases[name]
			cfg := train.Config{Data: c.spec, Model: c.model}
			linear := fitTable(t, c.table(t), cfg, train.Converged).Training
			cfg.Form = train.Best
			res := fitBest(t, c.table(t), cfg)
			// Rows that were not fitted cost a linear model a little more, and not far more.
			if ratio := res.Candidates[0].HeldOut.Deviance / linear.Deviance; ratio < 0.95 || ratio > 1.3 || res.Validation.Rows != linear.Rows {
				t.Errorf("the held-out deviance is %v times the fitted one, on %d rows", ratio, res.Validation.Rows)
			}
		})
	}
}

// Where classes separate, the cut points of each fold lie far from those of the others.
func TestBestMeasuresEachFoldByItsOwnCutPoints(t *testing.T) {
	t.Parallel()
	text := "x,y"
	for i := range 80 {
		text += fmt.Sprintf(" %d,%d", i, i/19)
	}
	cfg := bestOf("y")
	cfg.Model = models.Ordinal()
	for _, c := range fitBest(t, tableOf(t, text), cfg).Candidates {
		agree(t, "the log loss of "+string(c.Form), 1e-6, []float64{c.Loss}, c.HeldOut.LogLoss)
	}
}

func TestBestWarnsOfAModelThatIsNoBetterThanTheMean(t *testing.T) {
	t.Parallel()
	noise := rowsWithMean(4, 40, func(_, _, _ float64) float64 { return 0 })
	wantSaid(t, fitBest(t, tableOf(t, noise), bestOf("y")), "no better than their mean", true)
}

func TestBestRespectsGroups(t *testing.T) {
	t.Parallel()
	// The column "copy" gives the target away, but only for a patient who has been seen.
	cfg := train.Config{Data: data.Spec{Target: "y", Drop: columns("day")}, Model: models.Linear(), Form: train.Best, Validation: train.Validation{Group: "patient"}}
	if res := fitBest(t, tableOf(t, visits()), cfg); res.Validation.R2 > 0.3 || res.Validation.Rows != 40 {
		t.Errorf("R² %v on %d rows", res.Validation.R2, res.Validation.Rows)
	}
}

func TestBestOnDiskAndOnACluster(t *testing.T) {
	t.Parallel()
	paths, cfg := []string{writeText(t, filepath.Join(t.TempDir(), "rows.csv"), rowsWithMean(4, 300, tangled))}, bestOf("y")
	cfg.Options.MaxTime = time.Hour
	if res := fitOnCluster(t, 2, paths, data.ReadOptions{Limits: data.Limits{Memory: 1}}, cfg); res.Training.Rows != 300 || res.Validation.RMSE > 0.6 {
		t.Errorf("RMSE %v after learning from %d rows", res.Validation.RMSE, res.Training.Rows)
	}
}

func TestBestSkipsAFormThatCannotReadTheData(t *testing.T) {
	t.Parallel()
	table, err := data.ReadFile("testdata/shops.libsvm")
	noError(t, err)
	if res := fitBest(t, table, bestOf("")); res.Candidates[1].Skipped == "" || res.Candidates[2].HeldOut == nil {
		t.Errorf("got %+v", res.Candidates)
	}
}

func TestBestKeepsAModelWithoutTimeAndWhenInterrupted(t *testing.T) {
	t.Parallel()
	table, cfg := tableOf(t, rowsWithMean(5, 100, plane)), bestOf("y")
	cfg.Options.MaxTime = time.Nanosecond
	wantSaid(t, fitTable(t, table, cfg, train.EarlyStopped), "did not allow a refit", true)
	for _, fits := range []int{1, 2, 4} {
		ctx, cancel := context.WithCancel(t.Context())
		started := 0
		cfg.Options = optim.Options{Observer: func(it optim.Iteration) error {
			if it.Iter == 0 {
				started++
			}
			if started == fits {
				cancel()
			}
			return nil
		}}
		res, err := train.Fit(ctx, table, cfg)
		if cancel(); !errors.Is(err, context.Canceled) || res == nil || res.Model.Info().Status != "canceled" {
			t.Errorf("in fit %d: %+v, %v", fits, res, err)
		}
	}
}

func TestBestRefusesWhatItChoosesItself(t *testing.T) {
	for _, cfg := range []train.Config{{L2: new(1.0)}, {Optimizer: optim.GD{}}, {Model: models.MLP("")}, {Errors: train.RobustErrors}} {
		cfg.Form = train.Best
		if err := cfg.Validate(); !errors.Is(err, train.ErrConfig) {
			t.Errorf("%+v: %v", cfg, err)
		}
	}
}
