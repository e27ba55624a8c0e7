package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/report"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

type trainCommand struct {
	fitFlags
	scale                      scaleFlags
	out, trace, validationFile string
	validation                 train.Validation
	report                     string
	json                       bool
}

func newTrainCommand() *cobra.Command {
	var c trainCommand
	cmd := &cobra.Command{
		Use:   "train FILE... --target COLUMN",
		Short: "Fit a model and print a summary",
		Long: `Fit a model and print a summary.

FILE is CSV, TSV, LIBSVM, xlsx or Parquet, compressed or not; - is standard
input. The default is a linear model, fitted to its exact optimum. For the best
predictions, add --form best. Ctrl-C stops a fit and keeps the best model so far.`,
		Example: `  descent train patients.csv --target diagnosis --form best --out model.json
  descent train claims.csv --target claims --model poisson --exposure holders --l2 0
  descent train patients.csv --target diagnosis --optimizer gd --step armijo --trace trace.csv`,
		Args: needs("a data file"),
		RunE: c.run,
	}
	addFlags(cmd, c.groups(flagGroup{"Output", func(set *pflag.FlagSet) {
		set.StringVarP(&c.out, "out", "o", "", "save the model to this `file`")
		set.BoolVar(&c.json, "json", false, "print the result as JSON")
		set.StringVar(&c.trace, "trace", "", "write each iteration to this CSV `file`")
		reportFlag(set, &c.report)
	}}, flagGroup{"Validation", func(set *pflag.FlagSet) {
		set.Float64Var(&c.validation.Fraction, "validation", 0, "hold out this `share` of the rows, to measure the model and stop early")
		set.StringVar(&c.validationFile, "validation-file", "", "measure the model on the rows of this `file`, in place of --validation")
		set.IntVar(&c.validation.Patience, "patience", 10, "stop after this many `iterations` without a lower validation loss; 0 never does")
		c.model.splitFlags(set)
	}}, c.model.errorsGroup(), c.scale.group())...)
	return cmd
}

func (c *trainCommand) run(cmd *cobra.Command, paths []string) error {
	read, cfg, err := c.settings(cmd)
	if err != nil {
		return err
	}
	if err := c.loadValidation(cmd.Context(), read, &cfg); err != nil {
		return err
	}
	switch given := cmd.Flags().Changed("patience"); {
	case c.model.isNetwork() && !given:
		cfg.Validation.Patience = 0
	case given && !c.model.isNetwork() && c.validation.Fraction == 0 && c.validationFile == "":
		return usagef("--patience needs --validation or --validation-file")
	}
	cfg.Plots = c.report != ""
	if !c.scale.leads() {
		_, err := c.scale.fit(cmd, paths, read, cfg)
		return err
	}
	if err := checkOutputs(append([]string{c.validationFile}, paths...), c.out, c.trace, c.report, c.scale.job.Checkpoint); err != nil {
		return err
	}
	trace := traceFile{path: c.trace}
	if c.trace != "" {
		cfg.Options.Observer = trace.observe
	}
	var iterates history
	if c.report != "" {
		observe(&cfg.Options, iterates.record)
	}
	live := startProgress(cmd)
	live.watchReading(&read)
	if c.model.isNetwork() {
		live.watchEpochs(&cfg.Options)
	} else {
		live.watchFits(&cfg.Options)
	}
	res, err := c.scale.fit(cmd, paths, read, cfg)
	live.stop()
	traceErr := trace.close()
	if res == nil {
		return err
	}
	if errors.Is(err, context.Canceled) {
		err, res.Message = nil, "interrupted; this is the best model so far"
	}
	// The model is written last, so that any failure leaves an earlier one in place.
	if err = cmp.Or(err, traceErr, c.writeReport(paths, res, iterates)); err != nil {
		c.out = ""
	}
	return cmp.Or(err, c.present(cmd, res, cfg), verdict(res))
}

// loadValidation adds the validation settings, and reads their file.
func (c *trainCommand) loadValidation(ctx context.Context, read data.ReadOptions, cfg *train.Config) (err error) {
	cfg.Validation.Fraction, cfg.Validation.Patience = c.validation.Fraction, c.validation.Patience
	if c.validation.Patience <= 0 {
		cfg.Validation.Patience = optim.Off
	}
	if c.validationFile != "" {
		read.Categorical, read.Ignore = nil, nil
		if cfg.Validation.Table, err = data.ReadFiles(ctx, []string{c.validationFile}, read); err != nil {
			return err
		}
	}
	return nil
}

// present saves the model and prints the result, even if saving fails.
func (c *trainCommand) present(cmd *cobra.Command, res *train.Result, cfg train.Config) error {
	saved, saveErr := save(res.Model, c.out)
	warn(cmd, res.Warnings...)
	optimizer := cmp.Or(res.Choice, c.method.describe())
	if c.json {
		return cmp.Or(saveErr, writeJSON(cmd.OutOrStdout(), newFitJSON(res, optimizer)))
	}
	p, setAside := newPage(), 0
	// A network that is told which rows to hold out learns nothing at all from them.
	if v := cfg.Validation; res.Validation != nil && (v.Fraction > 0 || res.Form == train.Network && v.Group+v.Time != "") {
		setAside = res.Validation.Rows
	}
	p.fit(res, optimizer, saved, setAside)
	// A fit is plain if it has no setting that the form best would refuse.
	if cfg.Form = train.Best; !cmd.Flags().Changed("form") && c.scale.job.Checkpoint == "" && cfg.Validate() == nil {
		p.heading("This model is linear. Add --form best to try curves, interactions and networks too, and keep what predicts best.")
	}
	return cmp.Or(saveErr, p.writeTo(cmd.OutOrStdout()))
}

func (c *trainCommand) writeReport(paths []string, res *train.Result, iterates history) error {
	if c.report == "" {
		return nil
	}
	page := fitReport(paths, res, cmp.Or(res.Choice, c.method.describe()))
	if res.Candidates != nil {
		page.Sections = slices.Insert(page.Sections, 0,
			report.Section{Title: "Forms", Text: "Chosen: " + res.Message + ".", Tables: []report.Table{candidateTable(res.Candidates)}})
	}
	if res.Network != nil {
		page.Sections = append(page.Sections, networkSection(res.Network))
	} else if len(iterates.points) > 3 && res.Candidates == nil { // fewer make no curve
		page.Sections = append(page.Sections, iterates.section())
	}
	return page.WriteFile(c.report)
}

// save returns where the model now is, which is nowhere if path is empty.
func save(model *train.Model, path string) (saved string, err error) {
	if path == "" {
		return "", nil
	}
	if err := model.Save(path); err != nil {
		return "", err
	}
	return path, nil
}

func verdict(res *train.Result) error {
	if res.Status == train.Converged || res.Status == train.EarlyStopped {
		return nil
	}
	advice := ""
	if res.Status == train.Status(optim.IterationLimit.String()) {
		advice = "; raise --max-iter or --epochs"
		if res.Choice == "" {
			advice += ", find a better rate with descent tune --for rate, or use --optimizer auto"
		}
	}
	return fmt.Errorf("%w (%s): %s%s", errNotConverged, res.Status, res.Message, advice)
}
