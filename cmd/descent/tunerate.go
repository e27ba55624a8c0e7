package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

var (
	// penaltyOnly are the flags that belong to a search for the penalty.
	penaltyOnly = []string{"penalty", "l1-ratio", "values", "lambdas", "folds", "choose", "out"}
	// searched are the settings that a search for the rate chooses.
	searched = []string{"decay-factor", "armijo-c", "armijo-beta"}
	// notRaced are the ways to stop that a search for the rate does not use.
	notRaced = []string{"stop-at", "max-evals", "grad-tol", "step-tol", "f-tol", "decrement-tol", "inf-norm", "average", "average-from"}
)

// firstGiven returns the first of the flags that was given, or "".
func firstGiven(cmd *cobra.Command, flags []string) string {
	if i := slices.IndexFunc(flags, cmd.Flags().Changed); i >= 0 {
		return flags[i]
	}
	return ""
}

// leavesRateOpen reports whether the flags name an optimizer whose rate can be
// tuned, and do not set that rate.
func (f *methodFlags) leavesRateOpen() bool {
	optimizer, step := f.names()
	if d := optim.Describe(methods[optimizer]); d.MiniBatch || !d.HasRate {
		return d.HasRate && f.rate == 0 && step != "armijo"
	}
	return step == "armijo" || f.rate == 0 && (step == "" || step == "fixed" || step == "decay")
}

func isStochastic(method optim.Method) bool { return optim.Describe(method).MiniBatch }

// prepareForRate refuses what a search for the rate would ignore, and changes
// the optimizer's flags into a valid method whose rate the search replaces.
func (c *tuneCommand) prepareForRate(cmd *cobra.Command) error {
	f, given := &c.method, cmd.Flags().Changed
	if flag := firstGiven(cmd, slices.Concat(penaltyOnly, notRaced)); flag != "" {
		return usagef("--%s has no place in a search for the learning rate; give it to descent train, or use --for penalty", flag)
	}
	if given("lr") && f.step != "armijo" {
		return usagef("the search chooses --lr; to try rates of your own, use descent compare --entry")
	}
	if flag := firstGiven(cmd, searched); flag != "" {
		return usagef("the search chooses --%s; to try values of your own, use descent compare --entry", flag)
	}
	if flag := firstGiven(cmd, []string{"schedule-factor", "schedule-epochs"}); flag != "" && !given("schedule") {
		return usagef("--%s needs --schedule", flag)
	}
	if c.model.isNetwork() {
		return nil
	}
	f.optimizer = cmp.Or(unless(f.optimizer, "auto"), "gd")
	if f.step == "decay" {
		f.rate = 1
	}
	if !given("decay-every") {
		f.decayEvery = 0
	}
	if !given("batch-size") {
		f.batch = 0
	}
	return nil
}

func (c *tuneCommand) rateSearch(cmd *cobra.Command, cfg train.Config) train.RateSearch {
	search := train.RateSearch{Method: cfg.Optimizer,
		Race: train.Race{Tol: cfg.Tol, MaxPasses: c.maxPasses, MaxIter: cfg.Options.MaxIter, MaxTime: cfg.Options.MaxTime}}
	if d := optim.Describe(cfg.Optimizer); d.MiniBatch && cmd.Flags().Changed("schedule") {
		search.Schedules = []optim.Schedule{d.Schedule}
	}
	return search
}

func (c *tuneCommand) runRate(cmd *cobra.Command, paths []string) error {
	if err := c.prepareForRate(cmd); err != nil {
		return err
	}
	read, cfg, err := c.settings(cmd)
	if err != nil {
		return err
	}
	search := c.rateSearch(cmd, cfg)
	if err := cmp.Or(checkRace(cmd, search.Race), checkOutputs(paths, c.report)); err != nil {
		return err
	}
	if c.model.isNetwork() {
		race := train.NetworkRace{Seeds: c.seeds, TuneRates: true}
		if cfg.Optimizer != nil {
			race.Entries = []train.Entry{{Name: optim.Describe(cfg.Optimizer).Name, Method: cfg.Optimizer}}
		}
		return networkRaceCommand{race, raceOutputs{report: c.report, json: c.json}}.run(cmd, paths, read, cfg)
	}
	live := startProgress(cmd)
	defer live.stop()
	live.watchReading(&read)
	live.watchRace(&search.Race)
	objective, err := readObjective(cmd, paths, read, cfg)
	if err != nil {
		return err
	}
	res, err := train.TuneRate(cmd.Context(), objective, search)
	if err != nil {
		return err
	}
	live.stop()
	warn(cmd, objective.Warnings...)
	return c.presentRate(cmd, newStandings(cmd, paths, objective, &res.Comparison, "passes"), res)
}

func (c *tuneCommand) presentRate(cmd *cobra.Command, s *standings, res *train.RateResult) error {
	var reportErr error
	if c.report != "" {
		reportErr = rateReport(s, res).WriteFile(c.report)
	}
	if c.json {
		return cmp.Or(reportErr, writeJSON(cmd.OutOrStdout(), newRateJSON(s, res)))
	}
	p := newPage()
	p.race(s)
	p.row("Range test", describeRangeTest(res))
	p.row("Search", describeSearch(res))
	p.row()
	for _, row := range curvatureRows(res) {
		p.row(row...)
	}
	p.row()
	p.standings(s)
	return cmp.Or(reportErr, p.writeTo(cmd.OutOrStdout()))
}

func curvatureRows(res *train.RateResult) [][]string {
	rows := [][]string{{"curvature", "L", "condition number", "stable rates of gd"}}
	for i, c := range []train.Curvature{res.AtStart, res.AtOptimum} {
		condition, stable := short(c.Condition()), "0 < α < "+short(2/c.Largest)
		if math.IsInf(c.Condition(), 0) {
			condition = "infinite"
		}
		if c.Largest <= 0 {
			stable = "-"
		}
		if !math.IsNaN(c.Largest) {
			rows = append(rows, []string{[]string{"at the start", "at the optimum"}[i], short(c.Largest), condition, stable})
		}
	}
	return rows
}

func describeRangeRuns(res *train.RateResult) string {
	if isStochastic(res.Outcomes[0].Method) {
		return count(res.Range.Iterations, "epoch")
	}
	return count(res.Range.Iterations, "iteration")
}

func describeRangeTest(res *train.RateResult) string {
	test := res.Range
	best := slices.Index(test.Objectives, slices.Min(test.Objectives))
	text := fmt.Sprintf("after %s the objective is lowest at rate %v", describeRangeRuns(res), test.Rates[best])
	if worse := slices.IndexFunc(test.Objectives[best:], func(f float64) bool { return f > res.Start }); worse > 0 {
		text += fmt.Sprintf(", and above its start at %v", test.Rates[best+worse])
	}
	return text
}

func describeSearch(res *train.RateResult) string {
	passes := 0.0
	for _, trial := range res.Trials {
		passes += trial.Passes
	}
	return fmt.Sprintf("%s by successive halving, %.0f passes in all", count(len(res.Trials), "run"), passes)
}

type rateJSON struct {
	standingsJSON
	Flags     string         `json:"flags"`
	AtStart   curvatureJSON  `json:"curvature_at_start"`
	AtOptimum *curvatureJSON `json:"curvature_at_optimum"`
	Range     rangeJSON      `json:"range_test"`
	Trials    []trialJSON    `json:"trials"`
}

type curvatureJSON struct {
	L           number `json:"l"`
	Smallest    number `json:"smallest_eigenvalue"`
	Condition   number `json:"condition_number"`
	StableBelow number `json:"stable_below"`
}

type rangeJSON struct {
	Iterations int       `json:"iterations"`
	Rates      []float64 `json:"rates"`
	Objectives []number  `json:"objectives"`
}

type trialJSON struct {
	Round int `json:"round"`
	outcomeJSON
}

func newCurvatureJSON(c train.Curvature) curvatureJSON {
	return curvatureJSON{number(c.Largest), number(c.Smallest), number(c.Condition()), number(2 / max(c.Largest, 0))}
}

func newRateJSON(s *standings, res *train.RateResult) rateJSON {
	out := rateJSON{standingsJSON: s.json(), AtStart: newCurvatureJSON(res.AtStart),
		Range: rangeJSON{res.Range.Iterations, res.Range.Rates, numbers(res.Range.Objectives)}}
	if out.Winner != nil {
		out.Flags = out.Winner.Flags
	}
	if !math.IsNaN(res.AtOptimum.Largest) {
		out.AtOptimum = new(newCurvatureJSON(res.AtOptimum))
	}
	for _, trial := range res.Trials {
		out.Trials = append(out.Trials, trialJSON{trial.Round, newOutcomeJSON(trial.Outcome)})
	}
	return out
}
