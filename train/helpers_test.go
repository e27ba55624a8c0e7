package train_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func shops(t *testing.T) *data.Table {
	t.Helper()
	table, err := data.ReadFile("testdata/shops.csv")
	noError(t, err)
	return table
}

// tableOf reads a table whose rows are separated by spaces.
func tableOf(t *testing.T, text string) *data.Table {
	t.Helper()
	table, err := data.Read(t.Context(), strings.NewReader(strings.Join(strings.Fields(text), "\n")), data.ReadOptions{})
	noError(t, err)
	return table
}

func fitTable(t *testing.T, table *data.Table, cfg train.Config, want train.Status) *train.Result {
	t.Helper()
	res, err := train.Fit(t.Context(), table, cfg)
	noError(t, err)
	if res.Status != want {
		t.Fatalf("status %s (%s), want %s", res.Status, res.Message, want)
	}
	return res
}

// parameters returns a model's coefficients and then its intercepts.
func parameters(model *train.Model) (values []float64) {
	for _, c := range model.Coefficients() {
		values = append(values, c.Values...)
	}
	return append(values, model.Intercept()...)
}

func agree(t *testing.T, what string, tol float64, want []float64, got ...float64) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(tol, 0)); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// sklearn returns numbers from testdata/expected.py.
func sklearn(t *testing.T, name string) []float64 {
	t.Helper()
	text, err := os.ReadFile("testdata/sklearn.json")
	noError(t, err)
	var all map[string][]float64
	noError(t, json.Unmarshal(text, &all))
	return all[name]
}
