package main

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/descent/descent/internal/report"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

const (
	mostCurves    = 10 // classes or coefficients in one chart
	mostTableRows = 50
)

func reportFlag(set *pflag.FlagSet, path *string) {
	set.StringVar(path, "report", "", "write tables and charts to this HTML `file`")
}

func describeFiles(paths []string) string {
	var names []string
	for _, path := range paths {
		names = append(names, cmp.Or(unless(filepath.Base(path), "-"), "standard input"))
	}
	return list(names)
}

// history records the iterates of a fit: all at first, and then ever fewer.
type history struct{ points []optim.Iteration }

func (h *history) record(it optim.Iteration) {
	if last := len(h.points) - 1; last > 0 && 500*h.points[last].Iter < 501*h.points[last-1].Iter {
		h.points = h.points[:last]
	}
	it.X, it.Grad = nil, nil
	h.points = append(h.points, it)
}

func (h *history) section() report.Section {
	chart := func(title, label string, log bool, y func(optim.Iteration) float64) report.Chart {
		var series report.Series
		for _, it := range h.points {
			if !log || y(it) != 0 {
				series.X, series.Y = append(series.X, float64(it.Iter)), append(series.Y, y(it))
			}
		}
		return report.Lines{Title: title, X: report.Axis{Label: "iteration"}, Y: report.Axis{Label: label, Log: log}, Series: []report.Series{series}}
	}
	least := slices.MinFunc(h.points, func(a, b optim.Iteration) int { return cmp.Compare(a.F, b.F) }).F
	return report.Section{Title: "Convergence", Charts: []report.Chart{
		chart("Objective", "objective", false, func(it optim.Iteration) float64 { return it.F }),
		chart("Gap to the best iterate", "gap", true, func(it optim.Iteration) float64 { return it.F - least }),
		chart("Gradient norm", "gradient norm", true, func(it optim.Iteration) float64 { return it.GradNorm }),
		chart("Step size", "step", true, func(it optim.Iteration) float64 { return it.Step }),
	}}
}

// fitReport describes a model that was fitted with Config.Plots.
func fitReport(paths []string, res *train.Result, optimizer string) report.Page {
	schema := res.Model.Schema()
	page := report.Page{
		Title:    fmt.Sprintf("A model of %s in %s", schema.Target, describeFiles(paths)),
		Subtitle: fmt.Sprintf("Target %s. Optimizer: %s.", describeTarget(schema), optimizer),
		Facts: []report.Fact{
			{Label: "Model", Value: res.Model.String()},
			{Label: "Rows", Value: describeRows(schema.Rows, 0)},
			{Label: "Features", Value: describeFeatures(schema)},
			{Label: "Objective", Value: fmt.Sprintf("%.10g", res.Objective)},
			{Label: "Status", Value: string(res.Status)},
		},
		Notes: allWithFlags(res.Warnings),
	}
	if err := verdict(res); err != nil {
		page.Notes = append(page.Notes, withFlags(err.Error()))
	}
	if res.Plots != nil {
		page.Sections = append(page.Sections, qualitySection(res))
	}
	if res.Effects != nil {
		page.Sections = append(page.Sections, effectSections(res)...)
	} else if nonzero := largestCoefficients(res.Model); len(nonzero) > 0 {
		page.Sections = append(page.Sections, coefficientSection(res, nonzero))
	}
	return page
}

func qualitySection(res *train.Result) report.Section {
	plots := res.Plots
	section := report.Section{Title: "Fit", Text: "Training rows: " + headline(res.Training) + "."}
	if res.Validation != nil {
		section.Text += " Held-out rows: " + headline(res.Validation) + "."
	}
	section.Text += " The chart is of " + count(plots.Rows, "training row") + ", so it may flatter the model."
	section.Charts = []report.Chart{qualityChart(plots)}
	return section
}

// standardized is a coefficient on the scale on which it was fitted. Those of a
// softmax are joined into their length.
func standardized(c train.Coefficient) float64 {
	if len(c.Values) > 1 {
		return effect(c)
	}
	return c.Values[0] * c.Scale
}

func standardizedLabel(model *train.Model) string {
	if len(model.Intercept()) > 1 {
		return "length over the classes, on the fitted scale"
	}
	return "coefficient on the fitted scale"
}

func coefficientSection(res *train.Result, nonzero []train.Coefficient) report.Section {
	section := report.Section{Title: "Coefficients"}
	bars := report.Bars{Title: "Largest coefficients", Label: standardizedLabel(res.Model)}
	if inference := res.Inference; inference != nil {
		bars = report.Bars{Title: "Strongest evidence", Label: inference.Statistic + ": estimate over standard error"}
		for _, e := range inference.Coefficients {
			if !math.IsNaN(e.Statistic) {
				bars.Bars = append(bars.Bars, report.Bar{Name: estimateName(e), Value: e.Statistic})
			}
		}
		section.Tables = []report.Table{inferenceTable(inference)}
	} else {
		for _, c := range nonzero {
			bars.Bars = append(bars.Bars, report.Bar{Name: c.Name, Value: standardized(c)})
		}
		section.Tables = []report.Table{coefficientTable(res.Model, nonzero)}
	}
	section.Charts = []report.Chart{bars}
	return section
}

func coefficientTable(model *train.Model, nonzero []train.Coefficient) report.Table {
	table := report.Table{Title: "In the file's units", Header: []string{"term", "coefficient"}}
	if len(nonzero) > mostTableRows {
		table.Title += fmt.Sprintf(" (the %d largest of %d)", mostTableRows, len(nonzero))
	}
	intercept := train.Coefficient{Name: "(intercept)", Values: model.Intercept()}
	if len(intercept.Values) > 1 {
		table.Header = append(table.Header[:1], model.Schema().Classes...)
	}
	for _, c := range slices.Concat(nonzero[:min(mostTableRows, len(nonzero))], []train.Coefficient{intercept}) {
		row := []string{c.Name}
		for _, value := range c.Values {
			row = append(row, short(value))
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

func estimateName(e train.Estimate) string { return strings.TrimPrefix(e.Class+": "+e.Name, ": ") }

func inferenceTable(inference *train.Inference) report.Table {
	table := report.Table{Title: "In the file's units",
		Header: []string{"term", "estimate", "std. error", inference.Statistic, "p", "95% from", "to"}}
	estimates := slices.Concat(inference.Intercepts, inference.Coefficients, inference.Extra)
	if len(estimates) > mostTableRows {
		table.Title += fmt.Sprintf(" (the first %d of %d)", mostTableRows, len(estimates))
	}
	for _, e := range estimates[:min(mostTableRows, len(estimates))] {
		table.Rows = append(table.Rows,
			[]string{estimateName(e), short(e.Value), short(e.StdErr), short(e.Statistic), pValue(e.P), short(e.Lower), short(e.Upper)})
	}
	return table
}
