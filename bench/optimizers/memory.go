package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/descent/descent/optim"
)

// measureMemory minimizes a separable quadratic, which is so cheap that the
// time is mostly the method's own.
func measureMemory() error {
	const n, iterations = 1_000_000, 20
	f := optim.Func(func(grad, x []float64) float64 {
		sum := 0.0
		for i, v := range x {
			slope := float64(1+i%1000) * v
			sum += slope * v / 2
			if grad != nil {
				grad[i] = slope
			}
		}
		return sum
	})
	x0 := slices.Repeat([]float64{1}, n)
	header("method", "vectors of n", "allocations after iteration 1", "ms per evaluation")
	for _, m := range []optim.Method{
		optim.GD{}, optim.Nesterov{}, optim.CG{}, optim.LBFGS{}, optim.NewtonCG{MaxInner: 5}, optim.SGD{Rate: 1e-3}, optim.Adam{},
		optim.ScheduleFree{}, optim.Prodigy{},
	} {
		var before, first, last runtime.MemStats
		var began time.Time
		var evaluations int
		opts := optim.Options{MaxIter: iterations, Observer: func(it optim.Iteration) error {
			if runtime.ReadMemStats(&last); it.Iter == 1 {
				first, began, evaluations = last, time.Now(), it.Evaluations
			}
			return nil
		}}
		runtime.GC()
		runtime.ReadMemStats(&before)
		res, err := optim.Minimize(context.Background(), f, x0, m, opts)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %.0f | %d | %.1f |\n", optim.Describe(m).Name, float64(last.TotalAlloc-before.TotalAlloc)/(8*n),
			last.Mallocs-first.Mallocs, time.Since(began).Seconds()*1e3/float64(res.Evaluations-evaluations))
	}
	return nil
}
