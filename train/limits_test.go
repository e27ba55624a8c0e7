package train_test

import (
	"context"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

func TestNoTimeAtAllStillGivesAModel(t *testing.T) {
	eachFamily(t, func(t *testing.T, f randomFamily, rows [][]float64) {
		for name, penalize := range penalties {
			cfg := train.Config{Data: data.Spec{Target: "y", Drop: columns("w")}, Model: f.model, Options: optim.Options{MaxTime: time.Nanosecond}}
			penalize(&cfg)
			if res := fitTable(t, tableOfRows(t, rows, nil), cfg, "time-limit"); res.Iterations > 0 || math.IsNaN(res.Objective) {
				t.Errorf("%s: objective %v after %d iterations", name, res.Objective, res.Iterations)
			}
		}
	})
}

func TestTimeLimitCoversAWholeSearch(t *testing.T) {
	cfg := train.Config{Data: onSizeAndAge("open"), Options: optim.Options{MaxTime: time.Nanosecond}}
	res, err := train.TunePenalty(t.Context(), shops(t), cfg, train.PenaltySearch{})
	noError(t, err)
	if len(res.Path) != 1 || res.Fit.Status != "time-limit" {
		t.Errorf("%d points, and a fit that is %s", len(res.Path), res.Fit.Status)
	}
	wantSaid(t, res.Fit, "after 0 of 5 folds", true)
}

func TestCancellationEndsEveryRoute(t *testing.T) {
	eachFamily(t, func(t *testing.T, f randomFamily, rows [][]float64) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		cfg := train.Config{Data: data.Spec{Target: "y", Drop: columns("w")}, Model: f.model, L2: new(0.0)}
		cfg.Options.Observer = func(optim.Iteration) error { cancel(); return nil }
		res, err := train.Fit(ctx, tableOfRows(t, rows, nil), cfg)
		if !errors.Is(err, context.Canceled) || res == nil || res.Status != "canceled" || res.Iterations > 0 {
			t.Errorf("got %+v and %v", res, err)
		}
	})
}
