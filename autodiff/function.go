package autodiff

import (
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/descent/descent/internal/program"
)

// Options adjusts compilation. The zero value is what Compile uses.
type Options struct {
	// Threads limits the cores that a call uses; zero means all of them.
	Threads int
	// General keeps a graph off the fused path.
	General bool
}

// Function is a compiled cost.
type Function struct{ general *program.General }

// Compile returns cost as a function of params.
func Compile(cost *gorgonia.Node, params ...*gorgonia.Node) (*Function, error) {
	return Options{}.Compile(cost, params...)
}

// Compile is the package's Compile with these options.
func (o Options) Compile(cost *gorgonia.Node, params ...*gorgonia.Node) (*Function, error) {
	read, err := program.ReadCost(cost, params)
	if err != nil {
		return nil, fmt.Errorf("autodiff: %w", err)
	}
	return &Function{program.NewGeneral(read, o.Threads)}, nil
}

// Eval returns the cost at x and, unless grad is nil, writes the gradient.
func (f *Function) Eval(grad, x []float64) (float64, error) { return f.general.Eval(grad, x) }

// HessVec writes the Hessian at x times v to dst.
func (f *Function) HessVec(dst, x, v []float64) error { return f.general.HessVec(dst, x, v) }
