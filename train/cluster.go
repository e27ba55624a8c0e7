package train

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"runtime"
	"runtime/debug"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/load"
	"github.com/descent/descent/optim"
)

// Cluster connects processes that fit one model, as an MPI communicator does.
//
// Every process calls [Job.FitFiles] with the same arguments, reads its share of
// the files and gets the same model. An error in one is returned by all, and all
// stop if any one's context ends. Only rank 0 calls the observer, watches MaxTime
// and touches the checkpoint. A test in Options.Converged must not depend on
// the time. Validation.Time is an error.
//
// The methods are called from the goroutine that called FitFiles, in the same
// order in every process.
type Cluster interface {
	// Rank numbers this process, from 0 to Size()-1.
	Rank() int
	Size() int
	// Sum replaces each value by its sum over all processes. Every process must
	// get the same bits.
	Sum(values []float64) error
	// Broadcast returns the message that the process of rank from passed.
	Broadcast(from int, message []byte) ([]byte, error)
}

// errorKinds are the errors that errors.Is still finds in another process. Each
// comes before any that it wraps.
var errorKinds = []error{
	context.Canceled, context.DeadlineExceeded, optim.ErrStop, fs.ErrNotExist, ErrConfig, ErrCheckpoint, ErrInit,
	data.ErrOption, data.ErrFormat, data.ErrColumn, data.ErrValue, data.ErrMissing, data.ErrLevel,
	data.ErrTarget, data.ErrEmpty, data.ErrMemory, data.ErrLimit, data.ErrSchema,
}

// checkAlike refuses, before any work is done, processes that would not round
// alike or would not share out the same rows.
func (r *run) checkAlike(paths []string) error {
	if !r.team.Shared() {
		return nil
	}
	build, _ := debug.ReadBuildInfo()
	files, count := sha256.New(), 0
	for _, info := range load.InputFiles(paths) {
		fmt.Fprintln(files, info.Name(), info.Size())
		count++
	}
	for _, fact := range []struct{ own, remedy string }{
		{fmt.Sprintf("the %s build %.4x", runtime.GOARCH, sha256.Sum256(fmt.Append(nil, build))), "run the same program everywhere"},
		{"the " + kernel.Name() + " kernels", "set DESCENT_KERNEL to the lesser of the two in every process"},
		{fmt.Sprintf("%d input files, with the checksum of names and sizes %.4x", count, files.Sum(nil)), "every process must see all the files"},
		{fmt.Sprint("the settings ", objectiveSettings(r.cfg)), "give all the same"},
		{fmt.Sprintf("the mini-batches %q (Config.Optimizer) and network %v", r.cfg.batchMethod(), r.cfg.Network), "give all the same"},
	} {
		leader, err := r.team.Broadcast(0, []byte(fact.own))
		if err != nil {
			return err
		}
		if string(leader) != fact.own {
			return fmt.Errorf("rank 0 has %s, but rank %d has %s; %s", leader, r.team.Rank, fact.own, fact.remedy)
		}
	}
	return nil
}

// sharedObserver calls observe on rank 0 alone, and returns its verdict in every process.
func (r *run) sharedObserver(observe func(optim.Iteration) error) func(optim.Iteration) error {
	if !r.team.Shared() {
		return observe
	}
	return func(it optim.Iteration) error {
		r.team.AddToChecksum(it.X)
		return r.team.ByLeader(func() error {
			if observe == nil {
				return nil
			}
			return observe(it)
		})
	}
}
