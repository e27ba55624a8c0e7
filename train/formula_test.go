package train_test

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

func TestFormulasGiveTheErrorsAndIntervalsOfR(t *testing.T) {
	table, err := data.ReadFile("../data/testdata/formulas.csv")
	noError(t, err)
	text, err := os.ReadFile("testdata/formulas.txt")
	noError(t, err)
	families := map[string]models.Model{"linear": models.Linear(), "logistic": models.Logistic(), "gamma": models.Gamma()}
	for line := range strings.Lines(string(text)) {
		fields := strings.Split(line, " | ")
		for _, method := range []optim.Method{nil, optim.Newton{}} {
			cfg := train.Config{Model: families[fields[0]], L2: new(0.0), Tol: 1e-13, Optimizer: method, Data: data.Spec{Formula: fields[1], NoStandardize: method != nil}}
			res, loaded := fitTable(t, table, cfg, train.Converged), new(train.Model)
			var got []float64
			for _, estimate := range slices.Concat(res.Inference.Intercepts, res.Inference.Coefficients) {
				got = append(got, estimate.StdErr)
			}
			slices.Sort(got)
			file, err := res.Model.MarshalJSON()
			noError(t, errors.Join(err, loaded.UnmarshalJSON(file)))
			p, err := loaded.PredictWith(table.Select([]int{0, 1, 2}), train.PredictOptions{Interval: 0.9})
			noError(t, err)
			for i, row := range p.Rows {
				if row.Probabilities != nil {
					row.Value = row.Probabilities[1]
				}
				got = append(got, row.Value, p.Lower[i], p.Upper[i])
			}
			agree(t, fields[1], 1e-5, parseNumbers(t, strings.Fields(fields[2])), got...)
		}
	}
}
