package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/atomicfile"
	"github.com/descent/descent/internal/report"
	"github.com/descent/descent/train"
)

type compareCommand struct {
	read    readFlags
	model   modelFlags
	race    train.Race
	entries []string
	seeds   int
	rankBy  string
	raceOutputs
}

func newCompareCommand() *cobra.Command {
	var c compareCommand
	cmd := &cobra.Command{
		Use:   "compare FILE... --target COLUMN",
		Short: "Race optimizers and step rules",
		Long: `Race optimizers and step rules.

The optimum is found first. Each entry then runs from the same start until it is
within --tol of the optimum or has spent its budget. The result is a ranked table
and a descent train command that repeats the winner's run.

With --form network, mini-batch methods are ranked by their held-out loss after
equal epochs, over several seeds.`,
		Example: `  descent compare patients.csv --target diagnosis --report race.html
  descent compare patients.csv --target diagnosis -e "gd --lr 0.5" -e "gd --step bb1" -e lbfgs`,
		Args: needs("a data file"),
		RunE: c.run,
	}
	addFlags(cmd, c.model.columnGroup(), c.model.modelGroup(), flagGroup{"Race", func(set *pflag.FlagSet) {
		set.StringArrayVarP(&c.entries, "entry", "e", nil, "race these optimizer `flags` of descent train instead of the default field; "+
			"a first word stands for --optimizer; repeatable")
		set.Float64Var(&c.race.Tol, "tol", 0, "the gap F − F* to reach, as a `share` of |F*| (default 1e-6; for an mlp 0.01)")
		maxPassesFlag(set, &c.race.MaxPasses)
		set.IntVar(&c.race.MaxIter, "max-iter", 0, "the most `iterations` of a run (default 100 epochs for mini-batch methods, else no limit)")
		set.IntVar(&c.race.MaxIter, "epochs", 0, "the most `epochs` of a mini-batch method's run")
		seedsFlag(set, &c.seeds)
		set.DurationVar(&c.race.MaxTime, "max-time", 0, "the longest `time` of a run (default 10s, or ten times what the optimum took)")
		choiceVar(set, &c.rankBy, "rank-by", "passes", "what decides the order", "passes", "time", "iterations", "evaluations")
	}}, flagGroup{"Output", func(set *pflag.FlagSet) {
		set.BoolVar(&c.json, "json", false, "print the result as JSON")
		set.StringVar(&c.csv, "csv", "", "write the table to this CSV `file`; - prints it instead of the text")
		reportFlag(set, &c.report)
	}}, c.read.group())
	cmd.SetFlagErrorFunc(pointToEntry)
	return cmd
}

func maxPassesFlag(set *pflag.FlagSet, passes *int) {
	set.IntVar(passes, "max-passes", 0, "the most `passes` over the data in a run (default 20,000, and down to 100 for large data)")
}

func newMethodFlags() *methodFlags {
	f, set := new(methodFlags), pflag.NewFlagSet("", pflag.ContinueOnError)
	set.SetOutput(io.Discard)
	f.group().add(set)
	return f
}

// pointToEntry helps one who gives compare an optimizer flag of train.
func pointToEntry(_ *cobra.Command, err error) error {
	if name, ok := strings.CutPrefix(err.Error(), "unknown flag: --"); ok && newMethodFlags().set.Lookup(name) != nil {
		return fmt.Errorf(`%w; put it in an entry, as in --entry "gd --step bb1" --entry lbfgs`, err)
	}
	return err
}

func parseEntry(text string, cfg train.Config) (train.Entry, error) {
	words, f := strings.Fields(text), newMethodFlags()
	f.network = cfg.Form == train.Network
	entry := train.Entry{Name: strings.TrimPrefix(strings.Join(words, " "), "--optimizer ")}
	if len(words) > 0 && !strings.HasPrefix(words[0], "-") {
		words[0] = "--optimizer=" + words[0]
	}
	err := f.set.Parse(words)
	if err == nil {
		entry.Method, err = f.method(cfg.Seed)
	}
	switch {
	case err != nil:
		return entry, usagef("--entry %q: %w", text, err)
	case f.set.NArg() > 0:
		return entry, usagef("--entry %q: %s is not a flag; give each optimizer its own --entry", text, f.set.Arg(0))
	case entry.Method == nil:
		return entry, usagef("--entry %q names no optimizer; the automatic choice finds the optimum and does not race", text)
	case len(f.unused()) > 0:
		return entry, usagef("--entry %q: --%s has no effect on %s", text, f.unused()[0], f.describe())
	}
	return entry, nil
}

func (c *compareCommand) parseEntries(cfg train.Config) ([]train.Entry, error) {
	entries := make([]train.Entry, len(c.entries))
	for i, text := range c.entries {
		var err error
		if entries[i], err = parseEntry(text, cfg); err != nil {
			return nil, err
		}
		cfg.Optimizer = entries[i].Method
		if err := cfg.Validate(); err != nil {
			return nil, fmt.Errorf("--entry %q: %w", text, err)
		}
	}
	return entries, nil
}

// checkRace refuses a zero that was given, which the library takes for a default.
func checkRace(cmd *cobra.Command, race train.Race) error {
	given := cmd.Flags().Changed
	if given("tol") && !(race.Tol > 0 && race.Tol < 1) {
		return usagef("--tol must be between 0 and 1")
	}
	if given("max-passes") && race.MaxPasses < 1 || (given("max-iter") || given("epochs")) && race.MaxIter < 1 || given("max-time") && race.MaxTime <= 0 {
		return usagef("--max-passes, --max-iter and --max-time must be above 0")
	}
	return nil
}

func (c *compareCommand) settings(cmd *cobra.Command, paths []string) (read data.ReadOptions, cfg train.Config, err error) {
	if read, err = c.read.options(); err != nil {
		return read, cfg, err
	}
	if cfg, err = c.model.config(); err != nil {
		return read, cfg, err
	}
	if c.json && c.csv == "-" {
		return read, cfg, usagef("--json and --csv - both want standard output")
	}
	cfg.Threads, read.Categorical, read.Ignore, c.race.Seed = read.Threads, cfg.Data.Categorical, cfg.Data.Drop, cfg.Seed
	return read, cfg, cmp.Or(cfg.Validate(), checkRace(cmd, c.race), checkOutputs(paths, unless(c.csv, "-"), c.report))
}

func (c *compareCommand) run(cmd *cobra.Command, paths []string) error {
	read, cfg, err := c.settings(cmd, paths)
	if err != nil {
		return err
	}
	entries, err := c.parseEntries(cfg)
	if err != nil {
		return err
	}
	if c.model.isNetwork() {
		cfg.Options.MaxIter = c.race.MaxIter
		return networkRaceCommand{train.NetworkRace{Entries: entries, Seeds: c.seeds}, c.raceOutputs}.run(cmd, paths, read, cfg)
	}
	live := startProgress(cmd)
	defer live.stop()
	live.watchReading(&read)
	live.watchRace(&c.race)
	objective, err := readObjective(cmd, paths, read, cfg)
	if err != nil {
		return err
	}
	comparison, err := train.Compare(cmd.Context(), objective, entries, c.race)
	if err != nil {
		return err
	}
	live.stop()
	warn(cmd, objective.Warnings...)
	return c.present(cmd, newStandings(cmd, paths, objective, comparison, c.rankBy))
}

func readObjective(cmd *cobra.Command, paths []string, read data.ReadOptions, cfg train.Config) (*train.Objective, error) {
	if cmd.Flags().Changed("seeds") {
		return nil, usagef("--seeds needs --form network")
	}
	table, err := data.ReadFiles(cmd.Context(), paths, read)
	if err != nil {
		return nil, err
	}
	return newObjective(cmd.Context(), table, cfg)
}

// raceOutputs says how the result of a comparison is given.
type raceOutputs struct {
	report, csv string
	json        bool
}

// raceResult is the result of a comparison, in each of those ways.
type raceResult interface {
	report() report.Page
	writeCSV(w io.Writer) error
	writeJSON(w io.Writer) error
	summary() *page
}

// present prints the result, even if a file cannot be written.
func (o raceOutputs) present(cmd *cobra.Command, result raceResult) error {
	var csvErr, reportErr error
	if unless(o.csv, "-") != "" {
		csvErr = atomicfile.Write(o.csv, result.writeCSV)
	}
	if o.report != "" {
		reportErr = result.report().WriteFile(o.report)
	}
	switch {
	case o.json:
		return cmp.Or(csvErr, reportErr, result.writeJSON(cmd.OutOrStdout()))
	case o.csv == "-":
		return cmp.Or(reportErr, result.writeCSV(cmd.OutOrStdout()))
	}
	return cmp.Or(csvErr, reportErr, result.summary().writeTo(cmd.OutOrStdout()))
}

func (s *standings) writeJSON(w io.Writer) error { return writeJSON(w, s.json()) }

func (s *standings) summary() *page {
	p := newPage()
	p.race(s)
	p.row()
	p.standings(s)
	return p
}
