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

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// onDisk is a limit within which no table fits.
var onDisk = data.ReadOptions{Limits: data.Limits{Memory: 1}}

// writeParts writes CSV files of the given rows. Only the last file has the
// level "rare" of group and the class "z" of kind, and b has missing values.
func writeParts(t *testing.T, rows ...int) (paths []string) {
	t.Helper()
	random, dir := rand.New(rand.NewPCG(1, 2)), t.TempDir()
	for part, count := range rows {
		var text strings.Builder
		text.WriteString("a,b,c,group,weight,amount,count,flag,kind\n")
		for i := range count {
			a, b, c, group := random.NormFloat64()+float64(part), random.NormFloat64(), random.Float64(), random.IntN(3)
			score := 0.5*a - b + 0.3*float64(group) + random.NormFloat64()
			level, kind, bText := fmt.Sprint("g", group), 'x', fmt.Sprintf("%.4f", 1000+b)
			if score+random.NormFloat64() > 0 {
				kind = 'y'
			}
			if part == len(rows)-1 && i%7 == 0 {
				level = "rare"
			}
			if part == len(rows)-1 && i%5 == 0 {
				kind = 'z'
			}
			if i%41 == 40 {
				bText = ""
			}
			fmt.Fprintf(&text, "%.4f,%s,%.4f,%s,%d,%.4f,%.0f,%t,%c\n", a, bText, c, level, 1+i%3, score, math.Exp(score/3), score > 0, kind)
		}
		paths = append(paths, writeText(t, filepath.Join(dir, fmt.Sprintf("part-%d.csv", part)), text.String()))
	}
	return paths
}

func writeText(t *testing.T, path, text string) string {
	t.Helper()
	noError(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func editText(t *testing.T, path string, edit func(lines []string) []string) {
	t.Helper()
	text, err := os.ReadFile(path)
	noError(t, err)
	writeText(t, path, strings.Join(edit(strings.Split(strings.TrimSpace(string(text)), "\n")), "\n")+"\n")
}

func partsConfig(target string) train.Config {
	return train.Config{Data: data.Spec{Target: target, Features: []string{"a", "b", "c", "group"}}}
}

// partsConfigs takes every way in which a fit sums over rows.
func partsConfigs(t *testing.T) map[string]train.Config {
	heldOut, err := data.ReadFile(writeParts(t, 100)[0])
	noError(t, err)
	configs := map[string]train.Config{}
	add := func(name, target string, change func(*train.Config)) {
		cfg := partsConfig(target)
		change(&cfg)
		configs[name] = cfg
	}
	add("logistic", "flag", func(*train.Config) {})
	add("softmax", "kind", func(*train.Config) {})
	add("balanced", "flag", func(c *train.Config) { c.BalanceClasses, c.Data.Weights = true, "weight" })
	add("least squares", "amount", func(c *train.Config) { c.L2 = new(0.0) })
	add("poisson", "count", func(c *train.Config) { c.Model, c.L2, c.Data.Exposure = models.Poisson(), new(0.0), "weight" })
	add("lasso", "amount", func(c *train.Config) { c.L1 = 0.05 })
	add("bounds", "flag", func(c *train.Config) { c.Bounds = []train.Bound{{Lower: 0, Upper: 1}} })
	add("dropped rows", "flag", func(c *train.Config) { c.Data.Missing = data.MissingDrop })
	add("leak", "amount", func(c *train.Config) { c.Data.Features = nil })
	add("lbfgs", "flag", func(c *train.Config) { c.Optimizer = optim.LBFGS{} })
	add("cg", "flag", func(c *train.Config) { c.Optimizer = optim.CG{} })
	add("trust region", "flag", func(c *train.Config) { c.Optimizer = optim.TrustRegion{} })
	add("validation", "flag", func(c *train.Config) { c.Validation = train.Validation{Table: heldOut, Patience: optim.Off} })
	add("network", "flag", func(c *train.Config) {
		c.Model, c.L2, c.Tol = models.MLP(models.Tanh, 2), new(0.02), 1e-6
	})
	return configs
}

func fitInMemory(t *testing.T, paths []string, cfg train.Config) *train.Result {
	t.Helper()
	table, err := data.ReadFiles(t.Context(), paths, data.ReadOptions{})
	noError(t, err)
	return fitTable(t, table, cfg, train.Converged)
}

// sameOptimum compares a fit with one of the same rows in one process's memory.
func sameOptimum(t *testing.T, got, want *train.Result) {
	t.Helper()
	if got.Status != train.Converged || !(math.Abs(got.Objective-want.Objective) <= 1e-8*math.Abs(want.Objective)) {
		t.Fatalf("%s at %v, want the optimum %v: %s", got.Status, got.Objective, want.Objective, got.Message)
	}
	if got.Training.Rows != want.Training.Rows || (got.Inference == nil) != (want.Inference == nil) {
		t.Fatalf("%d rows and inference %v, want %d and %v", got.Training.Rows, got.Inference, want.Training.Rows, want.Inference)
	}
	agree(t, "deviance", 1e-3, []float64{want.Training.Deviance}, got.Training.Deviance)
	if want.Inference != nil {
		agree(t, "AIC and a standard error", 1e-4, []float64{want.Inference.AIC, want.Inference.Coefficients[0].StdErr},
			got.Inference.AIC, got.Inference.Coefficients[0].StdErr)
	}
	if want.Validation != nil {
		agree(t, "validation", 1e-3, []float64{want.Validation.AUC}, got.Validation.AUC)
	}
	for _, warning := range want.Warnings {
		if !slices.Contains(got.Warnings, warning) {
			t.Errorf("the warning %q is not among %q", warning, got.Warnings)
		}
	}
}

func usedCache(res *train.Result) bool {
	return slices.ContainsFunc(res.Warnings, func(warning string) bool { return strings.Contains(warning, "from a cache") })
}

func wantError(t *testing.T, err, kind error, text string) {
	t.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want %v with %q", err, kind, text)
	}
}

func wantEmpty(t *testing.T, dir string) {
	t.Helper()
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left %v in the folder (%v)", left, err)
	}
}

func TestDiskGivesTheOptimumOfMemory(t *testing.T) {
	paths := writeParts(t, 300, 0, 150)
	for name, cfg := range partsConfigs(t) {
		t.Run(name, func(t *testing.T) {
			job := train.Job{CacheDir: t.TempDir()}
			res, err := job.FitFiles(t.Context(), paths, onDisk, cfg)
			noError(t, err)
			sameOptimum(t, res, fitInMemory(t, paths, cfg))
			if !usedCache(res) {
				t.Error("the rows stayed in memory")
			}
			wantEmpty(t, job.CacheDir)
		})
	}
}

// writeSparse writes LIBSVM rows with too many columns for a dense Hessian.
func writeSparse(t *testing.T) []string {
	random := rand.New(rand.NewPCG(3, 4))
	var text []byte
	for range 1500 {
		label := random.IntN(2)
		text = fmt.Append(text, label)
		for band := range 10 {
			text = fmt.Appendf(text, " %d:%.3f", 1+600*band+random.IntN(600), random.NormFloat64()+float64(label))
		}
		text = append(text, '\n')
	}
	return []string{writeText(t, filepath.Join(t.TempDir(), "rows.svm"), string(text))}
}

// writeNested writes towns that lie in regions, with enough of them to try the Hessian's diagonal first.
func writeNested(t *testing.T) []string {
	random, text := rand.New(rand.NewPCG(3, 4)), []byte("a,b,region,town,y\n")
	for range 3000 {
		a, town := random.NormFloat64(), random.IntN(900)
		text = fmt.Appendf(text, "%.3f,%.3f,r%d,t%d,%v\n", a, a+random.Float64(), town%7, town, a+float64(town%3-1) > 2*random.NormFloat64())
	}
	return []string{writeText(t, filepath.Join(t.TempDir(), "rows.csv"), string(text))}
}

func TestManyColumnsOnDiskAndOnACluster(t *testing.T) {
	for _, c := range []struct {
		paths  []string
		cfg    train.Config
		choice string
	}{
		{writeSparse(t), train.Config{}, "diagonal"},
		{writeSparse(t), train.Config{L1: 5e-4}, "working sets"},
		{writeNested(t), train.Config{Data: data.Spec{Target: "y"}}, "diagonal"},
	} {
		want := fitInMemory(t, c.paths, c.cfg)
		res, err := train.FitFiles(t.Context(), c.paths, onDisk, c.cfg)
		noError(t, err)
		for _, got := range []*train.Result{res, fitOnCluster(t, 3, c.paths, data.ReadOptions{}, c.cfg)} {
			if sameOptimum(t, got, want); !strings.Contains(got.Choice, c.choice) {
				t.Errorf("fitted by %s, want %s", got.Choice, c.choice)
			}
		}
	}
}

func TestSamplesOnDiskOnAClusterAndFromAWarmStart(t *testing.T) {
	paths, cfg := writeParts(t, 0, 70_000), partsConfig("kind")
	cfg.Data.Features = []string{"a", "b", "c"}
	want := fitInMemory(t, paths, cfg)
	if !strings.Contains(want.Choice, "of a sample") {
		t.Fatalf("too few rows for a sample: %s", want.Choice)
	}
	var results []*train.Result
	for _, cfg.Threads = range []int{1, 2} {
		res, err := train.FitFiles(t.Context(), paths, onDisk, cfg)
		noError(t, err)
		sameOptimum(t, res, want)
		results = append(results, res)
	}
	if one, two := parameters(results[0].Model), parameters(results[1].Model); !slices.Equal(one, two) {
		t.Errorf("one thread gives %v, and two %v", one, two)
	}
	sameOptimum(t, fitOnCluster(t, 2, paths, data.ReadOptions{}, cfg), want)

	cfg.Init = want.Model
	if warm := fitInMemory(t, paths, cfg); warm.Iterations > 0 {
		t.Errorf("took %d iterations from the optimum", warm.Iterations)
	}
}

func TestWhatCannotWorkFromDiskIsRefused(t *testing.T) {
	paths, job := writeParts(t, 50), train.Job{CacheDir: t.TempDir()}
	split := partsConfig("flag")
	split.Validation = train.Validation{Fraction: 0.2, Time: "a"}
	_, err := job.FitFiles(t.Context(), paths, onDisk, split)
	wantError(t, err, data.ErrMemory, "Validation.Table")
	_, err = job.FitFiles(t.Context(), paths, data.ReadOptions{Limits: data.Limits{Memory: 1 << 20}}, split)
	noError(t, err)
	job.CacheDir = filepath.Join(job.CacheDir, "absent")
	_, err = job.FitFiles(t.Context(), paths, onDisk, partsConfig("flag"))
	wantError(t, err, os.ErrNotExist, "Job.CacheDir")
}

func TestInterruptedFitFromDiskKeepsTheModelAndNoCache(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	job, cfg := train.Job{CacheDir: t.TempDir()}, partsConfig("flag")
	cfg.Options.Observer = func(optim.Iteration) error { cancel(); return nil }
	res, err := job.FitFiles(ctx, writeParts(t, 200), onDisk, cfg)
	if !errors.Is(err, context.Canceled) || res == nil || res.Model == nil {
		t.Errorf("got %v and %v", res, err)
	}
	wantEmpty(t, job.CacheDir)
}

func TestFileThatChangesBetweenReadingsIsAnError(t *testing.T) {
	paths, read, readings := writeParts(t, 100, 100), onDisk, 0
	read.Threads = 1
	read.Progress = func(done, total int64) {
		// The first file is read for the table, for the schema and for the cache.
		if done < total {
			if readings++; readings == 3 {
				editText(t, paths[1], func(lines []string) []string { return lines[:50] })
			}
		}
	}
	_, err := train.FitFiles(t.Context(), paths, read, partsConfig("flag"))
	wantError(t, err, data.ErrFormat, "changed")
}
