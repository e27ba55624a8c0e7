package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/descent/descent/bench/internal/peak"
	"github.com/descent/descent/bench/internal/workload"
	"github.com/descent/descent/internal/mpi/mpirun"
)

// session is a folder with the programs and the data.
type session struct {
	ctx    context.Context
	spec   workload.Spec
	rounds int
	dir    string
	file   string
}

func newSession(ctx context.Context, spec workload.Spec, rounds int) (*session, error) {
	dir, err := mpirun.Folder()
	if err != nil {
		return nil, err
	}
	s := &session{ctx: ctx, spec: spec, rounds: rounds, dir: dir}
	const module = "github.com/descent/descent"
	if _, err = output(exec.CommandContext(ctx, "go", "build", "-tags", "mpi", "-o", dir, module+"/cmd/descent", module+"/bench/scale")); err == nil {
		s.file, err = spec.File(dir)
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return s, nil
}

// figures is all that is measured.
type figures struct {
	spec             workload.Spec
	fileBytes, limit float64

	oneRank, twoRanks, twoRanksOnDisk trial // of one thread each
	inMemory, onDisk                  trial // one process on all cores
	startOne, startTwo                trial // mpirun and descent, doing nothing
	sharedMemory, loopback            exchanges
}

// trial is a run of descent.
type trial struct {
	Objective, Passes float64
	Seconds           struct{ Read, Fit float64 }
	wall, peak        float64
}

func (t trial) total() float64 { return t.Seconds.Read + t.Seconds.Fit }

func (s *session) measure() (*figures, error) {
	info, err := os.Stat(s.file)
	if err != nil {
		return nil, err
	}
	f := &figures{spec: s.spec, fileBytes: float64(info.Size()), limit: math.Floor(s.spec.MatrixBytes() / 10)}
	descent := filepath.Join(s.dir, "descent")
	train := []string{descent, "train", s.file, "--target", "y", "--json"}
	oneThread, capped := []string{"--threads", "1"}, []string{"--max-memory", fmt.Sprintf("%.0f", f.limit)}
	// Taking turns spreads a slow spell of the machine over all the figures.
	for range s.rounds {
		for _, each := range []struct {
			best  *trial
			ranks int // 0 for no mpirun
			args  []string
		}{
			{&f.startOne, 1, []string{descent, "--version"}},
			{&f.startTwo, 2, []string{descent, "--version"}},
			{&f.oneRank, 1, slices.Concat(train, oneThread)},
			{&f.twoRanks, 2, slices.Concat(train, oneThread)},
			{&f.twoRanksOnDisk, 2, slices.Concat(train, oneThread, capped)},
			{&f.inMemory, 0, train},
			{&f.onDisk, 0, slices.Concat(train, capped)},
		} {
			// Each goes twice: on a virtual machine, memory that another run has just
			// freed is quicker to take, which would favour whichever comes second.
			for range 2 {
				if err := s.improve(each.best, each.ranks, each.args); err != nil {
					return nil, err
				}
			}
		}
	}
	return f, errors.Join(s.probe(&f.sharedMemory, mpirun.SharedMemory), s.probe(&f.loopback, mpirun.Loopback))
}

// improve runs descent once, and keeps the least times and the highest peak.
func (s *session) improve(best *trial, ranks int, args []string) (err error) {
	cmd := exec.CommandContext(s.ctx, args[0], args[1:]...)
	if ranks > 0 {
		if cmd, err = mpirun.Command(s.ctx, s.dir, mpirun.SharedMemory, ranks, args...); err != nil {
			return err
		}
	}
	began := time.Now()
	text, err := output(cmd)
	if err != nil {
		return err
	}
	next := trial{wall: time.Since(began).Seconds(), peak: max(best.peak, peak.Bytes(cmd.ProcessState))}
	if slices.Contains(args, "--json") {
		err = json.Unmarshal(text, &next)
	}
	if best.wall > 0 {
		if next.wall = min(next.wall, best.wall); best.total() < next.total() {
			next.Seconds = best.Seconds
		}
	}
	*best = next
	return err
}

func (s *session) probe(into *exchanges, transport mpirun.Transport) error {
	cmd, err := mpirun.Command(s.ctx, s.dir, transport, 2, "./scale", s.file)
	if err != nil {
		return err
	}
	text, err := output(cmd)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, into)
}

func output(cmd *exec.Cmd) ([]byte, error) {
	var complaints strings.Builder
	cmd.Stderr = &complaints
	text, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", cmd, err, &complaints)
	}
	return text, nil
}
