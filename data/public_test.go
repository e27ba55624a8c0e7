package data

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/descent/descent/internal/testenv"
)

func TestPublicTables(t *testing.T) {
	for _, c := range []struct {
		file, target string
		rows         int
		leftOut      string
	}{
		{"AirQualityUCI.csv", "C6H6(GT)", 9357, "Date Time"},
		{"a9a.libsvm", "", 48842, ""},
		{"adult.data", "c15", 32561, ""},
		{"adult.test", "c15", 16281, ""},
		{"auto-mpg.csv", "mpg", 398, "name"},
		{"bank.csv", "y", 4521, ""},
		{"bike-day.csv", "cnt", 731, "dteday"},
		{"california-housing.csv", "median_house_value", 20640, ""},
		{"digits.csv", "c65", 1797, "c1 c33 c40"},
		{"heart_scale.libsvm", "", 270, ""},
		{"insurance.csv", "Claims", 64, ""},
		{"iris.csv", "species", 150, ""},
		{"longley.csv", "TOTEMP", 16, ""},
		{"mushrooms.csv", "type", 8124, "veil_type"},
		{"penguins.csv", "body_mass_g", 342, ""},
		{"penguins_raw.csv", "Species", 344, "Region Stage Date Egg"},
		{"randhie.csv", "mdvis", 20190, ""},
		{"ships.csv", "incidents", 40, ""},
		{"sofia-demo.test.libsvm", "", 1000, ""},
		{"sofia-demo.train.libsvm", "", 1000, ""},
		{"sonar.csv", "c61", 208, ""},
		{"titanic.csv", "Survived", 891, "PassengerId Name Ticket Cabin"},
		{"wdbc.csv", "diagnosis", 569, "id"},
		{"wine.csv", "c14", 178, ""},
		{"winequality-red.csv", "quality", 1599, ""},
	} {
		t.Run(c.file, func(t *testing.T) {
			table := must(ReadFile(testenv.Shared(t, "data/tables/"+c.file)))(t)
			schema := must(Learn(table, Spec{Target: c.target}))(t)
			var leftOut []string
			for _, column := range schema.LeftOut {
				leftOut = append(leftOut, column.Name)
			}
			same(t, c.leftOut, strings.Join(leftOut, " "))
			design, _ := encode(t, schema, table, EncodeOptions{Labelled: true, Consume: true})
			same(t, c.rows, design.Rows())
		})
	}
}

func TestAdultTestFile(t *testing.T) {
	schema := must(Learn(must(ReadFile(testenv.Shared(t, "data/tables/adult.data")))(t), Spec{Target: "c15"}))(t)
	table := must(ReadFiles(t.Context(), []string{testenv.Shared(t, "data/tables/adult.test")}, ReadOptions{Schema: schema}))(t)
	design, notes := encode(t, schema, table, EncodeOptions{})
	same(t, []int{16281, 0}, []int{design.Rows(), len(notes.Unseen)})
	_, _, err := schema.Encode(table, EncodeOptions{Labelled: true})
	failsWith(t, err, ErrLevel, "line 2", `"<=50K.", ">50K."`)
}

// eachCase runs a test on every file of a conformance suite.
func eachCase(t *testing.T, dir string, test func(t *testing.T, path, name string)) {
	dir = testenv.Shared(t, "data/csv-conformance/"+dir)
	for _, file := range must(os.ReadDir(dir))(t) {
		t.Run(file.Name(), func(t *testing.T) { test(t, filepath.Join(dir, file.Name()), strings.TrimSuffix(file.Name(), ".csv")) })
	}
}

// expectedRecords reads JSON that has a list or an object for each row.
func expectedRecords(t *testing.T, path, name string, names []string) (rows [][]string) {
	content := must(os.ReadFile(filepath.Join(filepath.Dir(path), "..", "json", name+".json")))(t)
	if json.Unmarshal(content, &rows) == nil {
		return rows[1:]
	}
	var objects []map[string]string
	same(t, nil, json.Unmarshal(content, &objects))
	rows = make([][]string, len(objects))
	for i, object := range objects {
		for _, name := range names {
			rows[i] = append(rows[i], object[name])
		}
	}
	return rows
}

func trimmed(rows [][]string) (kept [][]string) {
	for _, row := range rows {
		for i := range row {
			row[i] = strings.TrimSpace(row[i])
		}
		if strings.Join(row, "") != "" {
			kept = append(kept, row)
		}
	}
	return kept
}

func TestConformance(t *testing.T) {
	eachCase(t, "csv-spectrum/csvs", func(t *testing.T, path, name string) {
		table := must(ReadFile(path))(t)
		same(t, expectedRecords(t, path, name, table.Names()), cellsOf(table))
	})
	eachCase(t, "pollock/csv", func(t *testing.T, path, name string) {
		clean := must(os.ReadFile(filepath.Join(filepath.Dir(path), "..", "clean", name+".csv")))(t)
		want := must(csv.NewReader(strings.NewReader(string(clean))).ReadAll())(t)
		table := must(ReadFile(path))(t)
		same(t, trimmed(want), append([][]string{table.Names()}, cellsOf(table)...))
	})
	eachCase(t, "csv-test-data/csv", func(t *testing.T, path, name string) {
		table, err := ReadFile(path)
		switch {
		case name == "all-empty", name == "bad-header-no-header":
			failsWith(t, err, ErrEmpty)
		case name == "bad-header-wrong-header":
			_, err = must(table, err)(t).Text("foo")
			failsWith(t, err, ErrColumn)
		case strings.HasPrefix(name, "bad-"):
			failsWith(t, err, ErrFormat, "line 2")
		case name == "header-no-rows":
			same(t, 0, must(table, err)(t).Rows())
		default:
			same(t, trimmed(expectedRecords(t, path, name, must(table, err)(t).Names())), cellsOf(table))
		}
	})
}
