package program

import "slices"

// Plan is a straight-line schedule that computes some outputs. It is immutable;
// a Runner or an evaluator holds the memory for running it.
type Plan struct {
	// Inputs lists the inputs given to NewPlan, then any others that it needs.
	Inputs []*Node

	slots   []slot // one per value; the inputs come first
	steps   []*step
	outputs []int
}

type slot struct {
	size   int
	maker  *step // nil for an input or a constant
	number *Node // for a constant
	splat  bool  // a single value that an elementwise step reads as a vector
}

type action uint8

const (
	doUnary action = iota
	doBinary
	doMulAdd
	doSoftplus // has three results: the value and both derivatives
	doCopy
	doAddTo // adds its operand to its result
	doStructure
)

type step struct {
	action  action
	node    *Node
	args    []int
	results []int
	splats  [3]bool // which operands are splats
	add     bool    // a product is added to its result
}

func (s *step) isElementwise() bool { return s.action <= doSoftplus }

// NewPlan schedules the outputs. Each gets memory that it shares with no input
// and no other output.
func NewPlan(outputs []*Node, inputs ...*Node) *Plan { return newPlan(outputs, len(outputs), inputs) }

// newPlan makes the outputs from firstAdded on add to what their memory holds.
func newPlan(outputs []*Node, firstAdded int, inputs []*Node) *Plan {
	s := scheduler{
		Plan: &Plan{}, slotOf: map[*Node]int{}, uses: map[*Node]int{},
		softplus: map[*Node][]int{}, transposed: map[transposition]int{},
	}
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
	for i, n := range outputs {
		at := s.place(n)
		switch {
		case i >= firstAdded && n.Kind == MatMul && s.uses[n] == 1:
			s.slots[at].maker.add = true
		case i >= firstAdded:
			at = s.emit(doAddTo, n, []int{at}, 1)[0]
		case n.Kind == Input || n.Kind == Constant || taken[at]:
			at = s.emit(doCopy, n, []int{at}, 1)[0]
		}
		taken[at] = true
		s.outputs = append(s.outputs, at)
	}
	return s.Plan
}

// Steps returns how many operations a run performs.
func (p *Plan) Steps() int { return len(p.steps) }

type scheduler struct {
	*Plan
	slotOf     map[*Node]int
	uses       map[*Node]int
	softplus   map[*Node][]int // by operand
	transposed map[transposition]int
}

// A transposition is a slot read as a batch of matrices with so many rows.
type transposition struct{ slot, batch, rows int }

func (s *scheduler) newSlot(size int) int {
	s.slots = append(s.slots, slot{size: size})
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
	case n.Kind == Expand, n.Kind == patches:
		// Making these again for each reader costs less than keeping them.
		return s.emit(doStructure, n, s.placeAll(n.Args...), 1)[0]
	case n.Kind == MatMul:
		at = s.placeProduct(n)
	case n.Kind == Permute:
		at = s.placePermute(s.place(n.Args[0]), n.Dims, n.Order)
	case n.Kind == winner: // its second result holds the winning values
		at = s.emit(doStructure, n, s.placeAll(n.Args...), 2)[0]
	case n.Kind == pick && n.Args[1].Kind == winner && n.Args[1].Args[0] == n.Args[0]:
		at = s.place(n.Args[1]) + 1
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

// placeProduct transposes the second operand if need be, since the kernel
// reads it by rows. A sparse operand has no slot.
func (s *scheduler) placeProduct(n *Node) int {
	if n.Args[0].Kind == sparseInput {
		return s.emit(doStructure, n, s.placeAll(n.Args[1]), 1)[0]
	}
	args := s.placeAll(n.Args...)
	if p := n.Product; p.TransB {
		key := transposition{args[1], p.Batch, p.N}
		if _, done := s.transposed[key]; !done {
			s.transposed[key] = s.placePermute(args[1], []int{p.Batch, p.N, p.K}, []int{0, 2, 1})
		}
		args[1] = s.transposed[key]
	}
	return s.emit(doStructure, n, args, 1)[0]
}

// placePermute joins the axes that move together, and makes the first axis one
// that stays. Most permutations then turn out to be a batch of transposes.
func (s *scheduler) placePermute(operand int, dims, order []int) int {
	dims, order = slices.Concat([]int{1}, dims), slices.Concat([]int{-1}, order)
	for i := range order {
		order[i]++
	}
	for i := len(order) - 1; i > 0; i-- {
		if axis := order[i]; axis == order[i-1]+1 || dims[axis] == 1 {
			dims[order[i-1]] *= dims[axis]
			dims, order = slices.Delete(dims, axis, axis+1), slices.Delete(order, i, i+1)
			for j := range order {
				if order[j] > axis {
					order[j]--
				}
			}
			i = len(order) // the neighbours have changed
		}
	}
	n := &Node{Kind: Permute, Size: sizeOf(dims), Dims: dims, Order: order}
	return s.emit(doStructure, n, []int{operand}, 1)[0]
}

func (s *scheduler) placeAll(nodes ...*Node) []int {
	slots := make([]int, len(nodes))
	for i, n := range nodes {
		slots[i] = s.place(n)
	}
	return slots
}

func (s *scheduler) emit(action action, n *Node, args []int, results int) []int {
	next := &step{action: action, node: n, args: args}
	for range results {
		at := s.newSlot(n.Size)
		s.slots[at].maker, next.results = next, append(next.results, at)
	}
	for i, arg := range args {
		if next.isElementwise() && s.slots[arg].size < n.Size {
			s.slots[arg].splat, next.splats[i] = true, true
		}
	}
	s.steps = append(s.steps, next)
	return next.results
}

// allot gives a buffer to each slot that the phases compute and that room gives
// a size, and returns the buffers' sizes. A buffer is reused once the phase that
// reads it last is over, or by that phase if it is one step that works in place.
func (p *Plan) allot(phases [][]*step, room func(slot int) int) (bufferOf map[int]int, sizes []int) {
	lastUse := map[int]int{}
	for at, phase := range phases {
		for _, s := range phase {
			for _, i := range slices.Concat(s.args, s.results) {
				lastUse[i] = at
			}
		}
	}
	for _, i := range p.outputs {
		lastUse[i] = len(phases)
	}
	bufferOf = map[int]int{}
	free := map[int][]int{} // by size
	release := func(at int, slots []int) {
		for _, i := range slots {
			if buffer, ok := bufferOf[i]; ok && lastUse[i] == at {
				free[sizes[buffer]] = append(free[sizes[buffer]], buffer)
				lastUse[i] = -1
			}
		}
	}
	for at, phase := range phases {
		if len(phase) == 1 && phase[0].action < doSoftplus {
			release(at, phase[0].args)
		}
		for _, s := range phase {
			for _, i := range s.results {
				size := room(i)
				if spare := free[size]; len(spare) > 0 {
					bufferOf[i], free[size] = spare[len(spare)-1], spare[:len(spare)-1]
				} else if size > 0 {
					bufferOf[i], sizes = len(sizes), append(sizes, size)
				}
			}
		}
		for _, s := range phase {
			release(at, s.args)
			release(at, s.results)
		}
	}
	return bufferOf, sizes
}

// oneByOne makes each step a phase of its own.
func oneByOne(steps []*step) [][]*step { return slices.Collect(slices.Chunk(steps, 1)) }
