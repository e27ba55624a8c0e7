package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/train"
)

// fit writes the summary of a fit, from whose files some rows may have been set aside.
func (p *page) fit(res *train.Result, optimizer, saved string, setAside int) {
	p.model(res.Model, setAside)
	unit, heldOut := "iteration", "Validation"
	if res.Network != nil {
		optimizer, unit, heldOut = describeNetworkMethod(res.Network.Optimizer), "epoch", "Held out"
	}
	if res.Candidates != nil {
		heldOut = "Held out"
		p.row("Chosen", withFlags(res.Message))
	} else {
		p.row("Optimizer", optimizer)
		p.row("Stopped", fmt.Sprintf("%s after %s: %s", res.Status, count(res.Iterations, unit), withFlags(res.Message)))
	}
	p.row("Time", fmt.Sprintf("%s to read, %s to fit", duration(res.ReadTime), duration(res.FitTime)))
	if res.Training != nil {
		p.row("Training", headline(res.Training))
	}
	if res.Validation != nil {
		p.row(heldOut, headline(res.Validation)+" on "+count(res.Validation.Rows, "row"))
	}
	if saved != "" {
		p.row("Saved", saved)
	}
	if res.Candidates != nil {
		p.candidates(res.Candidates)
	}
	if res.Inference != nil {
		p.inference(res.Inference, res.Model.Info().Output)
	}
	if res.Effects != nil {
		p.effects(res)
	} else if res.Inference == nil {
		p.coefficients(res.Model, 10)
	}
}

func duration(d time.Duration) string {
	if d < 999*time.Millisecond { // which does not round to 1e+03
		return fmt.Sprintf("%.3g ms", float64(d.Microseconds())/1000)
	}
	return fmt.Sprintf("%.1f s", d.Seconds())
}

// model writes what a model was fitted to, and its objective.
func (p *page) model(model *train.Model, setAside int) {
	schema, info := model.Schema(), model.Info()
	p.row("Rows", describeRows(schema.Rows, setAside))
	p.row("Features", describeFeatures(schema))
	var leftOut, missing []string
	for _, column := range schema.LeftOut {
		leftOut = append(leftOut, fmt.Sprintf("%s (%s)", column.Name, column.Reason))
	}
	for _, feature := range schema.Features {
		if feature.Missing > 0 {
			missing = append(missing, fmt.Sprintf("%s (%d)", feature.Name, feature.Missing))
		}
	}
	if leftOut != nil {
		p.row("Left out", list(leftOut))
	}
	if missing != nil {
		p.row("Missing", list(missing))
	}
	p.row("Target", describeTarget(schema))
	for _, role := range [][2]string{{"Exposure", schema.Exposure}, {"Offset", schema.Offset}, {"Weights", schema.Weights}, {"Counts", schema.Counts}} {
		if role[1] != "" {
			p.row(role[:]...)
		}
	}
	p.row("Model", model.String())
	if extra := model.Extra(); extra != nil {
		var values []string
		for _, param := range extra {
			values = append(values, param.Name+" = "+short(param.Value))
		}
		p.row("Fitted", list(values))
	}
	p.row("Objective", fmt.Sprintf("%.10g = mean loss%s", info.Objective, describePenalty(info, schema)))
}

func describeRows(rows data.RowCounts, setAside int) string {
	fitted := rows.Used - rows.ZeroWeight
	text := humanize.Comma(int64(fitted))
	if all := rows.Read + setAside; fitted != all {
		text += " of " + humanize.Comma(int64(all))
	}
	if rows.Repeats > 0 {
		text += ", which stand for " + humanize.Comma(int64(rows.N()))
	}
	if setAside > 0 {
		text += "; " + humanize.Comma(int64(setAside)) + " held out"
	}
	for _, cause := range []struct {
		rows int
		text string
	}{{rows.Summary, "totals"}, {rows.NoTarget, "no target"}, {rows.ZeroExposure, "zero exposure"}, {rows.MissingFeature, "a missing feature"}, {rows.ZeroWeight, "zero weight"}} {
		if cause.rows > 0 {
			text += fmt.Sprintf("; %d with %s", cause.rows, cause.text)
		}
	}
	return text
}

func describeFeatures(schema *data.Schema) string {
	if len(schema.Indices) > 0 {
		return humanize.Comma(int64(len(schema.Indices))) + " sparse"
	}
	if schema.Derived != nil {
		columns := slices.DeleteFunc(schema.Needs(), func(name string) bool { return name == schema.Exposure || name == schema.Offset })
		return count(len(columns), "column") + ", expanded to " + humanize.Comma(int64(schema.NumTerms()))
	}
	numeric := 0
	for _, feature := range schema.Features {
		if feature.Kind == data.Numeric {
			numeric++
		}
	}
	text := fmt.Sprintf("%d numeric", numeric)
	if categorical := len(schema.Features) - numeric; categorical > 0 {
		text += fmt.Sprintf(", %d categorical (%s)", categorical, count(schema.NumTerms()-numeric, "level"))
	}
	return text
}

func describeTarget(schema *data.Schema) string {
	var classes []string
	for i, class := range schema.Classes {
		if i < len(schema.ClassCounts) {
			class += " (" + count(schema.ClassCounts[i], "row") + ")"
		}
		classes = append(classes, class)
	}
	switch len(classes) {
	case 0:
		return schema.Target + ", a number"
	case 2:
		return fmt.Sprintf("%s: %s against %s", schema.Target, classes[1], classes[0])
	}
	return schema.Target + ": " + list(classes)
}

func describePenalty(info train.Info, schema *data.Schema) string {
	text := ""
	if hasOwnPenalties(schema) {
		text = " + each term's estimated penalty"
	}
	if info.L2 > 0 {
		text += fmt.Sprintf(" + (%.4g/2)·‖w‖²", info.L2)
	}
	if info.L1 > 0 {
		text += fmt.Sprintf(" + %.4g·‖w‖₁", info.L1)
	}
	return cmp.Or(text, ", with no penalty")
}

func headline(m *train.Metrics) string {
	text := fmt.Sprintf("RMSE %s, MAE %s, R² %s", short(m.RMSE), short(m.MAE), short(m.R2))
	if len(m.Classes) > 0 {
		text = fmt.Sprintf("accuracy %.2f%%, log loss %s", 100*m.Accuracy, short(m.LogLoss))
	}
	if !math.IsNaN(m.AUC) {
		text += ", ROC AUC " + short(m.AUC)
	}
	for _, name := range slices.Sorted(maps.Keys(m.Family)) {
		text += ", " + strings.ReplaceAll(name, "_", " ") + " " + short(m.Family[name])
	}
	// A deviance that is the squared error would say nothing new.
	if squared := m.RMSE * m.RMSE; m.Family == nil && math.Abs(m.MeanDeviance-squared) > 1e-9*squared {
		text += ", mean deviance " + short(m.MeanDeviance)
	}
	if m.Weighted {
		text += " (weighted)"
	}
	return text
}

// effect is the size of a coefficient on the scale on which it was fitted.
func effect(c train.Coefficient) float64 { return floats.Norm(c.Values, 2) * c.Scale }

// largestCoefficients returns those that are not zero, by falling effect.
func largestCoefficients(model *train.Model) []train.Coefficient {
	nonzero := slices.DeleteFunc(model.Coefficients(), func(c train.Coefficient) bool { return effect(c) == 0 })
	slices.SortStableFunc(nonzero, func(a, b train.Coefficient) int { return cmp.Compare(effect(b), effect(a)) })
	return nonzero
}

func (p *page) coefficients(model *train.Model, most int) {
	intercept := model.Intercept()
	if intercept == nil {
		return
	}
	nonzero, all := largestCoefficients(model), model.Schema().NumTerms()
	shown := nonzero[:min(most, len(nonzero))]
	title := fmt.Sprintf("Largest coefficients, in the file's units (%d of %d", len(shown), all)
	if len(nonzero) < all {
		title += fmt.Sprintf("; %d are zero", all-len(nonzero))
	}
	p.heading(title + ")")
	header := []string{"", " coefficient", " standardized"}
	// Unpenalized least squares rounds its scales to powers of two, so they do not standardize.
	scaled := len(intercept) == 1 && slices.ContainsFunc(shown, func(c train.Coefficient) bool {
		fraction, _ := math.Frexp(c.Scale)
		return fraction != 0.5
	})
	if len(intercept) > 1 {
		header = append(header[:1], model.Schema().Classes...)
	}
	if scaled || len(intercept) > 1 {
		p.row(header...)
	}
	rows := slices.Clone(shown)
	if model.Info().Output != models.Ordered {
		rows = append(rows, train.Coefficient{Name: "(intercept)", Values: intercept})
	}
	for i, c := range rows {
		cells := []string{"  " + c.Name}
		for _, value := range c.Values {
			cells = append(cells, signed(value))
		}
		if scaled && i < len(shown) {
			cells = append(cells, signed(c.Values[0]*c.Scale))
		}
		p.row(cells...)
	}
}

// pValue writes one that is too small for a float64 as a bound, since it is not zero.
func pValue(p float64) string {
	if p < 1e-300 {
		return "<1e-300"
	}
	return fmt.Sprintf("%.2g", p)
}

func (p *page) inference(inference *train.Inference, output models.Output) {
	const most = 200
	p.row()
	p.row("", " estimate", "std. error", " "+inference.Statistic, "p", " 95% interval")
	estimates := slices.Concat(inference.Intercepts, inference.Coefficients, inference.Extra)
	for _, e := range estimates[:min(most, len(estimates))] {
		name := strings.TrimPrefix(e.Class+": "+e.Name, ": ")
		if !math.IsNaN(e.StdErr) {
			p.row(name, fmt.Sprintf("% .6g", e.Value), short(e.StdErr), signed(e.Statistic), pValue(e.P),
				signed(e.Lower)+" to "+short(e.Upper))
		} else if e.Class == "" {
			p.row(name, fmt.Sprintf("% .6g", e.Value), "-", " -", "-", " -")
		}
	}
	if len(estimates) > most {
		p.row(fmt.Sprintf("and %d more, which --json lists", len(estimates)-most))
	}
	text := fmt.Sprintf("%d degrees of freedom", inference.DegreesOfFreedom)
	if !math.IsNaN(inference.AIC) {
		text = fmt.Sprintf("AIC %.2f, log-likelihood %.2f, %s", inference.AIC, inference.LogLikelihood, text)
	}
	switch {
	case inference.Dispersion == 1:
	case output == models.Number:
		text += ", residual standard error " + short(math.Sqrt(inference.Dispersion))
	default:
		text += ", dispersion " + short(inference.Dispersion)
	}
	if inference.Clusters > 0 {
		text += "; robust errors (HC1) for " + count(inference.Clusters, "cluster")
	} else if inference.Errors == train.RobustErrors {
		text += "; robust errors (HC1)"
	}
	p.heading(text)
}
