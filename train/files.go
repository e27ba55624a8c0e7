package train

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/rowcache"
)

// FitFiles reads files as data.ReadFiles does and fits a model as [Fit] does. It
// needs half the memory, since the matrix takes the place of the table.
//
// If the table would take more than half of read.Limits.Memory, or by default
// more than the machine has, the rows are encoded into a temporary file and each
// pass reads that. Standard input, SGD, Adam and Validation.Fraction are then
// errors.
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
	// The optimizer, the limits and the number of processes may differ.
	Resume bool

	// Cluster, if set, shares the rows out among processes.
	Cluster Cluster
}

// FitFiles is the function [FitFiles] with the job's settings.
func (j Job) FitFiles(ctx context.Context, paths []string, read data.ReadOptions, cfg Config) (*Result, error) {
	r := &fileFit{Job: j, paths: paths, read: cfg.readOptions(read), cfg: cfg, team: newTeam(j.Cluster)}
	defer r.close()
	res, err := r.run(ctx)
	return res, cmp.Or(r.team.meet(stepEnd, err), err)
}

// fileFit is the state of Job.FitFiles.
type fileFit struct {
	Job
	paths []string
	read  data.ReadOptions
	cfg   Config

	team  *team
	cache *rowcache.Cache // nil while the rows are in memory
}

func (r *fileFit) run(ctx context.Context) (*Result, error) {
	began := time.Now()
	if err := cmp.Or(r.cfg.Validate(), r.validate()); err != nil {
		return nil, err
	}
	if err := r.team.checkAlike(r.paths, r.cfg); err != nil {
		return nil, err
	}
	saver, err := r.openCheckpoint()
	if err != nil {
		return nil, err
	}
	p, err := r.load(ctx)
	if err != nil {
		return nil, err
	}
	if err := saver.attach(p); err != nil {
		return nil, err
	}
	res, err := r.team.fit(ctx, p, began)
	if saveErr := saver.finish(res); saveErr != nil && (err == nil || errors.Is(err, context.Canceled)) {
		err = saveErr
	}
	return res, err
}

func (r *fileFit) validate() error {
	switch {
	case r.Resume && r.Checkpoint == "":
		return configError("--resume needs the file to resume from (--checkpoint)")
	case r.CheckpointEvery < 0:
		return configError("the time between checkpoints cannot be negative")
	case r.read.Limits.Memory < 0:
		return configError("the memory limit cannot be negative")
	case !r.team.shared():
		return nil
	case r.read.Shards != 0:
		return configError("a cluster shares out the rows itself; leave Shard and Shards zero")
	}
	if obstacle := r.cfg.needsAllRows(); obstacle != "" {
		return configError("the rows are shared among %d processes, but %s", r.team.size, obstacle)
	}
	if stream := firstStream(r.paths); stream != "" {
		return configError("%s cannot be shared among %d processes; save it to a file", stream, r.team.size)
	}
	return nil
}

func (r *fileFit) close() {
	if r.cache != nil {
		_ = r.cache.Close() // its content is of no more use
	}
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
