package train_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	G "gorgonia.org/gorgonia"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// fitByR is a fit in testdata/families/expected.json. What R does not give is empty.
type fitByR struct {
	Estimates, P, Classic, Robust, Clustered []float64
	Extra                                    []float64
	ExtraErrors                              []float64 `json:"extra_errors"`
	Dispersion, Deviance, AIC, DF            []float64
	Lower, Upper                             []float64 // of the first rows' means, at 90%
}

type familyCase struct {
	file    string
	model   models.Model
	spec    data.Spec
	cluster string
}

func columns(names string) []string { return strings.Fields(names) }

var familyCases = map[string]familyCase{
	"linear":         {"chicks", models.Linear(), data.Spec{Target: "weight", Features: columns("Time Diet")}, "Chick"},
	"gamma":          {"chicks", models.Gamma(), data.Spec{Target: "weight", Features: columns("Time Diet")}, "Chick"},
	"weighted_gamma": {"claims", models.Gamma(), data.Spec{Target: "Holders", Features: columns("Group District"), Weights: "Age"}, "Age"},
	"poisson":        {"claims", models.Poisson(), data.Spec{Target: "Claims", Features: columns("Group Age"), Exposure: "Holders"}, "District"},
	"tweedie":        {"claims", models.Tweedie(1.3), data.Spec{Target: "Claims", Features: columns("Group Age"), Exposure: "Holders"}, "District"},
	"proportions":    {"cancer", models.Logistic(), data.Spec{Target: "share", Features: columns("alcohol tobacco"), Weights: "people"}, "age"},
	"years":          {"years", models.Poisson(), data.Spec{Target: "y"}, ""},
	"negbin":         {"absence", models.NegativeBinomial(), data.Spec{Target: "Days", Features: columns("Eth Sex Lrn")}, "Age"},
	"ordinal": {"homes", models.Ordinal(),
		data.Spec{Target: "Sat", Features: columns("Infl Cont"), Counts: "Freq", Order: columns("Low Medium High")}, "Type"},
	"quantile_0.1": {"food", models.Quantile(0.1), data.Spec{Target: "foodexp"}, ""},
	"quantile_0.5": {"food", models.Quantile(0.5), data.Spec{Target: "foodexp"}, ""},
}

func (c familyCase) path() string { return filepath.Join("testdata", "families", c.file+".csv") }

func (c familyCase) table(t *testing.T) *data.Table {
	t.Helper()
	table, err := data.ReadFile(c.path())
	noError(t, err)
	return table
}

func (c familyCase) config() train.Config {
	return train.Config{Data: c.spec, Model: c.model, L2: new(0.0)}
}

// field lists one field of some estimates.
func field(of func(train.Estimate) float64, estimates ...[]train.Estimate) (values []float64) {
	for _, e := range slices.Concat(estimates...) {
		values = append(values, of(e))
	}
	return values
}

func value(e train.Estimate) float64  { return e.Value }
func stdErr(e train.Estimate) float64 { return e.StdErr }

func standardErrors(res *train.Result) []float64 {
	return field(stdErr, res.Inference.Intercepts, res.Inference.Coefficients)
}

func TestFamiliesMatchR(t *testing.T) {
	var byR map[string]fitByR
	noError(t, json.Unmarshal([]byte(readText(t, "testdata/families/expected.json")), &byR))
	for name, c := range familyCases {
		t.Run(name, func(t *testing.T) {
			want, cfg, table := byR[name], c.config(), c.table(t)
			check := func(what string, want []float64, got ...float64) {
				t.Helper()
				if len(want) > 0 {
					agree(t, what, 5e-6, want, got...) // polr's Hessian is from differences
				}
			}
			res := fitTable(t, table, cfg, train.Converged)
			inference := res.Inference
			agree(t, "estimates", 5e-6, want.Estimates, field(value, inference.Intercepts, inference.Coefficients)...)
			check("classic errors", want.Classic, standardErrors(res)...)
			check("p", want.P, field(func(e train.Estimate) float64 { return e.P }, inference.Intercepts, inference.Coefficients)...)
			check("extra", want.Extra, field(value, inference.Extra)...)
			check("their errors", want.ExtraErrors, field(stdErr, inference.Extra)...)
			check("dispersion", want.Dispersion, inference.Dispersion)
			check("AIC", want.AIC, inference.AIC)
			check("degrees of freedom", want.DF, float64(inference.DegreesOfFreedom))

			path := filepath.Join(t.TempDir(), "model.json")
			noError(t, res.Model.Save(path))
			loaded, err := train.Load(path)
			noError(t, err)
			metrics, err := loaded.Evaluate(table)
			noError(t, err)
			check("deviance", slices.Repeat(want.Deviance, 2), res.Training.Deviance, metrics.Deviance)
			if want.Lower != nil {
				predictions, err := loaded.PredictWith(table, train.PredictOptions{Interval: 0.9})
				noError(t, err)
				check("intervals", slices.Concat(want.Lower, want.Upper), slices.Concat(predictions.Lower[:3], predictions.Upper[:3])...)
			}
			if cfg.Errors = train.RobustErrors; want.Robust != nil {
				check("robust errors", want.Robust, standardErrors(fitTable(t, table, cfg, train.Converged))...)
			}
			if cfg.Data.Cluster = c.cluster; want.Clustered != nil && c.cluster != c.spec.Weights {
				check("clustered errors", want.Clustered, standardErrors(fitTable(t, table, cfg, train.Converged))...)
			}
		})
	}
}

func TestFamiliesOnDiskAndOnACluster(t *testing.T) {
	for name, c := range familyCases {
		t.Run(name, func(t *testing.T) {
			cfg := c.config()
			if c.cluster != c.spec.Weights {
				cfg.Data.Cluster = c.cluster
			}
			want := fitTable(t, c.table(t), cfg, train.Converged)
			got := fitOnCluster(t, 2, []string{c.path()}, data.ReadOptions{Limits: data.Limits{Memory: 1}}, cfg)
			agree(t, "parameters", 1e-5, parameters(want.Model), parameters(got.Model)...)
			agree(t, "errors", 1e-5, standardErrors(want), standardErrors(got)...)
		})
	}
}

func TestFamiliesTuneAndResume(t *testing.T) {
	for name, c := range familyCases {
		t.Run(name, func(t *testing.T) {
			cfg := train.Config{Data: c.spec, Model: c.model}
			res, err := train.TunePenalty(t.Context(), c.table(t), cfg, train.PenaltySearch{L1Ratio: 0.5, Count: 3, Folds: 2})
			noError(t, err)
			for _, point := range res.Path {
				if point.Status != train.Converged || math.IsNaN(point.Loss) {
					t.Errorf("at %v: %s, held-out loss %v", point.Lambda, point.Status, point.Loss)
				}
			}
			if res.Path[0].Nonzero != 0 || res.Path[1].Nonzero == 0 {
				t.Errorf("the path starts with %d and %d weights", res.Path[0].Nonzero, res.Path[1].Nonzero)
			}
			// A start in other units must be the same model, extra parameters included.
			info := res.Fit.Model.Info()
			cfg.Init, cfg.Data.NoStandardize, cfg.L2, cfg.Options.Converged = res.Fit.Model, true, &info.L2, func(optim.Iteration) (bool, error) { return true, nil }
			cfg.Optimizer = optim.GD{}
			agree(t, "deviance", 1e-7, []float64{res.Fit.Training.Deviance}, fitTable(t, c.table(t), cfg, train.Converged).Training.Deviance)
		})
	}
}

func TestRenamedFamilyIsFittedAlike(t *testing.T) {
	cases := map[string]familyCase{
		"logistic": {"absence", models.Logistic(), data.Spec{Target: "Eth"}, ""},
		"softmax":  {"chicks", models.Softmax(), data.Spec{Target: "Diet", Drop: columns("Chick")}, ""},
		"svm":      {"absence", models.SVM(), data.Spec{Target: "Eth"}, ""},
		"huber":    {"food", models.Huber(1), data.Spec{Target: "foodexp"}, ""},
	}
	for name, c := range familyCases {
		cases[name] = c
	}
	untested := slices.DeleteFunc(models.Builtins(), func(b models.Builtin) bool { return b.New(b.Default).Output() == "" })
	for name, c := range cases {
		untested = slices.DeleteFunc(untested, func(b models.Builtin) bool { return b.Name == c.model.Name() })
		family := c.model.Family()
		family.Name = "renamed"
		for _, l2 := range []*float64{nil, new(0.0)} {
			cfg := train.Config{Data: c.spec, Model: c.model, L2: l2}
			want := fitTable(t, c.table(t), cfg, train.Converged)
			cfg.Model = models.New(family)
			got := fitTable(t, c.table(t), cfg, train.Converged)
			times := cmpopts.IgnoreFields(train.Result{}, "Model", "ReadTime", "FitTime", "TotalTime")
			if diff := cmp.Diff(want, got, times, cmpopts.EquateNaNs()); diff != "" {
				t.Errorf("%s (-built-in +renamed):\n%s", name, diff)
			}
		}
	}
	if len(untested) > 0 {
		t.Errorf("%s has no case", untested[0].Name)
	}
}

func TestTargetOutsideTheDomainIsAnErrorWithItsLine(t *testing.T) {
	for _, c := range []struct {
		model models.Model
		bad   string
	}{{models.Gamma(), "0"}, {models.Tweedie(1.5), "-1"}, {models.Tweedie(2.5), "0"}, {models.NegativeBinomial(), "-2"}, {models.Logistic(), "1.5"}} {
		_, err := train.Fit(t.Context(), tableOf(t, "x,y 1,0.5 2,"+c.bad+" 3,0.25 5,1"), train.Config{Data: data.Spec{Target: "y"}, Model: c.model})
		if placed, ok := errors.AsType[*data.Error](err); !ok || placed.Line != 3 || !errors.Is(err, data.ErrValue) {
			t.Errorf("%s: %v", c.model, err)
		}
	}
	_, err := train.Fit(t.Context(), tableOf(t, "x,y 1,low 2,mid 3,high"), train.Config{Data: data.Spec{Target: "y"}, Model: models.Ordinal()})
	wantError(t, err, data.ErrTarget, "Spec.Order")
}

func said(res *train.Result) string { return res.Message + "\n" + strings.Join(res.Warnings, "\n") }

func wantSaid(t *testing.T, res *train.Result, text string, want bool) {
	t.Helper()
	if strings.Contains(said(res), text) != want {
		t.Errorf("%q should appear: %v, in:\n%s", text, want, said(res))
	}
}

func TestDispersionIsRemarkedOn(t *testing.T) {
	spread, tight := familyCases["negbin"], tableOf(t, "x,y 0,4 0,5 0,5 0,6 1,9 1,10 1,10 1,11")
	spread.model = models.Poisson()
	wantSaid(t, fitTable(t, spread.table(t), spread.config(), train.Converged), "models.NegativeBinomial", true)
	cfg := train.Config{Data: data.Spec{Target: "y"}, Model: models.Poisson(), L2: new(0.0)}
	wantSaid(t, fitTable(t, tight, cfg, train.Converged), "overdispersed", false)
	cfg.Model = models.NegativeBinomial()
	res := fitTable(t, tight, cfg, train.Converged)
	wantSaid(t, res, `"theta" has no best value`, true)
	agree(t, "the Poisson fit", 1e-6, []float64{math.Log(2), math.Log(5)}, parameters(res.Model)...)
}

func ofResidual(loss func(r *G.Node) *G.Node) models.Model {
	return models.Custom(models.Number, func(z, y *G.Node) *G.Node { return loss(G.Must(G.Sub(z, y))) })
}

func TestLossesWithKinksReachTheirMinimum(t *testing.T) {
	absolute := ofResidual(func(r *G.Node) *G.Node { return G.Must(G.Abs(r)) })
	tube := ofResidual(func(r *G.Node) *G.Node {
		return G.Must(G.Rectify(G.Must(G.Sub(G.Must(G.Abs(r)), G.NewConstant(0.25)))))
	})
	curved := ofResidual(func(r *G.Node) *G.Node {
		return G.Must(G.Add(G.Must(G.Abs(r)), G.Must(G.Mul(G.NewConstant(0.001), G.Must(G.Square(r))))))
	})
	hinge := models.Custom(models.Margin, func(z, y *G.Node) *G.Node {
		return G.Must(G.Rectify(G.Must(G.Sub(G.NewConstant(1.0), G.Must(G.HadamardProd(y, z))))))
	})
	const numbers = "x,y 0,1 0,2 0,9 1,10 1,30 1,90" // the medians are 2 and 30
	for name, c := range map[string]struct {
		model models.Model
		table string
		least float64
	}{
		"absolute": {absolute, numbers, (1 + 7 + 20 + 60) / 6.0},
		"tube":     {tube, numbers, (1 + 7 + 20 + 60 - 4*0.25) / 6.0},
		"curved":   {curved, numbers, (88 + 0.001*(1+49+400+3600)) / 6},
		"hinge":    {hinge, "x,y 0,a 0,a 0,b 1,a 1,b 1,b", 4 / 6.0},
		"exact":    {models.Quantile(0.2), "x,y 1,3 2,5 4,9 7,15", 0},
	} {
		for _, method := range []optim.Method{nil, optim.Newton{}, optim.LBFGS{}} {
			res := fitTable(t, tableOf(t, c.table), train.Config{Data: data.Spec{Target: "y"}, Model: c.model, L2: new(0.0), Optimizer: method}, train.Converged)
			if !(math.Abs(res.Objective-c.least) <= 1e-8*c.least+1e-13) {
				t.Errorf("%s by %T: %v, want %v", name, method, res.Objective, c.least)
			}
		}
	}
}

func TestLossThatIsNotConvexClaimsNoGap(t *testing.T) {
	const c = 4.685
	biweight := ofResidual(func(r *G.Node) *G.Node {
		inside := G.Must(G.Rectify(G.Must(G.Sub(G.NewConstant(1.0), G.Must(G.Mul(G.NewConstant(1/(c*c)), G.Must(G.Square(r))))))))
		return G.Must(G.Sub(G.NewConstant(1.0), G.Must(G.Cube(inside))))
	})
	text := "x,y"
	for i := range 100 {
		x := float64(i%7) - 3
		text += fmt.Sprintf(" %v,%v", x, 2*x+math.Sin(float64(i))/10+1000*float64(i%10/9))
	}
	cfg := train.Config{Data: data.Spec{Target: "y"}, Model: models.Huber(1), L2: new(0.0)}
	start := fitTable(t, tableOf(t, text), cfg, train.Converged).Model
	cfg.Model = biweight
	wantSaid(t, fitTable(t, tableOf(t, text), cfg, "stalled"), "flat at the start", true)
	cfg.Init = start
	res := fitTable(t, tableOf(t, text), cfg, train.Converged)
	wantSaid(t, res, "not known to be convex", true)
	if agree(t, "slope", 0.01, []float64{2}, parameters(res.Model)[0]); !math.IsNaN(res.Gap) {
		t.Errorf("a gap of %v is claimed", res.Gap)
	}
}

func TestCustomLossIsTakenForWhatItIs(t *testing.T) {
	gamma := familyCases["gamma"]
	want := fitTable(t, gamma.table(t), train.Config{Data: gamma.spec, Model: gamma.model, Errors: train.RobustErrors}, train.Converged)
	custom := models.Custom(models.Count, func(z, y *G.Node) *G.Node {
		power := G.NewScalar(z.Graph(), G.Float64, G.WithName("power"), G.WithValue(-1.0))
		return G.Must(G.Add(G.Must(G.HadamardProd(y, G.Must(G.Exp(G.Must(G.Mul(power, z)))))), z))
	})
	got := fitTable(t, gamma.table(t), train.Config{Data: gamma.spec, Model: custom, Errors: train.RobustErrors}, train.Converged)
	wantSaid(t, got, `"power", which are not fitted`, true)
	wantSaid(t, got, "Family.Extra", true)
	if !math.IsNaN(got.Training.Deviance) || got.Passes != want.Passes {
		t.Errorf("deviance %v after %v passes, against %v", got.Training.Deviance, got.Passes, want.Passes)
	}
	// The observed information differs a little from the expected.
	agree(t, "robust errors", 0.15, standardErrors(want), standardErrors(got)...)
}
