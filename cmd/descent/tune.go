package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/train"
)

type tuneCommand struct {
	fitFlags
	penalty              penaltyFlags
	subject, out, report string
	maxPasses, seeds     int
	json                 bool
}

func newTuneCommand() *cobra.Command {
	var c tuneCommand
	cmd := &cobra.Command{
		Use:   "tune FILE... --target COLUMN",
		Short: "Choose the penalty, or a learning rate and schedule",
		Long: `Choose the penalty, or a learning rate and schedule.

The penalty is chosen by k-fold cross-validation along a warm-started path, and
the model is then refitted on all rows.

With --for rate, tune estimates the curvature, runs a range test, and searches by
successive halving for the settings of gd, nesterov or a mini-batch method that
come within --tol (here by default 1e-6) of the optimum in the fewest passes.
Naming one of these optimizers without --lr or a flag of the penalty search
means the same. With --form network it ranks rates and schedules by held-out loss.`,
		Example: `  descent tune patients.csv --target diagnosis --out model.json
  descent tune patients.csv --target diagnosis --penalty l1 --l2 0 --choose 1se
  descent tune patients.csv --target diagnosis --for rate --report rates.html
  descent tune patients.csv --target diagnosis --optimizer adam`,
		Args: needs("a data file"),
		RunE: c.run,
	}
	addFlags(cmd, c.groups(flagGroup{"What to tune", func(set *pflag.FlagSet) {
		choiceVar(set, &c.subject, "for", "penalty", "what to search for", "penalty", "rate")
	}}, c.penalty.group(), flagGroup{"Folds", c.model.splitFlags}, flagGroup{"Choosing the rate (with --optimizer, --step, --schedule, --tol, --max-iter, --max-time)", func(set *pflag.FlagSet) {
		maxPassesFlag(set, &c.maxPasses)
		seedsFlag(set, &c.seeds)
	}}, flagGroup{"Output", func(set *pflag.FlagSet) {
		set.StringVarP(&c.out, "out", "o", "", "save the model, refitted with the chosen penalty, to this `file`")
		set.BoolVar(&c.json, "json", false, "print the result as JSON")
		reportFlag(set, &c.report)
	}})...)
	return cmd
}

func (c *tuneCommand) run(cmd *cobra.Command, paths []string) error {
	given := cmd.Flags().Changed
	implied := !given("for") && (c.method.leavesRateOpen() || c.model.isNetwork())
	switch flag := firstGiven(cmd, penaltyOnly); {
	case (c.subject == "rate" || implied && flag == "") && c.model.group+c.model.time != "" && c.model.form == string(train.Linear):
		return usagef("--group and --time choose rows to hold out, and a search for a rate holds out none")
	case c.subject == "rate" || implied && flag == "":
		return c.runRate(cmd, paths)
	case c.model.isNetwork():
		return usagef("a network has no penalty to tune; use --for rate, and then descent train with the flags that it prints")
	case given("max-passes") || given("seeds"):
		return usagef("--%s needs --for rate", firstGiven(cmd, []string{"max-passes", "seeds"}))
	case implied && flag == "out":
		warn(cmd, "tuning the penalty, since --out asks for a model; --for rate tunes the learning rate")
	}
	return c.runPenalty(cmd, paths)
}
