package report

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/descent/descent/internal/browsertest"
)

var screenshots = flag.String("screenshots", "", "save pictures of the sample page in this folder")

const tagName = `</svg><img src=x>"&`

// raceSection has 25 curves in seven families, on two charts.
func raceSection() Section {
	gap := Lines{Title: "Gap by iteration", X: Axis{Label: "iteration", Log: true}, Y: Axis{Label: "relative gap", Log: true}}
	step := Lines{Title: "Step size", X: Axis{Label: "iteration"}, Y: Axis{Label: "step", Log: true}}
	table := Table{Header: []string{"entry", "iterations", "gap", "status"}}
	sizes := []int{4, 5, 2, 3, 3, 4, 4}
	for f, family := range []string{"Newton", "Armijo", "Barzilai-Borwein", "Conjugate gradient", "Momentum", "Fixed rate", "Stochastic"} {
		for k := range sizes[f] {
			s := Series{Name: fmt.Sprintf("%.6s %d", family, k+1), Family: family}
			rate := 3 / math.Pow(1.33, float64(len(gap.Series)))
			if len(gap.Series) == 20 {
				rate = -0.5 // diverges
			}
			for i := 0.0; i < 2000 && rate*i < 20; i++ {
				s.Y = append(s.Y, math.Exp(-rate*i))
			}
			gap.Series = append(gap.Series, s)
			table.Rows = append(table.Rows, []string{s.Name, fmt.Sprint(len(s.Y)), number(s.Y[len(s.Y)-1], 2), "converged"})
			s.Y = slices.Clone(s.Y)
			for i := range s.Y {
				s.Y[i] = math.Abs(rate) * (1 + 1/float64(i/20+1))
			}
			step.Series = append(step.Series, s)
		}
	}
	table.Rows = append(table.Rows[:4], []string{tagName, "-", "-", "diverged"})
	return Section{
		Title: "Race", Text: "Every entry starts from zero.", Tables: []Table{table}, Charts: []Chart{gap, step},
		Commands: []Command{{"Train with the winner", "descent train patients.csv --target '" + tagName + "' --optimizer newton --step armijo"}},
	}
}

func modelSection() Section {
	random := rand.New(rand.NewPCG(1, 2))
	bars := Bars{Title: "Coefficients", Label: "per standard deviation", Bars: []Bar{{Name: tagName, Value: 3}}}
	roc := ROC{Title: "ROC curve"}
	residuals := Scatter{Title: "Residuals", X: Axis{Label: tagName}, Y: Axis{Label: "residual"}, ZeroLine: true}
	cv := Series{Name: "log loss"}
	for i := range 30 {
		bars.Bars = append(bars.Bars, Bar{fmt.Sprintf("fractal_dimension_worst=%d", i), random.NormFloat64(), 0.3})
		cv.X = append(cv.X, math.Pow(10, -5+float64(i)/6))
		cv.Y = append(cv.Y, 0.1+math.Pow(float64(i-12)/40, 2))
		cv.Error = append(cv.Error, 0.015)
	}
	for i := range 10001 {
		roc.FalsePositive = append(roc.FalsePositive, float64(i)/1e4)
		roc.TruePositive = append(roc.TruePositive, math.Pow(float64(i)/1e4, 0.15))
		residuals.Points.X = append(residuals.Points.X, 2e5+4e4*random.NormFloat64())
		residuals.Points.Y = append(residuals.Points.Y, 900*random.NormFloat64())
	}
	return Section{Title: tagName, Charts: []Chart{bars, roc, residuals, Lines{
		Title: "Cross-validation", X: Axis{Label: "λ₂", Log: true}, Y: Axis{Label: "log loss"},
		Series: []Series{cv}, Markers: []Marker{{"best", 1e-3}, {"within one standard error", 7e-3}},
	}}}
}

func TestInBrowser(t *testing.T) {
	page := Page{
		Title: "Optimizers on patients.csv", Subtitle: "Logistic regression of " + tagName,
		Facts:    []Fact{{"Rows", "569"}, {"Winner", "Newton 1"}, {"Objective", "0.066360186"}, {"Target", tagName}},
		Notes:    []string{"Column " + tagName + " has 3 missing values."},
		Sections: []Section{raceSection(), modelSection()},
	}
	file := filepath.Join(t.TempDir(), "report.html")
	if err := page.WriteFile(file); err != nil {
		t.Fatal(err)
	}
	tab := browsertest.Open(t, file)
	if *screenshots != "" {
		tab.Screenshot(filepath.Join(*screenshots, "wide.png"), 1300)
		tab.Screenshot(filepath.Join(*screenshots, "narrow.png"), 375)
	}
	expectCurves := func(after string, want int) {
		t.Helper()
		if got := tab.Visible("section:first-of-type .curve"); got != want {
			t.Errorf("after %s, %d curves show, want %d", after, got, want)
		}
	}
	expectCurves("loading", 2*25)
	tab.Click(`input[data-series="0"]`)
	expectCurves("hiding one series", 2*24)
	if got := tab.Visible(`.curve[data-series="0"]`); got != 1 {
		t.Errorf("%d curves numbered 0 show, want only that of the other section", got)
	}
	tab.Click(".family:nth-child(3) .group")
	expectCurves("hiding a family of five", 2*19)
	tab.Do(chromedp.Focus(chromedp.CSS(".all")), chromedp.KeyEvent(" "))
	expectCurves("pressing space on All", 2*25)

	if got := tab.Visible("img"); got != 0 {
		t.Errorf("a name became %d elements", got)
	}
	for _, selector := range []string{"svg text", "td", "h2", "dd"} {
		texts := browsertest.Eval[[]string](tab, `[...document.querySelectorAll("`+selector+`")].map(e => e.textContent)`)
		if !slices.Contains(texts, tagName) {
			t.Errorf("no %s holds the text %s", selector, tagName)
		}
	}
	tab.Do(chromedp.EmulateViewport(360, 800))
	if width := browsertest.Eval[int](tab, "document.documentElement.scrollWidth"); width > 360 {
		t.Errorf("the page is %d wide on a screen of 360", width)
	}
}
