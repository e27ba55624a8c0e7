package main

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/report"
	"github.com/descent/descent/train"
)

type evalCommand struct {
	applyFlags
	target, report string
}

func newEvalCommand() *cobra.Command {
	var c evalCommand
	cmd := &cobra.Command{
		Use:   "eval MODEL FILE...",
		Short: "Measure a model on rows whose target is known",
		Long: `Measure a model on rows whose target is known.

A classifier gets accuracy, log loss, the Brier score, ROC AUC, average precision,
precision, recall, F1, calibration and the confusion matrix; a regression gets
RMSE, MAE and R². Both get their family's deviance.`,
		Example: `  descent eval model.json held-out.csv`,
		Args:    needs("a model file", "a data file"),
		RunE:    c.run,
	}
	addFlags(cmd, flagGroup{"Flags", func(set *pflag.FlagSet) {
		set.StringVarP(&c.target, "target", "t", "", "the `column` of the target, if its name differs from that in training")
		c.add(set)
		reportFlag(set, &c.report)
	}}, c.read.group())
	return cmd
}

func (c *evalCommand) run(cmd *cobra.Command, args []string) error {
	model, read, err := c.load(cmd, args[0])
	if err != nil {
		return err
	}
	if err := checkOutputs(args, c.report); err != nil {
		return err
	}
	if c.target != "" {
		if model, err = model.WithTarget(c.target); err != nil {
			return err
		}
		read.Schema = model.Schema()
	}
	table, err := data.ReadFiles(cmd.Context(), args[1:], read)
	if err != nil {
		return err
	}
	metrics, err := model.Evaluate(table)
	if err != nil {
		return err
	}
	warn(cmd, metrics.Warnings...)
	if c.report != "" {
		plots, err := model.Plots(table)
		if err != nil {
			return err
		}
		if err := evalReport(args[1:], model, metrics, plots).WriteFile(c.report); err != nil {
			return err
		}
	}
	if c.json {
		return writeJSON(cmd.OutOrStdout(), newMetricsJSON(metrics))
	}
	p := newPage()
	p.metrics(metrics)
	return p.writeTo(cmd.OutOrStdout())
}

// describeMetrics lists the measures that apply.
func describeMetrics(m *train.Metrics) []report.Fact {
	rows := humanize.Comma(int64(m.Rows))
	if m.Weighted {
		rows += " (weighted)"
	}
	facts := []report.Fact{{Label: "Rows", Value: rows}}
	add := func(label, value string) { facts = append(facts, report.Fact{Label: label, Value: value}) }
	if len(m.Classes) == 0 {
		add("RMSE", short(m.RMSE))
		add("MAE", short(m.MAE))
		add("R²", short(m.R2))
	} else {
		scope := " (mean of the classes)"
		if len(m.Classes) == 2 {
			scope = " (for " + m.Classes[1].Class + ")"
		}
		add("Accuracy", fmt.Sprintf("%.2f%%", 100*m.Accuracy))
		add("Log loss", short(m.LogLoss))
		add("Brier score", short(m.Brier))
		add("ROC AUC", short(m.AUC))
		add("Average precision", short(m.AveragePrecision))
		add("Precision", short(m.Precision)+scope)
		add("Recall", short(m.Recall))
		add("F1", short(m.F1))
		add("Calibration error", short(m.CalibrationError))
	}
	for _, name := range slices.Sorted(maps.Keys(m.Family)) {
		add(strings.ToUpper(name[:1])+strings.ReplaceAll(name[1:], "_", " "), short(m.Family[name]))
	}
	if !math.IsNaN(m.Deviance) {
		add("Deviance", fmt.Sprintf("%s (mean %s)", short(m.Deviance), short(m.MeanDeviance)))
	}
	return facts
}

func (p *page) metrics(m *train.Metrics) {
	for _, fact := range describeMetrics(m) {
		p.row(fact.Label, fact.Value)
	}
	if len(m.Classes) == 0 {
		return
	}
	p.heading("Confusion matrix")
	header := []string{"  actual \\ predicted"}
	for _, class := range m.Classes {
		header = append(header, class.Class)
	}
	p.row(append(header, "precision", "recall", "F1")...)
	for _, class := range m.Classes {
		cells := []string{"  " + class.Class}
		for _, predicted := range class.Predicted {
			cells = append(cells, short(predicted))
		}
		p.row(append(cells, short(class.Precision), short(class.Recall), short(class.F1))...)
	}
}
