// Package parallel spreads numbered tasks over goroutines.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Threads resolves a thread setting, in which zero means every core.
func Threads(setting int) int {
	if setting > 0 {
		return setting
	}
	return runtime.GOMAXPROCS(0)
}

// For calls do for each task in [0, tasks), handing tasks out in rising order
// to at most threads workers. Worker 0 is the calling goroutine.
func For(threads, tasks int, do func(worker, task int)) {
	workers := min(Threads(threads), tasks)
	if workers <= 1 {
		for task := range tasks {
			do(0, task)
		}
		return
	}
	var next atomic.Int64
	work := func(worker int) {
		for task := int(next.Add(1)) - 1; task < tasks; task = int(next.Add(1)) - 1 {
			do(worker, task)
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < workers; worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
}
