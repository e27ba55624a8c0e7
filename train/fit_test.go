package train_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

func onSizeAndAge(target string) data.Spec {
	return data.Spec{Target: target, Features: []string{"size", "age"}, NoStandardize: true}
}

func TestBalancedClassesMatchScikitLearn(t *testing.T) {
	res := fitTable(t, shops(t), train.Config{Data: onSizeAndAge("open"), BalanceClasses: true}, train.Converged)
	agree(t, "parameters", 1e-7, sklearn(t, "balanced"), parameters(res.Model)...)
}

func TestBoundsMatchSciPyInTheFilesUnits(t *testing.T) {
	spec := onSizeAndAge("sales")
	spec.NoStandardize = false
	bounds := []train.Bound{{Upper: math.Inf(1)}, {Name: "SIZE", Upper: 2.3}}
	for _, method := range []optim.Method{nil, optim.GD{}, optim.Nesterov{}} {
		got := parameters(fitTable(t, shops(t), train.Config{Data: spec, L2: new(0.0), Bounds: bounds, Optimizer: method}, train.Converged).Model)
		agree(t, "parameters", 1e-4, sklearn(t, "bounded"), got...)
		if got[0] > 2.3 {
			t.Errorf("%v is outside its bound", got[0])
		}
	}
}

func TestCustomLossWithEveryOptimizer(t *testing.T) {
	// An asymmetric square, whose minimum is where the weighted residuals balance.
	expectile := models.Custom(models.Number, func(z, y *gorgonia.Node) *gorgonia.Node {
		r := gorgonia.Must(gorgonia.Sub(z, y))
		above := gorgonia.Must(gorgonia.Square(gorgonia.Must(gorgonia.Rectify(r))))
		return gorgonia.Must(gorgonia.Add(gorgonia.Must(gorgonia.Square(r)), above))
	})
	table := tableOf(t, "x,y 0,0 0,3 1,6 1,12")
	for _, method := range []optim.Method{nil, optim.GD{}, optim.Nesterov{}, optim.CG{}, optim.Newton{}, optim.NewtonCG{},
		optim.LBFGS{}, optim.TrustRegion{}, optim.SGD{Rate: 0.1, Momentum: 0.3}, optim.Adam{Rate: 0.1}} {
		cfg := train.Config{Data: data.Spec{Target: "y"}, Model: expectile, L2: new(0.0), Optimizer: method, Options: optim.Options{MaxIter: 5000}}
		agree(t, "slope and intercept", 1e-3, []float64{8 - 1, 1}, parameters(fitTable(t, table, cfg, train.Converged).Model)...)
	}
}

func TestBadCustomLossIsAnError(t *testing.T) {
	for name, loss := range map[string]models.Loss{
		"nil":            nil,
		"no node":        func(_, _ *gorgonia.Node) *gorgonia.Node { return nil },
		"failed build":   func(z, _ *gorgonia.Node) *gorgonia.Node { return gorgonia.Must(gorgonia.Reshape(z, []int{9, 9})) },
		"mixes the rows": func(z, _ *gorgonia.Node) *gorgonia.Node { return gorgonia.Must(gorgonia.SoftMax(z)) },
	} {
		if _, err := train.Fit(t.Context(), shops(t), train.Config{Data: onSizeAndAge("sales"), Model: models.Custom(models.Number, loss)}); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestDiagnoses(t *testing.T) {
	for _, c := range []struct {
		name, table string
		model       models.Model
		status      train.Status
		says        string
	}{
		{"complete separation", "x,y 1,a 2,a 3,b 4,b", models.Logistic(), train.Separable, "add a penalty"},
		{"separable for an SVM", "x,y 1,a 2,a 3,b 4,b", models.SVM(), train.Separable, "add a penalty"},
		{"one pure level", "g,y p,a p,b p,a q,b q,a q,b r,b r,b", models.Logistic(), train.Separable, `of "g=r" grow`},
		{"one separable class", "x,y 1,a 2,a 5,b 6,c 7,b 8,c", models.Softmax(), train.Separable, `"x"`},
		{"a level of zero counts", "g,y p,1 p,3 q,2 q,5 r,0 r,0", models.Poisson(), train.Separable, `of "g=r" grow`},
		{"overlap by a hair", "x,y 1,a 2,a 3.01,a 3,b 4,b 5,b", models.Logistic(), train.Converged, "above its minimum"},
		{"a sum of columns", "a,b,c,y 1,2,3,1 2,1,3,0 4,4,8,1 0,1,1,0 1,2,3,0 2,1,3,1 4,4,8,0 0,1,1,1", models.Logistic(), train.Converged,
			`"c" is collinear with "a", "b"`},
		{"a copy of the target", "x,z,y 2,1,1 4,0,2 6,1,3 8,0,4 10,1,5 12,1,6 14,0,7 16,0,8 18,1,9 20.1,0,10", models.Linear(), train.Converged,
			`"x": all but equal to the target`},
	} {
		t.Run(c.name, func(t *testing.T) {
			res := fitTable(t, tableOf(t, c.table), train.Config{Data: data.Spec{Target: "y"}, Model: c.model, L2: new(0.0)}, c.status)
			if said := res.Message + "\n" + strings.Join(res.Warnings, "\n"); !strings.Contains(said, c.says) {
				t.Errorf("%s is not in:\n%s", c.says, said)
			}
		})
	}
}

func TestValidationRowsStayOutOfTheSchema(t *testing.T) {
	cfg := train.Config{Data: data.Spec{Target: "grade", Features: []string{"age"}}, Validation: train.Validation{Fraction: 0.25}}
	whole := fitTable(t, shops(t), train.Config{Data: cfg.Data}, train.Converged).Model.Schema()
	var means []float64
	for _, cfg.Seed = range []uint64{1, 1, 2} {
		res := fitTable(t, shops(t), cfg, train.Converged)
		schema := res.Model.Schema()
		if schema.Rows.Used != 45 || res.Validation.Rows != 15 || schema.Features[0].Mean == whole.Features[0].Mean {
			t.Errorf("%d + %d rows, mean %v", schema.Rows.Used, res.Validation.Rows, schema.Features[0].Mean)
		}
		for class, rows := range schema.ClassCounts {
			if math.Abs(float64(rows)-0.75*float64(whole.ClassCounts[class])) > 1 {
				t.Errorf("class %d keeps %d of %d rows", class, rows, whole.ClassCounts[class])
			}
		}
		means = append(means, schema.Features[0].Mean)
	}
	if means[0] != means[1] || means[0] == means[2] {
		t.Errorf("seeds 1, 1 and 2 give the means %v", means)
	}
}

func TestEarlyStoppingKeepsTheBestIterate(t *testing.T) {
	// Gradient descent takes the slope to 1 − 0.9ᵏ. Validation wants ½, which k = 7 is nearest.
	res := fitTable(t, tableOf(t, "x,y -1,-1 1,1"), train.Config{
		Data: data.Spec{Target: "y"}, Model: models.Linear(), L2: new(0.0), Optimizer: optim.GD{Step: optim.Fixed{Rate: 0.1}},
		Validation: train.Validation{Table: tableOf(t, "x,y 2,1"), Patience: 3},
	}, train.EarlyStopped)
	agree(t, "slope, objective and iterations", 1e-12, []float64{1 - math.Pow(0.9, 7), math.Pow(0.9, 14) / 2, 10},
		parameters(res.Model)[0], res.Objective, float64(res.Iterations))
}

func TestNetworkLearnsXORAndFollowsItsSeed(t *testing.T) {
	table := tableOf(t, "a,b,y 0,0,no 0,1,yes 1,0,yes 1,1,no")
	cfg := train.Config{Data: data.Spec{Target: "y"}, Model: models.MLP(models.Tanh, 6), L2: new(1e-3)}
	var objectives []float64
	for _, cfg.Seed = range []uint64{1, 1, 2} {
		res := fitTable(t, table, cfg, train.Converged)
		if objectives = append(objectives, res.Objective); res.Training.Accuracy != 1 {
			t.Errorf("accuracy %v", res.Training.Accuracy)
		}
	}
	if objectives[0] != objectives[1] || objectives[0] == objectives[2] {
		t.Errorf("seeds 1, 1 and 2 give %v", objectives)
	}
}

func TestPredictionsGiveTheLossThatWasMinimized(t *testing.T) {
	for _, model := range []models.Model{{}, models.MLP(models.Tanh, 3), models.MLP(models.ReLU, 3, 2), models.MLP(models.Sigmoid, 2)} {
		for _, target := range []string{"open", "grade"} {
			cfg := train.Config{Data: onSizeAndAge(target), Model: model, L2: new(0.0), Options: optim.Options{MaxIter: 2}}
			res := fitTable(t, shops(t), cfg, "iteration-limit")
			agree(t, model.String(), 1e-12, []float64{res.Objective}, res.Training.LogLoss)
		}
	}
}

func TestCancellationReturnsTheBestModel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seen []float64
	observe := func(it optim.Iteration) error {
		if seen = append(seen, it.F); it.Iter == 2 {
			cancel()
		}
		return nil
	}
	res, err := train.Fit(ctx, shops(t), train.Config{Data: onSizeAndAge("open"), Optimizer: optim.GD{}, Options: optim.Options{Observer: observe}})
	if !errors.Is(err, context.Canceled) || res == nil || res.Objective != slices.Min(seen) || res.Model.Info().Status != "canceled" {
		t.Errorf("got %+v, %v after %v", res, err, seen)
	}
}

func TestBadConfigs(t *testing.T) {
	for name, cfg := range map[string]train.Config{
		"negative penalty": {L1: -1},
		"NaN penalty":      {L2: new(math.NaN())},
		"empty bound":      {Bounds: []train.Bound{{Lower: 1}}},
		"whole validation": {Validation: train.Validation{Fraction: 1}},
		"Huber's delta":    {Model: models.Huber(0)},
		"no units":         {Model: models.MLP("", 0)},
		"optim's bounds":   {Options: optim.Options{Lower: []float64{0}}},
	} {
		if _, err := train.Fit(t.Context(), nil, cfg); !errors.Is(err, train.ErrConfig) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := train.Fit(t.Context(), nil, train.Config{}); !errors.Is(err, data.ErrEmpty) {
		t.Errorf("no table: %v", err)
	}
}

func TestEarlyStoppingDoesNotHideDivergence(t *testing.T) {
	fitTable(t, tableOf(t, "x,y -1,-1 1,1"), train.Config{
		Data: data.Spec{Target: "y"}, Model: models.Linear(), Optimizer: optim.GD{Step: optim.Fixed{Rate: 1.4}},
		Validation: train.Validation{Table: tableOf(t, "x,y 2,1"), Patience: 3},
	}, "diverged")
}

func TestSmallClassesStayInTraining(t *testing.T) {
	table := tableOf(t, "x,y 1,a 2,a 3,b 4,b 5,c 6,c 7,d 8,d 9,e 10,e")
	res, err := train.Fit(t.Context(), table, train.Config{Data: data.Spec{Target: "y"}, Validation: train.Validation{Fraction: 0.5}})
	noError(t, err)
	if counts := res.Model.Schema().ClassCounts; !slices.Equal(counts, []int{1, 1, 1, 1, 1}) {
		t.Errorf("the classes keep %v rows", counts)
	}
}

func TestExtremeMagnitudes(t *testing.T) {
	cfg := train.Config{Data: data.Spec{Target: "y"}, L2: new(0.0)}
	plain := fitTable(t, tableOf(t, "x,y 1,1 2,2.1 3,2.9 4,4.2"), cfg, train.Converged).Inference.Coefficients[0]
	for _, unit := range []string{"e300", "e-300"} {
		scaled := fitTable(t, tableOf(t, strings.ReplaceAll("x,y 1#,1 2#,2.1 3#,2.9 4#,4.2", "#", unit)), cfg, train.Converged)
		agree(t, "t in the unit 1"+unit, 1e-9, []float64{plain.Statistic}, scaled.Inference.Coefficients[0].Statistic)
		_, err := train.Fit(t.Context(), tableOf(t, strings.ReplaceAll("x,y 1,1# 2,2.1# 3,2.9# 4,4.2#", "#", unit)), cfg)
		if !errors.Is(err, data.ErrTarget) {
			t.Errorf("a target in the unit 1%s: %v", unit, err)
		}
	}
}

func TestHuberWarnsWhenThePenaltyOutweighsIt(t *testing.T) {
	for unit, want := range map[string]bool{"": false, "00000": true} {
		table := tableOf(t, strings.ReplaceAll("x,y 1,2# 2,1# 3,5# 4,4# 5,8# 6,6#", "#", unit))
		res := fitTable(t, table, train.Config{Data: data.Spec{Target: "y"}, Model: models.Huber(1)}, train.Converged)
		if got := strings.Contains(strings.Join(res.Warnings, " "), "the delta of models.Huber"); got != want {
			t.Errorf("with %q after each target: warnings %q", unit, res.Warnings)
		}
	}
}
