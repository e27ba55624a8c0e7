package main

import (
	"context"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

// newObjective does not wait for train.NewObjective after Ctrl-C. That takes no
// context, and may spend seconds looking for collinear columns.
func newObjective(ctx context.Context, table *data.Table, cfg train.Config) (*train.Objective, error) {
	var objective *train.Objective
	done := make(chan error, 1)
	go func() {
		var err error
		objective, err = train.NewObjective(table, cfg)
		done <- err
	}()
	select {
	case err := <-done:
		return objective, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
