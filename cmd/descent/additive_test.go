package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestAdditiveSummaryAndReportShowEveryKindOfTerm(t *testing.T) {
	random, text := rand.New(rand.NewPCG(1, 1)), []byte("y,x,kind,day,note\n")
	for i := range 600 {
		x, kind, day, mood := random.NormFloat64(), random.IntN(3), random.IntN(28), random.IntN(2)
		y := x*x + x*float64(kind) + float64(day)/10 + float64(mood) + random.NormFloat64()/3
		text = fmt.Appendf(text, "%.3f,%.3f,<%c>,2021-03-%02d,a %s day at no%d\n", y, x, 'a'+kind, 1+day, []string{"dull", "fine"}[mood], i)
	}
	file, page := filepath.Join(t.TempDir(), "rows.csv"), filepath.Join(t.TempDir(), "report.html")
	if err := os.WriteFile(file, text, 0o600); err != nil {
		t.Fatal(err)
	}
	summary, _ := descent(t, 0, "train", file, "--target", "y", "--form", "additive", "--report", page)
	if !regexp.MustCompile(`degrees of freedom\n +s\(x\) +\d\d\.\d%`).MatchString(summary) {
		t.Errorf("s(x) does not lead the terms:\n%s", summary)
	}
	html, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`class="density"`, `class="fitted"`, `class="heat"`, "<title>fine", "2021-03-", "&lt;a&gt;"} {
		if !strings.Contains(string(html), want) {
			t.Errorf("the report lacks %s", want)
		}
	}
	formula := regexp.MustCompile(`y ~ .*`).FindString(summary)
	if again, _ := descent(t, 0, "train", file, "--formula", formula); !strings.Contains(formula, "s(kind, x") || !strings.Contains(again, "R² 0.9") {
		t.Errorf("the formula %q gives:\n%s", formula, again)
	}
}
