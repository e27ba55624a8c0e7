package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Brief is For for jobs of microseconds that follow each other closely, such as
// the stages of a training step. Waking a thread would take as long as such a
// job, so its helpers keep looking for the next one for a moment, and then end.
//
// Each worker starts on its own run of the tasks, so that a task tends to find
// its data in the same core's cache as last time. Brief does not allocate, unless
// it is called while another call is under way.
func Brief(threads, tasks int, do func(worker, task int)) {
	workers := min(threads, tasks)
	if workers != 1 {
		workers = min(Threads(threads), tasks, runtime.GOMAXPROCS(0), len(crew.helpers))
	}
	if workers <= 1 {
		for task := range tasks {
			do(0, task)
		}
		return
	}
	if !crew.busy.TryLock() {
		For(workers, tasks, do)
		return
	}
	defer crew.busy.Unlock()
	crew.run(workers, tasks, do)
}

// patience is how long a goroutine spins before it gives up its core.
const patience = 500 * time.Microsecond

// The bits of team.state.
const (
	insideMask = 1<<16 - 1 // counts the helpers that are inside the job
	isOpen     = 1 << 16   // helpers may enter
	isAwaited  = 1 << 17   // the last helper to leave must signal
	jobUnit    = 1 << 18   // the rest counts the jobs
)

type team struct {
	busy  sync.Mutex
	state atomic.Uint64
	left  chan struct{}

	// These may be read only from inside a job.
	workers int
	grain   int64 // tasks taken at a time
	do      func(worker, task int)

	helpers [64]helper // the first stands for the caller
}

type helper struct {
	next  atomic.Int64 // the first task of its run that nobody has taken
	end   int64
	alive atomic.Bool
	start func()
	_     [96]byte // no two helpers share a cache line
}

var crew = team{left: make(chan struct{}, 1)}

func (t *team) run(workers, tasks int, do func(worker, task int)) {
	t.workers, t.grain, t.do = workers, int64(max(1, tasks/(16*workers))), do
	for w := range workers {
		t.helpers[w].next.Store(int64(w * tasks / workers))
		t.helpers[w].end = int64((w + 1) * tasks / workers)
	}
	t.state.Add(jobUnit + isOpen)
	defer t.finish()
	for w := 1; w < workers; w++ {
		if h := &t.helpers[w]; !h.alive.Load() {
			if h.start == nil {
				h.start = t.helperFor(w)
			}
			h.alive.Store(true)
			go h.start()
		}
	}
	t.work(0)
}

// work takes the worker's own tasks, and then what is left of the others'.
func (t *team) work(worker int) {
	for i := range t.workers {
		owner := &t.helpers[(worker+i)%t.workers]
		for from := owner.next.Add(t.grain) - t.grain; from < owner.end; from = owner.next.Add(t.grain) - t.grain {
			for task := from; task < min(from+t.grain, owner.end); task++ {
				t.do(worker, int(task))
			}
		}
	}
}

// finish closes the job and waits for the helpers that are inside.
func (t *team) finish() {
	t.state.And(^uint64(isOpen))
	if !spinUntil(func() bool { return t.state.Load()&insideMask == 0 }) {
		if t.state.Or(isAwaited)&insideMask > 0 {
			<-t.left
		}
		t.state.And(^uint64(isAwaited))
	}
	t.do = nil
}

func (t *team) helperFor(worker int) func() {
	return func() {
		defer t.helpers[worker].alive.Store(false)
		var lastJob uint64
		enter := func() bool {
			state := t.state.Load()
			if state&isOpen == 0 || state/jobUnit == lastJob || !t.state.CompareAndSwap(state, state+1) {
				return false
			}
			lastJob = state / jobUnit
			return true
		}
		for spinUntil(enter) {
			if worker < t.workers {
				t.work(worker)
			}
			if t.state.Add(^uint64(0))&(isAwaited|insideMask) == isAwaited {
				t.left <- struct{}{}
			}
		}
	}
}

// spinUntil reports whether done came true before patience ran out.
func spinUntil(done func() bool) bool {
	if done() {
		return true
	}
	for start := time.Now(); time.Since(start) < patience; {
		if done() {
			return true
		}
	}
	return false
}
