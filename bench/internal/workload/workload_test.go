package workload

import (
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

func spec(t *testing.T, name string, rows int, seed uint64) Spec {
	t.Helper()
	s, err := Named(name, 1, seed)
	if err != nil {
		t.Fatal(err)
	}
	s.Rows = rows
	return s
}

func lines(t *testing.T, s Spec) []string {
	t.Helper()
	path, err := s.File(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(string(text)), "\n")
}

// columns returns the cells of a CSV workload by column name.
func columns(t *testing.T, s Spec) map[string][]string {
	t.Helper()
	all := lines(t, s)
	header, cells := strings.Split(all[0], ","), map[string][]string{}
	for _, line := range all[1:] {
		for j, cell := range strings.Split(line, ",") {
			cells[header[j]] = append(cells[header[j]], cell)
		}
	}
	if len(cells) != s.Columns+len(s.Levels)+1 || len(cells["y"]) != s.Rows {
		t.Fatalf("%d rows and %d columns, want %s and a target", len(cells["y"]), len(cells), s.Shape())
	}
	return cells
}

func numbers(t *testing.T, cells []string) []float64 {
	t.Helper()
	values := make([]float64, len(cells))
	for i, cell := range cells {
		var err error
		if values[i], err = strconv.ParseFloat(cell, 64); err != nil {
			t.Fatal(err)
		}
	}
	return values
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

func TestSeedDeterminesTheFile(t *testing.T) {
	for _, name := range []string{"tall", "sparse-unscaled", "mixed", "softmax"} {
		first := lines(t, spec(t, name, 100, 1))
		if !slices.Equal(first, lines(t, spec(t, name, 100, 1))) || slices.Equal(first, lines(t, spec(t, name, 100, 2))) {
			t.Errorf("%s: want the same file from the same seed, and another from another", name)
		}
	}
}

func TestDenseColumns(t *testing.T) {
	cells := columns(t, spec(t, "tall", 5000, 1))
	first, skewed, correlation := numbers(t, cells["x1"]), 0.0, 0.0
	for j := range 28 {
		x := numbers(t, cells["x"+strconv.Itoa(j+1)])
		mean, deviation := stat.PopMeanStdDev(x, nil)
		near(t, "a mean", mean, 0, 1e-5)
		near(t, "a standard deviation", deviation, 1, 1e-5)
		if stat.Skew(x, nil) > 2 {
			skewed++
		}
		correlation += math.Abs(stat.Correlation(first, x, nil)) / 28
	}
	near(t, "the number of skewed columns", skewed, 7, 0)
	near(t, "the mean size of a correlation", correlation, 0.5, 0.25)
}

func TestTrueModelPredictsFourInFive(t *testing.T) {
	for _, name := range []string{"tall", "sparse", "mixed", "softmax"} {
		s := spec(t, name, 4000, 1)
		design := s.stream(designStream)
		next := s.features(design)
		l, random, r, right := s.newLabeller(design, next), s.stream(99), new(row), 0.0
		for range s.Rows {
			next(random, r)
			if guess := floats.MaxIdx(l.probabilities(l.scores(l.scratch, r))); guess == l.draw(random, r) {
				right++
			}
		}
		near(t, name+": the accuracy on new rows", right/float64(s.Rows), 0.8, 0.025)
	}
}

func TestVariants(t *testing.T) {
	plain, sorted := lines(t, spec(t, "tall", 500, 1)), lines(t, spec(t, "tall-sorted", 500, 1))
	slices.SortStableFunc(plain[1:], func(a, b string) int { return int(a[len(a)-1]) - int(b[len(b)-1]) })
	if !slices.Equal(plain, sorted) {
		t.Error("the sorted variant is not the same rows in the order of their labels")
	}
	near(t, "the share of positives", stat.Mean(numbers(t, columns(t, spec(t, "tall-rare", 10_000, 1))["y"]), nil), 0.01, 0.003)

	var deviations []float64
	for _, cells := range columns(t, spec(t, "medium-unscaled", 500, 1)) {
		deviations = append(deviations, stat.StdDev(numbers(t, cells), nil))
	}
	near(t, "the decades between units", math.Log10(floats.Max(deviations)/floats.Min(deviations)), 5, 0.5)
}

func TestLevelsAndClasses(t *testing.T) {
	distinct := func(cells []string) float64 { return float64(len(slices.Compact(slices.Sorted(slices.Values(cells))))) }
	mixed := columns(t, spec(t, "mixed", 30_000, 1))
	near(t, "the number of levels", distinct(mixed["g5"]), 1000, 15)
	near(t, "a mean", stat.Mean(numbers(t, mixed["x4"]), nil), 0, 1e-5)
	near(t, "the number of classes", distinct(columns(t, spec(t, "softmax", 1000, 1))["y"]), 10, 0)
}

func TestSparseRows(t *testing.T) {
	const rows = 3000
	counts := make([]float64, 50_000)
	for _, line := range lines(t, spec(t, "sparse", rows, 1)) {
		entries := numbers(t, strings.Fields(strings.ReplaceAll(line, ":", " "))[1:])
		length := 0.0
		for k := 0; k < len(entries); k += 2 {
			if k > 0 && entries[k] <= entries[k-2] {
				t.Fatalf("columns do not rise in %s", line)
			}
			counts[int(entries[k])-1]++
			length += entries[k+1] * entries[k+1]
		}
		near(t, "a row's squared length", length, 1, 1e-4)
	}
	near(t, "the entries per row", floats.Sum(counts)/rows, 70, 1.5)
	slices.Sort(counts)
	near(t, "the 50th column's frequency over the 500th's", counts[len(counts)-50]/counts[len(counts)-500], 10, 2)
}
