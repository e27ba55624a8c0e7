package program

import (
	"math"
	"unsafe"

	"github.com/descent/descent/internal/kernel"
)

// MemoryOf is buffers that several runners or evaluators share, provided that
// they never run at the same time. Its zero value is ready for use.
type MemoryOf[T kernel.Float] struct {
	bySize map[int][][]T
}

// Memory is the buffers of tile runners.
type Memory = MemoryOf[float64]

// buffers returns distinct buffers of the given sizes.
func (m *MemoryOf[T]) buffers(sizes []int) [][]T {
	if m.bySize == nil {
		m.bySize = map[int][][]T{}
	}
	buffers, used := make([][]T, len(sizes)), map[int]int{}
	for i, size := range sizes {
		if used[size] == len(m.bySize[size]) {
			m.bySize[size] = append(m.bySize[size], make([]T, size))
		}
		buffers[i] = m.bySize[size][used[size]]
		used[size]++
	}
	return buffers
}

// frame holds the values of a plan's slots.
type frame[T kernel.Float] struct {
	plan   *Plan
	values [][]T // by slot
	splats [][]T // by slot: copies of a single value, which stand in for a vector
}

func newFrame[T kernel.Float](p *Plan) frame[T] {
	const splatBytes = 2048
	f := frame[T]{plan: p, values: make([][]T, len(p.slots)), splats: make([][]T, len(p.slots))}
	for i, s := range p.slots {
		if s.number != nil {
			f.values[i] = []T{T(s.number.Value)}
		}
		if s.splat {
			f.splats[i] = make([]T, splatBytes/unsafe.Sizeof(T(0)))
		}
	}
	return f
}

// Bind supplies input i of the plan, which a run does not modify.
func (f *frame[T]) Bind(i int, values []T) { f.values[i] = values }

// Output returns output i of the last run. It is valid until the next run of
// anything with the same memory.
func (f *frame[T]) Output(i int) []T { return f.values[f.plan.outputs[i]] }

func (f *frame[T]) refreshSplat(slot int) {
	splat, value := f.splats[slot], f.values[slot][0]
	if math.Float64bits(float64(splat[0])) != math.Float64bits(float64(value)) {
		fill(splat, value)
	}
}

// Runner runs a plan of elementwise steps alone, one call at a time.
type Runner struct {
	frame[float64]
	rows int // the present length of its vectors
}

// NewTileRunner returns a runner whose vectors may have any length up to
// maxRows, whatever their nodes' size.
func (p *Plan) NewTileRunner(memory *Memory, maxRows int) *Runner {
	r := &Runner{frame: newFrame[float64](p), rows: -1}
	bufferOf, sizes := p.allot(oneByOne(p.steps), func(slot int) int { return p.slots[slot].size })
	for i := range sizes {
		sizes[i] = max(maxRows, 1)
	}
	buffers := memory.buffers(sizes)
	for slot, buffer := range bufferOf {
		r.values[slot] = buffers[buffer][:1]
	}
	return r
}

// SetRows sets the length of the vectors.
func (r *Runner) SetRows(rows int) {
	if rows == r.rows {
		return
	}
	r.rows = rows
	for i, s := range r.plan.slots {
		if s.maker != nil && s.size > 1 {
			r.values[i] = r.values[i][:rows]
		}
	}
}

// Run computes the outputs. Elementwise steps cannot fail, so it returns nil.
func (r *Runner) Run() error {
	var out, in [3][]float64
	for _, s := range r.plan.steps {
		for i, slot := range s.args {
			if in[i] = r.values[slot]; s.splats[i] {
				r.refreshSplat(slot)
				in[i] = r.splats[slot]
			}
		}
		for i, slot := range s.results {
			out[i] = r.values[slot]
		}
		switch s.action {
		case doCopy:
			copy(out[0], in[0])
		case doStructure: // the Expand of a single value
			fill(out[0], in[0][0])
		default:
			mapElements(s, &out, &in)
		}
	}
	return nil
}

// mapElements runs an elementwise step, in pieces as long as its splats.
func mapElements[T kernel.Float](s *step, out, in *[3][]T) {
	length := len(out[0])
	piece := length
	for i, isSplat := range s.splats {
		if isSplat {
			piece = len(in[i])
		}
	}
	for from := 0; from < length; from += piece {
		operand := func(i int) []T {
			if s.splats[i] {
				return in[i]
			}
			return in[i][from:]
		}
		switch dst := out[0][from:min(length, from+piece)]; s.action {
		case doUnary:
			loopOf[T](s.node.Primitive).unary(dst, operand(0)[:len(dst)])
		case doBinary:
			loopOf[T](s.node.Primitive).binary(dst, operand(0), operand(1))
		case doMulAdd:
			kernel.MulAdd(dst, operand(0), operand(1), operand(2))
		default:
			kernel.Softplus(dst, out[1][from:], out[2][from:], operand(0))
		}
	}
}

func fill[T kernel.Float](dst []T, value T) {
	const seed = 16
	done := min(len(dst), seed)
	for i := range done {
		dst[i] = value
	}
	for done < len(dst) {
		done += copy(dst[done:], dst[:done])
	}
}
