package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/descent/descent/internal/report"
	"github.com/descent/descent/train"
)

// evalReport describes how well a model predicts some files.
func evalReport(paths []string, model *train.Model, metrics *train.Metrics, plots *train.Plots) report.Page {
	section := report.Section{Title: "Predictions", Charts: []report.Chart{qualityChart(plots)}}
	if plots.Rows < metrics.Rows {
		section.Text = "The curves are of " + count(plots.Rows, "row") + "."
	}
	if len(plots.ROC) == 0 {
		section.Charts = append(section.Charts, byTenths(plots))
	} else {
		section.Charts = append(section.Charts, precisionChart(plots.ROC), calibrationChart(metrics), liftChart(plots.ROC))
	}
	return report.Page{
		Title:    fmt.Sprintf("Predictions of %s in %s", model.Schema().Target, describeFiles(paths)),
		Subtitle: "Model: " + model.String() + ".",
		Facts:    describeMetrics(metrics), Notes: allWithFlags(metrics.Warnings), Sections: []report.Section{section},
	}
}

// qualityChart draws the residuals, or the ROC curves.
func qualityChart(plots *train.Plots) report.Chart {
	switch len(plots.ROC) {
	case 0:
		return report.Scatter{Title: "Residuals", ZeroLine: true, X: report.Axis{Label: "prediction"},
			Y: report.Axis{Label: "target − prediction"}, Points: report.Series{X: plots.Predicted, Y: plots.Residuals}}
	case 1:
		roc := plots.ROC[0]
		return report.ROC{Title: fmt.Sprintf("ROC curve for %s (AUC %s)", roc.Class, short(roc.AUC)),
			FalsePositive: roc.FalsePositiveRate, TruePositive: roc.TruePositiveRate}
	}
	return classCurves("ROC curves, each class against the rest", "false positive rate", "true positive rate", plots.ROC,
		func(roc train.ROC) report.Series {
			return report.Series{Name: fmt.Sprintf("%s (AUC %s)", roc.Class, short(roc.AUC)), X: roc.FalsePositiveRate, Y: roc.TruePositiveRate}
		})
}

func classCurves(title, x, y string, curves []train.ROC, series func(train.ROC) report.Series) report.Lines {
	lines := report.Lines{Title: title, X: report.Axis{Label: x}, Y: report.Axis{Label: y}}
	if len(curves) > mostCurves {
		curves = slices.SortedStableFunc(slices.Values(curves), func(a, b train.ROC) int { return cmp.Compare(a.AUC, b.AUC) })[:mostCurves]
		lines.Title += fmt.Sprintf(" (the worst %d)", mostCurves)
	}
	for _, roc := range curves {
		lines.Series = append(lines.Series, series(roc))
	}
	return lines
}

func precisionChart(curves []train.ROC) report.Lines {
	return classCurves("Precision and recall", "recall", "precision", curves, func(roc train.ROC) report.Series {
		return report.Series{Name: roc.Class, X: roc.TruePositiveRate, Y: roc.Precision}
	})
}

func liftChart(curves []train.ROC) report.Lines {
	return classCurves("Lift", "share of the rows, likeliest first", "times the rate among all rows", curves, func(roc train.ROC) report.Series {
		series := report.Series{Name: roc.Class, X: []float64{}}
		for i, flagged := range roc.Flagged {
			if flagged > 0 {
				series.X, series.Y = append(series.X, flagged), append(series.Y, roc.TruePositiveRate[i]/flagged)
			}
		}
		return series
	})
}

func calibrationChart(metrics *train.Metrics) report.Lines {
	observed, label := report.Series{Name: "observed"}, "probability of the likeliest class"
	if len(metrics.Classes) == 2 {
		label = "probability of " + metrics.Classes[1].Class
	}
	for _, bin := range metrics.Calibration {
		observed.X, observed.Y = append(observed.X, bin.Predicted), append(observed.Y, bin.Observed)
	}
	return report.Lines{Title: "Calibration", X: report.Axis{Label: label}, Y: report.Axis{Label: "share that came true"},
		Series: []report.Series{observed, {Name: "perfect", X: []float64{0, 1}, Y: []float64{0, 1}}}}
}

// byTenths compares the mean target with the mean prediction, in ten groups of rows
// of equal weight. For a number that shows both calibration and lift.
func byTenths(plots *train.Plots) report.Lines {
	const groups = 10
	order, total := make([]int, plots.Rows), 0.0
	for i := range order {
		order[i], total = i, total+plots.Weights[i]
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(plots.Predicted[a], plots.Predicted[b]) })
	var sums [groups]struct{ weight, predicted, residual float64 }
	below := 0.0
	for _, i := range order {
		sum, weight := &sums[min(int(groups*below/total), groups-1)], plots.Weights[i]
		sum.weight, sum.predicted, sum.residual = sum.weight+weight, sum.predicted+weight*plots.Predicted[i], sum.residual+weight*plots.Residuals[i]
		below += weight
	}
	observed, predicted := report.Series{Name: "observed"}, report.Series{Name: "predicted"}
	for group, sum := range sums {
		if sum.weight > 0 {
			observed.X, observed.Y = append(observed.X, float64(group+1)), append(observed.Y, (sum.predicted+sum.residual)/sum.weight)
			predicted.X, predicted.Y = observed.X, append(predicted.Y, sum.predicted/sum.weight)
		}
	}
	return report.Lines{Title: "Calibration and lift", X: report.Axis{Label: "tenth of the rows, by prediction"},
		Y: report.Axis{Label: "mean"}, Series: []report.Series{observed, predicted}}
}
