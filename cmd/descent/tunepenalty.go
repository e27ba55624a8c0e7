package main

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

type penaltyFlags struct {
	train.PenaltySearch
	kind, choose string
}

func (f *penaltyFlags) group() flagGroup {
	return flagGroup{"Choosing the penalty", func(set *pflag.FlagSet) {
		choiceVar(set, &f.kind, "penalty", "l2", "what to vary", "l2", "l1", "elastic-net")
		set.Float64Var(&f.L1Ratio, "l1-ratio", 0.5, "the `share` of an elastic net's λ that is L1")
		set.IntVar(&f.Count, "values", 30, "the `number` of values of λ to try")
		set.Float64SliceVar(&f.Values, "lambdas", nil, "try these `values` of λ instead")
		set.Lookup("lambdas").DefValue = ""
		set.IntVar(&f.Folds, "folds", 5, "the `number` of folds; 0 prints the path alone")
		choiceVar(set, &f.choose, "choose", "best", "refit with the least loss, or the strongest penalty within a standard error of it", "best", "1se")
	}}
}

func (f *penaltyFlags) search(cmd *cobra.Command) (train.PenaltySearch, error) {
	search, given := f.PenaltySearch, cmd.Flags().Changed
	kind := f.kind
	if given("l1-ratio") && !given("penalty") {
		kind = "elastic-net"
	}
	switch {
	case given("l1-ratio") && kind != "elastic-net":
		return search, usagef("--l1-ratio needs --penalty elastic-net")
	case given("l1") && kind != "l2" || given("l2") && kind != "l1":
		return search, usagef("--penalty %s varies the penalty that --l1 or --l2 would fix; list values with --lambdas, or vary the other", kind)
	case search.Count < 1 || search.Folds < 0:
		return search, usagef("--values must be at least 1, and --folds cannot be negative")
	case search.Folds == 0 && (given("out") || given("choose")):
		return search, usagef("without folds no penalty is chosen, so --out and --choose do not apply")
	case kind == "l2":
		search.L1Ratio = 0
	case kind == "l1":
		search.L1Ratio = 1
	}
	search.Folds, search.OneStdErr = cmp.Or(search.Folds, optim.Off), f.choose == "1se"
	return search, nil
}

func (c *tuneCommand) runPenalty(cmd *cobra.Command, paths []string) error {
	began := time.Now()
	read, cfg, err := c.settings(cmd)
	if err != nil {
		return err
	}
	search, err := c.penalty.search(cmd)
	if err != nil {
		return err
	}
	if err := checkOutputs(paths, c.out, c.report); err != nil {
		return err
	}
	cfg.Plots = c.report != ""
	live := startProgress(cmd)
	defer live.stop()
	live.watchReading(&read)
	live.watchFits(&cfg.Options)
	table, err := data.ReadFiles(cmd.Context(), paths, read)
	if err != nil {
		return err
	}
	readTime := time.Since(began)
	res, err := train.TunePenalty(cmd.Context(), table, cfg, search)
	if err != nil {
		return err
	}
	live.stop()
	res.Fit.ReadTime += readTime
	res.Fit.TotalTime += readTime
	// The model is written last, so that any failure leaves an earlier one in place.
	if err = c.reportPenalty(cmd, paths, res); err != nil {
		c.out = ""
	}
	return cmp.Or(err, c.presentPenalty(cmd, res), verdict(res.Fit))
}

func (c *tuneCommand) reportPenalty(cmd *cobra.Command, paths []string, res *train.PenaltyResult) error {
	if c.report == "" {
		return nil
	}
	// The chosen penalty replaces the part of it that was given.
	cmd.Flag("l1").Changed, cmd.Flag("l2").Changed = false, false
	cmd.Flag("group").Changed, cmd.Flag("time").Changed = false, false
	command := trainLine(cmd, paths).String() + " " + penaltyAsFlags(res.Fit.Model.Info())
	if group := c.model.group; group != "" && len(c.model.spec.Features) == 0 {
		command += " " + commandLine{"--drop", group}.String()
	}
	return penaltyReport(paths, res, cmp.Or(res.Fit.Choice, c.method.describe()), command).WriteFile(c.report)
}

type penaltyJSON struct {
	Path      []pathPointJSON `json:"path"`
	Best      *pathPointJSON  `json:"best,omitempty"`
	OneStdErr *pathPointJSON  `json:"one_standard_error,omitempty"`
	Flags     string          `json:"flags,omitempty"`
	Fit       *fitJSON        `json:"fit,omitempty"`
	Seconds   secondsJSON     `json:"seconds"`
}

type pathPointJSON struct {
	Lambda        float64      `json:"lambda"`
	L1            float64      `json:"l1"`
	L2            float64      `json:"l2"`
	Objective     number       `json:"objective"`
	Status        train.Status `json:"status"`
	Nonzero       int          `json:"nonzero"`
	Loss          number       `json:"cv_loss"`
	StandardError number       `json:"cv_standard_error"`
}

// penaltyAsFlags returns what makes descent train fit the same model.
func penaltyAsFlags(info train.Info) string {
	if info.L1 == 0 {
		return fmt.Sprint("--l2 ", info.L2)
	}
	return fmt.Sprint("--l1 ", info.L1, " --l2 ", info.L2)
}

func (c *tuneCommand) presentPenalty(cmd *cobra.Command, res *train.PenaltyResult) error {
	saved, saveErr := save(res.Fit.Model, c.out)
	warn(cmd, res.Fit.Warnings...)
	optimizer, flags := cmp.Or(res.Fit.Choice, c.method.describe()), penaltyAsFlags(res.Fit.Model.Info())
	validated := !math.IsNaN(res.Path[res.Best].Loss)
	if !c.json {
		p := newPage()
		p.path(res, validated)
		if validated {
			p.heading("Refitted with " + flags)
			p.row()
			p.fit(res.Fit, optimizer, saved, 0)
		}
		return cmp.Or(saveErr, p.writeTo(cmd.OutOrStdout()))
	}
	out := penaltyJSON{Seconds: secondsJSON{Read: res.Fit.ReadTime.Seconds(), Fit: (res.PathTime + res.FoldTime).Seconds(), Total: res.Fit.TotalTime.Seconds()}}
	for _, p := range res.Path {
		out.Path = append(out.Path, pathPointJSON{p.Lambda, p.L1, p.L2, number(p.Objective), p.Status, p.Nonzero, number(p.Loss), number(p.StdErr)})
	}
	if validated {
		out.Best, out.OneStdErr = &out.Path[res.Best], &out.Path[res.OneStdErr]
		out.Flags, out.Fit = flags, new(newFitJSON(res.Fit, optimizer))
	}
	return cmp.Or(saveErr, writeJSON(cmd.OutOrStdout(), out))
}

func (p *page) path(res *train.PenaltyResult, validated bool) {
	p.row("l1", "l2", "nonzero", "objective", "held-out loss", "std. error", "")
	for i, point := range res.Path {
		note := ""
		switch {
		case point.Status != train.Converged:
			note = string(point.Status)
		case validated && i == res.Best:
			note = "← best"
		case validated && i == res.OneStdErr:
			note = "← strongest within one standard error"
		}
		loss := "-"
		if validated {
			loss = fmt.Sprintf("%.6g", point.Loss)
		}
		p.row(short(point.L1), short(point.L2), strconv.Itoa(point.Nonzero), fmt.Sprintf("%.6g", point.Objective), loss, short(point.StdErr), note)
	}
}
