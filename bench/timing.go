package main

import (
	"math"
	"time"
)

// patience ends the repeats of anything slow, descent and peers alike.
const patience = 10 * time.Second

// repeat calls run the given number of times, or until patience runs out.
func repeat(runs int, run func() error) error {
	start := time.Now()
	for i := 0; i < runs && time.Since(start) < patience; i++ {
		if err := run(); err != nil {
			return err
		}
	}
	return nil
}

// fastest returns the seconds of the quickest of some runs.
func fastest(runs int, run func() error) (float64, error) {
	best := math.Inf(1)
	err := repeat(runs, func() error {
		start := time.Now()
		err := run()
		best = min(best, time.Since(start).Seconds())
		return err
	})
	return best, err
}
