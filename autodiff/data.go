package autodiff

import (
	"slices"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/program"
	"github.com/descent/descent/internal/rowloss"
)

// boundData holds the current values of the nodes of a fused objective that do
// not depend on the parameters. Inputs are viewed in place.
type boundData struct {
	block   matrix.Block
	columns []rowloss.Column

	space    *program.Workspace
	nodes    []*program.Node // the inputs, and then the nodes computed from them
	inputs   int
	computer *program.Evaluator
	values   [][]float64 // by position in nodes

	designAt, scaleAt int
	columnAt          []int
}

func newBoundData(o *rowloss.Objective, threads int) *boundData {
	d := &boundData{block: matrix.Block{Rows: o.Rows}, columns: o.Columns, space: &program.Workspace{Threads: threads}}
	needed := []*program.Node{o.Design, o.Scale}
	for _, column := range o.Columns {
		needed = append(needed, column.Node)
	}
	var computed []*program.Node
	for _, n := range needed {
		list := &computed
		if n.Kind == program.Input {
			list = &d.nodes
		}
		if !slices.Contains(*list, n) {
			*list = append(*list, n)
		}
	}
	d.inputs, d.nodes = len(d.nodes), append(d.nodes, computed...)
	d.computer, d.values = d.space.NewEvaluator(computed), make([][]float64, len(d.nodes))
	d.designAt, d.scaleAt = slices.Index(d.nodes, o.Design), slices.Index(d.nodes, o.Scale)
	for _, column := range o.Columns {
		d.columnAt = append(d.columnAt, slices.Index(d.nodes, column.Node))
	}
	return d
}

// load reads what is bound now.
func (d *boundData) load() error {
	if err := d.computer.Run(); err != nil {
		return err
	}
	for i, n := range d.nodes {
		if i >= d.inputs {
			d.values[i] = d.computer.Output(i - d.inputs)
			continue
		}
		values, err := d.space.Load(n)
		if err != nil {
			return err
		}
		d.values[i] = values
	}
	d.block.Dense = d.values[d.designAt]
	return nil
}

func (d *boundData) scale() float64 { return d.values[d.scaleAt][0] }

// feed supplies the columns' lanes for a tile.
func (d *boundData) feed(lanes [][]float64, tile matrix.Span) {
	for j, column := range d.columns {
		values := d.values[d.columnAt[j]][column.Offset+tile.Row*column.Stride:]
		if column.Stride == 1 {
			lanes[j] = values[:tile.Len()]
			continue
		}
		lane := lanes[j]
		for i := range lane {
			lane[i] = values[i*column.Stride]
		}
	}
}
