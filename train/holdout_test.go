package train_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// visits has ten patients with four rows each, in no order. A patient's rows have one
// target, which is that patient's day, and the column "copy" names the patient too.
func visits() string {
	text := "patient,copy,day,x,y"
	for i := range 40 {
		p := i * 7 % 10
		text += fmt.Sprintf("\np%d,c%d,2024-03-%02d,%d,%d", p, p, 10+p, i%3, p)
	}
	return text
}

func TestGroupsAreHeldOutWhole(t *testing.T) {
	cfg := train.Config{Data: data.Spec{Target: "y", Drop: columns("day")}, Model: models.Linear(),
		Validation: train.Validation{Fraction: 0.3, Group: "patient", Patience: optim.Off}}
	paths := []string{writeText(t, filepath.Join(t.TempDir(), "visits.csv"), visits())}
	for name, res := range map[string]*train.Result{
		"in memory": fitTable(t, tableOf(t, visits()), cfg, train.Converged),
		"on disk":   fitOnCluster(t, 2, paths, data.ReadOptions{Limits: data.Limits{Memory: 1}}, cfg),
	} {
		features := res.Model.Schema().Features
		if seen := len(features[0].Levels); features[0].Name != "copy" || res.Training.Rows != 4*seen || res.Validation.Rows != 4*(10-seen) {
			t.Errorf("%s: %d and %d rows, with the features %+v", name, res.Training.Rows, res.Validation.Rows, features)
		}
	}
	// With ten folds each patient is predicted by the mean of the others, and is off by (p − 4.5)·10/9.
	cfg.Data.Drop, cfg.Validation = columns("day x"), train.Validation{Group: "patient"}
	res, err := train.TunePenalty(t.Context(), tableOf(t, visits()), cfg, train.PenaltySearch{Values: []float64{1e-3}, Folds: 10})
	noError(t, err)
	agree(t, "held-out loss", 1e-6, []float64{8.25 * 100 / 81 / 2}, res.Path[0].Loss)
}

func TestTimeLooksOnlyForward(t *testing.T) {
	cfg := train.Config{Data: data.Spec{Target: "y", Features: columns("copy")}, Model: models.Linear(),
		Validation: train.Validation{Fraction: 0.2, Time: "day", Patience: optim.Off}}
	// Days 0 to 7 have the mean 3.5, and days 8 and 9 are held out.
	res := fitTable(t, tableOf(t, visits()), cfg, train.Converged)
	agree(t, "MAE", 1e-6, []float64{5}, res.Validation.MAE)

	// Five periods of two days: after 2k days the mean is k − ½, and the next two are k + ½ and k + 1½ above it.
	cfg.Validation.Fraction = 0
	tuned, err := train.TunePenalty(t.Context(), tableOf(t, visits()), cfg, train.PenaltySearch{Values: []float64{1e-3}, Folds: 4})
	noError(t, err)
	want := 0.0
	for k := 1.0; k <= 4; k++ {
		want += ((k+0.5)*(k+0.5) + (k+1.5)*(k+1.5)) / 16
	}
	agree(t, "held-out loss", 1e-6, []float64{want}, tuned.Path[0].Loss)

	_, err = train.Fit(t.Context(), tableOf(t, visits()), cfg)
	wantError(t, err, train.ErrConfig, "Validation.Fraction")
	cfg.Validation.Fraction = 0.2
	_, err = train.Fit(t.Context(), tableOf(t, strings.Replace(visits(), "2024-03-17", "", 1)), cfg)
	wantError(t, err, nil, "line 3")
}
