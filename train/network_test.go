package train_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// bentRows has targets that follow the score a·b + [g = "p"], which has a variance
// of 11/9. No linear model can find a·b. The noise in y has a variance of 0.01.
func bentRows(t *testing.T, seed uint64, rows int) (string, *data.Table) {
	t.Helper()
	rng := rand.New(rand.NewPCG(seed, 0))
	var text strings.Builder
	text.WriteString("a,b,g,y,flag,kind,count,exposure,straight\n")
	for range rows {
		a, b, g, exposure := rng.NormFloat64(), rng.NormFloat64(), rng.IntN(3), 1+9*rng.Float64()
		score, noise := a*b+float64(1-min(g, 1)), 0.1*rng.NormFloat64()
		kind := min(max(math.Floor(score+noise+1.5), 0), 2)
		fmt.Fprintf(&text, "%.4f,%.1f,%c,%.4f,%t,%v,%.0f,%.2f,%.4f\n", a, 1e6+1e3*b, 'p'+g, 1e9+100*(score+noise), score+noise > 0.3, kind,
			1+exposure*math.Exp(min(score, 3)), exposure, math.Exp(2*a)+noise)
	}
	path := writeText(t, filepath.Join(t.TempDir(), "bent.csv"), text.String())
	table, err := data.ReadFile(path)
	noError(t, err)
	return path, table
}

func smallNetwork(target string) train.Config {
	return train.Config{Data: data.Spec{Target: target, Features: []string{"a", "b", "g"}}, Form: train.Network,
		Network: train.NetworkSettings{Hidden: []int{16, 16}, Members: 2}, Optimizer: optim.Muon{BatchSize: 64, Rate: 0.03}, Options: optim.Options{MaxIter: 12}}
}

func fileOf(t *testing.T, res *train.Result) string {
	t.Helper()
	text, err := res.Model.MarshalJSON()
	noError(t, err)
	return string(text)
}

func TestNetworkLearnsWhatALinearModelCannot(t *testing.T) {
	_, table := bentRows(t, 1, 1000)
	_, fresh := bentRows(t, 2, 500)
	for _, c := range []struct {
		target string
		model  models.Model
	}{
		{"y", models.Linear()}, {"y", models.Huber(20)}, {"y", models.Quantile(0.8)}, {"flag", models.Logistic()}, {"flag", models.SVM()},
		{"kind", models.Softmax()}, {"kind", models.Ordinal()}, {"count", models.Poisson()}, {"count", models.NegativeBinomial()}, {"count", models.Gamma()},
	} {
		cfg := smallNetwork(c.target)
		if cfg.Model = c.model; c.target == "count" {
			cfg.Data.Exposure = "exposure"
		}
		res := fitTable(t, table, cfg, train.EarlyStopped)
		loaded := new(train.Model)
		noError(t, loaded.UnmarshalJSON([]byte(fileOf(t, res))))
		ours, err := loaded.Evaluate(fresh)
		noError(t, err)
		linear, err := train.Fit(t.Context(), table, train.Config{Data: cfg.Data, Model: c.model})
		noError(t, err)
		theirs, err := linear.Model.Evaluate(fresh)
		noError(t, err)
		if !(ours.MeanDeviance < 0.7*theirs.MeanDeviance && res.Validation.MeanDeviance < 0.7*theirs.MeanDeviance) {
			t.Errorf("%v: the deviance is %g, and %g held out; a linear model's is %g", c.model, ours.MeanDeviance, res.Validation.MeanDeviance, theirs.MeanDeviance)
		}
	}
}

// The graph's loss, the float32 scores and the saved model must all be of one network.
func TestNetworkSavesWhatItTrained(t *testing.T) {
	_, table := bentRows(t, 1, 600)
	cfg := smallNetwork("y")
	_, cfg.Validation.Table = bentRows(t, 2, 200)
	cfg.Network.Members, cfg.Network.Dropout = 1, 0.1
	res := fitTable(t, table, cfg, train.EarlyStopped)
	agree(t, "half the squared error", 1e-3, []float64{res.Network.Epochs[res.Network.Best].HeldOut}, res.Validation.MeanDeviance/2)
	cfg.Validation.Table = nil
	res = fitTable(t, table, cfg, train.EarlyStopped)
	agree(t, "half the squared error", 1e-3, []float64{res.Network.Epochs[res.Network.Best].HeldOut}, res.Validation.MeanDeviance/2)
}

func TestNetworkYieldsToALinearTruth(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	rows := func(count int) *data.Table {
		text := "x,y"
		for range count {
			x := math.Exp(2 * rng.NormFloat64())
			text += fmt.Sprintf(" %v,%v", x, 3*x+0.1*rng.NormFloat64())
		}
		return tableOf(t, text)
	}
	res, err := train.Fit(t.Context(), rows(100), train.Config{Data: data.Spec{Target: "y"}, Form: train.Network})
	noError(t, err)
	if metrics, err := res.Model.Evaluate(rows(500)); err != nil || res.Network.LinearShare == 0 || metrics.R2 < 0.999 {
		t.Errorf("the linear share is %v and R² is %v (%v)", res.Network.LinearShare, metrics.R2, err)
	}
}

func TestNetworkIgnoresThreadsAndWorksOnDiskAndInACluster(t *testing.T) {
	path, table := bentRows(t, 1, 1000)
	cfg := smallNetwork("y")
	cfg.Threads = 1
	one := fitTable(t, table, cfg, train.EarlyStopped)
	if cfg.Threads = 3; fileOf(t, one) != fileOf(t, fitTable(t, table, cfg, train.EarlyStopped)) {
		t.Error("the model depends on the threads")
	}
	disk, err := train.Job{CacheDir: t.TempDir()}.FitFiles(t.Context(), []string{path}, onDisk, cfg)
	noError(t, err)
	split := cfg
	split.Validation.Fraction = 0.2
	for _, res := range []*train.Result{disk, fitOnCluster(t, 3, []string{path}, data.ReadOptions{}, cfg), fitOnCluster(t, 2, []string{path}, onDisk, split)} {
		if res.Validation.R2 < 0.75 || res.Validation.Rows < 150 {
			t.Errorf("R² is %v on %d rows, and in memory %v", res.Validation.R2, res.Validation.Rows, one.Validation.R2)
		}
	}
}

func TestMiniBatchesOnDiskAndInAClusterNearTheOptimum(t *testing.T) {
	paths, cfg := writeParts(t, 300, 100), partsConfig("flag")
	least := fitInMemory(t, paths, cfg).Objective
	cfg.Optimizer, cfg.Options.MaxIter = optim.Adam{Rate: 0.1, Schedule: optim.Schedule{Kind: optim.Cosine}}, 15
	disk, err := train.Job{CacheDir: t.TempDir()}.FitFiles(t.Context(), paths, onDisk, cfg)
	noError(t, err)
	for _, res := range []*train.Result{disk, fitOnCluster(t, 3, paths, data.ReadOptions{}, cfg)} {
		if agree(t, "objective", 2e-3, []float64{least}, res.Objective); res.Counts.BatchRows != 15*400 {
			t.Errorf("the batches had %d rows", res.Counts.BatchRows)
		}
	}
}

func TestAnInterruptedRunResumesAsIfUnbroken(t *testing.T) {
	path, _ := bentRows(t, 1, 400)
	network, linear := smallNetwork("flag"), smallNetwork("flag")
	network.Network.Dropout = 0.1
	linear.Form, linear.Network, linear.Optimizer = train.Linear, train.NetworkSettings{}, optim.AdamW{Schedule: optim.Schedule{Kind: optim.Linear}}
	for _, cfg := range []train.Config{network, linear} {
		for _, read := range []data.ReadOptions{{}, onDisk} {
			job := train.Job{Checkpoint: filepath.Join(t.TempDir(), "run"), CacheDir: t.TempDir()}
			unbroken, err := job.FitFiles(t.Context(), []string{path}, read, cfg)
			noError(t, err)
			ctx, cancel := context.WithCancel(t.Context())
			broken := cfg
			broken.Options.Observer = func(it optim.Iteration) error {
				if it.Iter == 5 {
					cancel()
				}
				return nil
			}
			if res, err := job.FitFiles(ctx, []string{path}, read, broken); !errors.Is(err, context.Canceled) || res.Status != "canceled" || res.Iterations > 6 {
				t.Fatalf("%v, %+v", err, res)
			}
			job.Resume = true
			resumed, err := job.FitFiles(t.Context(), []string{path}, read, cfg)
			if noError(t, err); fileOf(t, resumed) != fileOf(t, unbroken) {
				t.Errorf("%s: the objective is %v, and unbroken %v", cfg.Form, resumed.Objective, unbroken.Objective)
			}
		}
	}
}

func TestNetworkSaysThatItOverflowed(t *testing.T) {
	_, table := bentRows(t, 1, 300)
	cfg := smallNetwork("count")
	cfg.Model, cfg.Optimizer = models.Poisson(), optim.Adam{Rate: 1e4}
	if res := fitTable(t, table, cfg, "diverged"); !strings.Contains(res.Message, "overflowed") || math.IsNaN(res.Training.RMSE) {
		t.Errorf("%s; the RMSE is %v", res.Message, res.Training.RMSE)
	}
}

func TestNetworkRefuses(t *testing.T) {
	_, table := bentRows(t, 1, 50)
	for text, change := range map[string]func(*train.Config){
		"no penalty":        func(c *train.Config) { c.L1 = 1 },
		"mini-batch method": func(c *train.Config) { c.Optimizer = optim.LBFGS{} },
		"Dropout":           func(c *train.Config) { c.Network.Dropout = 1 },
		"hidden layer":      func(c *train.Config) { c.Network.Hidden = []int{0} },
		"needs the form":    func(c *train.Config) { c.Form = train.Linear },
	} {
		cfg := smallNetwork("y")
		change(&cfg)
		_, err := train.Fit(t.Context(), table, cfg)
		wantError(t, err, train.ErrConfig, text)
	}
	_, table = bentRows(t, 1, 5)
	_, err := train.Fit(t.Context(), table, smallNetwork("y"))
	wantError(t, err, data.ErrEmpty, "too few rows")
}

func TestCompareNetworks(t *testing.T) {
	_, table := bentRows(t, 1, 300)
	cfg := smallNetwork("y")
	cfg.Network.Members, cfg.Options.MaxIter = 0, 8
	good, slow := optim.AdamW{Rate: 0.03, BatchSize: 32}, optim.AdamW{Rate: 1e-4, BatchSize: 32}
	got, err := train.CompareNetworks(t.Context(), table, cfg, train.NetworkRace{Entries: []train.Entry{{Name: "slow", Method: slow}, {Name: "good", Method: good}, {Name: "twin", Method: good}}})
	noError(t, err)
	var ranking []string
	for _, o := range got.Outcomes {
		ranking = append(ranking, fmt.Sprint(o.Name, " ", o.Tied, " ", len(o.Runs), " ", o.Spread > 0))
	}
	if want := []string{"good false 3 true", "twin true 3 true", "slow false 3 true"}; !slices.Equal(ranking, want) {
		t.Errorf("the ranking is %q", ranking)
	}
	tuned, err := train.CompareNetworks(t.Context(), table, cfg, train.NetworkRace{Entries: []train.Entry{{Name: "slow", Method: slow}}, Seeds: 2, TuneRates: true})
	if noError(t, err); optim.Describe(tuned.Outcomes[0].Method).Rate < 0.003 {
		t.Errorf("the leader is %s", tuned.Outcomes[0].Name)
	}
}
