package train

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/optim"
)

// checkAlike refuses, before any work is done, processes that would not round
// alike or would not share out the same rows.
func (t *team) checkAlike(paths []string, cfg Config) error {
	if !t.shared() {
		return nil
	}
	build, _ := debug.ReadBuildInfo()
	files, count := sha256.New(), 0
	for _, info := range inputFiles(paths) {
		fmt.Fprintln(files, info.Name(), info.Size())
		count++
	}
	for _, fact := range []struct{ own, remedy string }{
		{fmt.Sprintf("the %s build %.4x", runtime.GOARCH, sha256.Sum256(fmt.Append(nil, build))), "run the same program everywhere"},
		{"the " + kernel.Name() + " kernels", "set DESCENT_KERNEL to the lesser of the two in every process"},
		{fmt.Sprintf("%d input files, with the checksum of names and sizes %.4x", count, files.Sum(nil)), "every process must see all the files"},
		{fmt.Sprint("the settings ", objectiveSettings(cfg)), "give all the same"},
	} {
		leader, err := t.broadcast(0, []byte(fact.own))
		if err != nil {
			return err
		}
		if string(leader) != fact.own {
			return fmt.Errorf("rank 0 has %s, but rank %d has %s; %s", leader, t.rank, fact.own, fact.remedy)
		}
	}
	return nil
}

// brake ends the optimizer's context in all processes at the same meeting. Were
// each to look at its own context or clock, one could leave while the others
// wait for its sums.
type brake struct {
	outer    context.Context
	cancel   context.CancelCauseFunc
	maxTime  time.Duration
	deadline time.Time // zero until the start has been evaluated
}

var errTimeLimit = errors.New("time limit")

func (b *brake) interrupted() bool { return b.outer.Err() != nil }
func (b *brake) late() bool        { return !b.deadline.IsZero() && time.Now().After(b.deadline) }

func (b *brake) apply(interrupted, late bool) {
	if interrupted {
		b.cancel(context.Canceled)
	} else if late {
		b.cancel(errTimeLimit)
	}
}

// fit is problem.fit, with every reason to stop shared among the processes.
func (t *team) fit(ctx context.Context, p *problem, began time.Time) (*Result, error) {
	if !t.shared() {
		return p.fit(ctx, began)
	}
	inner, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	defer cancel(nil)
	opts := &p.cfg.Options
	t.brake = &brake{outer: ctx, cancel: cancel, maxTime: opts.MaxTime}
	opts.MaxTime, opts.Observer = 0, t.observer(opts.Observer)
	res, err := p.fit(inner, began)
	switch {
	case !errors.Is(err, context.Canceled) || t.failure != nil:
		return res, err
	case res == nil || !errors.Is(context.Cause(inner), errTimeLimit):
		return res, cmp.Or(ctx.Err(), err)
	}
	res.Status, res.Message = Status(optim.TimeLimit.String()), fmt.Sprintf("reached the time limit of %v", t.brake.maxTime)
	res.Model.file.Status = string(res.Status)
	return res, nil
}

// observer calls observe on rank 0, and returns its verdict in every process.
func (t *team) observer(observe func(optim.Iteration) error) func(optim.Iteration) error {
	return func(it optim.Iteration) (own error) {
		if it.Iter == 0 && t.brake.maxTime > 0 {
			t.brake.deadline = time.Now().Add(t.brake.maxTime)
		}
		if t.leads() && observe != nil {
			own = observe(it)
		}
		t.witness(it.X)
		verdict, err := t.broadcast(0, packError(own))
		return cmp.Or(err, own, unpackError(0, verdict))
	}
}
