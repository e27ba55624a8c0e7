package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// words splits a command line, and finds in testdata/files each word that names a file.
func words(line string) []string {
	args := strings.Fields(line)
	for i, arg := range args {
		if filepath.Ext(arg) != "" {
			args[i] = filepath.Join("testdata", "files", arg)
		}
	}
	return args
}

func wantMentions(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q does not mention %q", text, part)
		}
	}
}

// The slopes are those of least squares by NumPy, on the rows as their writers meant them.
func TestFilesAsPeopleKeepThem(t *testing.T) {
	for _, c := range []struct {
		line   string
		status int
		says   string // parts of the message, between bars
		advice string // flags that the message offers, with which the fit is made
		rows   int
		slope  float64 // of x
	}{
		{line: "german_thousands.csv", status: exitBadInput, says: "10.573|--decimal comma", advice: "--decimal comma", rows: 50, slope: 0.00113553727679},
		{line: "total_then_average.csv", says: "lines 52 to 53", rows: 50, slope: 0.0010082878494},
		{line: "sum_nolabel.xlsx", says: "line 42", rows: 40, slope: 2.02586542236},
		{line: "nostyles.xlsx", rows: 40, slope: 2.02586542236},
		{line: "plain_twin.xlsx", rows: 40, slope: 2.02586542236},
		{line: "merged_cells.xlsx", rows: 40, slope: 2.0253952531},
		{line: "accounting_dollar_parens.csv", rows: 50, slope: 0.0010082878494},
		{line: "dash_missing.csv", says: `"-"|--na`, advice: "--na -", rows: 50, slope: 0.00101325140078},
		{line: "repeated_id.csv", says: "identifier|--drop", advice: "--drop id", rows: 6, slope: 1.93142857143},
		{line: "pandas_index_concat.parquet", says: `left out "__index_level_0__"`, rows: 300},
		{line: "sheet_bare_ampersand.xlsx", status: exitBadInput, says: "sheet_bare_ampersand.xlsx|damaged|row 21"},
		{line: "sheet_cut.xlsx", status: exitBadInput, says: "sheet_cut.xlsx|damaged"},
		{line: "multilabel.svm", status: exitBadInput, says: "multi-label files are not supported"},
		{line: "uncached_some.xlsx", status: exitBadInput, says: "A2|recalculate|--uncomputed-as-missing", advice: "--uncomputed-as-missing", rows: 40},
		{line: "total_then_average.csv", says: "--keep-totals", advice: "--keep-totals", rows: 52},
		{line: "true-and-1.csv --model logistic", rows: 90},
		{line: "three_plus.csv --l2 1", rows: 120},
		{line: "label_typo.csv -t outcome --l2 1", says: `"churn" and "churn."`, rows: 60},
		{line: "na-class.csv -t region --l2 1", says: "--not-na NA", advice: "--not-na NA", rows: 90},
		{line: "text_no_header.tsv -t c1 --l2 1", status: exitBadInput, says: "--no-header", advice: "--no-header", rows: 4},
	} {
		t.Run(c.line, func(t *testing.T) {
			t.Parallel()
			line := "-t y --l2 0 " + c.line
			if c.says != "" {
				_, stderr := descent(t, c.status, words("train "+line)...)
				wantMentions(t, stderr, strings.Split(c.says, "|")...)
			}
			if c.rows == 0 {
				return
			}
			result := fit(t, words(line+" "+c.advice)...)
			if result.Rows != c.rows {
				t.Errorf("%d rows were fitted, want %d", result.Rows, c.rows)
			}
			if c.slope != 0 {
				wantClose(t, "the slope", result.Coefficients["x"], c.slope, 1e-8)
			}
		})
	}
}

func TestEveryRowGetsAPrediction(t *testing.T) {
	for file, rows := range map[string]int{"null_rows_1col.parquet": 5, "null_rows_2col.parquet": 4, "total_then_average.csv": 52, "sum_nolabel.xlsx": 41} {
		if stdout, _ := descent(t, 0, words("predict x_model.json "+file)...); strings.Count(stdout, "\n") != rows+1 {
			t.Errorf("%s has %d rows, but gave\n%s", file, rows, stdout)
		}
	}
}

func TestEscapesAreToldOfAndCanBeTurnedOff(t *testing.T) {
	const line = "predict x_model.json plus_minus_labels.csv --keep id,y"
	stdout, stderr := descent(t, 0, words(line)...)
	wantMentions(t, stdout, "'@bob,'-ve,")
	wantMentions(t, stderr, "--no-escape")
	stdout, stderr = descent(t, 0, words(line+" --no-escape")...)
	if wantMentions(t, stdout, "\n@bob,-ve,", "\na\tb,+ve,"); stderr != "" {
		t.Errorf("nothing was changed, yet: %s", stderr)
	}
}

func TestALimitWithADecimalCommaIsOneMissingWord(t *testing.T) {
	path := filepath.Join(t.TempDir(), "in.csv")
	if err := os.WriteFile(path, []byte("x;y\n1,5;2\n2;<0,2\n3;5\n4;9\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if rows := fit(t, path, "-t", "y", "--na", "<0,2").Rows; rows != 3 {
		t.Errorf("%d rows were fitted, want 3", rows)
	}
}

func TestHalfPrecisionGivesTheModelOfItsTwin(t *testing.T) {
	wantClose(t, "the objective", fit(t, words("float16.parquet -t y")...).Objective, fit(t, words("float16_twin.parquet -t y")...).Objective, 0)
}
