package main

import (
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

type evalCommand struct{ applyFlags }

func newEvalCommand() *cobra.Command {
	var c evalCommand
	cmd := &cobra.Command{
		Use:   "eval MODEL FILE...",
		Short: "Measure a model on rows whose target is known",
		Long: `Measure a model on rows whose target is known.

A classifier gets accuracy, log loss, ROC AUC, precision, recall, F1 and the
confusion matrix; a regression gets RMSE, MAE and R². Both get the deviance.`,
		Example: `  descent eval model.json held-out.csv`,
		Args:    needs("a model file", "a data file"),
		RunE:    c.run,
	}
	addFlags(cmd, flagGroup{"Flags", c.add}, c.read.group())
	return cmd
}

func (c *evalCommand) run(cmd *cobra.Command, args []string) error {
	model, read, err := c.load(cmd, args[0])
	if err != nil {
		return err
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
	if c.json {
		return writeJSON(cmd.OutOrStdout(), newMetricsJSON(metrics))
	}
	p := newPage()
	p.metrics(metrics)
	return p.writeTo(cmd.OutOrStdout())
}

func (p *page) metrics(m *train.Metrics) {
	rows := humanize.Comma(int64(m.Rows))
	if m.Weighted {
		rows += " (weighted)"
	}
	p.row("Rows", rows)
	deviance := fmt.Sprintf("%s (mean %s)", short(m.Deviance), short(m.MeanDeviance))
	if len(m.Classes) == 0 {
		p.row("RMSE", short(m.RMSE))
		p.row("MAE", short(m.MAE))
		p.row("R²", short(m.R2))
		p.row("Deviance", deviance)
		return
	}
	scope := " (mean of the classes)"
	if len(m.Classes) == 2 {
		scope = " (for " + m.Classes[1].Class + ")"
	}
	p.row("Accuracy", fmt.Sprintf("%.2f%%", 100*m.Accuracy))
	p.row("Log loss", short(m.LogLoss))
	p.row("ROC AUC", short(m.AUC))
	p.row("Precision", short(m.Precision)+scope)
	p.row("Recall", short(m.Recall))
	p.row("F1", short(m.F1))
	p.row("Deviance", deviance)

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

type metricsJSON struct {
	Rows     int  `json:"rows"`
	Weighted bool `json:"weighted"`
	*classifierJSON
	*regressionJSON
	Deviance     number   `json:"deviance"`
	MeanDeviance number   `json:"mean_deviance"`
	Warnings     []string `json:"warnings,omitempty"`
}

type classifierJSON struct {
	Accuracy number `json:"accuracy"`
	LogLoss  number `json:"log_loss"`
	ratesJSON
	Classes   []string    `json:"classes"`
	Confusion [][]number  `json:"confusion_matrix"`
	PerClass  []ratesJSON `json:"per_class"`
}

type ratesJSON struct {
	AUC       number `json:"roc_auc"`
	Precision number `json:"precision"`
	Recall    number `json:"recall"`
	F1        number `json:"f1"`
}

type regressionJSON struct {
	RMSE number `json:"rmse"`
	MAE  number `json:"mae"`
	R2   number `json:"r2"`
}

func newMetricsJSON(m *train.Metrics) *metricsJSON {
	if m == nil {
		return nil
	}
	out := &metricsJSON{Rows: m.Rows, Weighted: m.Weighted, Deviance: number(m.Deviance), MeanDeviance: number(m.MeanDeviance), Warnings: allWithFlags(m.Warnings)}
	if len(m.Classes) == 0 {
		out.regressionJSON = &regressionJSON{number(m.RMSE), number(m.MAE), number(m.R2)}
		return out
	}
	out.classifierJSON = &classifierJSON{Accuracy: number(m.Accuracy), LogLoss: number(m.LogLoss),
		ratesJSON: ratesJSON{number(m.AUC), number(m.Precision), number(m.Recall), number(m.F1)}}
	for _, c := range m.Classes {
		out.Classes, out.Confusion = append(out.Classes, c.Class), append(out.Confusion, numbers(c.Predicted))
		out.PerClass = append(out.PerClass, ratesJSON{number(c.AUC), number(c.Precision), number(c.Recall), number(c.F1)})
	}
	return out
}
