package main

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/spf13/pflag"

	"github.com/descent/descent/internal/report"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// mostCurves is how many classes or coefficients one chart shows.
const mostCurves = 10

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
			series.X, series.Y = append(series.X, float64(it.Iter)), append(series.Y, y(it))
		}
		return report.Lines{Title: title, X: report.Axis{Label: "iteration"}, Y: report.Axis{Label: label, Log: log}, Series: []report.Series{series}}
	}
	least := slices.MinFunc(h.points, func(a, b optim.Iteration) int { return cmp.Compare(a.F, b.F) }).F
	return report.Section{Title: "Convergence", Charts: []report.Chart{
		chart("Objective", "objective", false, func(it optim.Iteration) float64 { return it.F }),
		chart("Gap to the best iterate", "gap", true, func(it optim.Iteration) float64 { return cmp.Or(it.F-least, math.NaN()) }),
		chart("Gradient norm", "gradient norm", true, func(it optim.Iteration) float64 { return it.GradNorm }),
		chart("Step size", "step", true, func(it optim.Iteration) float64 { return cmp.Or(it.Step, math.NaN()) }),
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
			{Label: "Rows", Value: describeRows(schema.Rows)},
			{Label: "Features", Value: describeFeatures(schema)},
			{Label: "Objective", Value: fmt.Sprintf("%.10g", res.Objective)},
			{Label: "Stopped", Value: fmt.Sprintf("%s after %s", res.Status, count(res.Iterations, "iteration"))},
			{Label: "Time to fit", Value: duration(res.FitTime)},
		},
		Notes: slices.Clone(res.Warnings),
	}
	if err := verdict(res); err != nil {
		page.Notes = append(page.Notes, err.Error())
	}
	if res.Plots != nil {
		page.Sections = append(page.Sections, qualitySection(res))
	}
	if nonzero := largestCoefficients(res.Model); len(nonzero) > 0 {
		page.Sections = append(page.Sections, coefficientSection(res, nonzero))
	}
	return page
}

func qualitySection(res *train.Result) report.Section {
	plots := res.Plots
	section := report.Section{Title: "Fit", Text: "Training rows: " + headline(res.Training) + "."}
	if res.Validation != nil {
		section.Text += " Validation rows: " + headline(res.Validation) + "."
	}
	section.Text += " The chart is of " + count(plots.Rows, "training row") + ", so it may flatter the model."
	switch len(plots.ROC) {
	case 0:
		section.Charts = []report.Chart{report.Scatter{Title: "Residuals", ZeroLine: true, X: report.Axis{Label: "prediction"},
			Y: report.Axis{Label: "target − prediction"}, Points: report.Series{X: plots.Predicted, Y: plots.Residuals}}}
	case 1:
		roc := plots.ROC[0]
		section.Charts = []report.Chart{report.ROC{Title: fmt.Sprintf("ROC curve for %s (AUC %s)", roc.Class, short(roc.AUC)),
			FalsePositive: roc.FalsePositiveRate, TruePositive: roc.TruePositiveRate}}
	default:
		section.Charts = []report.Chart{classCurves(plots.ROC)}
	}
	return section
}

func classCurves(curves []train.ROC) report.Lines {
	lines := report.Lines{Title: "ROC curves, each class against the rest",
		X: report.Axis{Label: "false positive rate"}, Y: report.Axis{Label: "true positive rate"}}
	if len(curves) > mostCurves {
		curves = slices.SortedStableFunc(slices.Values(curves), func(a, b train.ROC) int { return cmp.Compare(a.AUC, b.AUC) })[:mostCurves]
		lines.Title += fmt.Sprintf(" (the worst %d)", mostCurves)
	}
	for _, roc := range curves {
		lines.Series = append(lines.Series,
			report.Series{Name: fmt.Sprintf("%s (AUC %s)", roc.Class, short(roc.AUC)), X: roc.FalsePositiveRate, Y: roc.TruePositiveRate})
	}
	return lines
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
	const mostRows = 40
	model, intercept := res.Model, res.Model.Intercept()
	table := report.Table{Title: "In the file's units", Header: []string{"term", "coefficient"}}
	if len(nonzero) > mostRows {
		table.Title += fmt.Sprintf(" (the %d largest of %d)", mostRows, len(nonzero))
	}
	errors := map[string]float64{}
	if len(intercept) > 1 {
		table.Header = append(table.Header[:1], model.Schema().Classes...)
	} else if res.Inference != nil {
		table.Header = append(table.Header, "std. error")
		for _, e := range slices.Concat(res.Inference.Intercepts, res.Inference.Coefficients) {
			errors[e.Name] = e.StdErr
		}
	}
	for _, c := range slices.Concat(nonzero[:min(mostRows, len(nonzero))], []train.Coefficient{{Name: "(intercept)", Values: intercept}}) {
		row := []string{c.Name}
		for _, value := range c.Values {
			row = append(row, short(value))
		}
		if len(row) < len(table.Header) {
			row = append(row, short(cmp.Or(errors[c.Name], math.NaN())))
		}
		table.Rows = append(table.Rows, row)
	}
	bars := report.Bars{Title: "Largest coefficients", Label: standardizedLabel(model)}
	if len(errors) > 0 {
		bars.Title += ", with one standard error"
	}
	for _, c := range nonzero {
		bars.Bars = append(bars.Bars, report.Bar{Name: c.Name, Value: standardized(c), Error: errors[c.Name] * c.Scale})
	}
	return report.Section{Title: "Coefficients", Tables: []report.Table{table}, Charts: []report.Chart{bars}}
}

func penaltyReport(paths []string, res *train.PenaltyResult, optimizer, command string) report.Page {
	page := fitReport(paths, res.Fit, optimizer)
	page.Title = "The penalty for " + res.Fit.Model.Schema().Target + " in " + describeFiles(paths)
	page.Facts = slices.Insert(page.Facts, 0, report.Fact{Label: "Penalty", Value: describeLambdas(res.Fit.Model.Info())})
	axis, losses := report.Axis{Label: "λ", Log: true}, report.Series{Name: "held-out loss"}
	for _, point := range res.Path {
		losses.X, losses.Y, losses.Error = append(losses.X, point.Lambda), append(losses.Y, point.Loss), append(losses.Error, point.StdErr)
	}
	var markers []report.Marker
	sections := []report.Section{{Title: "Penalty", Commands: []report.Command{{Label: "Fit the chosen model", Line: command}}}}
	if !math.IsNaN(res.Path[res.Best].Loss) {
		markers = []report.Marker{{Label: "best", X: res.Path[res.Best].Lambda}}
		if res.OneStdErr != res.Best {
			markers = append(markers, report.Marker{Label: "1 s.e.", X: res.Path[res.OneStdErr].Lambda})
		}
		sections[0].Charts = []report.Chart{report.Lines{Title: "Cross-validation, with one standard error", X: axis,
			Y: report.Axis{Label: "held-out loss"}, Series: []report.Series{losses}, Markers: markers}}
	}
	if series := coefficientPaths(res.Path, losses.X); len(series) > 0 {
		sections = append(sections, report.Section{Title: "Coefficient path", Charts: []report.Chart{report.Lines{
			Title: fmt.Sprintf("The %d coefficients that grow largest", len(series)), X: axis,
			Y: report.Axis{Label: standardizedLabel(res.Fit.Model)}, Series: series, Markers: markers}}})
	}
	page.Sections = append(sections, page.Sections...)
	return page
}

func describeLambdas(info train.Info) string {
	if info.L1 == 0 {
		return "l2 " + short(info.L2)
	}
	return "l1 " + short(info.L1) + ", l2 " + short(info.L2)
}

func coefficientPaths(path []train.PathPoint, lambdas []float64) []report.Series {
	largest := largestCoefficients(path[len(path)-1].Model)
	series := make([]report.Series, min(2*mostCurves, len(largest)))
	position := map[string]*report.Series{}
	for i := range series {
		series[i] = report.Series{Name: largest[i].Name, X: lambdas}
		position[largest[i].Name] = &series[i]
	}
	for _, point := range path {
		for _, c := range point.Model.Coefficients() {
			if s := position[c.Name]; s != nil {
				s.Y = append(s.Y, standardized(c))
			}
		}
	}
	return series
}
