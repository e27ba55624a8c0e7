package train_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// additiveRows returns rows whose true score has a curve of a, an effect of g and a pair
// of b and c, and ignores "idle". draw makes a target of a score.
func additiveRows(rows int, seed uint64, draw func(*rand.Rand, float64) any) (text string, scores []float64) {
	random, out := rand.New(rand.NewPCG(seed, 5)), []byte("y,a,b,c,idle,g,n\n")
	for range rows {
		a, b, c, g := random.Float64(), random.Float64(), random.Float64(), random.IntN(3)
		score := math.Sin(6*a) + 8*(b-0.5)*(c-0.5) + float64(g-1)/2
		out = fmt.Appendf(out, "%v,%.4f,%.4f,%.4f,%.4f,%c,%d\n", draw(random, score), a, b, c, random.Float64(), 'p'+g, 1+random.IntN(3))
		scores = append(scores, score)
	}
	return string(out), scores
}

func withNoise(r *rand.Rand, score float64) any { return score + r.NormFloat64()/2 }

func additiveConfig(model models.Model) train.Config {
	return train.Config{Form: train.Additive, Model: model, Data: data.Spec{Target: "y", Drop: []string{"n"}}}
}

// scoresOf returns each row's score, or of a softmax the last class's over the first's.
func scoresOf(t *testing.T, model *train.Model, table *data.Table) (scores []float64) {
	t.Helper()
	out, err := model.PredictWith(table, train.PredictOptions{Explain: true})
	noError(t, err)
	classes := len(model.Intercept())
	for _, shares := range out.Shares {
		score := 0.0
		for term := range slices.Chunk(shares, classes) {
			if score += term[classes-1]; classes > 1 {
				score -= term[0]
			}
		}
		scores = append(scores, score)
	}
	return scores
}

func TestAdditiveRecoversTheScoreInEveryFamily(t *testing.T) {
	logistic := func(r *rand.Rand) float64 { return math.Log(1/r.Float64() - 1) }
	gamma := func(r *rand.Rand, z float64) float64 {
		return distuv.Gamma{Alpha: 3, Beta: 3 / math.Exp(z), Src: r}.Rand()
	}
	poisson := func(r *rand.Rand, mean float64) any { return distuv.Poisson{Lambda: mean, Src: r}.Rand() }
	for _, c := range []struct {
		model models.Model
		draw  func(*rand.Rand, float64) any
		// most bounds the error's root mean square. The score's own is 1.05, of which the pair has 0.67.
		most float64
	}{
		{models.Linear(), withNoise, 0.15},
		{models.Huber(0.01), withNoise, 0.2},
		{models.Quantile(0.9), func(r *rand.Rand, z float64) any { return z + (r.NormFloat64()-1.2816)/2 }, 0.25},
		{models.Logistic(), func(r *rand.Rand, z float64) any { return z > logistic(r) }, 0.45},
		{models.Poisson(), func(r *rand.Rand, z float64) any { return poisson(r, math.Exp(z)) }, 0.25},
		{models.Gamma(), func(r *rand.Rand, z float64) any { return gamma(r, z) }, 0.2},
		{models.Tweedie(1.5), func(r *rand.Rand, z float64) any { return gamma(r, z) }, 0.2},
		{models.NegativeBinomial(), func(r *rand.Rand, z float64) any { return poisson(r, gamma(r, z)) }, 0.3},
		{models.Ordinal(), func(r *rand.Rand, z float64) any { return min(max(math.Round(z+logistic(r)), -2), 2) }, 0.4},
		{models.Softmax(), func(r *rand.Rand, z float64) any {
			return floats.MaxIdx([]float64{-z/2 - math.Log(r.ExpFloat64()), -math.Log(r.ExpFloat64()), z/2 - math.Log(r.ExpFloat64())})
		}, 0.55},
	} {
		t.Run(c.model.Name(), func(t *testing.T) {
			text, truth := additiveRows(1200, 1, c.draw)
			table := tableOf(t, text)
			res := fitTable(t, table, additiveConfig(c.model), train.Converged)
			if miss := floats.Distance(scoresOf(t, res.Model, table), truth, 2) / math.Sqrt(1200); !(miss < c.most) {
				t.Errorf("the score is off by %.3f, want under %v", miss, c.most)
			}
			for i, e := range res.Effects {
				if needed := slices.Contains([]string{"s(a)", "g", "s(b, c)", "s(c, b)"}, e.Name); needed != (i < 3) || !needed && e.Share > 0.05 {
					t.Errorf("term %d is %s, with the share %.3f", i+1, e.Name, e.Share)
				}
			}
		})
	}
}

func TestAdditiveIsTheSameOnDiskOnRanksAndByCounts(t *testing.T) {
	text, _ := additiveRows(600, 2, withNoise)
	expanded := ""
	for i, line := range slices.Collect(strings.Lines(text)) {
		expanded += strings.Repeat(line, max(1, min(i, 1)*int(line[len(line)-2]-'0')))
	}
	paths := []string{filepath.Join(t.TempDir(), "rows.csv")}
	noError(t, os.WriteFile(paths[0], []byte(text), 0o600))
	cfg, table := additiveConfig(models.Linear()), tableOf(t, text)
	want := scoresOf(t, fitTable(t, tableOf(t, expanded), cfg, train.Converged).Model, table)
	cfg.Data = data.Spec{Target: "y", Counts: "n"}
	disk, err := train.Job{CacheDir: t.TempDir()}.FitFiles(t.Context(), paths, onDisk, cfg)
	noError(t, err)
	for name, res := range map[string]*train.Result{
		"memory": fitTable(t, table, cfg, train.Converged), "disk": disk, "ranks": fitOnCluster(t, 3, paths, data.ReadOptions{}, cfg),
	} {
		// An objective within 1e-6 of its least value fixes the scores to about the root of that.
		if got := scoresOf(t, res.Model, table); !floats.EqualApprox(got, want, 1e-3) {
			t.Errorf("%s: the scores are up to %v from the expanded file's", name, floats.Distance(got, want, math.Inf(1)))
		}
	}
}

// The smaller model has the whole covariance, and the larger one only each term's own.
func TestAdditiveIntervalsCoverTheTruthAfterLoading(t *testing.T) {
	for _, rows := range []int{400, 4000} {
		text, truth := additiveRows(rows, 3, withNoise)
		table, path := tableOf(t, text), filepath.Join(t.TempDir(), "model.json")
		res := fitTable(t, table, additiveConfig(models.Linear()), train.Converged)
		noError(t, res.Model.Save(path))
		model, err := train.Load(path)
		noError(t, err)
		out, err := model.PredictWith(table, train.PredictOptions{Interval: 0.9})
		noError(t, err)
		covered := 0.0
		for i, score := range truth {
			if out.Lower[i] <= score && score <= out.Upper[i] {
				covered += 1 / float64(rows)
			}
		}
		if covered < 0.8 || covered > 0.995 {
			t.Errorf("on %d rows, 90%% intervals cover %.3f", rows, covered)
		}
		measured, err := model.Evaluate(table)
		noError(t, err)
		agree(t, "the error while training and afterwards", 1e-6, []float64{measured.RMSE}, res.Training.RMSE)
	}
}

func TestAdditiveIsUnsureOfNewLevelsAndWarnsFarFromItsRows(t *testing.T) {
	text, _ := additiveRows(2000, 3, withNoise)
	model := fitTable(t, tableOf(t, text), additiveConfig(models.Linear()), train.Converged).Model
	out, err := model.PredictWith(tableOf(t, "a,b,c,idle,g 0.5,0.5,0.5,0.5,new 1.05,0.5,0.5,0.5,p 3,0.5,0.5,0.5,p"), train.PredictOptions{Interval: 0.95})
	noError(t, err)
	// The levels' effects are -0.5, 0 and 0.5, whose deviation is 0.41.
	if half := (out.Upper[0] - out.Lower[0]) / 2; math.Abs(half-1.96*0.41) > 0.15 {
		t.Errorf("a new level's interval is ± %v", half)
	}
	if said := strings.Join(out.Notes.Warnings(), "\n"); !strings.Contains(said, "a is far beyond its training range in 1 row") {
		t.Errorf("the warnings are %q", said)
	}
}

func TestFormulaWithSmoothsGivesErrorsOfItsPlainTerms(t *testing.T) {
	text, _ := additiveRows(1200, 4, withNoise)
	cfg := train.Config{Data: data.Spec{Formula: "y ~ g + idle + s(a) + s(b, c)"}, Errors: train.ClassicErrors}
	res := fitTable(t, tableOf(t, text), cfg, train.Converged)
	if res.Form != train.Additive || len(res.Inference.Coefficients) != 3 {
		t.Fatalf("the form is %s, with %v", res.Form, res.Inference)
	}
	// The noise is 0.5, a level has 400 rows, and a uniform number has the variance 1/12.
	truths := map[string][2]float64{"idle": {0, 0.5 / 10}, "g=q": {0.5, 0.5 / math.Sqrt(200)}, "g=r": {1, 0.5 / math.Sqrt(200)}}
	for _, e := range res.Inference.Coefficients {
		if want := truths[e.Name]; !(math.Abs(e.Value-want[0]) < 3*want[1] && math.Abs(e.StdErr/want[1]-1) < 0.12) {
			t.Errorf("%s is %.3f ± %.4f, want %v", e.Name, e.Value, e.StdErr, want)
		}
	}
}

func TestAdditiveKeepsAModelWhenStopped(t *testing.T) {
	text, _ := additiveRows(300, 5, withNoise)
	table, cfg := tableOf(t, text), additiveConfig(models.Linear())
	for last := 1; last < 14; last += 3 {
		ctx, cancel := context.WithCancel(t.Context())
		cfg.Options.Observer = func(it optim.Iteration) error {
			if it.Iter == last {
				cancel()
			}
			return nil
		}
		res, err := train.Fit(ctx, table, cfg)
		if cancel(); !errors.Is(err, context.Canceled) || res.Status == train.Converged || !(res.Training.R2 > 0.3) {
			t.Fatalf("stopped at %d: %v, with %+v", last, err, res)
		}
	}
	cfg.Options = optim.Options{MaxIter: 2}
	fitTable(t, table, cfg, train.Status(optim.IterationLimit.String()))
}

func TestAdditiveRefusesWhatItCannotHonour(t *testing.T) {
	for option, change := range map[string]func(*train.Config){
		"Config.L1":        func(c *train.Config) { c.L1 = 0.1 },
		"Config.L2":        func(c *train.Config) { c.L2 = new(0.1) },
		"Config.Optimizer": func(c *train.Config) { c.Optimizer = optim.Newton{} },
		"Spec.NoIntercept": func(c *train.Config) { c.Data.NoIntercept = true },
	} {
		cfg := additiveConfig(models.Linear())
		change(&cfg)
		if err := cfg.Validate(); !errors.Is(err, train.ErrConfig) || !strings.Contains(err.Error(), option) {
			t.Errorf("%s: got %v", option, err)
		}
	}
}
