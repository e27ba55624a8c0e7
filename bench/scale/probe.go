package main

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/mpi"
	"github.com/descent/descent/train"
)

// exchanges is what a fit asks of MPI, and what that costs between two ranks.
type exchanges struct {
	Calls, Bytes      float64 // in a whole fit
	ShortSum, LongSum float64 // seconds
}

const shortSum, longSum = 30, 10_000 // numbers

// counter is a cluster that counts its use.
type counter struct {
	*mpi.World
	exchanges
}

func (c *counter) Sum(values []float64) error {
	c.Calls++
	c.Bytes += float64(8 * len(values))
	return c.World.Sum(values)
}

func (c *counter) Broadcast(from int, message []byte) ([]byte, error) {
	message, err := c.World.Broadcast(from, message)
	c.Calls += 2 // the length goes first
	c.Bytes += float64(len(message))
	return message, err
}

// probe is this program's work when mpirun starts it. Rank 0 prints exchanges.
func probe(ctx context.Context, paths []string) error {
	world, err := mpi.Start()
	if err != nil {
		return err
	}
	c := &counter{World: world}
	cfg := train.Config{Data: data.Spec{Target: "y"}, Threads: 1}
	if _, err := (train.Job{Cluster: c}).FitFiles(ctx, paths, data.ReadOptions{}, cfg); err != nil {
		return err
	}
	if c.ShortSum, err = timeSum(world, shortSum); err != nil {
		return err
	}
	if c.LongSum, err = timeSum(world, longSum); err != nil {
		return err
	}
	if world.Finish(); world.Rank() > 0 {
		return nil
	}
	return json.NewEncoder(os.Stdout).Encode(c.exchanges)
}

// timeSum returns the seconds of one sum, in the fastest of some rounds.
func timeSum(world *mpi.World, numbers int) (float64, error) {
	const rounds, calls = 20, 20
	values, best := make([]float64, numbers), math.Inf(1)
	for range rounds {
		began := time.Now()
		for range calls {
			if err := world.Sum(values); err != nil {
				return 0, err
			}
		}
		best = min(best, time.Since(began).Seconds()/calls)
	}
	return best, nil
}
