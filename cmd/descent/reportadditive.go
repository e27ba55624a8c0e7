package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/descent/descent/internal/report"
	"github.com/descent/descent/train"
)

const (
	mostEffectCharts = 24 // in a section
	bandReach        = 1.96
	scoreLabel       = "added to the score"
)

// effectSections rank and draw the terms of an additive model.
func effectSections(res *train.Result) []report.Section {
	live, shrunk := splitEffects(res.Effects)
	table := report.Table{Header: []string{"term", "share", "degrees of freedom"}}
	for _, e := range live[:min(mostTableRows, len(live))] {
		table.Rows = append(table.Rows, effectCells(e))
	}
	ranking := report.Section{
		Title: "Terms", Text: "A row's score is the sum of its terms. A term's share is its variance over the sum of all their variances.",
		Commands: []report.Command{{Label: "The model, for --formula", Line: res.Model.Schema().Formula()}}, Tables: []report.Table{table},
	}
	if shrunk != nil {
		ranking.Text += " Shrunk to nothing: " + list(shrunk) + "."
	}
	if res.Inference != nil {
		ranking.Tables = append(ranking.Tables, inferenceTable(res.Inference))
	}
	singles := report.Section{Title: "Curves, categories and words", Text: "Bands and whiskers are 95% intervals. Grey shows where the training rows lie."}
	pairs := report.Section{Title: "Pairs", Text: "Each shows what two columns add together, beyond their own terms. Where no rows lie, it only carries on from nearby."}
	for _, e := range live {
		title := fmt.Sprintf("%s: %.1f%%", e.Name, 100*e.Share)
		if len(e.Axes) > 0 && len(e.Values) > pointsOf(e) {
			class := strongestClass(e, len(e.Values)/pointsOf(e))
			title, e.Values = title+", for "+res.Model.Schema().Classes[class], valuesOf(e, class)
			singles.Text = "Each term is drawn for the class that it moves most. Grey shows where the training rows lie."
		}
		switch {
		case len(e.Axes) == 2:
			pairs.Charts = append(pairs.Charts, heatMap(title, e))
		case len(e.Axes) == 1 && e.Axes[0].Knots != nil:
			singles.Charts = append(singles.Charts, curveChart(title, e))
		case len(e.Axes) == 1:
			singles.Charts = append(singles.Charts, levelChart(title, e))
		}
	}
	sections := []report.Section{ranking}
	for _, section := range []report.Section{singles, pairs} {
		if all := len(section.Charts); all > mostEffectCharts {
			section.Charts, section.Text = section.Charts[:mostEffectCharts], section.Text+fmt.Sprintf(" The %d largest of %d are shown.", mostEffectCharts, all)
		}
		if section.Charts != nil {
			sections = append(sections, section)
		}
	}
	return sections
}

func pointsOf(e train.Effect) int {
	points := 1
	for _, axis := range e.Axes {
		points *= len(axis.Knots) + len(axis.Levels)
	}
	return points
}

func strongestClass(e train.Effect, classes int) int {
	squares := make([]float64, classes)
	for i, value := range e.Values {
		squares[i%classes] += value * value
	}
	return slices.Index(squares, slices.Max(squares))
}

func valuesOf(e train.Effect, class int) (values []float64) {
	for point := range slices.Chunk(e.Values, len(e.Values)/pointsOf(e)) {
		values = append(values, point[class])
	}
	return values
}

func curveChart(title string, e train.Effect) report.Chart {
	axis := e.Axes[0]
	knots := len(axis.Knots)
	chart := report.Curve{Title: title, XLabel: axis.Name, YLabel: scoreLabel, X: axis.Knots, Y: e.Values[:knots], Rows: axis.Rows, Name: knotNamer(axis)}
	for _, stdErr := range e.StdErrs[:min(knots, len(e.StdErrs))] {
		chart.Reach = append(chart.Reach, bandReach*stdErr)
	}
	if len(e.Values) > knots {
		chart.Note = "A missing value adds " + short(e.Values[knots]) + "."
	}
	return chart
}

// knotNamer returns how the values of a part of a date are written, and else nil.
func knotNamer(axis train.EffectAxis) func(float64) string {
	const day = 24 * 60 * 60
	date := func(firstDay float64, layout string) func(float64) string {
		return func(days float64) string {
			return time.Unix(int64(math.Round((firstDay+days)*day)), 0).UTC().Format(layout)
		}
	}
	part := axis.Name[:strings.Index(axis.Name, "(")+1]
	// 1970 began on a Thursday.
	return map[string]func(float64) string{"trend(": date(0, time.DateOnly), "weekday(": date(4, "Mon"), "season(": date(0, "Jan 2")}[part]
}

func levelChart(title string, e train.Effect) report.Chart {
	chart := report.Bars{Title: title, Label: scoreLabel}
	if e.Axes[0].Rows == nil {
		chart.Label = "weight of the word"
	}
	for i, level := range e.Axes[0].Levels {
		bar := report.Bar{Name: level, Value: e.Values[i]}
		if e.StdErrs != nil && e.Axes[0].Rows != nil {
			bar.Error = bandReach * e.StdErrs[i]
		}
		chart.Bars = append(chart.Bars, bar)
	}
	return chart
}

// heatMap puts levels, whose names are long, down the side.
func heatMap(title string, e train.Effect) report.Chart {
	rows, columns, values := e.Axes[0], e.Axes[1], e.Values
	if rows.Knots != nil && columns.Knots == nil {
		width := len(columns.Levels)
		rows, columns, values = columns, rows, make([]float64, len(values))
		for at, value := range e.Values {
			values[at%width*(len(values)/width)+at/width] = value
		}
	}
	return report.HeatMap{Title: title, RowLabel: rows.Name, ColumnLabel: columns.Name, Rows: pointNames(rows), Columns: pointNames(columns), Values: values}
}

func pointNames(axis train.EffectAxis) (names []string) {
	name := knotNamer(axis)
	if name == nil {
		name = func(knot float64) string {
			rounded, _ := strconv.ParseFloat(strconv.FormatFloat(knot, 'g', 5, 64), 64)
			return strconv.FormatFloat(rounded, 'g', -1, 64)
		}
	}
	for _, knot := range axis.Knots {
		names = append(names, name(knot))
	}
	return append(names, axis.Levels...)
}
