package program

import (
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/descent/descent/internal/kernel"
)

// WorkspaceOf is what the evaluators of one graph share. They must not run at
// the same time, and each run invalidates the outputs of the last.
type WorkspaceOf[T kernel.Float] struct {
	Threads int // zero means every core

	memory     MemoryOf[T]
	bindings   map[*Node]*BindingOf[T]
	sparse     map[*gorgonia.Node]*Sparse[T]
	seed, step uint64 // decide the random draws
}

// EvaluatorOf computes nodes from the values that are bound to Gorgonia's inputs
// at the time of each run. It takes its memory at the first run, and allocates
// nothing after that. Its results do not depend on the number of threads.
type EvaluatorOf[T kernel.Float] struct {
	space     *WorkspaceOf[T]
	plan      *Plan
	sparse    []sparseUse
	firstLent int // the outputs from here on go to the caller's memory
	machine   *machine[T]
}

type sparseUse struct {
	node       *gorgonia.Node
	rows, cols int
}

// Workspace works in float64.
type Workspace = WorkspaceOf[float64]

// Evaluator works in float64.
type Evaluator = EvaluatorOf[float64]

// NewEvaluator returns an evaluator of the outputs. The given inputs take
// their values from the arguments of Run.
func (w *WorkspaceOf[T]) NewEvaluator(outputs []*Node, given ...*Node) *EvaluatorOf[T] {
	return w.newEvaluator(outputs, nil, false, given)
}

// newEvaluator has further outputs, which runInto writes or adds to a vector.
func (w *WorkspaceOf[T]) newEvaluator(own, lent []*Node, add bool, given []*Node) *EvaluatorOf[T] {
	outputs := slices.Concat(own, lent)
	firstAdded := len(outputs)
	if add {
		firstAdded = len(own)
	}
	e := &EvaluatorOf[T]{space: w, plan: newPlan(outputs, firstAdded, given), firstLent: len(own)}
	for _, n := range Sorted(outputs...) {
		if n.Kind == sparseInput {
			shape := n.Origin.Shape()
			e.sparse = append(e.sparse, sparseUse{n.Origin, shape[0], shape[1]})
		}
	}
	return e
}

func (w *WorkspaceOf[T]) binding(input *Node) *BindingOf[T] {
	if w.bindings == nil {
		w.bindings = map[*Node]*BindingOf[T]{}
	}
	if w.bindings[input] == nil {
		w.bindings[input] = newBinding[T](input.Origin)
	}
	return w.bindings[input]
}

// Load returns the value bound to an input that was read from Gorgonia.
func (w *WorkspaceOf[T]) Load(input *Node) ([]T, error) { return w.binding(input).Load() }

// Sparse returns the rows of an input listed in Options.Sparse, for the caller to fill.
func (w *WorkspaceOf[T]) Sparse(input *gorgonia.Node) *Sparse[T] {
	if w.sparse == nil {
		w.sparse = map[*gorgonia.Node]*Sparse[T]{}
	}
	if w.sparse[input] == nil {
		w.sparse[input] = new(Sparse[T])
	}
	return w.sparse[input]
}

// Sparse is the workspace's.
func (e *EvaluatorOf[T]) Sparse(input *gorgonia.Node) *Sparse[T] { return e.space.Sparse(input) }

// Run computes the outputs. The given inputs are cut in order from the vectors,
// which must end where an input does. Any that are left take their bound values.
func (e *EvaluatorOf[T]) Run(vectors ...[]T) error { return e.runInto(nil, vectors...) }

func (e *EvaluatorOf[T]) runInto(dst []T, vectors ...[]T) error {
	if e.machine == nil {
		e.machine = newMachine(e.plan, e.space, e.firstLent)
	}
	for _, slot := range e.plan.outputs[e.firstLent:] {
		size := e.plan.slots[slot].size
		e.machine.values[slot], dst = dst[:size], dst[size:]
	}
	next := 0
	for _, vector := range vectors {
		for ; len(vector) > 0; next++ {
			size := e.plan.Inputs[next].Size
			e.machine.Bind(next, vector[:size])
			vector = vector[size:]
		}
	}
	for ; next < len(e.plan.Inputs); next++ {
		values, err := e.space.Load(e.plan.Inputs[next])
		if err != nil {
			return err
		}
		e.machine.Bind(next, values)
	}
	for _, use := range e.sparse {
		if err := e.Sparse(use.node).prepare(use.node, use.rows, use.cols); err != nil {
			return err
		}
	}
	return e.machine.run()
}

// Output returns output i of the last run.
func (e *EvaluatorOf[T]) Output(i int) []T { return e.machine.Output(i) }

// NewForward returns an evaluator whose one output is the value of node, of any
// shape. Run takes the params, joined; other inputs take their bound values.
func NewForward[T kernel.Float](node *gorgonia.Node, params []*gorgonia.Node, o Options, threads int) (*EvaluatorOf[T], error) {
	r := o.newReader()
	output, err := r.readResult(node)
	if err != nil {
		return nil, err
	}
	inputs, err := r.ReadInputs("parameter", node, params)
	if err != nil {
		return nil, err
	}
	return (&WorkspaceOf[T]{Threads: threads}).NewEvaluator([]*Node{output}, inputs...), nil
}
