package saved

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/read"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms"
	"github.com/descent/descent/models"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func agree(t *testing.T, want, got []float64) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-9, 1e-12)); diff != "" {
		t.Fatal(diff)
	}
}

// eachFixture calls test with each stored model, which is never rewritten, and
// with rows that hold missing values, new levels and values beyond the knots.
func eachFixture(t *testing.T, test func(t *testing.T, path string, m *Model, rows *table.Table)) {
	paths, err := filepath.Glob("testdata/*.json")
	if check(t, err); len(paths) < 6 {
		t.Fatal("fixtures are missing: ", paths)
	}
	rows, err := read.Files(t.Context(), []string{"testdata/rows.csv"}, read.Options{})
	check(t, err)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			m, err := Load(path)
			check(t, err)
			test(t, path, m, rows)
		})
	}
}

func encode(t *testing.T, m *Model, rows *table.Table) *matrix.Block {
	encoded, _, err := m.Encode(rows, terms.EncodeOptions{})
	check(t, err)
	return encoded.Blocks()[0]
}

// Beside each model are the predictions that testdata/predict.py works out from
// the definition of the format.
func TestStoredModelsPredictAsTheFormatDefines(t *testing.T) {
	eachFixture(t, func(t *testing.T, path string, m *Model, rows *table.Table) {
		text, err := os.ReadFile(strings.TrimSuffix(path, "json") + "txt")
		check(t, err)
		var want, got, spare []float64
		for _, field := range strings.Fields(string(text)) {
			value, err := strconv.ParseFloat(field, 64)
			check(t, err)
			want = append(want, value)
		}
		b, scorer := encode(t, m, rows), m.NewScorer()
		for i := range b.Rows {
			if p := m.Predict(scorer.Row(b, i), &spare); p.Class == "" {
				got = append(got, p.Value)
			} else if got = append(got, p.Probabilities...); p.Probabilities[int(p.Value)] != slices.Max(p.Probabilities) {
				t.Errorf("%v is not the likeliest class", p)
			}
			if m.Covariance != nil {
				got = append(got, m.StandardErrors(b)[i])
			}
		}
		agree(t, want, got)
	})
}

func TestEveryFamilyHasAFixture(t *testing.T) {
	for _, family := range models.Builtins() {
		if family.Name == "auto" { // which stands for another
			continue
		}
		m, err := Load("testdata/v2-family-" + family.Name + ".json")
		if check(t, err); m.Model != family.Name {
			t.Errorf("the fixture of %s holds a model of %s", family.Name, m.Model)
		}
	}
}

func TestTilesRecordsAndSharesGiveTheScoresOfRows(t *testing.T) {
	eachFixture(t, func(t *testing.T, _ string, m *Model, rows *table.Table) {
		b, scorer, outputs := encode(t, m, rows), m.NewScorer(), m.Outputs()
		tile := make([]float64, (b.Rows-1)*outputs)
		scorer.Tile(tile, matrix.Span{Block: b, Lo: 1, Hi: b.Rows})
		for i := 1; i < b.Rows; i++ {
			z, record := scorer.Row(b, i), terms.Record{Text: map[string]string{}}
			agree(t, z, tile[(i-1)*outputs:][:outputs])
			for column, name := range rows.Names {
				record.Text[name] = rows.Chunks[0].Text(i, column)
			}
			alone, err := m.PredictRecord(func(_ int, row *terms.Row) error { return row.Fill(record) }, false)
			check(t, err)
			if diff := cmp.Diff(m.Predict(z, new([]float64)), alone, cmpopts.IgnoreFields(Prediction{}, "Unseen")); diff != "" {
				t.Fatal(diff)
			}
			if explainer := m.Explainer(); explainer != nil {
				sums, shares := make([]float64, outputs), explainer.Shares(b, i)
				for k := range explainer.Names {
					sums[k%outputs] += shares[k]
				}
				agree(t, z, sums)
			}
		}
	})
}

var jsonValue = regexp.MustCompile(`-?\d[\d.e+-]*|true|"(?:[^"\\]|\\.)*":?|\[[^][{}]*\]`)

// A damaged file is refused, or else is another valid model: it never panics.
func TestDamageIsRefusedOrHarmless(t *testing.T) {
	eachFixture(t, func(t *testing.T, path string, _ *Model, rows *table.Table) {
		text, err := os.ReadFile(path)
		check(t, err)
		r, refused := rand.New(rand.NewPCG(1, 2)), 0
		places := jsonValue.FindAllIndex(text, -1)
		for range 100 {
			at := places[r.IntN(len(places))]
			was, damage := string(text[at[0]:at[1]]), []string{"null", "0", "-1", "1e300", `""`, `"x"`, "[]", "[1]", "[null]"}[r.IntN(9)]
			if strings.HasSuffix(was, ":") {
				damage = `"lost":`
			}
			m, err := Parse(slices.Concat(text[:at[0]], []byte(damage), text[at[1]:]))
			if _, notNumber := strconv.ParseFloat(was, 64); err == nil && (damage == "[null]" || damage == "null" && notNumber == nil) {
				t.Errorf("%s in place of %.40s was accepted", damage, was)
			}
			if err != nil {
				refused++
			} else if encoded, _, err := m.Encode(rows, terms.EncodeOptions{}); err == nil {
				m.Predict(m.NewScorer().Row(encoded.Blocks()[0], 0), new([]float64))
			}
		}
		if refused < 30 {
			t.Errorf("only %d damaged files were refused", refused)
		}
	})
}

func TestVersionIsTheOldestThatPredictsRightly(t *testing.T) {
	eachFixture(t, func(t *testing.T, path string, m *Model, _ *table.Table) {
		if want := int(filepath.Base(path)[1] - '0'); m.Version != want {
			t.Errorf("the version is %d", m.Version)
		}
		for version, want := range map[int]error{m.Version - 1: ErrDamaged, latestVersion + 1: ErrNewer} {
			file := m.File
			file.Version = version
			text, err := json.Marshal(&file)
			check(t, err)
			if _, err := Parse(text); !errors.Is(err, want) {
				t.Errorf("as version %d: %v", version, err)
			}
		}
	})
}
