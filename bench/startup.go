package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
)

// briefRuns multiplies -runs for whatever takes only milliseconds.
const briefRuns = 7

func (s *session) startup() error {
	root, err := exec.CommandContext(s.ctx, "go", "list", "-m", "-f", "{{.Dir}}", module).Output()
	if err != nil {
		return fmt.Errorf("finding the checkout: %w", err)
	}
	if err := s.build(); err != nil {
		return err
	}
	timed := func(args ...string) (float64, error) {
		return fastest(briefRuns*s.runs, func() error {
			_, err := s.descent(args...)
			return err
		})
	}
	help, err := timed("--help")
	if err != nil {
		return err
	}
	sample := filepath.Join(strings.TrimSpace(string(root)), "examples", "data", "breast-cancer.csv")
	small, err := timed("train", sample, "--target", "diagnosis")
	if err != nil {
		return err
	}
	t := newTable("A small file", "From start to exit.", "command", "time", "target")
	t.add("`descent --help`", milliseconds(help))
	figure, verdict := s.atMost("small file", small, startupFactor*help+startupSeconds, milliseconds)
	t.add("`descent train breast-cancer.csv --target diagnosis`", figure, verdict)
	t.print()
	return nil
}
