package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/descent/descent/internal/browsertest"
)

func TestReportsInABrowser(t *testing.T) {
	t.Parallel()
	const tag = "<img src=x onerror=alert(1)>"
	sample, err := os.ReadFile(sampleFile())
	if err != nil {
		t.Fatal(err)
	}
	file := filepath.Join(t.TempDir(), "tagged.csv")
	if err := os.WriteFile(file, []byte(strings.Replace(string(sample), "radius_worst", tag, 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args   string
		charts int // that share the first legend
	}{{"compare --max-passes 100", 5}, {"tune --values 5 --folds 2", 1}} {
		page := filepath.Join(t.TempDir(), "report.html")
		descent(t, 0, append(strings.Fields(c.args), file, "-t", "diagnosis", "--features", tag+",texture_mean", "--report", page)...)
		tab := browsertest.Open(t, page)
		before := tab.Visible(".curve")
		tab.Click(`input[data-series="1"]`)
		if hidden := before - tab.Visible(".curve"); hidden != c.charts {
			t.Errorf("%s: a click hides %d curves, want %d", c.args, hidden, c.charts)
		}
		if text := browsertest.Eval[string](tab, "document.body.innerText"); !strings.Contains(text, tag) || tab.Visible("img") > 0 {
			t.Errorf("%s: the column's name did not stay text", c.args)
		}
	}
}
