package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/report"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

func seedsFlag(set *pflag.FlagSet, seeds *int) {
	set.IntVar(seeds, "seeds", 3, "for --form network: the `runs` of each entry")
}

// networkRaceCommand is what compare and tune do for the form network.
type networkRaceCommand struct {
	train.NetworkRace
	raceOutputs
}

func (c networkRaceCommand) run(cmd *cobra.Command, paths []string, read data.ReadOptions, cfg train.Config) error {
	for _, flag := range []string{"tol", "max-passes", "max-time", "rank-by"} {
		if cmd.Flags().Changed(flag) {
			return usagef("networks are ranked by their held-out loss after equal epochs, so --%s has no place; set the budget with --epochs", flag)
		}
	}
	if c.Seeds < 2 {
		return usagef("--seeds must be at least 2, to give a spread")
	}
	live := startProgress(cmd)
	defer live.stop()
	live.watchReading(&read)
	c.Observer = live.epochWatcher()
	table, err := data.ReadFiles(cmd.Context(), paths, read)
	if err != nil {
		return err
	}
	comparison, err := train.CompareNetworks(cmd.Context(), table, cfg, c.NetworkRace)
	if err != nil {
		return err
	}
	live.stop()
	warn(cmd, comparison.Warnings...)
	return c.present(cmd, networkStandings{comparison, paths, trainLine(cmd, paths), cfg.Options.MaxIter})
}

func (s networkStandings) writeJSON(w io.Writer) error { return writeJSON(w, s.json()) }

func (s networkStandings) summary() *page {
	p := newPage()
	p.row(s.describeBudget() + ".")
	p.row()
	for _, row := range slices.Concat([][]string{networkHeader}, s.cells(), [][]string{{}, sensitivityHeader}, s.sensitivityCells()) {
		p.row(row...)
	}
	p.heading(s.verdict())
	if s.hasWinner() {
		p.heading("Flags:  " + s.flags(s.Outcomes[0]).String())
		p.row("Train:  " + s.command())
	}
	return p
}

type networkStandings struct {
	*train.NetworkComparison
	paths  []string
	train  commandLine
	epochs int // as given, or 0
}

func (s networkStandings) hasWinner() bool {
	return s.Outcomes[0].Diverged == 0 && s.Outcomes[0].Loss < s.Start
}

func (s networkStandings) flags(o train.NetworkOutcome) commandLine {
	line := methodLine(o.Method)
	if optim.Describe(o.Method).BatchSize == 32 { // a network has another default
		add(&line, "batch-size", 32)
	}
	add(&line, "epochs", s.epochs)
	return line
}

func (s networkStandings) command() string {
	return slices.Concat(s.train, s.flags(s.Outcomes[0])).String()
}

func (s networkStandings) describeBudget() string {
	return fmt.Sprintf("Each entry trained a single network for %s, with %d seeds and the same held-out rows, whose loss starts at %s",
		count(s.Epochs, "epoch"), len(s.Outcomes[0].Runs), short(s.Start))
}

func (s networkStandings) verdict() string {
	var tied []string
	for _, o := range s.Outcomes {
		if o.Tied {
			tied = append(tied, o.Name)
		}
	}
	switch leader := s.Outcomes[0].Name; {
	case !s.hasWinner():
		return "No entry lowered the held-out loss without diverging."
	case len(s.Outcomes) == 1:
		return leader + " was the only entry."
	case tied != nil:
		return fmt.Sprintf("%s leads, but its difference from %s is within the spread between seeds.", leader, list(tied))
	default:
		return leader + " leads by more than the spread between seeds."
	}
}

var (
	networkHeader     = []string{"rank", "entry", "held-out loss", "spread", "rate", "best epoch", "time", "note"}
	sensitivityHeader = []string{"entry", "best rate", "held-out loss by rate, for one seed"}
)

func bestEpoch(o train.NetworkOutcome) int {
	var epochs []int
	for _, run := range o.Runs {
		epochs = append(epochs, run.Best)
	}
	slices.Sort(epochs)
	return epochs[len(epochs)/2]
}

func usedRate(o train.NetworkOutcome) float64 { return optim.Describe(o.Runs[0].Optimizer).Rate }

func (s networkStandings) cells() (rows [][]string) {
	for i, o := range s.Outcomes {
		note := ""
		if o.Diverged > 0 {
			note = "diverged in " + count(o.Diverged, "run")
		} else if o.Tied {
			note = "within the spread of the leader"
		}
		rows = append(rows, []string{fmt.Sprint(i + 1), o.Name, short(o.Loss), fmt.Sprintf("± %.2g", o.Spread), fmt.Sprint(usedRate(o)),
			fmt.Sprint(bestEpoch(o)), duration(o.Time), note})
	}
	return rows
}

func (s networkStandings) sensitivityCells() (rows [][]string) {
	for _, test := range s.Rates {
		var losses []string
		for i, rate := range test.Full.Rates {
			losses = append(losses, fmt.Sprintf("%v: %s", rate, short(test.Full.Objectives[i])))
		}
		best := test.Full.Rates[slices.Index(test.Full.Objectives, slices.Min(test.Full.Objectives))]
		rows = append(rows, []string{test.Name, fmt.Sprint(best), list(losses)})
	}
	return rows
}

func (s networkStandings) writeCSV(w io.Writer) error {
	rows := [][]string{{"rank", "name", "held_out_loss", "spread", "within_spread", "diverged", "rate", "best_epoch", "seconds", "flags"}}
	for i, o := range s.Outcomes {
		rows = append(rows, []string{fmt.Sprint(i + 1), o.Name, fmt.Sprint(o.Loss), fmt.Sprint(o.Spread), fmt.Sprint(o.Tied), fmt.Sprint(o.Diverged),
			fmt.Sprint(usedRate(o)), fmt.Sprint(bestEpoch(o)), fmt.Sprint(o.Time.Seconds()), s.flags(o).String()})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

type networkStandingsJSON struct {
	Form     train.Form           `json:"form"`
	Epochs   int                  `json:"epochs"`
	Start    number               `json:"start"`
	Results  []networkOutcomeJSON `json:"results"`
	Rates    []sensitivityJSON    `json:"rates"`
	Verdict  string               `json:"verdict"`
	Flags    string               `json:"flags"`
	Command  string               `json:"command"`
	Warnings []string             `json:"warnings"`
}

type networkOutcomeJSON struct {
	Name     string   `json:"name"`
	Loss     number   `json:"held_out_loss"`
	Spread   number   `json:"spread"`
	Losses   []number `json:"losses"`
	Tied     bool     `json:"within_spread"`
	Diverged int      `json:"diverged"`
	Rate     float64  `json:"rate"`
	Best     int      `json:"best_epoch"`
	Seconds  float64  `json:"seconds"`
	Flags    string   `json:"flags"`
}

type sensitivityJSON struct {
	Name  string    `json:"name"`
	Range rangeJSON `json:"range_test"`
	Full  rangeJSON `json:"sensitivity"`
}

func (s networkStandings) json() networkStandingsJSON {
	out := networkStandingsJSON{Form: train.Network, Epochs: s.Epochs, Start: number(s.Start), Verdict: s.verdict(), Warnings: allWithFlags(s.Warnings)}
	if s.hasWinner() {
		out.Flags, out.Command = s.flags(s.Outcomes[0]).String(), s.command()
	}
	for _, o := range s.Outcomes {
		result := networkOutcomeJSON{Name: o.Name, Loss: number(o.Loss), Spread: number(o.Spread), Tied: o.Tied, Diverged: o.Diverged,
			Rate: usedRate(o), Best: bestEpoch(o), Seconds: o.Time.Seconds(), Flags: s.flags(o).String()}
		for _, run := range o.Runs {
			result.Losses = append(result.Losses, number(run.Epochs[run.Best].HeldOut))
		}
		out.Results = append(out.Results, result)
	}
	asJSON := func(test train.RangeTest) rangeJSON {
		return rangeJSON{test.Iterations, test.Rates, numbers(test.Objectives)}
	}
	for _, test := range s.Rates {
		out.Rates = append(out.Rates, sensitivityJSON{test.Name, asJSON(test.Range), asJSON(test.Full)})
	}
	return out
}

func (s networkStandings) report() report.Page {
	curves := func(title, label string, measure epochMeasure) report.Lines {
		chart := epochChart(title, label)
		for _, o := range s.Outcomes {
			chart.Series = append(chart.Series, epochSeries(o.Name, measure, o.Runs...))
		}
		return chart
	}
	schedule := curves("Schedule", "learning rate", epochRate)
	schedule.Y.Log = true
	byRate := func(title string, choose func(train.RateSensitivity) train.RangeTest) report.Lines {
		chart := report.Lines{Title: title, X: report.Axis{Label: "learning rate", Log: true}, Y: report.Axis{Label: "held-out loss"}}
		least, most := s.Start, s.Outcomes[0].Loss
		for _, test := range s.Rates {
			t := choose(test)
			chart.Series = append(chart.Series, report.Series{Name: test.Name, X: t.Rates, Y: t.Objectives})
			least, most = min(least, slices.Min(t.Objectives)), max(most, slices.Max(t.Objectives))
		}
		if margin := (s.Start - least) / 20; most > s.Start && margin > 0 {
			chart.Y.Min, chart.Y.Max = least-margin, s.Start+margin
		}
		return chart
	}
	page := report.Page{Title: "Optimizers of a network on " + describeFiles(s.paths), Subtitle: s.verdict(), Notes: allWithFlags(s.Warnings)}
	page.Sections = []report.Section{
		{Title: "Ranking", Text: s.describeBudget() + ". The spread is the standard deviation between seeds.",
			Tables: []report.Table{{Header: networkHeader, Rows: s.cells()}}},
		{Title: "Curves", Text: "Each is the mean over the seeds.", Charts: []report.Chart{
			curves("Held-out loss", "mean loss", heldOutLoss), curves("Training loss", "mean loss", trainingLoss), schedule}},
		{Title: "Rates", Tables: []report.Table{{Header: sensitivityHeader, Rows: s.sensitivityCells()}}, Charts: []report.Chart{
			byRate("Range test: "+count(s.Rates[0].Range.Iterations, "epoch")+" at a constant rate", func(t train.RateSensitivity) train.RangeTest { return t.Range }),
			byRate("Sensitivity: a whole run at each rate", func(t train.RateSensitivity) train.RangeTest { return t.Full })}},
	}
	if s.hasWinner() {
		page.Sections = append(page.Sections, report.Section{Title: "Flags to use",
			Commands: []report.Command{{Label: "Train with the leader", Line: s.command()}}})
	}
	return page
}
