package main

import (
	"cmp"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

type tuneCommand struct {
	fitFlags
	penalty penaltyFlags
	out     string
	json    bool
}

func newTuneCommand() *cobra.Command {
	var c tuneCommand
	cmd := &cobra.Command{
		Use:   "tune FILE... --target COLUMN",
		Short: "Choose the penalty",
		Long: `Choose the penalty.

The penalty is chosen by k-fold cross-validation along a warm-started path, and
the model is then refitted on all rows.`,
		Example: `  descent tune patients.csv --target diagnosis --out model.json
  descent tune patients.csv --target diagnosis --penalty l1 --l2 0 --choose 1se`,
		Args: needs("a data file"),
		RunE: c.run,
	}
	addFlags(cmd, c.groups(c.penalty.group(), flagGroup{"Output", func(set *pflag.FlagSet) {
		set.StringVarP(&c.out, "out", "o", "", "save the refitted model to this `file`")
		set.BoolVar(&c.json, "json", false, "print the result as JSON")
	}})...)
	return cmd
}

func (c *tuneCommand) run(cmd *cobra.Command, paths []string) error {
	began := time.Now()
	read, cfg, err := c.settings(cmd)
	if err != nil {
		return err
	}
	search, err := c.penalty.search(cmd)
	if err != nil {
		return err
	}
	if err := checkOutputs(paths, c.out); err != nil {
		return err
	}
	table, err := data.ReadFiles(cmd.Context(), paths, read)
	if err != nil {
		return err
	}
	readTime := time.Since(began)
	res, err := train.TunePenalty(cmd.Context(), table, cfg, search)
	if err != nil {
		return err
	}
	res.Fit.ReadTime += readTime
	return cmp.Or(c.presentPenalty(cmd, res), verdict(res.Fit))
}
