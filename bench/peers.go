package main

import (
	"bytes"
	"embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

//go:embed peers/*.py peers/*.R
var scripts embed.FS

// A job is the input of a task in peers/tasks.py.
type job struct {
	Peers    []string `json:"peers"`
	Runs     int      `json:"runs"`
	Patience float64  `json:"patience"`
	Cutoff   float64  `json:"cutoff"`

	File      string          `json:"file,omitempty"`
	Model     json.RawMessage `json:"model,omitempty"`
	Path      []pathPoint     `json:"path,omitempty"`
	Solver    string          `json:"solver,omitempty"`
	Tolerance float64         `json:"tolerance,omitempty"`
	Rows      int             `json:"rows,omitempty"`
	Columns   int             `json:"columns,omitempty"`

	Shape string              `json:"shape,omitempty"`
	Cache string              `json:"cache,omitempty"`
	Scale float64             `json:"scale,omitempty"`
	Seed  uint64              `json:"seed"`
	Fits  [][]json.RawMessage `json:"fits,omitempty"`
}

// ask runs a task in Python and returns its answer.
func ask[Answer any](s *session, task string, j job) (Answer, error) {
	var answer Answer
	j.Peers, j.Patience, j.Cutoff = s.peers, patience.Seconds(), s.cutoff
	if j.Runs == 0 {
		j.Runs = s.runs
	}
	input, err := json.Marshal(j)
	if err != nil {
		return answer, err
	}
	command := exec.CommandContext(s.ctx, s.python, filepath.Join(s.scratch, "peers", "tasks.py"), task)
	command.Stdin, command.Stderr = bytes.NewReader(input), os.Stderr
	// Interrupted, not killed, Python ends the peers that it started.
	command.Cancel = func() error { return command.Process.Signal(os.Interrupt) }
	command.WaitDelay = 5 * time.Second
	// These would keep OpenBLAS from choosing its best kernel.
	command.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool {
		return strings.HasPrefix(setting, "OPENBLAS_CORETYPE=") || strings.HasPrefix(setting, "OPENBLAS_L2_SIZE=")
	})
	output, err := command.Output()
	if err != nil {
		return answer, fmt.Errorf("the task %s in %s: %w (bench/README.md lists what it needs)", task, s.python, err)
	}
	err = json.Unmarshal(output, &answer)
	return answer, err
}

// A peerResult is one solver's showing on one problem.
type peerResult struct {
	Family    string  `json:"family,omitempty"`
	Solver    string  `json:"solver,omitempty"`
	Skipped   string  `json:"skipped,omitempty"` // the reason
	Seconds   float64 `json:"seconds"`
	CutOff    bool    `json:"cut_off"` // Seconds is a lower bound, and Gap is unknown
	Gap       float64 `json:"gap"`
	Tolerance float64 `json:"tolerance,omitempty"`
	Candidate bool    `json:"candidate"` // accurate enough to count as the fastest
}

func (p peerResult) name() string {
	family := strings.NewReplacer("sklearn", "scikit-learn", "liblinear", "LIBLINEAR").Replace(p.Family)
	return strings.TrimSpace(family + " " + p.Solver)
}

func (p peerResult) String() string { return p.text(accuracy) }

// text gives the time, and the gap if that is above the one wanted.
func (p peerResult) text(wanted float64) string {
	switch {
	case p.Skipped != "":
		return "n/a"
	case p.CutOff:
		return "> " + seconds(p.Seconds)
	case p.Gap > wanted:
		return fmt.Sprintf("%s (gap %s)", seconds(p.Seconds), gap(p.Gap))
	}
	return seconds(p.Seconds)
}
