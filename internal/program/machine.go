package program

import (
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/parallel"
)

// A machine runs any plan, stage by stage, without allocating.
type machine[T kernel.Float] struct {
	frame[T]
	space   *WorkspaceOf[T]
	threads int
	stages  []*stage

	// localAt gives, by slot, where in a worker's scratch its tile lies, or −1
	// if the value exists in full. sumsAt does so for the partial sums of all
	// parts but the first, which works on the result itself.
	localAt, sumsAt []int
	workers         []tile[T]
	sums            []T

	running *stage
	doPart  func(worker, part int)
	errs    [mostParts]error
}

// lineElements pads buffers, so that each starts a cache line and no two start
// at the same place in a page.
const lineElements = 16

func padded(size int) int { return (size + 2*lineElements - 1) &^ (lineElements - 1) }

// newMachine leaves the outputs from firstLent on to be given their memory.
func newMachine[T kernel.Float](p *Plan, space *WorkspaceOf[T], firstLent int) *machine[T] {
	m := &machine[T]{frame: newFrame[T](p), space: space, stages: p.stages()}
	m.threads = min(m.usefulThreads(firstLent), parallel.Threads(space.Threads))
	m.doPart = m.runPart
	m.localAt, m.sumsAt = slices.Repeat([]int{-1}, len(p.slots)), make([]int, len(p.slots))
	inFull := m.sharedSlots()
	scratch, sums := 0, 0
	var phases [][]*step
	for _, st := range m.stages {
		scratch, sums = max(scratch, m.layOutScratch(st, inFull)), max(sums, m.layOutSums(st))
		phases = append(phases, st.steps)
	}
	for _, slot := range p.outputs[firstLent:] {
		inFull[slot] = false
	}
	bufferOf, sizes := p.allot(phases, func(slot int) int {
		if !inFull[slot] {
			return 0
		}
		return p.slots[slot].size
	})
	buffers := space.memory.buffers(slices.Concat(sizes, []int{sums}, slices.Repeat([]int{scratch}, m.threads)))
	for slot, buffer := range bufferOf {
		m.values[slot] = buffers[buffer]
	}
	m.sums = buffers[len(sizes)]
	for _, scratch := range buffers[len(sizes)+1:] {
		m.workers = append(m.workers, tile[T]{machine: m, scratch: scratch})
	}
	return m
}

// usefulThreads is 1 for a small plan: passing weights and activations between
// the cores' caches would cost it more than the other cores save. A long
// gradient is shared out anyway, because the update that follows will be.
func (m *machine[T]) usefulThreads(firstLent int) int {
	const leastWork = 1 << 21
	work, lent, threads := 0.0, 0, 1
	for _, st := range m.stages {
		if work += float64(st.work); st.work >= parallelWork {
			threads = max(threads, st.parts)
		}
	}
	for _, slot := range m.plan.outputs[firstLent:] {
		lent += m.plan.slots[slot].size
	}
	if work < leastWork && lent <= sharedGradient {
		return 1
	}
	return threads
}

// sharedSlots marks the values that outlive their stage.
func (m *machine[T]) sharedSlots() []bool {
	shared, home := make([]bool, len(m.plan.slots)), make([]*stage, len(m.plan.slots))
	for _, st := range m.stages {
		for i, s := range st.steps {
			for _, slot := range s.args {
				shared[slot] = shared[slot] || home[slot] != st
			}
			for _, slot := range s.results {
				home[slot], shared[slot] = st, st.cuts[i].way != byRows
			}
		}
	}
	for _, slot := range m.plan.outputs {
		shared[slot] = true
	}
	return shared
}

// layOutScratch returns how much scratch a worker needs for a stage.
func (m *machine[T]) layOutScratch(st *stage, inFull []bool) int {
	longest := st.longestTile()
	bufferOf, sizes := m.plan.allot(oneByOne(st.steps), func(slot int) int {
		if inFull[slot] {
			return 0
		}
		return m.plan.slots[slot].size / st.units * longest
	})
	starts := []int{0}
	for i, size := range sizes {
		starts = append(starts, starts[i]+padded(size))
	}
	for slot, buffer := range bufferOf {
		m.localAt[slot] = starts[buffer]
	}
	return starts[len(sizes)]
}

// layOutSums returns how much room a stage needs for partial sums.
func (m *machine[T]) layOutSums(st *stage) (room int) {
	for i, s := range st.steps {
		if st.cuts[i].way == bySum {
			m.sumsAt[s.results[0]] = room
			room += (st.parts - 1) * padded(s.node.Size)
		}
	}
	return room
}

// partialSum returns where a part adds up its terms of a value.
func (m *machine[T]) partialSum(slot, part int) []T {
	if part == 0 {
		return m.values[slot]
	}
	size := m.plan.slots[slot].size
	return m.sums[m.sumsAt[slot]+(part-1)*padded(size):][:size]
}

// run computes the outputs. Only an index out of range can make it fail.
func (m *machine[T]) run() error {
	for _, st := range m.stages {
		for _, s := range st.steps {
			for i, isSplat := range s.splats {
				if isSplat {
					m.refreshSplat(s.args[i])
				}
			}
		}
		m.running = st
		threads := m.threads
		if st.work < parallelWork {
			threads = 1
		}
		parallel.Brief(threads, st.parts, m.doPart)
		for _, err := range m.errs[:st.parts] {
			if err != nil {
				clear(m.errs[:])
				return err
			}
		}
		for i, s := range st.steps {
			if st.cuts[i].way == bySum {
				for part := 1; part < st.parts; part++ {
					total := m.values[s.results[0]]
					kernel.Add(total, total, m.partialSum(s.results[0], part))
				}
			}
		}
	}
	return nil
}

func (m *machine[T]) runPart(worker, part int) {
	st, t := m.running, &m.workers[worker]
	first := part * st.tiles / st.parts
	for at := first; at < (part+1)*st.tiles/st.parts; at++ {
		t.part, t.isFirst = part, at == first
		t.from, t.to, t.units = st.edge(at), st.edge(at+1), st.units
		for i, s := range st.steps {
			if err := t.do(s, &st.cuts[i]); err != nil {
				m.errs[part] = err
				return
			}
		}
	}
}

// A tile is the run of a stage's units that a worker has in hand.
type tile[T kernel.Float] struct {
	*machine[T]
	scratch         []T
	from, to, units int
	part            int
	isFirst         bool     // of its part
	_               [64]byte // no two workers share a cache line
}

// start returns where the tile starts among total things, and count how many it has.
func (t *tile[T]) start(total int) int { return total / t.units * t.from }
func (t *tile[T]) count(total int) int { return total / t.units * (t.to - t.from) }

// view returns the tile's run of a value.
func (t *tile[T]) view(slot int) []T {
	width := t.plan.slots[slot].size / t.units
	if at := t.localAt[slot]; at >= 0 {
		return t.scratch[at:][:width*(t.to-t.from)]
	}
	return t.values[slot][width*t.from : width*t.to]
}

func (t *tile[T]) do(s *step, c *cut) error {
	var out, in [3][]T
	for i, slot := range s.args[:min(len(s.args), len(in))] {
		switch {
		case s.splats[i]:
			in[i] = t.splats[slot]
		case c.whole[i]:
			in[i] = t.values[slot]
		default:
			in[i] = t.view(slot)
		}
	}
	for i, slot := range s.results {
		switch c.way {
		case byRows:
			out[i] = t.view(slot)
		case byColumns:
			out[i] = t.values[slot]
		case bySum:
			out[i] = t.partialSum(slot, t.part)
		}
	}
	switch s.action {
	case doStructure:
		return t.structure(s, c, &out, &in)
	case doCopy:
		copy(out[0], in[0])
	case doAddTo:
		kernel.Add(out[0], out[0], in[0])
	default:
		mapElements(s, &out, &in)
	}
	return nil
}
