// Bench times descent beside scikit-learn, LIBLINEAR and glmnet at equal
// accuracy, and prints each figure next to its target as Markdown.
//
// Run it from a checkout:
//
//	go run ./bench
//
// README.md in this folder describes the method.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"time"

	"github.com/descent/descent/bench/internal/workload"
)

// A section is one subject of measurement. It adds its figures to the results and prints them.
type section struct {
	name string
	run  func(*session) error
}

// The sections from fit on come last: they grow this process, and Linux counts a
// parent's peak memory into that of the children it starts.
var sections = []section{
	{"file", (*session).fileToModel},
	{"read", (*session).read},
	{"threads", (*session).threads},
	{"startup", (*session).startup},
	{"growth", (*session).growth},
	{"path", (*session).path},
	{"fit", (*session).fit},
	{"shapes", (*session).shapes},
	{"kernels", (*session).kernels},
}

// A session is one run of the benchmark.
type session struct {
	settings
	ctx     context.Context
	scratch string // a folder for this run alone
	results results
}

type results struct {
	Machine   machine            `json:"machine"`
	Workloads []*workloadResults `json:"workloads"`
	Path      *pathResults       `json:"path,omitempty"`
	Shapes    []shapeResults     `json:"shapes,omitempty"`
	Checks    []check            `json:"checks"`
}

func main() {
	chosen, err := parseFlags()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	if err := run(chosen); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(chosen settings) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	scratch, err := os.MkdirTemp("", "descent-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	s := &session{settings: chosen, ctx: ctx, scratch: scratch}
	if err := os.CopyFS(scratch, scripts); err != nil {
		return err
	}
	if err := s.describeMachine(); err != nil {
		return err
	}
	// One broken section does not throw away the others' minutes.
	var failures []error
	for _, section := range sections {
		if slices.Contains(s.sections, section.name) && ctx.Err() == nil {
			if err := section.run(s); err != nil {
				failures = append(failures, fmt.Errorf("%s: %w", section.name, err))
			}
		}
	}
	s.printSummary()
	return errors.Join(append(failures, ctx.Err(), s.saveJSON())...)
}

func (s *session) saveJSON() error {
	if s.jsonFile == "" {
		return nil
	}
	text, err := json.MarshalIndent(s.results, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(s.jsonFile, append(text, '\n'), 0o666)
}

// tabulate prints a table to which add contributes for each workload. One that
// fails does not stop the others.
func (s *session) tabulate(t *table, specs []workload.Spec, add func(workload.Spec) error) error {
	var failures []error
	for _, spec := range specs {
		if s.ctx.Err() != nil {
			break
		}
		if err := add(spec); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", spec.Name(), err))
		}
	}
	t.print()
	return errors.Join(failures...)
}

func progress(format string, args ...any) {
	fmt.Fprintln(os.Stderr, time.Now().Format(time.TimeOnly), fmt.Sprintf(format, args...))
}
