package program

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/descent/descent/internal/kernel"
)

// Engine evaluates any cost in one precision: the gradient by reverse mode, and
// the Hessian-vector product by forward mode over that.
//
// Every vector passed to it must have Dim elements, and a destination must not
// overlap another. A nil x stands for the values bound to the parameters, which
// are then read in place. It serves one call at a time, and after the first
// call of a method that method allocates nothing.
type Engine[T kernel.Float] struct {
	cost     Cost
	space    *WorkspaceOf[T]
	gradient []*Node

	// Each is made when first needed. Those of index 1 add to their destination.
	value         *EvaluatorOf[T]
	first, second [2]*EvaluatorOf[T]

	params  [][]T
	rows    [][]int32 // by parameter: see Rows
	check   finiteCheck[T]
	moments [][]float64 // each batch normalization's mean and variance at the last Eval
	fresh   bool        // moments have not been committed
}

// NewEngine returns the engine of a cost. Zero threads means every core.
func NewEngine[T kernel.Float](cost Cost, threads int) *Engine[T] {
	e := &Engine[T]{cost: cost, space: &WorkspaceOf[T]{Threads: threads}}
	e.gradient = cost.Gradient(cost.Value, cost.Number(1), cost.Params)
	e.rows = make([][]int32, len(cost.Params))
	for i := range e.rows {
		if e.byRows(i) {
			e.rows[i] = []int32{}
		}
	}
	for _, n := range e.reported()[1:] {
		e.moments = append(e.moments, make([]float64, n.Size))
	}
	return e
}

// reported lists what every Eval computes: the value, and then the moments.
func (e *Engine[T]) reported() []*Node {
	nodes := []*Node{e.cost.Value}
	for _, norm := range e.cost.norms {
		nodes = append(nodes, norm.mean, norm.variance)
	}
	return nodes
}

// Eval returns the cost at x and, unless grad is nil, writes the gradient.
func (e *Engine[T]) Eval(grad, x []T) (float64, error) { return e.eval(&e.first[0], false, grad, x) }

// AddGradient is Eval, but adds the gradient to grad. Of the weights that a
// sparse input is multiplied by, it visits only the rows that the input touches.
func (e *Engine[T]) AddGradient(grad, x []T) (float64, error) {
	return e.eval(&e.first[1], true, grad, x)
}

// EvalRows is Eval for a caller that passes the same grad each time, zero at
// first, and does not write to it. It then costs only the [Engine.Rows].
func (e *Engine[T]) EvalRows(grad, x []T) (float64, error) {
	if !slices.ContainsFunc(e.rows, func(rows []int32) bool { return rows != nil }) {
		return e.Eval(grad, x)
	}
	rest := grad
	for i, n := range e.gradient {
		if e.rows[i] == nil {
			clear(rest[:n.Size])
		}
		for _, row := range e.rows[i] {
			clear(rest[int(row)*n.Product.N:][:n.Product.N])
		}
		rest = rest[n.Size:]
	}
	value, err := e.AddGradient(grad, x)
	for i, n := range e.gradient {
		if e.rows[i] != nil && err == nil {
			e.rows[i] = e.Sparse(n.Args[0].Origin).Touched(e.rows[i][:0])
		}
	}
	return value, err
}

// Rows lists the only rows of parameter i to which the last EvalRows gave a
// gradient. It is nil unless a sparse input's product is the parameter's one use.
func (e *Engine[T]) Rows(i int) []int32 { return e.rows[i] }

// byRows reports whether the gradient of parameter i is scattered into its rows.
func (e *Engine[T]) byRows(i int) bool {
	n, param := e.gradient[i], e.cost.Params[i].Origin
	return n.Kind == MatMul && n.Args[0].Kind == sparseInput && n.Product.TransA &&
		param.Dims() == 2 && param.Shape()[0] == n.Product.M
}

func (e *Engine[T]) eval(kept **EvaluatorOf[T], add bool, grad, x []T) (float64, error) {
	lent := e.gradient
	if grad == nil {
		kept, lent = &e.value, nil
	}
	if *kept == nil {
		*kept = e.space.newEvaluator(e.reported(), lent, add, e.cost.Params)
	}
	evaluator := *kept
	if err := evaluator.runInto(grad, x); err != nil {
		return 0, err
	}
	for i, moment := range e.moments {
		kernel.Convert(moment, evaluator.Output(1+i))
	}
	e.fresh = true
	return float64(evaluator.Output(0)[0]), nil
}

// HessVec writes the Hessian at x times v to dst.
func (e *Engine[T]) HessVec(dst, x, v []T) error { return e.hessVec(&e.second[0], false, dst, x, v) }

// AddHessVec is to HessVec as AddGradient is to Eval.
func (e *Engine[T]) AddHessVec(dst, x, v []T) error { return e.hessVec(&e.second[1], true, dst, x, v) }

func (e *Engine[T]) hessVec(kept **EvaluatorOf[T], add bool, dst, x, v []T) error {
	if *kept == nil {
		var directions []*Node
		for _, param := range e.cost.Params {
			directions = append(directions, e.cost.Input(param.Size))
		}
		products := e.cost.Tangents(e.gradient, e.cost.Params, directions)
		*kept = e.space.newEvaluator(nil, products, add, slices.Concat(directions, e.cost.Params))
	}
	return (*kept).runInto(dst, v, x)
}

// Hessian writes the row-major Hessian at x to dst, one product per row.
func (e *Engine[T]) Hessian(dst, x []T) error {
	dim := e.cost.Dim()
	unit := make([]T, dim)
	for i := range dim {
		unit[i] = 1
		if err := e.HessVec(dst[i*dim:][:dim], x, unit); err != nil {
			return err
		}
		unit[i] = 0
		for j := range i { // rounding must not leave it asymmetric
			dst[j*dim+i] = dst[i*dim+j]
		}
	}
	return nil
}

// Sparse returns the rows of an input listed in Options.Sparse, for the caller to fill.
func (e *Engine[T]) Sparse(input *gorgonia.Node) *Sparse[T] { return e.space.Sparse(input) }

// Params returns the values bound to each parameter. They are the tensors' own
// memory where that is contiguous and holds T, and otherwise copies. To change
// them, write to them and call StoreParams before any other method.
func (e *Engine[T]) Params() ([][]T, error) {
	e.params = e.params[:0]
	for _, param := range e.cost.Params {
		values, err := e.space.Load(param)
		if err != nil {
			return nil, err
		}
		e.params = append(e.params, values)
	}
	return e.params, nil
}

// StoreParams writes back those of the last Params that are copies.
func (e *Engine[T]) StoreParams() error {
	for i, values := range e.params {
		if b := e.space.binding(e.cost.Params[i]); b.isCopy(values) {
			if err := Store(b.node.Value(), values); err != nil {
				return fmt.Errorf("node %q %w", b.node.Name(), err)
			}
		}
	}
	return nil
}

// Seed chooses the random draws, which depend on the seed and the step alone.
func (e *Engine[T]) Seed(seed uint64) { e.space.seed = seed }

// Seek goes to the draws that follow so many calls of NextStep.
func (e *Engine[T]) Seek(step uint64) { e.space.step = step }

// NextStep ends a step of training. Until it is called, random draws stay the
// same. It also moves the running statistics of each batch normalization toward
// those of the last Eval, unless a machine of Gorgonia's has done so in this step.
func (e *Engine[T]) NextStep() {
	e.space.step++
	for i, norm := range e.cost.norms {
		if machineRan := norm.takeMachineMark(); e.fresh && !machineRan {
			norm.commit(e.moments[2*i], e.moments[2*i+1])
		}
	}
	e.fresh = false
}
