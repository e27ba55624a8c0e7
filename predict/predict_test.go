package predict_test

import (
	"database/sql"
	"encoding/json"
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/descent/descent/predict"
)

// z = 0.5 + (unit price − 10)/2 + 1 for the plan pro + 2 if active + 4 for the zone 7.
const logistic = `{"format": "descent-model", "version": 1, "output": "probability",
	"schema": {"columns": ["unit price", "plan", "active", "zone", "y"], "header": true, "target": "y", "classes": ["no", "yes"], "missing": "impute",
		"features": [{"name": "unit price", "kind": "numeric", "mean": 12, "center": 10, "scale": 2},
			{"name": "plan", "kind": "categorical", "levels": ["free", "pro"]},
			{"name": "active", "kind": "categorical", "levels": ["FALSE", "TRUE"], "drop_first": true},
			{"name": "zone", "kind": "categorical", "levels": ["1", "7"], "drop_first": true}]},
	"layers": [{"units": 1, "weights": [1, 0, 1, 2, 4], "biases": [0.5]}]}`

func parse(t *testing.T, text string) *predict.Model {
	t.Helper()
	model := new(predict.Model)
	if err := json.Unmarshal([]byte(text), model); err != nil {
		t.Fatal(err)
	}
	return model
}

func withScore(z float64, unseen ...string) predict.Prediction {
	p := 1 / (1 + math.Exp(-z))
	if z > 0 {
		return predict.Prediction{Value: 1, Class: "yes", Probabilities: []float64{1 - p, p}, Unseen: unseen}
	}
	return predict.Prediction{Class: "no", Probabilities: []float64{1 - p, p}, Unseen: unseen}
}

type plan int

func (p plan) String() string { return [...]string{"free", "pro"}[p] }

type Account struct {
	Active bool
	Zone   uint8
}

type customer struct {
	UnitPrice float64
	Plan      string
	Account
	Other []int
}

func TestRowsOfEveryShape(t *testing.T) {
	type key string
	type tagged struct {
		Cost   *float32        `descent:"unit price" json:"cost"`
		Tier   plan            `json:"plan,omitempty"`
		On     sql.NullInt64   `csv:"active"`
		Zone   any             `json:"-"`
		Hidden sql.NullFloat64 `descent:"-"`
	}
	model := parse(t, logistic)
	var group sync.WaitGroup
	for name, c := range map[string]struct {
		row  any
		want predict.Prediction
	}{
		"struct":       {customer{UnitPrice: 4, Plan: "pro"}, withScore(-1.5, "zone")},
		"pointer":      {&customer{4, "free", Account{true, 7}, nil}, withScore(3.5)},
		"missing":      {customer{math.NaN(), "Pro", Account{Zone: 1}, nil}, withScore(1.5, "plan")},
		"tags":         {tagged{Cost: new(float32(6)), Tier: 1, On: sql.NullInt64{Int64: 1, Valid: true}, Zone: 7.0}, withScore(5.5)},
		"nils":         {tagged{}, withScore(1.5, "active", "zone")},
		"map of any":   {map[string]any{"Unit Price": 10, "plan": "pro", "active": true, "zone": "7", "id": struct{}{}}, withScore(7.5)},
		"map of text":  {map[string]string{"unit price": "$1,000", "plan": " free", "active": "no", "zone": "1.0"}, withScore(495.5)},
		"map of float": {map[string]float64{"unit price": 2, "plan": 3, "active": 1, "zone": 1}, withScore(-1.5, "plan")},
		"other map":    {map[key]int{"unit price": 2, "plan": 3, "active": 0, "ZONE": 7}, withScore(0.5, "plan")},
	} {
		for range 4 {
			group.Go(func() {
				for range 20 {
					got, err := model.Predict(c.row)
					if diff := cmp.Diff(c.want, got, cmpopts.EquateApprox(0, 1e-15)); err != nil || diff != "" {
						t.Errorf("%s: %v\n%s", name, err, diff)
						return
					}
				}
			})
		}
	}
	group.Wait()
}

func TestBadRowsAreErrors(t *testing.T) {
	model, loop := parse(t, logistic), new(any)
	*loop = loop
	with := func(price any) map[string]any {
		return map[string]any{"unit price": price, "plan": "pro", "active": true, "zone": 1}
	}
	for _, c := range []struct {
		row  any
		says string
	}{
		{nil, "nil"}, {(*customer)(nil), "nil"}, {[]float64{1}, "[]float64"}, {map[int]float64{}, "string keys"},
		{Account{}, `no column "unit price"`}, {map[string]any{"unit prize": 1}, `did you mean "unit prize"`},
		{with("cheap"), `column "unit price": "cheap" is not a number`}, {with(math.Inf(1)), "infinite"},
		{with([]int{1}), "[]int"}, {with(loop), "interface"}, {with(time.Now()), "not a number"},
	} {
		if _, err := model.Predict(c.row); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%T gave %v, not %q", c.row, err, c.says)
		}
	}
	if _, err := new(predict.Model).Predict(customer{}); err == nil {
		t.Error("an empty model predicted")
	}
}

func TestPredictionsKeepTheirProbabilities(t *testing.T) {
	model := parse(t, logistic)
	var all []predict.Prediction
	for i := range 200 {
		p, _ := model.Predict(customer{UnitPrice: float64(i) / 10, Plan: "free", Account: Account{Zone: 1}})
		all = append(all, p)
		_ = append(p.Probabilities, -1)
	}
	for i, got := range all {
		if diff := cmp.Diff(withScore(0.5+(float64(i)/10-10)/2), got, cmpopts.EquateApprox(0, 1e-15)); diff != "" {
			t.Fatal(diff)
		}
	}
}

func TestModelOfALIBSVMFile(t *testing.T) {
	model := parse(t, `{"format": "descent-model", "version": 1, "output": "number",
		"schema": {"columns": ["label"], "target": "label", "missing": "impute", "indices": [2, 10]}, "layers": [{"units": 1, "weights": [1, 100]}]}`)
	type row struct {
		A float64 `descent:"10"`
		B int     `descent:"2"`
		C string
	}
	for _, r := range []any{row{A: 3, B: 4}, map[string]float64{"10": 3, "2": 4, "5": 9, "label": 1}} {
		if p, err := model.Predict(r); err != nil || p.Value != 304 {
			t.Errorf("%v gave %v, %v", r, p, err)
		}
	}
}

func TestTimeIsReadByItsOwnClock(t *testing.T) {
	model := parse(t, `{"format": "descent-model", "version": 2, "output": "number",
		"schema": {"columns": ["at", "y"], "target": "y", "missing": "impute", "derived": {"inputs": [{"column": "at", "read": "date"}],
			"products": [{"margins": [{"basis": "linear", "variable": "hour(at)", "scale": 1}]}]}}, "layers": [{"units": 1, "weights": [1]}]}`)
	at := time.Date(2024, 5, 6, 14, 30, 0, 0, time.FixedZone("", -5*3600))
	if p, err := model.Predict(struct{ At time.Time }{at}); err != nil || p.Value != 14.5 {
		t.Error(p, err)
	}
}
