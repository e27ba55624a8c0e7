package program

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Cost is a scalar node and the inputs by which it is differentiated.
type Cost struct {
	*Graph
	Value  *Node
	Params []*Node

	// NeedsEngine says what in the cost only an [Engine] can run, if anything.
	NeedsEngine string

	noise *noise
	norms []*batchNorm
}

// ReadCost reads a scalar Gorgonia node as a function of the params.
func ReadCost(cost *gorgonia.Node, params []*gorgonia.Node) (Cost, error) {
	return Options{}.ReadCost(cost, params)
}

// ReadCost is the package's [ReadCost] with these options.
func (o Options) ReadCost(cost *gorgonia.Node, params []*gorgonia.Node) (Cost, error) {
	if cost == nil {
		return Cost{}, errors.New("the cost node is nil")
	}
	if len(params) == 0 {
		return Cost{}, errors.New("no parameters were given")
	}
	r := o.newReader()
	value, err := r.readResult(cost)
	if err != nil {
		return Cost{}, err
	}
	if value.Size != 1 {
		return Cost{}, fmt.Errorf("the cost %q has shape %v: reduce it to one number with Sum or Mean", cost.Name(), cost.Shape())
	}
	inputs, err := r.ReadInputs("parameter", cost, params)
	return Cost{Graph: r.Graph, Value: value, Params: inputs, NeedsEngine: r.needsEngine, noise: &r.noise, norms: r.norms}, err
}

// readResult reads a node whose value is wanted in full.
func (r *Reader) readResult(source *gorgonia.Node) (*Node, error) {
	n, err := r.Read(source)
	if err == nil && n.Kind == sparseInput {
		return nil, fmt.Errorf("the sparse input %q can only be the first operand of Mul", source.Name())
	}
	return n, err
}

// Dim returns the number of parameter values.
func (c Cost) Dim() int {
	dim := 0
	for _, param := range c.Params {
		dim += param.Size
	}
	return dim
}

// Data returns the nodes, other than parameters, whose bound values or modes the
// cost reads.
func (c Cost) Data() []*gorgonia.Node {
	var data []*gorgonia.Node
	onParams := DependenceOn(c.Params...)
	for _, n := range Sorted(c.Value) {
		if n.Kind == Input && !onParams.Has(n) || n.Kind == sparseInput && n.Origin.Value() != nil {
			data = append(data, n.Origin)
		}
	}
	return data
}

// Single reports whether the cost can be computed in float32 and lose nothing
// that the graph has: no input is float64, and every index fits.
func (c Cost) Single() bool {
	const exactIntegers = 1 << 24
	return !slices.ContainsFunc(Sorted(append([]*Node{c.Value}, c.Params...)...), func(n *Node) bool {
		isInput := n.Kind == Input || n.Kind == sparseInput
		return isInput && n.Origin.Dtype() == tensor.Float64 || n.Kind == Take && n.Axis.Len > exactIntegers
	})
}

// Random reports whether the cost, with its ops in their present modes, depends
// on random draws.
func (c Cost) Random() bool { return c.noise.isLive() }
