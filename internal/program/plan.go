package program

// Plan is a straight-line schedule that computes some outputs. It is immutable;
// a Runner holds the memory for running it.
type Plan struct {
	// Inputs lists the inputs given to NewPlan, then any others that it needs.
	Inputs []*Node

	slots   []slot // one per value; the inputs come first
	steps   []step
	outputs []int
	buffers []int // the size of each
}

type slot struct {
	size   int
	buffer int   // noBuffer for an input or a constant
	number *Node // for a constant
	splat  bool  // a single value that an elementwise step reads as a vector
}

const noBuffer = -1

type action uint8

const (
	doUnary action = iota
	doBinary
	doMulAdd
	doSoftplus // has three results: the value and both derivatives
	doCopy
	doStructure
)

type step struct {
	action  action
	node    *Node
	args    []int
	results []int
	splats  bool // some operand is a splat
}

func (s *step) isElementwise() bool { return s.action <= doSoftplus }

// NewPlan schedules the outputs. Each gets memory that it shares with no input
// and no other output.
func NewPlan(outputs []*Node, inputs ...*Node) *Plan {
	s := scheduler{Plan: &Plan{}, slotOf: map[*Node]int{}, uses: map[*Node]int{}, softplus: map[*Node][]int{}}
	order := Sorted(outputs...)
	for _, n := range order {
		for _, arg := range n.Args {
			s.uses[arg]++
		}
	}
	for _, n := range outputs {
		s.uses[n]++
	}
	for _, n := range append(inputs[:len(inputs):len(inputs)], order...) {
		if _, placed := s.slotOf[n]; n.Kind == Input && !placed {
			s.slotOf[n] = s.newSlot(n.Size)
			s.Inputs = append(s.Inputs, n)
		}
	}
	taken := map[int]bool{}
	for _, n := range outputs {
		at := s.place(n)
		if n.Kind == Input || n.Kind == Constant || taken[at] {
			at = s.emit(doCopy, n, []int{at}, 1)[0]
		}
		taken[at] = true
		s.outputs = append(s.outputs, at)
	}
	s.assignBuffers()
	return s.Plan
}

// Steps returns how many operations a run performs.
func (p *Plan) Steps() int { return len(p.steps) }

type scheduler struct {
	*Plan
	slotOf   map[*Node]int
	uses     map[*Node]int
	softplus map[*Node][]int // by operand
}

func (s *scheduler) newSlot(size int) int {
	s.slots = append(s.slots, slot{size: size, buffer: noBuffer})
	return len(s.slots) - 1
}

// place schedules n after its operands and returns its slot.
func (s *scheduler) place(n *Node) int {
	at, placed := s.slotOf[n]
	if placed {
		return at
	}
	switch {
	case n.Kind == Constant:
		at = s.newSlot(1)
		s.slots[at].number = n
	case n.Kind != Map:
		at = s.emit(doStructure, n, s.placeAll(n.Args...), 1)[0]
	case softplusOrder(n.Primitive) >= 0:
		x := n.Args[0]
		if s.softplus[x] == nil {
			s.softplus[x] = s.emit(doSoftplus, n, s.placeAll(x), 3)
		}
		at = s.softplus[x][softplusOrder(n.Primitive)]
	case n.Primitive.double.unary != nil:
		at = s.emit(doUnary, n, s.placeAll(n.Args...), 1)[0]
	default:
		at = s.placeBinary(n)
	}
	s.slotOf[n] = at
	return at
}

// placeBinary merges a sum with a product that nothing else reads.
func (s *scheduler) placeBinary(n *Node) int {
	for i, arg := range n.Args {
		if n.Is(Add) && arg.Is(Mul) && s.uses[arg] == 1 && arg.Size == n.Size {
			return s.emit(doMulAdd, n, s.placeAll(arg.Args[0], arg.Args[1], n.Args[1-i]), 1)[0]
		}
	}
	return s.emit(doBinary, n, s.placeAll(n.Args...), 1)[0]
}

func (s *scheduler) placeAll(nodes ...*Node) []int {
	slots := make([]int, len(nodes))
	for i, n := range nodes {
		slots[i] = s.place(n)
	}
	return slots
}

func (s *scheduler) emit(action action, n *Node, args []int, results int) []int {
	next := step{action: action, node: n, args: args}
	for range results {
		next.results = append(next.results, s.newSlot(n.Size))
	}
	for _, arg := range args {
		if next.isElementwise() && s.slots[arg].size < n.Size {
			s.slots[arg].splat, next.splats = true, true
		}
	}
	s.steps = append(s.steps, next)
	return next.results
}

// assignBuffers reuses a buffer once its value has been read for the last time.
func (p *Plan) assignBuffers() {
	lastUse := make([]int, len(p.slots))
	for at, s := range p.steps {
		for _, slots := range [][]int{s.args, s.results} {
			for _, i := range slots {
				lastUse[i] = at
			}
		}
	}
	for _, i := range p.outputs {
		lastUse[i] = len(p.steps)
	}
	free := map[int][]int{} // by size
	release := func(at int, slots []int) {
		for _, i := range slots {
			if s := p.slots[i]; lastUse[i] == at && s.buffer != noBuffer {
				free[s.size] = append(free[s.size], s.buffer)
				lastUse[i] = -1
			}
		}
	}
	for at, s := range p.steps {
		if s.action < doSoftplus { // may work in place
			release(at, s.args)
		}
		for _, i := range s.results {
			p.slots[i].buffer = p.takeBuffer(free, p.slots[i].size)
		}
		release(at, s.args)
		release(at, s.results)
	}
}

func (p *Plan) takeBuffer(free map[int][]int, size int) int {
	if spare := free[size]; len(spare) > 0 {
		free[size] = spare[:len(spare)-1]
		return spare[len(spare)-1]
	}
	p.buffers = append(p.buffers, size)
	return len(p.buffers) - 1
}
