package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/load"
	"github.com/descent/descent/internal/network"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/optim"
)

// NetworkRace says what [CompareNetworks] compares. The zero value works.
type NetworkRace struct {
	// Entries are mini-batch methods: by default muon, adamw, schedule-free, prodigy
	// and sgd, each with the settings that [Network] gives it.
	Entries []Entry
	// Seeds is how many runs each entry gets: 3 by default, and at least 2.
	Seeds int
	// TuneRates also races each entry at the best rate of its sensitivity test, and
	// the leader under other schedules, unless it has one of its own.
	TuneRates bool
	// Observer, if set, sees each epoch of each run, one call at a time. F is the
	// held-out loss.
	Observer func(name string, it optim.Iteration)
}

// NetworkComparison is the result of [CompareNetworks].
type NetworkComparison struct {
	// Outcomes are ranked by their mean held-out loss, with any that diverged last.
	Outcomes []NetworkOutcome
	// Rates has the tests of the rate for each entry, in the order given.
	Rates []RateSensitivity
	// Epochs is the budget of every run, and Start the held-out loss before it.
	Epochs int
	Start  float64
	// Runs counts all runs, the short ones of the range tests included.
	Runs     int
	Warnings []string
}

// NetworkOutcome is how an entry fared over all seeds.
type NetworkOutcome struct {
	Entry
	// Loss is the mean of each run's least held-out loss, and Spread their standard deviation.
	Loss, Spread float64
	// Tied says that Loss differs from the leader's by no more than the two spreads
	// together, which add as squares.
	Tied     bool
	Diverged int           // runs that overflowed
	Time     time.Duration // of a run on one core, on average
	Runs     []*NetworkResult
}

// RateSensitivity tells how an entry's held-out loss depends on its rate, for one seed.
type RateSensitivity struct {
	Name string
	// Range has short runs at constant rates, and Full whole runs around the entry's rate.
	Range, Full RangeTest
}

// CompareNetworks ranks optimizers by the held-out loss that a single network of
// the form [Network] reaches in the same number of epochs. All runs hold out the
// same rows: a fifth, or those of cfg.Validation. It ignores cfg's Optimizer.
func CompareNetworks(ctx context.Context, table *data.Table, cfg Config, race NetworkRace) (*NetworkComparison, error) {
	cfg.Form, cfg.Optimizer, race.Seeds = Network, nil, cmp.Or(race.Seeds, 3)
	if len(race.Entries) == 0 {
		for _, method := range []optim.Method{optim.Muon{}, optim.AdamW{}, optim.ScheduleFree{}, optim.Prodigy{}, optim.SGD{}} {
			race.Entries = append(race.Entries, Entry{optim.Describe(method).Name, method})
		}
	}
	if err := cmp.Or(cfg.validateFor(table), race.validate(cfg)); err != nil {
		return nil, err
	}
	r := newRun(cfg, nil)
	rows, err := r.holdOut(load.Table(table))
	if err != nil {
		return nil, err
	}
	n, err := r.newNetworkProblem(ctx, rows)
	if err != nil {
		return nil, err
	}
	t := &networkTrials{NetworkRace: race, setup: n.setup, base: cfg.networkSettings(), threads: cfg.Threads}
	planned, _ := n.setup.Plan(t.base)
	t.base.Epochs, t.base.Patience, t.base.Members, t.base.Threads, t.base.Blend = planned.Epochs, optim.Off, 1, 1, false
	t.base.HeldOut = min(0.2, 50_000/n.training.totals.Rows)
	t.result = NetworkComparison{Epochs: planned.Epochs, Warnings: r.warnings}
	return t.conduct(ctx)
}

func (race NetworkRace) validate(cfg Config) error {
	switch {
	case race.Seeds < 2 || race.Seeds > 1000:
		return configError("NetworkRace.Seeds is %d; a spread needs 2 to 1,000", race.Seeds)
	case cfg.Options.MaxTime != 0 || cfg.Network.Members > 1:
		return configError("the runs of a comparison are single networks with equal epochs, so they take no time limit or members")
	}
	for _, entry := range race.Entries {
		if cfg.Optimizer = entry.Method; entry.Method == nil {
			return configError("the entry %q has no method", entry.Name)
		}
		if err := cfg.Validate(); err != nil {
			return fmt.Errorf("%s: %w", entry.Name, err)
		}
	}
	return nil
}

// networkTrials runs single networks side by side, one on each core.
type networkTrials struct {
	NetworkRace
	setup     *network.Setup
	base      network.Settings
	threads   int
	observing sync.Mutex
	result    NetworkComparison
}

type networkTrial struct {
	Entry
	seed, epochs int
}

func (t *networkTrials) conduct(ctx context.Context) (*NetworkComparison, error) {
	entries := slices.Clone(t.Entries)
	for _, entry := range t.Entries {
		rates, err := t.testRates(ctx, entry)
		if err != nil {
			return nil, err
		}
		t.result.Rates = append(t.result.Rates, rates)
		if best := rates.Full.bestRate(); t.TuneRates && best != t.rateOf(entry) {
			entries = append(entries, entry.atRate(best))
		}
	}
	if err := t.race(ctx, entries); err != nil {
		return nil, err
	}
	if leader := t.result.Outcomes[0].Entry; t.TuneRates {
		if err := t.race(ctx, leader.underOtherSchedules()); err != nil {
			return nil, err
		}
	}
	return &t.result, nil
}

func (e Entry) atRate(rate float64) Entry {
	return Entry{fmt.Sprint(e.Name, " ", rate), optim.Adjust(e.Method, func(s *optim.Settings) { s.Rate = rate })}
}

func (e Entry) under(kind optim.ScheduleKind) Entry {
	return Entry{fmt.Sprint(e.Name, " ", kind), optim.Adjust(e.Method, func(s *optim.Settings) {
		if s.Schedule = (optim.Schedule{Kind: kind, Warmup: s.Schedule.Warmup}); kind == optim.Constant {
			s.Schedule.Factor = 1
		}
	})}
}

func (e Entry) underOtherSchedules() []Entry {
	if d := optim.Describe(e.Method); d.Schedule.Kind != optim.Constant || d.Schedule.Factor != 0 || d.Averages && d.EMA <= 0 {
		return nil
	}
	return []Entry{e.under(optim.Constant), e.under(optim.Cosine), e.under(optim.OneCycle), e.under(optim.WarmupStableDecay)}
}

func (t *networkTrials) rateOf(entry Entry) float64 {
	settings := t.base
	settings.Method = entry.Method
	settings, _ = t.setup.Plan(settings)
	return optim.Describe(settings.Method).Rate
}

// testRates tries rates a half decade apart: briefly over five decades, and then in
// full around the entry's own, and further while the best is at an end.
func (t *networkTrials) testRates(ctx context.Context, entry Entry) (RateSensitivity, error) {
	test := RateSensitivity{Name: entry.Name, Range: RangeTest{Iterations: max(t.base.Epochs/10, 1)}, Full: RangeTest{Iterations: t.base.Epochs}}
	own := t.rateOf(entry)
	try := func(test *RangeTest, entry Entry, steps ...float64) error {
		var trials []networkTrial
		for _, step := range steps {
			rate := own
			if step != 0 {
				rate = significant(own*math.Pow(10, step/2), 2)
			}
			trials = append(trials, networkTrial{Entry: entry.atRate(rate), epochs: test.Iterations})
		}
		runs, err := t.runAll(ctx, trials)
		for i := 0; i < len(runs) && err == nil; i++ {
			rate, loss := optim.Describe(trials[i].Method).Rate, runs[i].History[runs[i].Best].HeldOut
			if runs[i].Status == optim.Diverged {
				loss = math.Inf(1)
			} else if runs[i].Best == 0 {
				loss = runs[i].History[test.Iterations].HeldOut
			}
			at, _ := slices.BinarySearch(test.Rates, rate)
			test.Rates, test.Objectives = slices.Insert(test.Rates, at, rate), slices.Insert(test.Objectives, at, loss)
		}
		return err
	}
	err := cmp.Or(try(&test.Range, entry.under(optim.Constant), -6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4), try(&test.Full, entry, -2, -1, 0, 1, 2))
	for step := 3.0; step <= 6 && err == nil && t.TuneRates; step++ {
		switch rates := test.Full.Rates; test.Full.bestRate() {
		case rates[0]:
			err = try(&test.Full, entry, -step)
		case rates[len(rates)-1]:
			err = try(&test.Full, entry, step)
		}
	}
	return test, err
}

// race adds entries to the ranking.
func (t *networkTrials) race(ctx context.Context, entries []Entry) error {
	var trials []networkTrial
	for _, entry := range entries {
		for seed := range t.Seeds {
			// Seed 0 has chosen the rates, and would flatter them.
			trials = append(trials, networkTrial{entry, 1 + seed, t.base.Epochs})
		}
	}
	runs, err := t.runAll(ctx, trials)
	if err != nil {
		return err
	}
	for i, entry := range entries {
		t.result.Outcomes = append(t.result.Outcomes, newNetworkOutcome(entry, runs[i*t.Seeds:][:t.Seeds]))
	}
	outcomes := t.result.Outcomes
	slices.SortStableFunc(outcomes, func(a, b NetworkOutcome) int {
		return cmp.Or(cmp.Compare(min(a.Diverged, 1), min(b.Diverged, 1)), cmp.Compare(a.Loss, b.Loss))
	})
	for i := range outcomes {
		o, leader := &outcomes[i], outcomes[0]
		o.Tied = i > 0 && o.Diverged == 0 && o.Loss-leader.Loss <= math.Hypot(o.Spread, leader.Spread)
	}
	t.result.Start = outcomes[0].Runs[0].Epochs[0].HeldOut
	return nil
}

func newNetworkOutcome(entry Entry, runs []*network.Result) NetworkOutcome {
	o := NetworkOutcome{Entry: entry}
	var losses []float64
	for _, run := range runs {
		losses, o.Runs = append(losses, run.History[run.Best].HeldOut), append(o.Runs, newNetworkResult(run))
		if o.Time += run.History[len(run.History)-1].Elapsed / time.Duration(len(runs)); run.Status == optim.Diverged {
			o.Diverged++
		}
	}
	o.Loss, o.Spread = stat.MeanStdDev(losses, nil)
	return o
}

func (t *networkTrials) runAll(ctx context.Context, trials []networkTrial) ([]*network.Result, error) {
	runs, errs := make([]*network.Result, len(trials)), make([]error, len(trials))
	parallel.For(t.threads, len(trials), func(_, i int) {
		trial, settings := trials[i], t.base
		settings.Method, settings.Epochs, settings.Seed = trial.Method, trial.epochs, settings.Seed+uint64(trial.seed)
		settings.Observer = func(e network.Epoch, _ *network.Run) error {
			t.observing.Lock()
			defer t.observing.Unlock()
			if t.Observer != nil {
				t.Observer(trial.Name, e.Iteration())
			}
			return nil
		}
		if errs[i] = ctx.Err(); errs[i] != nil {
			return
		}
		if runs[i], errs[i] = t.setup.Train(ctx, settings); errs[i] == nil {
			runs[i].Parts, runs[i].HeldOut = nil, nil // only the record is kept
		}
	})
	t.result.Runs += len(trials)
	return runs, networkError(cmp.Or(ctx.Err(), cmp.Or(errs...)))
}
