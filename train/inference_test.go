package train_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/testenv"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

func parseNumbers(t *testing.T, fields []string) []float64 {
	t.Helper()
	numbers := make([]float64, len(fields))
	for i, field := range fields {
		var err error
		numbers[i], err = strconv.ParseFloat(field, 64)
		noError(t, err)
	}
	return numbers
}

func TestInferenceMatchesR(t *testing.T) {
	text, err := os.ReadFile("testdata/glm.csv")
	noError(t, err)
	records, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	noError(t, err)
	for _, cfg := range []train.Config{
		{Model: models.Linear(), Data: data.Spec{Target: "sales", Weights: "weight"}},
		{Model: models.Linear(), Data: data.Spec{Target: "sales", Weights: "weight"}, Optimizer: optim.Newton{}},
		{Model: models.Poisson(), Data: data.Spec{Target: "visits", Exposure: "days"}},
		{Model: models.Logistic(), Data: data.Spec{Target: "open", Weights: "weight", NoStandardize: true}},
		{Model: models.Softmax(), Data: data.Spec{Target: "open", Weights: "weight"}},
	} {
		cfg.L2, cfg.Data.Features = new(0.0), []string{"size", "age", "region"}
		res := fitTable(t, shops(t), cfg, train.Converged)
		var want, got []float64
		for _, record := range records {
			// A softmax of two classes, with the first pinned, is logistic regression.
			if record[0] == strings.Replace(cfg.Model.Name(), "softmax", "logistic", 1) {
				want = append(want, parseNumbers(t, record[1:])...)
			}
		}
		for _, e := range slices.Concat(res.Inference.Intercepts, res.Inference.Coefficients) {
			if e.Class != "no" {
				got = append(got, e.Value, e.StdErr, e.Statistic, e.P, e.Lower, e.Upper, res.Inference.AIC, res.Training.Deviance)
			}
		}
		agree(t, cfg.Model.Name(), 1e-6, want, got...)
	}
}

func TestNearlyCollinearColumnsMatchRByQR(t *testing.T) {
	table, err := data.ReadFile("testdata/polynomial.csv")
	noError(t, err)
	text, err := os.ReadFile("testdata/polynomial.txt")
	noError(t, err)
	res := fitTable(t, table, train.Config{Data: data.Spec{Target: "y"}, L2: new(0.0)}, train.Converged)
	if !strings.Contains(res.Choice, "QR") {
		t.Errorf("the route was %s", res.Choice)
	}
	var got []float64
	for _, e := range slices.Concat(res.Inference.Intercepts, res.Inference.Coefficients) {
		got = append(got, e.Value, e.StdErr, e.Lower, e.Upper)
	}
	agree(t, "estimates", 1e-6, parseNumbers(t, strings.Fields(string(text))), got...)
}

var certifiedLine = regexp.MustCompile(`(?m)^\s+B\d+\s+(\S+)\s+(\S+)`)

func TestNISTLinearProblems(t *testing.T) {
	testenv.Shared(t, "data/nist/linear") // skips the whole test, not each case
	for name, digits := range map[string]float64{
		"Norris": 9, "Pontius": 9, "NoInt1": 9, "NoInt2": 9, "Longley": 9, "Wampler1": 9, "Wampler2": 9, "Wampler3": 9,
		"Filip": 5, "Wampler4": 5, "Wampler5": 5,
	} {
		t.Run(name, func(t *testing.T) {
			text, err := os.ReadFile(testenv.Shared(t, "data/nist/linear/"+name+".dat"))
			noError(t, err)
			certified := certifiedLine.FindAllStringSubmatch(string(text), -1)
			spec := data.Spec{Target: "c1", NoIntercept: strings.HasPrefix(name, "NoInt")}
			var rows [][]float64
			for _, line := range strings.Split(string(text), "\n")[60:] {
				if row := parseNumbers(t, strings.Fields(line)); len(row) > 0 {
					for len(row) < len(certified) {
						row = append(row, math.Pow(row[1], float64(len(row))))
					}
					rows = append(rows, row)
				}
			}
			table, err := data.FromRows(nil, rows)
			noError(t, err)
			inference := fitTable(t, table, train.Config{Data: spec, Model: models.Linear(), L2: new(0.0)}, train.Converged).Inference
			worst := 0.0
			for i, e := range slices.Concat(inference.Intercepts, inference.Coefficients) {
				want := parseNumbers(t, certified[i][1:])
				agree(t, e.Name, math.Pow(10, -digits), want[:1], e.Value)
				worst = math.Max(worst, math.Abs(e.Value/want[0]-1))
				if want[1] > 0 {
					agree(t, fmt.Sprint("standard error of ", e.Name), 1e-6, want[1:], e.StdErr)
				}
			}
			t.Logf("%.1f correct digits", -math.Log10(worst))
		})
	}
}
