package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/descent/descent/bench/internal/peak"
	"github.com/descent/descent/bench/internal/workload"
)

const (
	module           = "github.com/descent/descent"
	exitNotConverged = 3
)

// A training is the best of several runs of descent train. Each time is the
// least seen, and the memory is the most.
type training struct {
	Wall      float64 `json:"wall_seconds"`
	Read      float64 `json:"read_seconds"`
	Fit       float64 `json:"fit_seconds"`
	PeakBytes float64 `json:"peak_bytes"` // zero where it cannot be measured
	Passes    float64 `json:"passes,omitempty"`
	model     json.RawMessage
}

type phases struct {
	Read float64 `json:"read"`
	Fit  float64 `json:"fit"`
}

// A process is a finished run of descent.
type process struct {
	output             []byte
	seconds, peakBytes float64
}

func (s *session) build() error {
	if s.binary != "" {
		return nil
	}
	progress("building descent")
	binary := filepath.Join(s.scratch, "descent.exe") // Windows needs the suffix, and others do not mind
	if output, err := exec.CommandContext(s.ctx, "go", "build", "-o", binary, module+"/cmd/descent").CombinedOutput(); err != nil {
		return fmt.Errorf("building descent: %w\n%s", err, output)
	}
	s.binary = binary
	return nil
}

func (s *session) descent(args ...string) (process, error) {
	if err := s.build(); err != nil {
		return process{}, err
	}
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(s.ctx, s.binary, args...)
	command.Stdout, command.Stderr = &stdout, &stderr
	start := time.Now()
	err := command.Run()
	elapsed := time.Since(start).Seconds()
	// A fit that did not converge still has a model, and the referee will find it wanting.
	if exit, ok := errors.AsType[*exec.ExitError](err); err != nil && (!ok || exit.ExitCode() != exitNotConverged) {
		return process{}, fmt.Errorf("descent %s: %w\n%s", strings.Join(args, " "), err, &stderr)
	}
	return process{stdout.Bytes(), elapsed, peak.Bytes(command.ProcessState)}, nil
}

// file returns the path of a workload's data.
func (s *session) file(spec workload.Spec) (string, error) {
	start := time.Now()
	path, err := spec.File(s.cache)
	if elapsed := time.Since(start); elapsed > time.Second {
		progress("%s: generated in %.0f s", spec.Name(), elapsed.Seconds())
	}
	return path, err
}

// train times descent on a workload. Zero threads leaves descent its default.
func (s *session) train(spec workload.Spec, threads int) (training, error) {
	file, err := s.file(spec)
	if err != nil {
		return training{}, err
	}
	args := []string{"train", file, "--no-standardize", "--json", "--out", filepath.Join(s.scratch, "model.json")}
	if spec.Kind != workload.Sparse {
		args = append(args, "--target", "y")
	}
	if threads > 0 {
		args = append(args, "--threads", fmt.Sprint(threads))
	}
	best := training{Wall: math.Inf(1), Read: math.Inf(1), Fit: math.Inf(1)}
	err = repeat(s.runs, func() error {
		run, err := s.descent(args...)
		if err != nil {
			return err
		}
		return best.include(run)
	})
	return best, err
}

func (t *training) include(run process) error {
	var summary struct {
		Seconds phases  `json:"seconds"`
		Passes  float64 `json:"passes"`
	}
	if err := json.Unmarshal(run.output, &summary); err != nil {
		return fmt.Errorf("reading descent's output: %w", err)
	}
	if summary.Seconds.Fit <= 0 || summary.Seconds.Read <= 0 {
		return errors.New("descent's output has no timings")
	}
	t.Wall, t.Read, t.Fit = min(t.Wall, run.seconds), min(t.Read, summary.Seconds.Read), min(t.Fit, summary.Seconds.Fit)
	t.PeakBytes, t.Passes, t.model = max(t.PeakBytes, run.peakBytes), summary.Passes, run.output
	return nil
}
