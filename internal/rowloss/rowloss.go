// Package rowloss turns a loss that treats each row on its own into
// straight-line vector code for its value and derivatives on a tile of rows.
package rowloss

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/descent/descent/internal/program"
)

// Program is a compiled per-row loss h(z, columns). It is immutable.
type Program struct {
	outputs, lanes                      int
	value, gradient, hessVec, curvature *program.Plan
}

// Compile reads a per-row loss, to be differentiated by the variables, whose lanes
// together are its z. They and the columns are input nodes of shape (n) or (n, K),
// and loss has one value per row.
// n is a placeholder, unrelated to
// the rows of the data, and must exceed 1. Any other input must be the same for
// all rows, and is read now.
func Compile(loss *gorgonia.Node, variables []*gorgonia.Node, columns ...*gorgonia.Node) (*Program, error) {
	z := variables[0]
	if loss == nil || z == nil {
		return nil, errors.New("the loss or its input is nil")
	}
	r := program.NewReader()
	h, err := r.Read(loss)
	if err != nil {
		return nil, err
	}
	inputs, err := r.ReadInputs("per-row input", loss, slices.Concat(variables, columns))
	if err != nil {
		return nil, err
	}
	if z.Dims() == 0 || z.Shape()[0] < 2 {
		return nil, fmt.Errorf("%q has shape %v, but needs at least two rows", z.Name(), z.Shape())
	}
	s := newScalarizer(z.Shape()[0])
	if h.Size != s.rows {
		return nil, fmt.Errorf("the loss must have one value per row, but for %d rows its shape is %v", s.rows, loss.Shape())
	}
	var lanes []*program.Node
	for _, input := range inputs {
		if shape := input.Origin.Shape(); len(shape) == 0 || shape[0] != s.rows {
			return nil, fmt.Errorf("%q has shape %v, but must have %d rows", input.Origin.Name(), shape, s.rows)
		}
		s.known[input] = s.newLanes(input.Size / s.rows)
		lanes = append(lanes, s.known[input]...)
	}
	perRow := program.DependenceOn(inputs...)
	s.leaf = func(*program.Node) []*program.Node { return nil }
	s.shared = func(n *program.Node) ([]*program.Node, error) {
		if perRow.Has(n) {
			return nil, mixesRows(n)
		}
		return s.numbers(n)
	}
	result, err := s.lanes(h)
	if err != nil {
		return nil, fmt.Errorf("the loss must treat each row on its own: %w", err)
	}
	outputs := 0
	for _, input := range inputs[:len(variables)] {
		outputs += input.Size / s.rows
	}
	return newProgram(s, result[0], lanes[:outputs], lanes[outputs:]), nil
}

// numbers evaluates n now and returns its elements as constants.
func (s *scalarizer) numbers(n *program.Node) ([]*program.Node, error) {
	e := (&program.Workspace{Threads: 1}).NewEvaluator([]*program.Node{n})
	if err := e.Run(); err != nil {
		return nil, err
	}
	numbers := make([]*program.Node, n.Size)
	for i, value := range e.Output(0) {
		numbers[i] = s.Number(value)
	}
	return numbers, nil
}

func newProgram(s *scalarizer, h *program.Node, z, columns []*program.Node) *Program {
	h = s.Fill(h, laneSize)
	dz := s.Gradient(h, s.Number(1), z)
	u := s.newLanes(len(z))
	inputs := slices.Concat(z, columns)
	p := &Program{
		outputs:  len(z),
		lanes:    len(columns),
		value:    program.NewPlan([]*program.Node{h}, inputs...),
		gradient: program.NewPlan(append([]*program.Node{h}, dz...), inputs...),
		hessVec:  program.NewPlan(s.Tangents(dz, z, u), slices.Concat(inputs, u)...),
	}
	if len(z) == 1 {
		p.curvature = program.NewPlan(s.Tangents(dz, z, []*program.Node{s.Number(1)}), inputs...)
	}
	return p
}

// Outputs returns K, the number of lanes of z.
func (p *Program) Outputs() int { return p.outputs }

// Lanes returns the number of lanes that the columns have together.
func (p *Program) Lanes() int { return p.lanes }
