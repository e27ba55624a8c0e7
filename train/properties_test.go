package train_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// randomFamily is a model with a way to draw a target for a score.
type randomFamily struct {
	model models.Model
	draw  func(z float64, random *rand.Rand) float64
}

func noisy(z float64, random *rand.Rand) float64 {
	return math.Round(256*(z+random.NormFloat64())) / 256
}
func amount(z float64, random *rand.Rand) float64 { return math.Exp(z) * random.ExpFloat64() }
func tally(z float64, random *rand.Rand) float64  { return math.Floor(3 * amount(z, random)) }

func classAmong(classes float64) func(float64, *rand.Rand) float64 {
	return func(z float64, random *rand.Rand) float64 {
		return math.Floor(classes / (1 + math.Exp(-z-2*random.NormFloat64())))
	}
}

var randomFamilies = []randomFamily{
	{models.Linear(), noisy}, {models.Huber(0.5), noisy}, {models.Quantile(0.3), noisy},
	{models.Logistic(), classAmong(2)}, {models.SVM(), classAmong(2)}, {models.Softmax(), classAmong(3)}, {models.Ordinal(), classAmong(4)},
	{models.Poisson(), tally}, {models.NegativeBinomial(), tally}, {models.Tweedie(1.5), tally}, {models.Gamma(), amount},
}

// The columns of a random row. The features have few bits, so shifts by large
// numbers round nothing.
const (
	columnA = iota
	columnB
	columnSum
	columnY
	columnW
)

func (f randomFamily) rows(seed uint64, count int) (rows [][]float64) {
	random := rand.New(rand.NewPCG(seed, 14))
	for range count {
		a, b := noisy(0, random), noisy(0.5, random)
		rows = append(rows, []float64{a, b, a + b, f.draw(a/2-b/4, random), float64(1 + random.IntN(3))})
	}
	return rows
}

func tableOfRows(t *testing.T, rows [][]float64, change func(row []float64)) *data.Table {
	t.Helper()
	changed := make([][]float64, len(rows))
	for i, row := range rows {
		if changed[i] = slices.Clone(row); change != nil {
			change(changed[i])
		}
	}
	table, err := data.FromRows(columns("a b sum y w"), changed)
	noError(t, err)
	return table
}

func eachFamily(t *testing.T, test func(t *testing.T, f randomFamily, rows [][]float64)) {
	t.Helper()
	for seed, f := range randomFamilies {
		t.Run(f.model.Name(), func(t *testing.T) {
			t.Parallel()
			test(t, f, f.rows(uint64(seed), 90))
		})
	}
}

func TestUnitsAndOptimizerChangeAnUnpenalizedFitOnlyAsAlgebraSays(t *testing.T) {
	eachFamily(t, func(t *testing.T, f randomFamily, rows [][]float64) {
		cfg := train.Config{Data: data.Spec{Target: "y", Weights: "w"}, Model: f.model, L2: new(0.0)}
		want := fitTable(t, tableOfRows(t, rows, nil), cfg, train.Converged)
		methods := []optim.Method{nil, optim.Newton{}, optim.NewtonCG{}, optim.TrustRegion{}, optim.LBFGS{}, optim.CG{}, &optim.GD{}, optim.Nesterov{}}
		if f.model.Family().Metrics != nil {
			methods = methods[:2] // kinks take the others long
		}
		random := rand.New(rand.NewPCG(1, 2))
		for _, cfg.Optimizer = range methods {
			shift, scale := math.Ldexp(1, random.IntN(34)), math.Ldexp(1, random.IntN(60)-30)
			cfg.Data.NoStandardize = random.IntN(3) > 0
			got := fitTable(t, tableOfRows(t, rows, func(row []float64) { row[columnA] = (row[columnA] + shift) * scale }), cfg, train.Converged)
			what := fmt.Sprintf("%T, shift %v, scale %v", cfg.Optimizer, shift, scale)
			agree(t, what, 1e-8, []float64{want.Objective}, got.Objective)
			wantSaid(t, got, `"sum" is collinear with "a", "b"`, true)
			slopes := func(res *train.Result, scale float64) []float64 {
				c := res.Model.Coefficients()
				return []float64{c[0].Values[len(c[0].Values)-1] * scale, c[1].Values[len(c[1].Values)-1]}
			}
			if diff := cmp.Diff(slopes(want, 1), slopes(got, scale), cmpopts.EquateApprox(0, 1e-3)); diff != "" {
				t.Errorf("%s: slopes:\n%s", what, diff)
			}
			if want.Inference != nil {
				errorOfA := func(res *train.Result) float64 {
					return res.Inference.Coefficients[len(res.Model.Intercept())-1].StdErr
				}
				agree(t, what, 1e-4, []float64{errorOfA(want)}, errorOfA(got)*scale)
			}
		}
	})
}

func TestShiftingTheTargetOfALinearModelMovesOnlyItsIntercept(t *testing.T) {
	rows, cfg := randomFamilies[0].rows(3, 200), train.Config{Data: data.Spec{Target: "y", Features: columns("a b")}, L2: new(0.0)}
	want := fitTable(t, tableOfRows(t, rows, nil), cfg, train.Converged)
	for _, cfg.Optimizer = range []optim.Method{nil, optim.Newton{}, optim.LBFGS{}, optim.GD{}, optim.CG{}, optim.Nesterov{}, optim.TrustRegion{}} {
		for _, c := range [][2]float64{{1 << 30, 1}, {1 << 10, 0x1p-40}, {0, 0x1p60}} {
			shift, scale := c[0], c[1]
			got := fitTable(t, tableOfRows(t, rows, func(row []float64) { row[columnY] = (row[columnY] + shift) * scale }), cfg, train.Converged)
			p := parameters(got.Model)
			agree(t, fmt.Sprintf("%T %v", cfg.Optimizer, c), 1e-3, parameters(want.Model)[:2], p[0]/scale, p[1]/scale)
			agree(t, "R² and error", 1e-6, []float64{want.Training.R2, standardErrors(want)[1]}, got.Training.R2, standardErrors(got)[1]/scale)
		}
	}
}

// sameFit compares all but the account of how two fits got there.
func sameFit(t *testing.T, what string, want, got *train.Result) {
	t.Helper()
	type outcome struct {
		Parameters           []float64
		Extra                []train.Parameter
		Objective, L2        float64
		Training, Validation *train.Metrics
		Inference            *train.Inference
	}
	of := func(res *train.Result) outcome {
		if res.Training.Family != nil {
			delete(res.Training.Family, "coverage") // rounding decides for the rows on the line
		}
		return outcome{parameters(res.Model), res.Model.Extra(), res.Objective, res.Model.Info().L2, res.Training, res.Validation, res.Inference}
	}
	if diff := cmp.Diff(of(want), of(got), cmpopts.EquateApprox(1e-5, 1e-7), cmpopts.EquateNaNs()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

var penalties = map[string]func(*train.Config){
	"default": func(*train.Config) {},
	"none":    func(cfg *train.Config) { cfg.L2 = new(0.0) },
	"lasso":   func(cfg *train.Config) { cfg.L1 = 0.01 },
	"robust":  func(cfg *train.Config) { cfg.Errors = train.RobustErrors },
}

func TestRowOfZeroWeightIsAbsent(t *testing.T) {
	eachFamily(t, func(t *testing.T, f randomFamily, rows [][]float64) {
		// The first has a target, or a class, that no other row has.
		padded := [][]float64{{1e9, -1e6, 0, 77, 0}}
		for i, row := range rows {
			if padded = append(padded, row); i%3 == 0 {
				padded = append(padded, []float64{1e3 * row[columnB], 5, 0, row[columnY], 0})
			}
		}
		base := train.Config{Data: data.Spec{Target: "y", Weights: "w", Drop: columns("sum")}, Model: f.model}
		for name, penalize := range penalties {
			cfg := base
			penalize(&cfg)
			cfg.Validation = train.Validation{Fraction: 0.2, Patience: optim.Off}
			sameFit(t, name, fitTable(t, tableOfRows(t, rows, nil), cfg, train.Converged), fitTable(t, tableOfRows(t, padded, nil), cfg, train.Converged))
		}
		var losses []float64
		for _, rows := range [][][]float64{rows, padded} {
			res, err := train.TunePenalty(t.Context(), tableOfRows(t, rows, nil), base, train.PenaltySearch{Count: 1, Folds: 2})
			noError(t, err)
			losses = append(losses, res.Path[0].Loss)
		}
		agree(t, "held-out loss", 1e-7, losses[:1], losses[1])
	})
}

func TestCountsEqualTheExpandedTable(t *testing.T) {
	eachFamily(t, func(t *testing.T, f randomFamily, rows [][]float64) {
		var expanded [][]float64
		for _, row := range rows {
			expanded = append(expanded, slices.Repeat([][]float64{row}, int(row[columnW]))...)
		}
		// The column "sum" becomes a weight, which counts must multiply.
		weigh := func(row []float64) { row[columnSum] = 0.25 + math.Abs(row[columnSum]) }
		for name, penalize := range penalties {
			cfg := train.Config{Data: data.Spec{Target: "y", Weights: "sum", Features: columns("a b")}, Model: f.model}
			penalize(&cfg)
			want := fitTable(t, tableOfRows(t, expanded, weigh), cfg, train.Converged)
			cfg.Data.Counts = "w"
			sameFit(t, name, want, fitTable(t, tableOfRows(t, rows, weigh), cfg, train.Converged))
		}
	})
}

func TestSchemaDoesNotDependOnTheOptimizer(t *testing.T) {
	for name, penalize := range penalties {
		cfg := train.Config{Data: onSizeAndAge("sales")}
		penalize(&cfg)
		want := fitTable(t, shops(t), cfg, train.Converged).Model.Schema()
		cfg.Optimizer = optim.Nesterov{}
		if diff := cmp.Diff(want, fitTable(t, shops(t), cfg, train.Converged).Model.Schema()); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func TestARateActsInTheUnitsAskedFor(t *testing.T) {
	// From w = 0 and b = 2 the residuals are 1 and −1, so the gradient is (1000 − 1002)/2 by w and 0 by b.
	res := fitTable(t, tableOf(t, "x,y 1000,1 1002,3"), train.Config{
		Data: data.Spec{Target: "y", NoStandardize: true}, Model: models.Linear(), L2: new(0.0),
		Optimizer: optim.GD{Step: optim.Fixed{Rate: 1e-6}}, Options: optim.Options{MaxIter: 1},
	}, "iteration-limit")
	agree(t, "slope and intercept", 1e-9, []float64{1e-6, 2}, parameters(res.Model)...)
}

func TestManyMoreColumnsThanRowsAreInterpolated(t *testing.T) {
	random, rows := rand.New(rand.NewPCG(5, 6)), make([][]float64, 12)
	for i := range rows {
		for range 200 {
			rows[i] = append(rows[i], random.NormFloat64())
		}
	}
	table, err := data.FromRows(nil, rows)
	noError(t, err)
	res := fitTable(t, table, train.Config{Data: data.Spec{Target: "c1"}, L2: new(0.0)}, train.Converged)
	// The intercept and 11 columns are kept, and 6 of the other 188 are named.
	if res.Training.RMSE > 1e-12 || !strings.Contains(said(res), "182 more columns") {
		t.Errorf("RMSE %v: %s", res.Training.RMSE, said(res))
	}
}

func TestNestedLevelsAreSetAsideAndTheRestFitted(t *testing.T) {
	// Each of 150 shops has its own mean, from which its two rows lie 1 away. Towns add nothing.
	text := "shop,town,y"
	for i := range 300 {
		text += fmt.Sprintf(" s%d,t%d,%d", i/2, i/100, i/2%7+i%2*2)
	}
	res := fitTable(t, tableOf(t, text), train.Config{Data: data.Spec{Target: "y", Categorical: columns("shop")}, L2: new(0.0)}, train.Converged)
	agree(t, "RMSE and degrees of freedom", 1e-12, []float64{1, 150}, res.Training.RMSE, float64(res.Inference.DegreesOfFreedom))
}
