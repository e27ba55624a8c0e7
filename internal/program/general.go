package program

import (
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"
)

// Workspace is what the evaluators of one graph share. They must not run at
// the same time, and each run invalidates the outputs of the last.
type Workspace struct {
	Threads  int // zero means every core
	memory   Memory
	bindings map[*Node]*Binding
}

// Evaluator computes nodes from the values that are bound to Gorgonia's inputs
// at the time of each run. It takes its memory at the first run.
type Evaluator struct {
	space  *Workspace
	plan   *Plan
	runner *Runner
}

// NewEvaluator returns an evaluator of the outputs. The given inputs take
// their values from the arguments of Run.
func (w *Workspace) NewEvaluator(outputs []*Node, given ...*Node) *Evaluator {
	return &Evaluator{space: w, plan: NewPlan(outputs, given...)}
}

// Load returns the value bound to an input that was read from Gorgonia.
func (w *Workspace) Load(input *Node) ([]float64, error) {
	if w.bindings == nil {
		w.bindings = map[*Node]*Binding{}
	}
	if w.bindings[input] == nil {
		w.bindings[input] = NewBinding(input.Origin)
	}
	return w.bindings[input].Load()
}

// Run computes the outputs. The given inputs are cut in order from the vectors,
// which together must have exactly their size.
func (e *Evaluator) Run(vectors ...[]float64) error {
	if e.runner == nil {
		e.runner = e.plan.NewRunner(&e.space.memory, e.space.Threads)
	}
	next := 0
	for _, vector := range vectors {
		for ; len(vector) > 0; next++ {
			size := e.plan.Inputs[next].Size
			e.runner.Bind(next, vector[:size])
			vector = vector[size:]
		}
	}
	for ; next < len(e.plan.Inputs); next++ {
		values, err := e.space.Load(e.plan.Inputs[next])
		if err != nil {
			return err
		}
		e.runner.Bind(next, values)
	}
	return e.runner.Run()
}

// Output returns output i of the last run.
func (e *Evaluator) Output(i int) []float64 { return e.runner.Output(i) }

// join copies the outputs from first on into dst, one after another.
func (e *Evaluator) join(dst []float64, first int) {
	for i := first; i < len(e.plan.outputs); i++ {
		dst = dst[copy(dst, e.Output(i)):]
	}
}

// Forward returns an evaluator whose one output is the value of node, of any
// shape. Run takes the params, joined; other inputs take their bound values.
func Forward(threads int, node *gorgonia.Node, params ...*gorgonia.Node) (*Evaluator, error) {
	r := NewReader()
	output, err := r.Read(node)
	if err != nil {
		return nil, err
	}
	inputs, err := r.ReadInputs("parameter", node, params)
	if err != nil {
		return nil, err
	}
	return (&Workspace{Threads: threads}).NewEvaluator([]*Node{output}, inputs...), nil
}

// Cost is a scalar node and the inputs by which it is differentiated.
type Cost struct {
	*Graph
	Value  *Node
	Params []*Node
}

// ReadCost reads a scalar Gorgonia node as a function of the params.
func ReadCost(cost *gorgonia.Node, params []*gorgonia.Node) (Cost, error) {
	if cost == nil {
		return Cost{}, errors.New("the cost node is nil")
	}
	if len(params) == 0 {
		return Cost{}, errors.New("no parameters were given")
	}
	r := NewReader()
	value, err := r.Read(cost)
	if err != nil {
		return Cost{}, err
	}
	if value.Size != 1 {
		return Cost{}, fmt.Errorf("the cost %q has shape %v: reduce it to one number with Sum or Mean", cost.Name(), cost.Shape())
	}
	inputs, err := r.ReadInputs("parameter", cost, params)
	return Cost{Graph: r.Graph, Value: value, Params: inputs}, err
}

// Dim returns the number of parameter values.
func (c Cost) Dim() int {
	dim := 0
	for _, param := range c.Params {
		dim += param.Size
	}
	return dim
}

// General evaluates any cost: the gradient by reverse mode, and the
// Hessian-vector product by forward mode over that. Every vector passed to it
// must have Dim elements.
type General struct {
	cost         Cost
	space        *Workspace
	gradient     []*Node
	value, first *Evaluator
	second       *Evaluator // made when first needed
}

// NewGeneral returns the general path for a cost.
func NewGeneral(cost Cost, threads int) *General {
	f := &General{cost: cost, space: &Workspace{Threads: threads}}
	f.gradient = cost.Gradient(cost.Value, cost.Number(1), cost.Params)
	f.value = f.space.NewEvaluator([]*Node{cost.Value}, cost.Params...)
	f.first = f.space.NewEvaluator(append([]*Node{cost.Value}, f.gradient...), cost.Params...)
	return f
}

// Eval returns the cost at x and, unless grad is nil, writes the gradient.
func (f *General) Eval(grad, x []float64) (float64, error) {
	e := f.first
	if grad == nil {
		e = f.value
	}
	if err := e.Run(x); err != nil {
		return 0, err
	}
	e.join(grad, 1)
	return e.Output(0)[0], nil
}

// HessVec writes the Hessian at x times v to dst.
func (f *General) HessVec(dst, x, v []float64) error {
	if f.second == nil {
		params := f.cost.Params
		given := append([]*Node(nil), params...)
		for _, param := range params {
			given = append(given, f.cost.Input(param.Size))
		}
		f.second = f.space.NewEvaluator(f.cost.Tangents(f.gradient, params, given[len(params):]), given...)
	}
	if err := f.second.Run(x, v); err != nil {
		return err
	}
	f.second.join(dst, 0)
	return nil
}

// Hessian writes the row-major Hessian at x to dst, one product per row.
func (f *General) Hessian(dst, x []float64) error {
	dim := len(x)
	unit := make([]float64, dim)
	for i := range dim {
		unit[i] = 1
		if err := f.HessVec(dst[i*dim:][:dim], x, unit); err != nil {
			return err
		}
		unit[i] = 0
		for j := range i { // rounding must not leave it asymmetric
			dst[j*dim+i] = dst[i*dim+j]
		}
	}
	return nil
}
