package main

import (
	"cmp"
	"context"
	"runtime/debug"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/slab"
	"github.com/descent/descent/train"
)

// scaleFlags are the flags for long runs.
type scaleFlags struct {
	init string
	job  train.Job
}

func (f *scaleFlags) group() flagGroup {
	return flagGroup{"Long runs", func(set *pflag.FlagSet) {
		set.StringVar(&f.init, "init", "", "start from the model in this `file`")
		set.StringVar(&f.job.Checkpoint, "checkpoint", "", "keep the best model so far in this `file`")
		set.DurationVar(&f.job.CheckpointEvery, "checkpoint-every", 30*time.Second, "the `time` between checkpoints; 0 saves at every iteration")
		set.BoolVar(&f.job.Resume, "resume", false, "continue from the checkpoint, if it exists")
		set.StringVar(&f.job.CacheDir, "cache-dir", "", "the `folder` for rows that exceed --max-memory (default $TMPDIR or /var/tmp)")
	}}
}

// leads reports whether this process is the one that prints and writes.
func (f *scaleFlags) leads() bool { return leads() }

func (f *scaleFlags) fit(cmd *cobra.Command, paths []string, read data.ReadOptions, cfg train.Config) (res *train.Result, err error) {
	job := f.job
	if cmd.Flags().Changed("checkpoint-every") && job.Checkpoint == "" {
		return nil, usagef("--checkpoint-every needs --checkpoint")
	}
	job.CheckpointEvery = cmp.Or(job.CheckpointEvery, time.Nanosecond)
	if f.init != "" {
		if cfg.Init, err = train.Load(f.init); err != nil {
			return nil, err
		}
	}
	if read.Limits.Memory > 0 {
		// The collector must not let garbage double the heap.
		const program = 40 << 20
		debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), read.Limits.Memory+program))
		if read.Limits.Memory < 1<<30 {
			slab.ForgoHugePages()
		}
	}
	if world == nil {
		return job.FitFiles(cmd.Context(), paths, read, cfg)
	}
	return fitOnRanks(cmd.Context(), job, paths, read, cfg)
}

func fitOnRanks(ctx context.Context, job train.Job, paths []string, read data.ReadOptions, cfg train.Config) (*train.Result, error) {
	if read.Limits.Memory == 0 && world.Neighbours() > 1 {
		read.Limits.Memory = slab.Available() / int64(world.Neighbours())
	}
	job.Cluster = world
	res, err := job.FitFiles(ctx, paths, read, cfg)
	if !leads() {
		return nil, nil // rank 0 has the same outcome, and reports it
	}
	return res, err
}
