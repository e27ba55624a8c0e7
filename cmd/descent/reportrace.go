package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/descent/descent/internal/report"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// family groups methods in a legend.
func family(method optim.Method) string {
	d := optim.Describe(method)
	if d.Kind != "gradient" {
		return strings.ToUpper(d.Kind[:1]) + d.Kind[1:]
	}
	if d.PresetSteps {
		return "Preset rate"
	}
	if _, is := d.Step.(optim.BB); is {
		return "Barzilai-Borwein"
	}
	return "Line search"
}

func (s *standings) report() report.Page {
	page := s.reportPage("Optimizers")
	// With few entries each curve can have a colour of its own.
	const mostColours = 7
	page.Sections = []report.Section{s.curves(len(s.Outcomes) > mostColours), s.table()}
	return page
}

func (s *standings) reportPage(subject string) report.Page {
	page := report.Page{
		Title: subject + " on " + describeFiles(s.paths), Subtitle: s.describeProblem() + ". " + s.verdict() + ".",
		Facts: []report.Fact{
			{Label: s.optimumLabel(), Value: fmt.Sprintf("%.10g", s.Optimum)},
			{Label: "Gap to reach", Value: fmt.Sprint(s.Race.Tol)},
			{Label: "Reached by", Value: fmt.Sprintf("%d of %d", len(s.finishers()), len(s.Outcomes))},
			{Label: "Budget of a run", Value: s.describeBudget()},
		},
		Notes: slices.Concat(s.notes(), allWithFlags(s.objective.Warnings)),
	}
	if s.hasWinner() {
		page.Facts = slices.Insert(page.Facts, 0, report.Fact{Label: "Winner", Value: s.Outcomes[0].Name})
	}
	return page
}

func (s *standings) table() report.Section {
	section := report.Section{Title: "Ranking", Tables: []report.Table{{Header: standingsHeader, Rows: s.cells()}},
		Text: "Runs that reached the target are ranked by " + s.rankBy + ", and the others by their gap."}
	if s.hasWinner() {
		section.Commands = []report.Command{{Label: "Repeat the winner's run", Line: s.command(s.Outcomes[0])}}
	}
	return section
}

// curves draws the runs. The axes are logarithmic, since one run may take a
// thousand times as long as another.
func (s *standings) curves(grouped bool) report.Section {
	type measure func(train.TracePoint) float64
	chart := func(title string, xAxis, yAxis report.Axis, x, y measure) report.Chart {
		lines := report.Lines{Title: title, X: xAxis, Y: yAxis}
		for _, o := range s.Outcomes {
			series := report.Series{Name: o.Name}
			if grouped {
				series.Family = family(o.Method)
			}
			for _, point := range o.Trace {
				if x(point) > 0 {
					series.X, series.Y = append(series.X, x(point)), append(series.Y, y(point))
				}
			}
			lines.Series = append(lines.Series, series)
		}
		return lines
	}
	logAxis := func(label string) report.Axis { return report.Axis{Label: label, Log: true} }
	iterations, gaps := logAxis("iteration"), logAxis("relative gap")
	gaps.Min, gaps.Max = s.Race.Tol/10, 10*math.Max(s.Gap(s.Start), s.Race.Tol)
	iteration := func(p train.TracePoint) float64 { return float64(p.Iteration) }
	gap := func(p train.TracePoint) float64 { return math.Max(s.Gap(p.Objective), gaps.Min) }
	return report.Section{Title: "Convergence", Charts: []report.Chart{
		chart("Gap by passes over the data", logAxis("passes"), gaps, func(p train.TracePoint) float64 { return p.Passes }, gap),
		chart("Gap by time", logAxis("milliseconds"), gaps, func(p train.TracePoint) float64 { return 1e3 * p.Time.Seconds() }, gap),
		chart("Gap by iteration", iterations, gaps, iteration, gap),
		chart("Step size", iterations, logAxis("step"), iteration, func(p train.TracePoint) float64 { return p.Step }),
		chart("Gradient norm", iterations, logAxis("gradient norm"), iteration, func(p train.TracePoint) float64 { return p.GradNorm }),
	}}
}

func rateReport(s *standings, res *train.RateResult) report.Page {
	page := s.reportPage("Learning rates")
	test := report.Lines{Title: "Range test: the objective after " + describeRangeRuns(res), Markers: rateMarkers(res),
		X: report.Axis{Label: "learning rate", Log: true}, Y: report.Axis{Label: "objective"},
		Series: []report.Series{{Name: "range test", X: res.Range.Rates, Y: res.Range.Objectives}}}
	if least := slices.Min(res.Range.Objectives); least < res.Start {
		test.Y.Min, test.Y.Max = least-0.05*(res.Start-least), res.Start+0.3*(res.Start-least)
	}
	curvature := curvatureRows(res)
	page.Sections = []report.Section{s.table(),
		{Title: "Curvature and range test", Tables: []report.Table{{Header: curvature[0], Rows: curvature[1:]}}, Charts: []report.Chart{test}},
		s.curves(false)}
	page.Sections[0].Text = describeSearch(res) + ". The table has the best of each kind. " + page.Sections[0].Text
	return page
}

// rateMarkers marks 2/L, which says nothing about mini-batches.
func rateMarkers(res *train.RateResult) (markers []report.Marker) {
	if isStochastic(res.Outcomes[0].Method) {
		return nil
	}
	if res.AtStart.Largest > 0 {
		markers = append(markers, report.Marker{Label: "2/L at the start", X: 2 / res.AtStart.Largest})
	}
	if end := res.AtOptimum.Largest; end > 0 && math.Abs(end/res.AtStart.Largest-1) > 0.01 {
		markers = append(markers, report.Marker{Label: "2/L at the optimum", X: 2 / end})
	}
	return markers
}
