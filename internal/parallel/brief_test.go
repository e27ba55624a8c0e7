package parallel

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Callers overlap, tasks outlast the spinning, and helpers end between jobs.
func TestBriefRunsEachTaskOnce(t *testing.T) {
	var callers sync.WaitGroup
	for range 2 {
		callers.Go(func() {
			for job := range 600 {
				const threads = 3
				counts := make([]int, job%23*(1+job%7))
				var inUse [threads]atomic.Bool
				Brief(threads, len(counts), func(worker, task int) {
					if inUse[worker].Swap(true) {
						t.Errorf("two goroutines are worker %d", worker)
					}
					if job%100 == 0 && task < 4 {
						time.Sleep(2 * patience)
					}
					counts[task]++
					inUse[worker].Store(false)
				})
				for task, count := range counts {
					if count != 1 {
						t.Errorf("job %d ran task %d %d times", job, task, count)
					}
				}
			}
		})
	}
	callers.Wait()
}
