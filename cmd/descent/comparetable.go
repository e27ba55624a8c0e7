package main

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// standings are the outcomes of a race, in the order that the user asked for.
type standings struct {
	*train.Comparison
	objective *train.Objective
	paths     []string
	train     commandLine // without the optimizer
	rankBy    string
}

var measures = map[string]func(train.Outcome) float64{
	"passes":      func(o train.Outcome) float64 { return o.Passes },
	"time":        func(o train.Outcome) float64 { return o.Time.Seconds() },
	"iterations":  func(o train.Outcome) float64 { return float64(o.Iterations) },
	"evaluations": func(o train.Outcome) float64 { return float64(o.Counts.Evaluations) },
}

func by(measure string) func(a, b train.Outcome) int {
	return func(a, b train.Outcome) int { return cmp.Compare(measures[measure](a), measures[measure](b)) }
}

func newStandings(cmd *cobra.Command, paths []string, o *train.Objective, c *train.Comparison, rankBy string) *standings {
	s := &standings{Comparison: c, objective: o, paths: paths, train: trainLine(cmd, paths), rankBy: rankBy}
	slices.SortStableFunc(s.finishers(), by(rankBy))
	return s
}

// finishers returns the outcomes that reached the target, which come first.
func (s *standings) finishers() []train.Outcome {
	if end := slices.IndexFunc(s.Outcomes, func(o train.Outcome) bool { return o.Status != train.Converged }); end >= 0 {
		return s.Outcomes[:end]
	}
	return s.Outcomes
}

// hasWinner is false if every run diverged.
func (s *standings) hasWinner() bool {
	return s.Outcomes[0].Status != train.Status(optim.Diverged.String())
}

// command repeats a run.
func (s *standings) command(o train.Outcome) string {
	return slices.Concat(s.train, methodLine(o.Method), stopLine(s.Comparison, s.objective.Unit, o)).String()
}

func (s *standings) verdict() string {
	first := s.Outcomes[0]
	switch {
	case !s.hasWinner():
		return "Every entry diverged"
	case first.Status != train.Converged:
		return "No entry reached the target; " + first.Name + " came closest"
	case s.rankBy == "time":
		return "Least time: " + first.Name
	}
	return "Fewest " + s.rankBy + ": " + first.Name
}

// notes are what the table alone would leave a reader to get wrong.
func (s *standings) notes() (notes []string) {
	const noticeable = 50 * time.Millisecond
	if s.BestSeen {
		cause := "The optimum could not be found beforehand"
		if s.objective.Nonconvex {
			cause = "The model is not convex"
		}
		notes = append(notes, cause+", so gaps are measured from the best value seen; lower values may exist.")
	}
	if s.Start <= s.Target {
		notes = append(notes, "The start already meets the target, so the order means nothing.")
	}
	if finishers := s.finishers(); len(finishers) > 0 {
		if first, fastest := finishers[0], slices.MinFunc(finishers, by("time")); first.Time > 2*fastest.Time+noticeable {
			notes = append(notes, fmt.Sprintf("By the clock %s was fastest: %s against %s.", fastest.Name, duration(fastest.Time), duration(first.Time)))
		}
	} else if s.hasWinner() {
		notes = append(notes, "Raise the budget (--max-passes) or ask for less accuracy (--tol).")
	}
	if slices.Contains(s.paths, "-") {
		notes = append(notes, "The command reads the same data from standard input.")
	}
	return notes
}

func (s *standings) optimumLabel() string {
	if s.BestSeen {
		return "Best seen"
	}
	return "Optimum"
}

func (s *standings) describeProblem() string {
	rows := ""
	if batcher, ok := s.objective.F.(optim.Batcher); ok {
		rows = count(batcher.NumRows(), "row") + ", "
	}
	return rows + count(len(s.objective.Start), "coefficient")
}

func (s *standings) describeBudget() string {
	text := humanize.Comma(int64(s.Race.MaxPasses)) + " passes"
	if s.Race.MaxIter > 0 {
		text += ", " + count(s.Race.MaxIter, "iteration")
	}
	return text + " or " + s.Race.MaxTime.String()
}

// race writes the conditions of a race.
func (p *page) race(s *standings) {
	p.row("Problem", s.describeProblem())
	p.row(s.optimumLabel(), fmt.Sprintf("%.10g, from %.10g at the start", s.Optimum, s.Start))
	p.row("Target", fmt.Sprintf("%v, a relative gap of %v", s.Target, s.Race.Tol))
	p.row("Budget", s.describeBudget()+" a run")
}

var standingsHeader = []string{"rank", "entry", "iterations", "evaluations", "passes", "backtracks", "time", "gap", "status"}

func (s *standings) cells() (rows [][]string) {
	for i, o := range s.Outcomes {
		rows = append(rows, []string{strconv.Itoa(i + 1), o.Name, strconv.Itoa(o.Iterations), strconv.Itoa(o.Counts.Evaluations),
			strconv.Itoa(int(math.Round(o.Passes))), strconv.Itoa(o.Counts.Backtracks),
			fmt.Sprintf("%.1f ms", 1e3*o.Time.Seconds()), fmt.Sprintf("%.1e", o.Gap), string(o.Status)})
	}
	return rows
}

// standings writes the table and the winner's command.
func (p *page) standings(s *standings) {
	p.rightAligned(append([][]string{slices.Clone(standingsHeader)}, s.cells()...), 0, 2, 3, 4, 5, 6, 7)
	p.heading(s.verdict() + ".")
	for _, note := range s.notes() {
		p.row(note)
	}
	if s.hasWinner() {
		p.heading("Flags:  " + methodLine(s.Outcomes[0].Method).String())
		p.row("To repeat the run:")
		p.row("  " + s.command(s.Outcomes[0]))
	}
}

// rightAligned writes rows, of which it pads the given columns.
func (p *page) rightAligned(rows [][]string, columns ...int) {
	for _, column := range columns {
		width := 0
		for _, row := range rows {
			width = max(width, utf8.RuneCountInString(row[column]))
		}
		for _, row := range rows {
			row[column] = fmt.Sprintf("%*s", width, row[column])
		}
	}
	for _, row := range rows {
		p.row(row...)
	}
}

type standingsJSON struct {
	Start      number        `json:"start"`
	Optimum    number        `json:"optimum"`
	BestSeen   bool          `json:"optimum_is_best_seen"`
	Tol        float64       `json:"tol"`
	Target     number        `json:"target"`
	MaxPasses  int           `json:"max_passes"`
	MaxSeconds float64       `json:"max_seconds"`
	RankedBy   string        `json:"ranked_by"`
	Winner     *outcomeJSON  `json:"winner"`
	Entries    []outcomeJSON `json:"entries"`
	Notes      []string      `json:"notes"`
	Warnings   []string      `json:"warnings"`
}

type outcomeJSON struct {
	Name        string       `json:"name"`
	Status      train.Status `json:"status"`
	Message     string       `json:"message"`
	Iterations  int          `json:"iterations"`
	Evaluations int          `json:"evaluations"`
	Passes      float64      `json:"passes"`
	Backtracks  int          `json:"backtracks"`
	Seconds     float64      `json:"seconds"`
	Objective   number       `json:"objective"`
	Gap         number       `json:"gap"`
	Flags       string       `json:"flags"`
	Command     string       `json:"command,omitempty"`
}

func newOutcomeJSON(o train.Outcome) outcomeJSON {
	return outcomeJSON{Name: o.Name, Status: o.Status, Message: o.Message, Iterations: o.Iterations, Evaluations: o.Counts.Evaluations,
		Passes: o.Passes, Backtracks: o.Counts.Backtracks, Seconds: o.Time.Seconds(),
		Objective: number(o.Objective), Gap: number(o.Gap), Flags: methodLine(o.Method).String()}
}

func (s *standings) json() standingsJSON {
	out := standingsJSON{Start: number(s.Start), Optimum: number(s.Optimum), BestSeen: s.BestSeen, Tol: s.Race.Tol, Target: number(s.Target),
		MaxPasses: s.Race.MaxPasses, MaxSeconds: s.Race.MaxTime.Seconds(), RankedBy: s.rankBy,
		Notes: append([]string{}, s.notes()...), Warnings: allWithFlags(s.objective.Warnings)}
	for _, o := range s.Outcomes {
		entry := newOutcomeJSON(o)
		entry.Command = s.command(o)
		out.Entries = append(out.Entries, entry)
	}
	if s.hasWinner() {
		out.Winner = &out.Entries[0]
	}
	return out
}

func (s *standings) writeCSV(w io.Writer) error {
	records := [][]string{strings.Fields("rank entry iterations evaluations passes backtracks seconds objective gap status flags command")}
	for i, e := range s.json().Entries {
		records = append(records, []string{strconv.Itoa(i + 1), e.Name, strconv.Itoa(e.Iterations), strconv.Itoa(e.Evaluations),
			fmt.Sprintf("%.9g", e.Passes), strconv.Itoa(e.Backtracks), fmt.Sprintf("%.6f", e.Seconds),
			fmt.Sprint(e.Objective), fmt.Sprint(e.Gap), string(e.Status), e.Flags, e.Command})
	}
	return csv.NewWriter(w).WriteAll(records)
}
