package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/descent/descent/internal/report"
	"github.com/descent/descent/train"
)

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
	if series := coefficientPaths(res, losses.X); len(series) > 0 {
		sections = append(sections, report.Section{Title: "Coefficient path", Charts: []report.Chart{report.Lines{
			Title: fmt.Sprintf("The %d leading coefficients", len(series)), X: axis,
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

// coefficientPaths follows the largest coefficients of the chosen model. Where
// that has too few, it adds those that enter at the weakest penalty.
func coefficientPaths(res *train.PenaltyResult, lambdas []float64) []report.Series {
	const most = 2 * mostCurves
	var names []string
	for _, c := range slices.Concat(largestCoefficients(res.Fit.Model), largestCoefficients(res.Path[len(res.Path)-1].Model)) {
		if len(names) < most && !slices.Contains(names, c.Name) {
			names = append(names, c.Name)
		}
	}
	series := make([]report.Series, len(names))
	position := map[string]*report.Series{}
	for i := range series {
		series[i] = report.Series{Name: names[i], X: lambdas}
		position[names[i]] = &series[i]
	}
	for _, point := range res.Path {
		for _, c := range point.Model.Coefficients() {
			if s := position[c.Name]; s != nil {
				s.Y = append(s.Y, standardized(c))
			}
		}
	}
	return series
}
