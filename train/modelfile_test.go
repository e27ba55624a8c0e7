package train_test

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/train"
)

func eachKindOfModel() map[string]train.Config {
	spec := func(target string) data.Spec {
		return data.Spec{Target: target, Features: []string{"size", "age", "region"}}
	}
	exposed, bare := spec("visits"), spec("sales")
	exposed.Exposure, bare.NoIntercept = "days", true
	return map[string]train.Config{
		"logistic": {Data: spec("open")},
		"softmax":  {Data: spec("grade"), L1: 0.02},
		"linear":   {Data: bare, L2: new(0.0)},
		"poisson":  {Data: exposed, Model: models.Poisson()},
		"huber":    {Data: spec("sales"), Model: models.Huber(2)},
		"svm":      {Data: spec("open"), Model: models.SVM()},
		"mlp":      {Data: spec("grade"), Model: models.MLP(models.Tanh, 3, 2)},
	}
}

func shopRecords(t *testing.T) []data.Record {
	t.Helper()
	text, err := os.ReadFile("testdata/shops.csv")
	noError(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	noError(t, err)
	records := make([]data.Record, len(rows)-1)
	for i, row := range rows[1:] {
		records[i].Text = map[string]string{}
		for j, name := range rows[0] {
			records[i].Text[name] = row[j]
		}
	}
	return records
}

func TestLoadedModelPredictsTheSameBitsFromTablesAndRecords(t *testing.T) {
	records := shopRecords(t)
	for name, cfg := range eachKindOfModel() {
		t.Run(name, func(t *testing.T) {
			path, fitted := filepath.Join(t.TempDir(), "model.json"), fitTable(t, shops(t), cfg, train.Converged).Model
			noError(t, fitted.Save(path))
			loaded, err := train.Load(path)
			noError(t, err)
			want, err := fitted.Predict(shops(t))
			noError(t, err)
			got, err := loaded.Predict(shops(t))
			noError(t, err)
			if diff := cmp.Diff(want.Rows, got.Rows) + cmp.Diff(fitted.Info(), loaded.Info()) + cmp.Diff(parameters(fitted), parameters(loaded)); diff != "" {
				t.Error(diff)
			}
			var group sync.WaitGroup
			for i, record := range records {
				group.Go(func() {
					if one, err := loaded.PredictRecord(record); err != nil || !cmp.Equal(one, want.Rows[i]) {
						t.Errorf("record %d: %v, %v; want %v", i, one, err, want.Rows[i])
					}
				})
			}
			group.Wait()
		})
	}
}

func TestEveryTruncationIsAnError(t *testing.T) {
	text, err := json.Marshal(fitTable(t, shops(t), eachKindOfModel()["svm"], train.Converged).Model)
	noError(t, err)
	for end := range text {
		if err := new(train.Model).UnmarshalJSON(text[:end]); !errors.Is(err, train.ErrDamagedModel) && !errors.Is(err, train.ErrNotModel) {
			t.Fatalf("cut at %d: %v", end, err)
		}
	}
	for _, edit := range [][2]string{{`"units":1`, `"units":2`}, {`"weights":[`, `"weights":[1,`}, {`"margin"`, `"count"`}, {`"schema"`, `"other"`}} {
		if err := new(train.Model).UnmarshalJSON([]byte(strings.Replace(string(text), edit[0], edit[1], 1))); !errors.Is(err, train.ErrDamagedModel) {
			t.Errorf("with %s: %v", edit[1], err)
		}
	}
}

func TestEmptyModelGivesErrors(t *testing.T) {
	var model train.Model
	_, predictErr := model.Predict(shops(t))
	_, recordErr := model.PredictRecord(data.Record{})
	_, evalErr := model.Evaluate(shops(t))
	if predictErr == nil || recordErr == nil || evalErr == nil || model.Save(filepath.Join(t.TempDir(), "m")) == nil || parameters(&model) != nil {
		t.Error("an empty model was used")
	}
}

// The files in testdata/models were stored by released versions and are never
// rewritten. Beside each are the predictions that testdata/predict.py works out
// from the definition of the format.
func TestReleasedModelsLoadAndPredictTheSame(t *testing.T) {
	paths, err := filepath.Glob("testdata/models/*.json")
	if err != nil || len(paths) < len(eachKindOfModel()) {
		t.Fatal("fixtures are missing: ", paths, err)
	}
	for _, path := range paths {
		model, err := train.Load(path)
		noError(t, err)
		table := shops(t)
		if len(model.Schema().Indices) > 0 {
			table, err = data.ReadFile("testdata/shops.libsvm")
			noError(t, err)
		}
		predictions, err := model.Predict(table)
		noError(t, err)
		var got []float64
		for _, row := range predictions.Rows {
			got = append(append(got, row.Value), row.Probabilities...)
		}
		want, err := os.ReadFile(strings.TrimSuffix(path, ".json") + ".txt")
		noError(t, err)
		agree(t, path, 1e-12, parseNumbers(t, strings.Fields(string(want))), got...)
	}
}
