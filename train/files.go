package train

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/load"
)

// FitFiles reads files as data.ReadFiles does and fits a model as [Fit] does. It
// needs half the memory, since the matrix takes the place of the table.
//
// If the table would take more than half of read.Limits.Memory, or by default
// more than the machine has, the rows are encoded into a temporary file and each
// pass reads that. Standard input and Validation.Time are then errors.
func FitFiles(ctx context.Context, paths []string, read data.ReadOptions, cfg Config) (*Result, error) {
	return Job{}.FitFiles(ctx, paths, read, cfg)
}

// Job holds the settings of a large or long fit. None of them changes the optimum.
type Job struct {
	// CacheDir is where rows that do not fit in memory are kept during the fit.
	// The default is $TMPDIR, else /var/tmp, else the system's temporary folder.
	CacheDir string

	// Checkpoint is a file that holds the best model so far, and that [Load] can
	// read. It is replaced in one step: at the start, at the end, and after an
	// iteration whenever CheckpointEvery has passed, by default 30 seconds.
	Checkpoint      string
	CheckpointEvery time.Duration
	// Resume starts from Checkpoint, if that exists, in place of Config.Init.
	// Other rows or another objective are an error that wraps [ErrCheckpoint].
	// The optimizer, the limits and the number of processes may differ. With the
	// same mini-batch method the run goes on from its last whole epoch, and equals
	// an unbroken one. The form [Network] resumes only with all the same settings.
	Resume bool

	// Cluster, if set, shares the rows out among processes.
	Cluster Cluster
}

// FitFiles is the function [FitFiles] with the job's settings.
func (j Job) FitFiles(ctx context.Context, paths []string, read data.ReadOptions, cfg Config) (*Result, error) {
	r := newRun(cfg, j.Cluster)
	res, err := j.run(ctx, r, paths, cfg.readOptions(read))
	return res, cmp.Or(r.team.Finish(err), err)
}

func (j Job) run(ctx context.Context, r *run, paths []string, read data.ReadOptions) (*Result, error) {
	if err := cmp.Or(r.cfg.Validate(), j.validate(r, paths, read)); err != nil {
		return nil, err
	}
	if err := r.checkAlike(paths); err != nil {
		return nil, err
	}
	if err := r.openCheckpoint(j); err != nil {
		return nil, err
	}
	r.cfg.Threads, r.memory = load.ThreadsWithin(read.Limits.Memory, r.cfg.Threads), read.Limits.Memory
	rows, err := load.Files(ctx, paths, read, r.team, j.CacheDir)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	res, err := r.fit(ctx, rows)
	if saveErr := r.saver.finish(res); saveErr != nil && (err == nil || errors.Is(err, context.Canceled)) {
		err = saveErr
	}
	return res, err
}

func (j Job) validate(r *run, paths []string, read data.ReadOptions) error {
	switch {
	case j.Resume && j.Checkpoint == "":
		return configError("Job.Resume needs the file to resume from (Job.Checkpoint)")
	case j.CheckpointEvery < 0:
		return configError("the time between checkpoints cannot be negative")
	case read.Limits.Memory < 0:
		return configError("the memory limit cannot be negative")
	case !r.team.Shared():
		return nil
	case read.Shards != 0:
		return configError("a cluster shares out the rows itself; leave Shard and Shards zero")
	}
	if stream := load.FirstStream(paths); stream != "" {
		return configError("%s cannot be shared among %d processes; save it to a file", stream, r.team.Size)
	}
	return nil
}

// readOptions tells the reader what c knows of the columns.
func (c Config) readOptions(read data.ReadOptions) data.ReadOptions {
	read.Categorical = slices.Concat(read.Categorical, c.Data.Categorical)
	read.Ignore = slices.Concat(read.Ignore, c.Data.Drop)
	if read.Threads == 0 {
		read.Threads = c.Threads
	}
	return read
}
