package train_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// checkpointed fits for two iterations, and returns the job that resumes.
func checkpointed(t *testing.T, paths []string, cfg train.Config) (train.Job, *train.Result) {
	t.Helper()
	job := train.Job{Checkpoint: filepath.Join(t.TempDir(), "run.checkpoint")}
	cfg.Options.MaxIter = 2
	res, err := job.FitFiles(t.Context(), paths, data.ReadOptions{}, cfg)
	noError(t, err)
	job.Resume = true
	return job, res
}

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	noError(t, err)
	return string(text)
}

// startOf makes a fit record its first objective.
func startOf(cfg *train.Config) *float64 {
	first := new(float64)
	cfg.Options.Observer = func(it optim.Iteration) error {
		if it.Iter == 0 {
			*first = it.F
		}
		return nil
	}
	return first
}

func TestResumeContinuesHoweverTheRowsAreHeld(t *testing.T) {
	paths := writeParts(t, 300, 150)
	for name, cfg := range partsConfigs(t) {
		t.Run(name, func(t *testing.T) {
			want := fitInMemory(t, paths, cfg)
			job, before := checkpointed(t, paths, cfg)
			saved, first := readText(t, job.Checkpoint), startOf(&cfg)
			for size, read := range map[int]data.ReadOptions{1: onDisk, 3: {}} {
				writeText(t, job.Checkpoint, saved)
				res := agreed(t, runCluster(t, size, call{job: job, paths: []string{paths[1], paths[0]}, read: read, cfg: cfg}, nil))
				agree(t, "the first objective", 1e-11, []float64{before.Objective}, *first)
				sameOptimum(t, res, want)
			}
			again, err := job.FitFiles(t.Context(), paths, data.ReadOptions{}, cfg)
			noError(t, err)
			if sameOptimum(t, again, want); again.Iterations > 0 && name != "least squares" {
				t.Errorf("took %d iterations from a finished fit", again.Iterations)
			}
		})
	}
}

func TestCheckpointHoldsTheBestIterateAtItsInterval(t *testing.T) {
	paths := writeParts(t, 200)
	for _, every := range []time.Duration{time.Nanosecond, time.Hour} {
		job, cfg := train.Job{Checkpoint: filepath.Join(t.TempDir(), "run"), CheckpointEvery: every}, partsConfig("flag")
		// This rate overshoots, so later iterates are not always better.
		cfg.Optimizer, cfg.Options.MaxIter = optim.GD{Step: optim.Fixed{Rate: 25}}, 8
		var seen []float64
		cfg.Options.Observer = func(it optim.Iteration) error {
			seen = append(seen, it.F)
			want := slices.Min(seen)
			if every == time.Hour {
				want = seen[0]
			}
			saved, err := train.Load(job.Checkpoint)
			if err == nil && saved.Info().Objective != want {
				t.Errorf("every %v: saved %v after %v", every, saved.Info().Objective, seen)
			}
			time.Sleep(time.Millisecond) // some clocks are this coarse
			return err
		}
		_, err := job.FitFiles(t.Context(), paths, data.ReadOptions{}, cfg)
		if noError(t, err); slices.IsSortedFunc(seen, func(a, b float64) int { return int(1e9 * (b - a)) }) {
			t.Errorf("the objective never rose: %v", seen)
		}
	}
}

func TestCheckpointHoldsTheIterateThatEarlyStoppingKeeps(t *testing.T) {
	job, cfg := train.Job{Checkpoint: filepath.Join(t.TempDir(), "run"), CheckpointEvery: time.Nanosecond}, partsConfig("flag")
	cfg.Model, cfg.Validation.Fraction = models.MLP(models.Tanh, 16), 0.5
	var last *train.Model
	cfg.Options.Observer = func(optim.Iteration) (err error) {
		last, err = train.Load(job.Checkpoint)
		return err
	}
	res, err := job.FitFiles(t.Context(), writeParts(t, 80), data.ReadOptions{}, cfg)
	if noError(t, err); res.Status != train.EarlyStopped || last.Info().Objective != res.Objective {
		t.Errorf("%s at %v, with %+v in the checkpoint", res.Status, res.Objective, last.Info())
	}
}

func TestResumeRefusesOtherSettings(t *testing.T) {
	paths := writeParts(t, 200)
	job, _ := checkpointed(t, paths, partsConfig("flag"))
	saved := readText(t, job.Checkpoint)
	for text, change := range map[string]func(*train.Config){
		"l2 was not given and is now 0.5": func(c *train.Config) { c.L2 = new(0.5) },
		"l1":                              func(c *train.Config) { c.L1 = 0.1 },
		"svm":                             func(c *train.Config) { c.Model = models.SVM() },
		"bounds":                          func(c *train.Config) { c.Bounds = []train.Bound{{Upper: 1}} },
		"balance":                         func(c *train.Config) { c.BalanceClasses = true },
		"no-standardize":                  func(c *train.Config) { c.Data.NoStandardize = true },
		"no-intercept":                    func(c *train.Config) { c.Data.NoIntercept = true },
		"validation":                      func(c *train.Config) { c.Validation.Fraction = 0.1 },
		"target":                          func(c *train.Config) { c.Data.Target = "kind" },
		"classes":                         func(c *train.Config) { c.Data.Positive = "false" },
		"weights":                         func(c *train.Config) { c.Data.Weights = "weight" },
		"features":                        func(c *train.Config) { c.Data.Features = []string{"a", "b"} },
		"200 rows":                        func(c *train.Config) { c.Data.Missing = data.MissingDrop },
	} {
		cfg := partsConfig("flag")
		change(&cfg)
		_, err := job.FitFiles(t.Context(), paths, data.ReadOptions{}, cfg)
		wantError(t, err, train.ErrCheckpoint, text)
	}
	if readText(t, job.Checkpoint) != saved {
		t.Error("a refusal changed the checkpoint")
	}
}

func TestResumeRefusesOtherRows(t *testing.T) {
	const rows = "a,b,y\n1,5,u\n2,3,v\n3,4,u\n4,8,v\n"
	path := filepath.Join(t.TempDir(), "rows.csv")
	cfg := train.Config{Data: data.Spec{Target: "y", Features: []string{"a", "b"}}}
	job, _ := checkpointed(t, []string{writeText(t, path, rows)}, cfg)
	for name, other := range map[string]string{
		"a last digit":        "a,b,y\n1,5,u\n2,3,v\n3,4,u\n4,8.00000000001,v\n",
		"labels swapped":      "a,b,y\n1,5,v\n2,3,u\n3,4,u\n4,8,v\n",
		"cells swapped":       "a,b,y\n3,5,u\n2,3,v\n1,4,u\n4,8,v\n",
		"a column rescaled":   "a,b,y\n2,5,u\n4,3,v\n6,4,u\n8,8,v\n",
		"every row once more": rows + rows[len("a,b,y\n"):],
	} {
		if _, err := job.FitFiles(t.Context(), []string{writeText(t, path, other)}, data.ReadOptions{}, cfg); !errors.Is(err, train.ErrCheckpoint) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestCheckpointReplacesNoOtherFile(t *testing.T) {
	paths, cfg := writeParts(t, 100), partsConfig("flag")
	job, res := checkpointed(t, paths, cfg)
	saved := readText(t, job.Checkpoint)
	model, err := res.Model.MarshalJSON()
	noError(t, err)
	for text, content := range map[string]string{
		"not a descent model": "a,b\n1,2\n",
		"use Config.Init":     string(model),
		"cut short":           saved[:len(saved)/2],
		"newer version":       strings.Replace(saved, `"checkpoint":{"version":1`, `"checkpoint":{"version":2`, 1),
	} {
		for _, job.Resume = range []bool{false, true} {
			writeText(t, job.Checkpoint, content)
			_, err := job.FitFiles(t.Context(), paths, data.ReadOptions{}, cfg)
			if wantError(t, err, train.ErrCheckpoint, text); readText(t, job.Checkpoint) != content {
				t.Errorf("%s: the file was replaced", text)
			}
		}
	}
}

func TestResumeWithoutACheckpointStartsAfreshAndSaysSo(t *testing.T) {
	paths, job := writeParts(t, 100), train.Job{Resume: true}
	_, err := job.FitFiles(t.Context(), paths, data.ReadOptions{}, partsConfig("flag"))
	wantError(t, err, train.ErrConfig, "Job.Checkpoint")
	job.Checkpoint = filepath.Join(t.TempDir(), "run")
	res, err := job.FitFiles(t.Context(), paths, data.ReadOptions{}, partsConfig("flag"))
	if noError(t, err); !strings.Contains(strings.Join(res.Warnings, "\n"), "started afresh") {
		t.Errorf("warnings: %q", res.Warnings)
	}
}

// The fixture is never rewritten: a new version of the format gets its own.
func TestCheckpointOfVersion1StillResumes(t *testing.T) {
	paths := []string{"testdata/checkpoint/rows.csv"}
	cfg := train.Config{Data: data.Spec{Target: "count", Weights: "weight", Exposure: "years"}, Model: models.Poisson(), L1: 0.001, L2: new(0.01)}
	want := fitInMemory(t, paths, cfg)
	job := train.Job{Checkpoint: writeText(t, filepath.Join(t.TempDir(), "run"), readText(t, "testdata/checkpoint/v1.json")), Resume: true}
	saved, err := train.Load(job.Checkpoint)
	noError(t, err)
	first := startOf(&cfg)
	res, err := job.FitFiles(t.Context(), paths, data.ReadOptions{}, cfg)
	noError(t, err)
	agree(t, "the first objective", 1e-12, []float64{saved.Info().Objective}, *first)
	sameOptimum(t, res, want)
}

// These were stored when rows of zero weight still counted in means, levels and splits,
// and when a network's target was not scaled.
func TestCheckpointsWithRowsOfZeroWeightStillResume(t *testing.T) {
	paths, spec := []string{"testdata/checkpoint/zero-weights.csv"}, data.Spec{Target: "y", Weights: "w"}
	for name, c := range map[string]struct {
		cfg      train.Config
		sameGoal bool
	}{
		"plain":       {train.Config{Data: spec}, true},
		"unpenalized": {train.Config{Data: spec, L2: new(0.0)}, true},
		"validation":  {train.Config{Data: spec, Validation: train.Validation{Fraction: 0.25, Patience: optim.Off}}, false},
		"mlp":         {train.Config{Data: spec, Model: models.MLP(models.Tanh, 2)}, false},
	} {
		job := train.Job{Checkpoint: writeText(t, filepath.Join(t.TempDir(), "run"), readText(t, "testdata/checkpoint/v1-zero-"+name+".json")), Resume: true}
		for range 2 { // the second time from the checkpoint that the first has left
			res, err := job.FitFiles(t.Context(), paths, data.ReadOptions{}, c.cfg)
			noError(t, err)
			if c.sameGoal {
				sameOptimum(t, res, fitInMemory(t, paths, c.cfg))
			} else if res.Status != train.Converged || res.Training.R2 < 0.9 {
				t.Errorf("%s: %s with R² %v", name, res.Status, res.Training.R2)
			}
		}
	}
}

// These were stored part of the way through 6 epochs, and hold the state of a mini-batch method.
func TestStoredStatesResumeAsIfUnbroken(t *testing.T) {
	paths := []string{"testdata/checkpoint/zero-weights.csv"}
	plain := train.Config{Data: data.Spec{Target: "y", Weights: "w"}, Options: optim.Options{MaxIter: 6}}
	linear, network := plain, plain
	linear.Optimizer = optim.AdamW{BatchSize: 8, Schedule: optim.Schedule{Kind: optim.Linear}}
	network.Form, network.Network = train.Network, train.NetworkSettings{Hidden: []int{3}, Members: 2}
	for name, cfg := range map[string]train.Config{"adamw": linear, "network": network} {
		job := train.Job{Checkpoint: writeText(t, filepath.Join(t.TempDir(), "run"), readText(t, "testdata/checkpoint/v1-state-"+name+".json")), Resume: true}
		unbroken, err := train.Job{}.FitFiles(t.Context(), paths, data.ReadOptions{}, cfg)
		noError(t, err)
		epochs := 0
		cfg.Options.Observer = func(optim.Iteration) error { epochs++; return nil }
		resumed, err := job.FitFiles(t.Context(), paths, data.ReadOptions{}, cfg)
		if noError(t, err); epochs > 4 {
			t.Errorf("%s started afresh, and was observed %d times", name, epochs)
		}
		agree(t, name+"'s objective", 1e-4, []float64{unbroken.Objective}, resumed.Objective)
	}
}

func TestInitMatchesCoefficientsByName(t *testing.T) {
	// The old model has other means and scales, and lacks a column and a level.
	paths, cfg := writeParts(t, 300, 150), partsConfig("flag")
	cfg.Data.Features, cfg.L2 = []string{"a", "group"}, new(0.0)
	old := fitInMemory(t, paths[:1], cfg).Model
	table, err := data.ReadFiles(t.Context(), paths, data.ReadOptions{})
	noError(t, err)
	oldLoss, err := old.Evaluate(table)
	noError(t, err)

	cfg.Data.Features = []string{"c", "group", "a"}
	want := fitInMemory(t, paths, cfg)
	cfg.Init = old
	first := startOf(&cfg)
	sameOptimum(t, fitOnCluster(t, 2, paths, onDisk, cfg), want)
	agree(t, "the first objective", 1e-12, []float64{oldLoss.LogLoss}, *first)

	for text, change := range map[string]func(*train.Config){
		"units":     func(c *train.Config) { c.Data.Target = "kind" },
		"classes":   func(c *train.Config) { c.Data.Positive = "false" },
		"no column": func(c *train.Config) { c.Data.Features = []string{"c"} },
	} {
		other := cfg
		change(&other)
		_, err := train.Fit(t.Context(), table, other)
		wantError(t, err, train.ErrInit, text)
	}
}
