package program

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/parallel"
)

const (
	splatLength = 256     // how many copies of a single value stand in for a vector
	taskLength  = 1 << 15 // elements in one task of a parallel elementwise step
)

// Memory is buffers that several runners share, provided that they never run
// at the same time. Its zero value is ready for use.
type Memory struct {
	bySize map[int][][]float64
}

func (m *Memory) buffer(size, ordinal int) []float64 {
	if m.bySize == nil {
		m.bySize = map[int][][]float64{}
	}
	if ordinal == len(m.bySize[size]) {
		m.bySize[size] = append(m.bySize[size], make([]float64, size))
	}
	return m.bySize[size][ordinal]
}

// Runner runs a plan, one call at a time.
type Runner struct {
	plan    *Plan
	threads int
	values  [][]float64 // by slot
	splats  [][]float64 // by slot
	scratch []float64
	rows    int // the present length of a tile runner's vectors
}

// NewRunner returns a runner that uses up to threads cores on large tensors.
// Its results do not depend on threads.
func (p *Plan) NewRunner(memory *Memory, threads int) *Runner {
	return p.newRunner(memory, parallel.Threads(threads), func(size int) int { return size })
}

// NewTileRunner returns a runner for a plan of elementwise steps alone, whose
// vectors may have any length up to maxRows, whatever their nodes' size.
func (p *Plan) NewTileRunner(memory *Memory, maxRows int) *Runner {
	return p.newRunner(memory, 1, func(int) int { return max(maxRows, 1) })
}

func (p *Plan) newRunner(memory *Memory, threads int, room func(size int) int) *Runner {
	r := &Runner{plan: p, threads: threads, rows: -1}
	r.values, r.splats = make([][]float64, len(p.slots)), make([][]float64, len(p.slots))
	buffers, used := make([][]float64, len(p.buffers)), map[int]int{}
	for i, size := range p.buffers {
		size = room(size)
		buffers[i] = memory.buffer(size, used[size])
		used[size]++
	}
	for i, s := range p.slots {
		if s.buffer != noBuffer {
			r.values[i] = buffers[s.buffer][:min(s.size, len(buffers[s.buffer]))]
		}
		if s.number != nil {
			r.values[i] = []float64{s.number.Value}
		}
		if s.splat {
			r.splats[i] = make([]float64, splatLength)
		}
	}
	return r
}

// SetRows sets the length of a tile runner's vectors.
func (r *Runner) SetRows(rows int) {
	if rows == r.rows {
		return
	}
	r.rows = rows
	for i, s := range r.plan.slots {
		if s.buffer != noBuffer && s.size > 1 {
			r.values[i] = r.values[i][:rows]
		}
	}
}

// Bind supplies input i of the plan, which a run does not modify.
func (r *Runner) Bind(i int, values []float64) { r.values[i] = values }

// Output returns output i of the last run. It is valid until the next run of
// any runner with the same Memory.
func (r *Runner) Output(i int) []float64 { return r.values[r.plan.outputs[i]] }

// Run computes the outputs. Only an index out of range can make it fail.
func (r *Runner) Run() error {
	for i := range r.plan.steps {
		s := &r.plan.steps[i]
		switch {
		case s.isElementwise():
			r.elementwise(s)
		case s.action == doCopy:
			copy(r.values[s.results[0]], r.values[s.args[0]])
		default:
			if err := r.structure(s); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *Runner) elementwise(s *step) {
	length := len(r.values[s.results[0]])
	if s.splats {
		r.refreshSplats(s)
	}
	if r.threads == 1 || length < 2*taskLength {
		r.mapRange(s, 0, length)
		return
	}
	r.split(length, taskLength, func(_, from, to int) { r.mapRange(s, from, to) })
}

// split runs do on consecutive parts of [0, length), in parallel.
func (r *Runner) split(length, part int, do func(task, from, to int)) {
	parallel.For(r.threads, (length+part-1)/part, func(_, task int) {
		do(task, task*part, min(length, (task+1)*part))
	})
}

func (r *Runner) refreshSplats(s *step) {
	for _, arg := range s.args {
		if splat := r.splats[arg]; splat != nil {
			if value := r.values[arg][0]; math.Float64bits(splat[0]) != math.Float64bits(value) {
				fill(splat, value)
			}
		}
	}
}

func (r *Runner) mapRange(s *step, from, end int) {
	for to := end; from < end; from = to {
		if s.splats {
			to = min(end, from+splatLength)
		}
		dst, x := r.values[s.results[0]][from:to], r.operand(s, 0, from, to)
		switch s.action {
		case doUnary:
			s.node.Primitive.double.unary(dst, x)
		case doBinary:
			s.node.Primitive.double.binary(dst, x, r.operand(s, 1, from, to))
		case doMulAdd:
			kernel.MulAdd(dst, x, r.operand(s, 1, from, to), r.operand(s, 2, from, to))
		default:
			kernel.Softplus(dst, r.values[s.results[1]][from:to], r.values[s.results[2]][from:to], x)
		}
	}
}

func (r *Runner) operand(s *step, i, from, to int) []float64 {
	arg := s.args[i]
	if s.splats && r.splats[arg] != nil {
		return r.splats[arg][:to-from]
	}
	return r.values[arg][from:to]
}

func fill(dst []float64, value float64) {
	const seed = 16
	done := min(len(dst), seed)
	for i := range done {
		dst[i] = value
	}
	for done < len(dst) {
		done += copy(dst[done:], dst[:done])
	}
}
