package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/descent/descent/internal/testenv"
)

// referenceFit was solved by SciPy, scikit-learn or R.
type referenceFit struct {
	File           string
	Args           []string
	Rows           int
	Objective      float64
	Intercept      float64
	Coefficients   map[string]float64
	StandardErrors map[string]float64 `json:"standard_errors"`
}

func referenceFits(t *testing.T) []referenceFit {
	t.Helper()
	text, err := os.ReadFile(testenv.Shared(t, "reference-fits.json"))
	var fits []referenceFit
	if err == nil {
		err = json.Unmarshal(text, &fits)
	}
	if err != nil || len(fits) == 0 {
		t.Fatal("no reference fits: ", err)
	}
	return fits
}

func firstFitOf(t *testing.T, file string) referenceFit {
	t.Helper()
	fits := referenceFits(t)
	return fits[slices.IndexFunc(fits, func(r referenceFit) bool { return filepath.Base(r.File) == file })]
}

func (r referenceFit) check(t *testing.T, more ...string) fitted {
	t.Helper()
	got := fit(t, slices.Concat([]string{testenv.Shared(t, r.File)}, r.Args, more)...)
	wantClose(t, "objective", got.Objective, r.Objective, 1e-8)
	if got.Rows != r.Rows || got.Status != "converged" {
		t.Errorf("%s on %d rows, want converged on %d", got.Status, got.Rows, r.Rows)
	}
	return got
}

func TestReferenceFits(t *testing.T) {
	for i, want := range referenceFits(t) {
		t.Run(fmt.Sprint(i, filepath.Base(want.File)), func(t *testing.T) {
			t.Parallel()
			model := filepath.Join(t.TempDir(), "model.json")
			got := want.check(t, "--out", model)
			for name, value := range want.Coefficients {
				wantClose(t, "intercept", got.Intercept, want.Intercept, 1e-6)
				wantClose(t, name, got.Coefficients[name], value, 1e-6)
				wantClose(t, "standard error of "+name, got.StandardErrors[name], want.StandardErrors[name], 1e-6)
			}
			if predictions, _ := descent(t, 0, "predict", model, testenv.Shared(t, want.File)); strings.Count(predictions, "\n") <= want.Rows {
				t.Errorf("%d lines of predictions for %d rows", strings.Count(predictions, "\n"), want.Rows)
			}
		})
	}
}

func TestEveryOptimizerOnBreastCancer(t *testing.T) {
	fits := referenceFits(t)
	for _, optimizer := range []string{"gd", "nesterov", "cg", "newton", "newton-cg", "lbfgs", "trust-region"} {
		firstFitOf(t, "wdbc.csv").check(t, "--optimizer", optimizer)
	}
	lasso := fits[slices.IndexFunc(fits, func(r referenceFit) bool { return slices.Contains(r.Args, "--l1") })]
	for _, optimizer := range []string{"gd", "nesterov", "newton"} {
		lasso.check(t, "--optimizer", optimizer)
	}
}

func TestEveryPairingOnTitanic(t *testing.T) {
	want := firstFitOf(t, "titanic.csv")
	for _, method := range []string{"gd", "nesterov", "cg --cg-beta fr", "cg --cg-beta pr", "cg --cg-beta hs", "newton", "newton-cg", "lbfgs"} {
		steps := []string{"auto", "fixed", "fixed --lr 1", "decay --lr 1", "exact", "armijo", "armijo-v1", "armijo-v2", "armijo-v3", "armijo-v4", "wolfe"}
		if method == "gd" {
			steps = append(steps, "bb1", "bb2")
		}
		for _, step := range steps {
			t.Run(method+" "+step, func(t *testing.T) {
				t.Parallel()
				want.check(t, strings.Fields("--optimizer "+method+" --step "+step)...)
			})
		}
	}
}

func TestEveryPublicTableTrainsWithATargetAlone(t *testing.T) {
	sources, err := os.ReadFile(testenv.Shared(t, "data/SOURCES.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(sources)) {
		fields := strings.Split(line, "\t")
		if !strings.HasPrefix(fields[0], "tables/") {
			continue
		}
		t.Run(fields[0], func(t *testing.T) {
			t.Parallel()
			args := []string{testenv.Shared(t, "data/"+fields[0])}
			if fields[3] != "LIBSVM" {
				args = append(args, "--target", strings.Replace(fields[5], "column ", "c", 1))
			}
			if got := fit(t, args...); fmt.Sprint(got.Rows) != fields[1] {
				t.Errorf("%d rows, want %s", got.Rows, fields[1])
			}
		})
	}
}

func TestAdultModelMeetsItsUntidyTestFile(t *testing.T) {
	model, test := filepath.Join(t.TempDir(), "model.json"), testenv.Shared(t, "data/tables/adult.test")
	fit(t, testenv.Shared(t, "data/tables/adult.data"), "--target", "c15", "--out", model)
	if predictions, _ := descent(t, 0, "predict", model, test); strings.Count(predictions, "\n") != 1+16281 {
		t.Errorf("%d lines, want a header and 16281 rows", strings.Count(predictions, "\n"))
	}
	if _, message := descent(t, exitBadInput, "eval", model, test); !strings.Contains(message, `"<=50K."`) || !strings.Contains(message, `">50K."`) {
		t.Errorf("the labels are not named in %q", message)
	}
}
