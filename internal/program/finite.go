package program

import (
	"math"
	"sync/atomic"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/parallel"
)

// finiteCheck looks for NaN and infinities in runs of values. It shares them out
// as an update does, since a gradient that one core has read in full is slow for
// the others to overwrite.
type finiteCheck[T kernel.Float] struct {
	runs   [][]T
	failed atomic.Bool
	task   func(worker, task int)
}

const (
	checkedRun     = 4096
	sharedGradient = 8 * checkedRun // a longer one is updated on all cores
)

func (c *finiteCheck[T]) add(values []T) {
	for ; len(values) > 0; values = values[min(checkedRun, len(values)):] {
		c.runs = append(c.runs, values[:min(checkedRun, len(values))])
	}
}

func (c *finiteCheck[T]) checkRun(_, task int) {
	if sum := float64(kernel.Sum(c.runs[task])); math.IsNaN(sum) || math.IsInf(sum, 0) {
		c.failed.Store(true)
	}
}

// Finite reports whether the gradient that EvalRows wrote is free of NaN, of
// infinities and of values so large that their sum overflows.
func (e *Engine[T]) Finite(grad []T) bool {
	c, threads := &e.check, e.space.Threads
	if c.task == nil {
		c.task = c.checkRun
	}
	if len(grad) <= sharedGradient {
		threads = 1
	}
	c.runs = c.runs[:0]
	for i, n := range e.gradient {
		if e.rows[i] == nil {
			c.add(grad[:n.Size])
		}
		for _, row := range e.rows[i] {
			c.add(grad[int(row)*n.Product.N:][:n.Product.N])
		}
		grad = grad[n.Size:]
	}
	parallel.Brief(threads, len(c.runs), c.task)
	return !c.failed.Swap(false)
}
