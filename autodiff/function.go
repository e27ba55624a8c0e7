package autodiff

import (
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/descent/descent/internal/program"
	"github.com/descent/descent/internal/rowloss"
	"github.com/descent/descent/optim"
)

// ErrUnsupported is wrapped by the error that Compile returns for a graph with
// an op that it cannot differentiate. The message names the op and its node.
var ErrUnsupported = program.ErrUnsupported

// Options adjusts compilation. The zero value is what [Compile] uses.
type Options struct {
	// Threads limits the cores that a call uses; zero means all of them.
	// Results do not depend on it.
	Threads int
	// General keeps a graph off the fused path.
	General bool
	// Seed chooses the draws of Dropout and of random nodes.
	Seed uint64
}

// Path says how a [Function] is evaluated.
type Path struct {
	// Fused is true for the fused path and false for the general one.
	Fused bool
	// Reason describes the structure that was found, or what was in the way.
	Reason string
}

// String returns the path's name and the reason.
func (p Path) String() string {
	if p.Fused {
		return "fused: " + p.Reason
	}
	return "general: " + p.Reason
}

// evaluator is what both paths can do.
type evaluator interface {
	optim.Function
	optim.HessVecer
	optim.Hessianer
	optim.Liner
}

// Function is a cost as a function of x: the parameters' values, flattened
// row-major and joined in the order given to [Compile].
//
// It serves one call at a time, and only SetParams and NextStep write to the
// graph. A destination must not overlap another argument.
type Function struct {
	evaluator evaluator
	path      Path
	cost      program.Cost
	engine    *program.Engine[float64] // nil on the fused path
	dim       int
	hasLine   bool
}

// Compile reads the graph of a scalar cost and returns it as a function of the
// params, which are input nodes. Other inputs take the values that are bound to
// them at the time of each call; contiguous float64 tensors are not copied.
func Compile(cost *gorgonia.Node, params ...*gorgonia.Node) (*Function, error) {
	return Options{}.Compile(cost, params...)
}

// Compile is the package's [Compile] with these options.
func (o Options) Compile(cost *gorgonia.Node, params ...*gorgonia.Node) (*Function, error) {
	if o.Threads < 0 {
		return nil, fmt.Errorf("autodiff: Threads is %d, but cannot be negative", o.Threads)
	}
	read, err := program.ReadCost(cost, params)
	if err != nil {
		return nil, wrap(err)
	}
	f := &Function{cost: read, dim: read.Dim()}
	if f.evaluator, f.path = o.tryFused(read); !f.path.Fused {
		f.engine = program.NewEngine[float64](read, o.Threads)
		f.engine.Seed(o.Seed)
		f.evaluator = &plainLine{Engine: f.engine}
	}
	return f, nil
}

// tryFused returns the fused path, or nil and what is in its way.
func (o Options) tryFused(cost program.Cost) (evaluator, Path) {
	if o.General {
		return nil, Path{Reason: "Options.General is set"}
	}
	if cost.NeedsEngine != "" {
		return nil, Path{Reason: cost.NeedsEngine}
	}
	objective, err := rowloss.Match(cost)
	if err != nil {
		return nil, Path{Reason: err.Error()}
	}
	return newFusedPath(cost, objective, o.Threads), Path{Fused: true, Reason: describe(objective)}
}

func describe(o *rowloss.Objective) string {
	scores := "X·W"
	if o.Intercept {
		scores += " + b"
	}
	return fmt.Sprintf("the cost sums a loss of %s over the rows; X is %d × %d and W is %d × %d",
		scores, o.Rows, o.Cols, o.Cols, o.Loss.Outputs())
}

// Path reports which path the graph took, and why.
func (f *Function) Path() Path { return f.path }

// Dim returns the length of x.
func (f *Function) Dim() int { return f.dim }

// Params returns a new x that holds the values now bound to the parameters.
func (f *Function) Params() ([]float64, error) {
	x := make([]float64, 0, f.dim)
	for _, param := range f.cost.Params {
		values, err := program.NewBinding(param.Origin).Load()
		if err != nil {
			return nil, wrap(err)
		}
		x = append(x, values...)
	}
	return x, nil
}

// SetParams writes x into the values bound to the parameters, in place, and
// binds a new value to a parameter that has none.
func (f *Function) SetParams(x []float64) error {
	if err := f.check("x", x); err != nil {
		return err
	}
	for _, param := range f.cost.Params {
		node := param.Origin
		if node.Value() == nil {
			if err := gorgonia.Let(node, program.NewValue(node.Dtype(), node.Shape())); err != nil {
				return wrap(err)
			}
		}
		if err := program.Store(node.Value(), x[:param.Size]); err != nil {
			return fmt.Errorf("autodiff: node %q %w", node.Name(), err)
		}
		x = x[param.Size:]
	}
	return nil
}

// Eval returns the cost at x and, unless grad is nil, writes the gradient there.
func (f *Function) Eval(grad, x []float64) (float64, error) {
	err := f.check("x", x)
	if grad != nil {
		err = errors.Join(err, f.check("grad", grad))
	}
	if err != nil {
		return 0, err
	}
	value, err := f.evaluator.Eval(grad, x)
	return value, wrap(err)
}

// HessVec writes the Hessian at x times v to dst.
func (f *Function) HessVec(dst, x, v []float64) error {
	if err := errors.Join(f.check("x", x), f.check("dst", dst), f.check("v", v)); err != nil {
		return err
	}
	return wrap(f.evaluator.HessVec(dst, x, v))
}

// Hessian writes the Hessian at x to dst, as a full row-major matrix. On the
// general path it costs one Hessian-vector product per row.
func (f *Function) Hessian(dst, x []float64) error {
	if err := f.check("x", x); err != nil {
		return err
	}
	if len(dst) != f.dim*f.dim {
		return fmt.Errorf("autodiff: dst has length %d, but the Hessian is %d × %d", len(dst), f.dim, f.dim)
	}
	return wrap(f.evaluator.Hessian(dst, x))
}

// SetLine prepares EvalLine for the points x + alpha·d. Call it again after
// changing what is bound to the graph.
func (f *Function) SetLine(x, d []float64) error {
	if err := errors.Join(f.check("x", x), f.check("d", d)); err != nil {
		return err
	}
	err := f.evaluator.SetLine(x, d)
	f.hasLine = err == nil
	return wrap(err)
}

// EvalLine returns the cost at x + alpha·d and its derivative by alpha. On the
// fused path it does not read the data matrix.
func (f *Function) EvalLine(alpha float64) (value, slope float64, err error) {
	if !f.hasLine {
		return 0, 0, errors.New("autodiff: EvalLine needs a call of SetLine first")
	}
	value, slope, err = f.evaluator.EvalLine(alpha)
	return value, slope, wrap(err)
}

// Random reports whether the cost depends on random draws: whether it has a
// random node, or a Dropout in training mode.
func (f *Function) Random() bool { return f.engine != nil && f.cost.Random() }

// NextStep ends a step of training. Random draws stay the same until it is
// called, so that a line search sees one function. It also moves the running
// statistics of each BatchNorm in training mode toward those of the last Eval,
// unless one of Gorgonia's machines has run it since the last call.
func (f *Function) NextStep() {
	if f.engine != nil {
		f.engine.NextStep()
	}
}

// Can reports whether the function offers all of c to an optimizer. Both paths
// offer Hessian-vector products; Hessians and lines work on both, but only the
// fused path has a cheap way to them.
func (f *Function) Can(c optim.Capability) bool {
	offered := optim.CanHessVec
	if f.path.Fused {
		offered |= optim.CanHessian | optim.CanLine
	}
	return c&^offered == 0
}

func (f *Function) check(name string, vector []float64) error {
	if f.evaluator == nil {
		return errors.New("autodiff: the Function did not come from Compile")
	}
	if len(vector) != f.dim {
		return fmt.Errorf("autodiff: %s has length %d, but the parameters have %d values", name, len(vector), f.dim)
	}
	return nil
}

func wrap(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("autodiff: %w", err)
}
