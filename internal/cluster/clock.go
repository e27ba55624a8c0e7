package cluster

import (
	"context"
	"errors"
	"slices"
	"time"
)

// Clock is a context that ends when a fit is interrupted or out of time. In a
// cluster it ends in all processes at the same barrier: were each to look at its
// own context or watch, one could leave while the others wait for its sums.
type Clock struct {
	context.Context
	// Grace ends a moment after the clock does. In a cluster, where no process may
	// give up a pass on its own, it never ends.
	Grace context.Context

	outer    context.Context
	cancel   context.CancelCauseFunc
	deadline time.Time // zero without a limit
	closers  []func()
}

const grace = 600 * time.Millisecond

var errTimeLimit = errors.New("time limit")

// StartClock starts the team's clock. A limit of zero means none.
func (t *Team) StartClock(ctx context.Context, limit time.Duration) *Clock {
	c := &Clock{outer: ctx, Grace: context.Background()}
	if limit > 0 {
		c.deadline = time.Now().Add(limit)
	}
	if t.Shared() {
		c.Context, c.cancel = context.WithCancelCause(context.WithoutCancel(ctx))
		t.clock = c
		return c
	}
	if limit > 0 {
		limited, release := context.WithDeadlineCause(ctx, c.deadline, errTimeLimit)
		ctx, c.closers = limited, append(c.closers, release)
	}
	c.Context, c.cancel = context.WithCancelCause(ctx)
	graceful, endGrace := context.WithCancel(context.Background())
	forget := context.AfterFunc(c.Context, func() { time.AfterFunc(grace, endGrace) })
	c.Grace, c.closers = graceful, append(c.closers, func() { forget() }, endGrace)
	return c
}

// OutOfTime reports whether it was the limit that ended the clock.
func (c *Clock) OutOfTime() bool { return errors.Is(context.Cause(c), errTimeLimit) }

// Interruption returns the caller's reason for ending the clock, if it was the caller.
func (c *Clock) Interruption() error {
	switch {
	case c.Err() == nil || c.OutOfTime():
		return nil
	case c.outer.Err() != nil:
		return c.outer.Err()
	}
	return c.Err()
}

// Close releases the clock.
func (c *Clock) Close() {
	for _, release := range slices.Backward(c.closers) {
		release()
	}
	c.cancel(nil)
}

func (c *Clock) late() bool { return !c.deadline.IsZero() && time.Now().After(c.deadline) }

func (c *Clock) stopIf(interrupted, late bool) {
	if interrupted {
		c.cancel(context.Canceled)
	} else if late {
		c.cancel(errTimeLimit)
	}
}
