package rowloss

import (
	"errors"
	"fmt"
	"slices"

	"github.com/descent/descent/internal/program"
)

// Objective is a cost taken apart as Scale · Σ rows Loss(Design·W + b, Columns)
// + Penalty. Of its nodes, only Penalty depends on the parameters.
type Objective struct {
	Loss       *Program
	Design     *program.Node // Rows × Cols
	Rows, Cols int
	Columns    []Column // one per lane of Loss
	Scale      *program.Node
	Penalty    *program.Node

	// Theta gives W, row-major, and then b if there is one.
	Theta     []Coefficient
	Intercept bool
}

// Column says that row i of a lane is element Offset + i·Stride of Node.
type Column struct {
	Node           *program.Node
	Offset, Stride int
}

// Coefficient is Factor times the parameter value at Index.
type Coefficient struct {
	Index  int
	Factor float64
}

// Match takes a cost apart by its structure, or says why it cannot.
func Match(cost program.Cost) (*Objective, error) {
	m := &matcher{cost: cost, onParams: program.DependenceOn(cost.Params...)}
	if err := m.findScores(); err != nil {
		return nil, err
	}
	m.prepare()
	if err := m.collect(cost.Value, cost.Number(1)); err != nil {
		return nil, err
	}
	return m.objective()
}

type matcher struct {
	cost               program.Cost
	scores             *program.Node // X·W
	onParams, onScores program.Dependence

	terms   []term
	penalty *program.Node
	visits  int

	s       *scalarizer
	columns map[*program.Node]Column // by lane
	params  map[int]*program.Node    // the lanes of parameters that all rows share
}

// term is factor times the sum of a lane over the rows.
type term struct{ factor, lane *program.Node }

// findScores picks the largest product of data and parameters.
func (m *matcher) findScores() error {
	var products []*program.Node
	for _, n := range program.Sorted(m.cost.Value) {
		p := n.Product
		if n.Kind == program.MatMul && p.Batch == 1 && p.M > 1 && !p.TransA &&
			!m.onParams.Has(n.Args[0]) && m.onParams.Has(n.Args[1]) {
			products = append(products, n)
		}
	}
	if len(products) == 0 {
		return errors.New("the cost has no product X·W of several rows of data and the parameters")
	}
	m.scores = slices.MaxFunc(products, func(a, b *program.Node) int { return a.Args[0].Size - b.Args[0].Size })
	for _, other := range products {
		if other != m.scores && other.Product.M == m.scores.Product.M {
			return fmt.Errorf("%s and %s both multiply the rows by parameters", describe(m.scores), describe(other))
		}
	}
	if w := m.scores.Args[1]; !m.isSelection(w) {
		return fmt.Errorf("the weights, %s, are computed and not just taken from the parameters", describe(w))
	}
	return nil
}

// isSelection reports whether n only rearranges parameter values.
func (m *matcher) isSelection(n *program.Node) bool {
	return !slices.ContainsFunc(program.Sorted(n), func(n *program.Node) bool {
		switch n.Kind {
		case program.Input:
			return !m.onParams.Has(n)
		case program.Slice, program.Permute, program.Expand, program.Concat:
			return false
		}
		return true
	})
}

// positions returns where among the parameters each element of a selection is.
func (m *matcher) positions(selection *program.Node) ([]int, error) {
	ramp := make([]float64, m.cost.Dim())
	for i := range ramp {
		ramp[i] = float64(i)
	}
	e := (&program.Workspace{Threads: 1}).NewEvaluator([]*program.Node{selection}, m.cost.Params...)
	if err := e.Run(ramp); err != nil {
		return nil, err
	}
	positions := make([]int, selection.Size)
	for i, at := range e.Output(0) {
		positions[i] = int(at)
	}
	return positions, nil
}

func (m *matcher) prepare() {
	m.onScores = program.DependenceOn(m.scores)
	m.penalty = m.cost.Number(0)
	m.columns, m.params = map[*program.Node]Column{}, map[int]*program.Node{}
	m.s = newScalarizer(m.scores.Product.M)
	m.s.known[m.scores] = m.s.newLanes(m.scores.Product.N)
	m.s.leaf, m.s.shared = m.leaf, m.shared
}

// leaf makes columns of data, but leaves elementwise work on it to the tiles.
func (m *matcher) leaf(n *program.Node) []*program.Node {
	rows := m.s.rows
	repeatsInRow := n.Kind == program.Expand && n.Axis.Outer%rows == 0
	if m.onParams.Has(n) || n.Kind == program.Map || repeatsInRow || m.s.isBroadcast(n) {
		return nil
	}
	return m.newColumns(n, n.Size/rows, n.Size/rows)
}

func (m *matcher) newColumns(n *program.Node, count, stride int) []*program.Node {
	lanes := m.s.newLanes(count)
	for j, lane := range lanes {
		m.columns[lane] = Column{Node: n, Offset: j, Stride: stride}
	}
	return lanes
}

func (m *matcher) shared(n *program.Node) ([]*program.Node, error) {
	switch {
	case !m.onParams.Has(n):
		return m.newColumns(n, n.Size, 0), nil
	case m.onScores.Has(n):
		return nil, mixesRows(n)
	case n.Is(program.Neg), n.Is(program.Mul) && n.Args[1].Kind == program.Constant:
		return m.scaledShared(n)
	case n.Size > m.scores.Product.N || !m.isSelection(n):
		return nil, fmt.Errorf("%s brings parameters into the rows' loss other than through X·W + b", describe(n))
	}
	positions, err := m.positions(n)
	lanes := make([]*program.Node, len(positions))
	for i, at := range positions {
		if m.params[at] == nil {
			m.params[at] = m.s.Input(laneSize)
		}
		lanes[i] = m.params[at]
	}
	return lanes, err
}

// scaledShared returns the lanes of a constant multiple of a shared node.
func (m *matcher) scaledShared(n *program.Node) ([]*program.Node, error) {
	factor := -1.0
	if n.Is(program.Mul) {
		factor = n.Args[1].Value
	}
	lanes, err := m.shared(n.Args[0])
	for i, lane := range lanes {
		lanes[i] = m.s.Mul(lane, m.s.Number(factor))
	}
	return lanes, err
}

// maxVisits bounds collect, which follows each use of a shared node anew.
const maxVisits = 1000

// collect sorts factor times the sum of n's elements into terms and penalty.
func (m *matcher) collect(n, factor *program.Node) error {
	g := m.cost.Graph
	if m.visits++; m.visits > maxVisits {
		return errors.New("the cost is a sum of too many terms")
	}
	if !m.onScores.Has(n) {
		m.penalty = g.Add(m.penalty, g.Mul(factor, g.Total(n)))
		return nil
	}
	if inner, scaled := m.unwrap(n, factor); inner != nil {
		return m.collect(inner, scaled)
	}
	err := fmt.Errorf("%s is applied after the sum over the rows, and is not a scaling or a sum", describe(n))
	if n.Size > 1 {
		var lanes []*program.Node
		if lanes, err = m.s.lanes(n); err == nil {
			m.terms = append(m.terms, term{factor, m.s.reduce(program.Sum, lanes)})
			return nil
		}
	}
	if !n.Is(program.Add) && !n.Is(program.Sub) {
		return err
	}
	for i, arg := range n.Args {
		if i == 1 && n.Is(program.Sub) {
			factor = g.Neg(factor)
		}
		if err := m.collect(g.Fill(arg, n.Size), factor); err != nil {
			return err
		}
	}
	return nil
}

// unwrap returns inner and scaled, such that factor·Σ n is scaled·Σ inner. If n
// is no sum, repetition or multiple, inner is nil.
func (m *matcher) unwrap(n, factor *program.Node) (inner, scaled *program.Node) {
	g := m.cost.Graph
	isFactor := func(i int) bool { return n.Args[i].Size == 1 && !m.onParams.Has(n.Args[i]) }
	switch {
	case n.Kind == program.Sum:
		return n.Args[0], factor
	case n.Kind == program.Expand:
		return n.Args[0], g.Mul(factor, g.Number(float64(n.Axis.Len)))
	case n.Kind == program.MatMul && n.Size == 1:
		return g.Mul(n.Args[0], n.Args[1]), factor
	case n.Is(program.Neg):
		return n.Args[0], g.Neg(factor)
	case n.Is(program.Mul) && isFactor(0):
		return n.Args[1], g.Mul(factor, n.Args[0])
	case (n.Is(program.Mul) || n.Is(program.Div)) && isFactor(1):
		return n.Args[0], g.Apply(n.Primitive, factor, n.Args[1])
	}
	return nil, nil
}

func (m *matcher) objective() (*Objective, error) {
	p := m.scores.Product
	o := &Objective{Design: m.scores.Args[0], Rows: p.M, Cols: p.K, Penalty: m.penalty}
	h, err := m.joinTerms(o)
	if err != nil {
		return nil, err
	}
	a := newAbsorber(m.s, m.s.known[m.scores], m.params)
	if h, err = a.absorb(h); err != nil {
		return nil, err
	}
	positions, err := m.positions(m.scores.Args[1])
	if err != nil {
		return nil, err
	}
	for i := range positions {
		if p.TransB {
			i = i%p.N*p.K + i/p.N
		}
		o.Theta = append(o.Theta, Coefficient{Index: positions[i], Factor: 1})
	}
	if intercepts := a.intercepts(); intercepts != nil {
		o.Theta, o.Intercept = append(o.Theta, intercepts...), true
	}
	var lanes []*program.Node
	for _, n := range program.Sorted(h) {
		if column, ok := m.columns[n]; ok {
			lanes, o.Columns = append(lanes, n), append(o.Columns, column)
		}
	}
	o.Loss = newProgram(m.s, h, a.z, lanes)
	return o, nil
}

// joinTerms adds the terms into one loss. A factor that they share stays
// outside, as the objective's Scale.
func (m *matcher) joinTerms(o *Objective) (*program.Node, error) {
	if len(m.terms) == 0 {
		return nil, errors.New("no sum over the rows depends on X·W")
	}
	o.Scale = m.terms[0].factor
	mixed := slices.ContainsFunc(m.terms, func(t term) bool { return t.factor != o.Scale })
	if mixed {
		o.Scale = m.cost.Number(1)
	}
	h := m.s.Number(0)
	for _, t := range m.terms {
		if mixed {
			factor, err := m.s.broadcast(t.factor, 1)
			if err != nil {
				return nil, err
			}
			t.lane = m.s.Mul(t.lane, factor[0])
		}
		h = m.s.Add(h, t.lane)
	}
	return h, nil
}
