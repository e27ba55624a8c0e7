package rowloss

import (
	"fmt"
	"strings"

	"github.com/descent/descent/internal/program"
)

// laneSize is the size of a lane's node. It only has to differ from 1, the
// size of a value that all rows share.
const laneSize = 2

// scalarizer rewrites tensors of rows × c values as c lanes, each a vector
// over the rows, so that the whole loss becomes elementwise.
type scalarizer struct {
	*program.Graph // of the lanes
	rows           int
	known          map[*program.Node][]*program.Node

	// leaf supplies the lanes of nodes that are not to be taken apart, and
	// returns nil for the others.
	leaf func(n *program.Node) []*program.Node
	// shared supplies the elements of a node that is the same for every row.
	shared func(n *program.Node) ([]*program.Node, error)
}

func newScalarizer(rows int) *scalarizer {
	return &scalarizer{Graph: program.NewGraph(), rows: rows, known: map[*program.Node][]*program.Node{}}
}

func (s *scalarizer) newLanes(count int) []*program.Node {
	lanes := make([]*program.Node, count)
	for i := range lanes {
		lanes[i] = s.Input(laneSize)
	}
	return lanes
}

// lanes returns the lanes of n: element i·c + j of n is row i of lane j.
func (s *scalarizer) lanes(n *program.Node) ([]*program.Node, error) {
	if lanes, ok := s.known[n]; ok {
		return lanes, nil
	}
	if n.Size%s.rows != 0 {
		return nil, mixesRows(n)
	}
	lanes := s.leaf(n)
	if lanes == nil {
		var err error
		if lanes, err = s.takeApart(n); err != nil {
			return nil, err
		}
	}
	s.known[n] = lanes
	return lanes, nil
}

func (s *scalarizer) takeApart(n *program.Node) ([]*program.Node, error) {
	switch {
	case n.Kind == program.Map:
		return s.elementwise(n)
	case n.Kind == program.MatMul:
		return s.product(n)
	case n.Kind == program.Input, n.Kind == program.Constant, n.Kind == program.Permute, n.Kind == program.Take:
		return nil, mixesRows(n)
	case s.isBroadcast(n):
		return s.broadcast(n.Args[0], n.Size/s.rows)
	case n.Axis.Outer%s.rows != 0:
		return nil, mixesRows(n)
	}
	args := make([][]*program.Node, len(n.Args))
	for i, arg := range n.Args {
		var err error
		if args[i], err = s.lanes(arg); err != nil {
			return nil, err
		}
	}
	var lanes []*program.Node
	outer := n.Axis.Outer / s.rows
	for o := range outer {
		for _, arg := range args {
			width := len(arg) / outer
			lanes = append(lanes, s.alongAxis(n, arg[o*width:][:width])...)
		}
	}
	return lanes, nil
}

// isBroadcast reports whether n repeats its operand in every row.
func (s *scalarizer) isBroadcast(n *program.Node) bool {
	return n.Kind == program.Expand && n.Axis.Outer == 1 && n.Axis.Len%s.rows == 0
}

// alongAxis applies n to one outer block of an operand.
func (s *scalarizer) alongAxis(n *program.Node, block []*program.Node) []*program.Node {
	var lanes []*program.Node
	inner := n.Axis.Inner
	switch n.Kind {
	case program.Concat:
		return block
	case program.Expand:
		for range n.Axis.Len {
			lanes = append(lanes, block...)
		}
	case program.Slice:
		for i := range n.Span.Count {
			lanes = append(lanes, block[(n.Span.Start+i*n.Span.Step)*inner:][:inner]...)
		}
	default:
		for j := range inner {
			along := make([]*program.Node, n.Axis.Len)
			for i := range along {
				along[i] = block[i*inner+j]
			}
			lanes = append(lanes, s.reduce(n.Kind, along))
		}
	}
	return lanes
}

func (s *scalarizer) reduce(kind program.Kind, lanes []*program.Node) *program.Node {
	if kind == program.Max {
		return s.MaxOf(lanes)
	}
	combine := program.Add
	if kind == program.Shift {
		combine = program.Peak
	}
	result := lanes[0]
	for _, lane := range lanes[1:] {
		result = s.Apply(combine, result, lane)
	}
	return result
}

// broadcast fills width lanes by cycling through the elements of a shared node.
func (s *scalarizer) broadcast(n *program.Node, width int) ([]*program.Node, error) {
	var elements []*program.Node
	if n.Kind == program.Constant {
		elements = append(elements, s.Number(n.Value))
	} else {
		var err error
		if elements, err = s.shared(n); err != nil {
			return nil, err
		}
	}
	lanes := make([]*program.Node, width)
	for j := range lanes {
		lanes[j] = elements[j%len(elements)]
	}
	return lanes, nil
}

// operand returns the lanes of an operand of the elementwise node n.
func (s *scalarizer) operand(n, arg *program.Node) ([]*program.Node, error) {
	if arg.Size == n.Size {
		return s.lanes(arg)
	}
	return s.broadcast(arg, n.Size/s.rows)
}

func (s *scalarizer) elementwise(n *program.Node) ([]*program.Node, error) {
	operands := make([][]*program.Node, n.Size/s.rows)
	for _, arg := range n.Args {
		lanes, err := s.operand(n, arg)
		if err != nil {
			return nil, err
		}
		for j, lane := range lanes {
			operands[j] = append(operands[j], lane)
		}
	}
	lanes := make([]*program.Node, len(operands))
	for j := range lanes {
		lanes[j] = s.Apply(n.Primitive, operands[j]...)
	}
	return lanes, nil
}

// maxMixing bounds a matrix that mixes the lanes: each entry costs a step.
const maxMixing = 1024

// product handles the rows times a small shared matrix.
func (s *scalarizer) product(n *program.Node) ([]*program.Node, error) {
	p := n.Product
	if p.Batch != 1 || p.TransA || p.M != s.rows {
		return nil, mixesRows(n)
	}
	if p.K*p.N > maxMixing {
		return nil, fmt.Errorf("%s multiplies each row by a second, large matrix", describe(n))
	}
	matrix, err := s.broadcast(n.Args[1], p.K*p.N)
	if err != nil {
		return nil, err
	}
	left, err := s.lanes(n.Args[0])
	if err != nil {
		return nil, err
	}
	lanes := make([]*program.Node, p.N)
	for j := range lanes {
		lanes[j] = s.Number(0)
		for k, lane := range left {
			at := k*p.N + j
			if p.TransB {
				at = j*p.K + k
			}
			lanes[j] = s.Add(lanes[j], s.Mul(lane, matrix[at]))
		}
	}
	return lanes, nil
}

func mixesRows(n *program.Node) error {
	return fmt.Errorf("%s is not computed row by row", describe(n))
}

// describe names n, or else the nearest operand that has a name.
func describe(n *program.Node) string {
	switch {
	case n.Origin != nil:
		return fmt.Sprintf("node %q", n.Origin.Name())
	case len(n.Args) > 0:
		return "a function of " + strings.TrimPrefix(describe(n.Args[0]), "a function of ")
	}
	return "a constant"
}
