package network

import (
	"fmt"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/program"
	"github.com/descent/descent/models"
)

// graph is a network and its loss for a fixed number of rows, with the memory
// that its inputs are bound to.
type graph struct {
	*Setup
	rows         int
	params       []*G.Node
	scores, cost *G.Node // scores are the last layer's outputs
	sparseInputs []*G.Node

	dense           []float32
	y, weight, base []float64
	columns         [][]float64
	filled          int
	lanes           [][]float64
	scratch         []float64
}

// newGraph makes the scores start at those that suit the target alone, and the
// extra parameters at their first values. So weight decay pulls toward those.
func (s *Setup) newGraph(a *architecture, set Settings, rows int) (n *graph, err error) {
	defer func() { // Gorgonia rejects a graph by panicking
		if cause := recover(); cause != nil {
			err = fmt.Errorf("cannot build the network: %v", cause)
		}
	}()
	n = &graph{Setup: s, rows: rows}
	b := builder{G.NewGraph(), map[param]*G.Node{}}
	for i, p := range a.all {
		b.nodes[p] = G.NewMatrix(b.g, G.Float64, G.WithShape(p.rows, p.cols), G.WithName(fmt.Sprint("parameter ", i)))
		n.params = append(n.params, b.nodes[p])
	}
	z := n.firstLayer(b, a)
	for layer, bias := range a.biases {
		if layer > 0 {
			if z = G.Must(set.Activation.Apply(z)); set.Dropout > 0 {
				z = G.Must(G.Dropout(z, set.Dropout))
			}
			z = G.Must(G.Mul(z, b.nodes[a.weights[layer]]))
		}
		z = G.Must(G.BroadcastAdd(z, b.nodes[bias], nil, []byte{0}))
	}
	n.scores = z
	return n, n.addLoss(b, a)
}

type builder struct {
	g     *G.ExprGraph
	nodes map[param]*G.Node
}

// bound returns a new input, and the memory that it reads.
func bound[T float32 | float64](b builder, name string, shape ...int) (*G.Node, []T) {
	values := make([]T, tensor.Shape(shape).TotalSize())
	return G.NodeFromAny(b.g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), G.WithName(name)), values
}

func affine(x *G.Node, scale, shift float64) *G.Node {
	if scale != 1 {
		x = G.Must(G.Mul(G.NewConstant(scale), x))
	}
	if shift != 0 {
		x = G.Must(G.Add(x, G.NewConstant(shift)))
	}
	return x
}

func (n *graph) firstLayer(b builder, a *architecture) (z *G.Node) {
	if a.dense.size() > 0 {
		var x *G.Node
		x, n.dense = bound[float32](b, "dense", n.rows, a.dense.rows)
		weights := G.Must(G.BroadcastHadamardProd(b.nodes[a.dense], affine(b.nodes[a.gains], gainRate, 1), nil, []byte{1}))
		z = G.Must(G.Mul(G.Must(G.ConvType(x, G.Float32, G.Float64)), weights))
	}
	if a.gathered.size() == 0 {
		return z
	}
	n.sparseInputs = []*G.Node{G.NewMatrix(b.g, G.Float64, G.WithShape(n.rows, a.gathered.rows), G.WithName("gathered"))}
	gathered := G.Must(G.Mul(n.sparseInputs[0], b.nodes[a.gathered]))
	if z == nil {
		return gathered
	}
	return G.Must(G.Add(z, gathered))
}

func (n *graph) addLoss(b builder, a *architecture) error {
	loss, vector := n.Loss, tensor.Shape{n.rows}
	row := models.Row{Z: n.scores}
	if !loss.Output.ScorePerClass {
		row.Z = G.Must(G.Reshape(row.Z, vector))
	}
	var base, weight *G.Node
	base, n.base = bound[float64](b, "base", row.Z.Shape()...)
	row.Z = G.Must(G.Add(affine(row.Z, n.target.scale/n.target.unit, 0), base))
	if row.Y, n.y = bound[float64](b, "y", n.rows); loss.Output.OneHot {
		row.Y, n.y = bound[float64](b, "classes", n.rows, loss.Classes)
	}
	for k := range loss.Family.Columns {
		node, values := bound[float64](b, fmt.Sprint("column ", k), n.rows)
		row.Columns, n.columns = append(row.Columns, node), append(n.columns, values)
	}
	var variables []*G.Node
	for k, p := range a.extra {
		ones, values := bound[float64](b, fmt.Sprint("ones ", k), n.rows, 1)
		for i := range values {
			values[i] = 1
		}
		variables = append(variables, affine(G.Must(G.Reshape(G.Must(G.Mul(ones, b.nodes[p])), vector)), 1, n.extraStart[k]))
	}
	var err error
	if row.Extra, err = loss.ExtraNodes(variables); err != nil {
		return err
	}
	losses, err := loss.Model.RowLoss(row)
	if err != nil {
		return err
	}
	weight, n.weight = bound[float64](b, "weight", n.rows)
	n.cost, err = G.Mul(weight, losses)
	n.lanes, n.scratch = make([][]float64, loss.Lanes()), make([]float64, 1)
	return err
}

// append adds rows to the inputs, with their weights times a factor.
func (n *graph) append(sparse *program.Sparse[float32], rows selection, factor float64) {
	width := n.inputs.width
	for _, i := range rows.rows {
		copy(n.dense[n.filled*width:], rows.dense[i*width:][:width])
		if sparse != nil {
			from := 0
			if i > 0 {
				from = rows.ends[i-1]
			}
			for k := from; k < rows.ends[i]; k++ {
				sparse.Add(rows.index[k], rows.value[k])
			}
			sparse.EndRow()
		}
		n.setLabels(n.filled, &rows.labels, i)
		n.weight[n.filled] = factor * rows.labels.Weight[i]
		n.filled++
	}
}

func (n *graph) setLabels(row int, b *matrix.Block, i int) {
	t, outputs := n.target, len(n.intercepts)
	for k, intercept := range n.intercepts {
		n.base[row*outputs+k] = (intercept - t.centre + offsetOf(b, i)) / t.unit
	}
	if classes := n.Loss.Classes; n.Loss.Output.OneHot {
		clear(n.y[row*classes:][:classes])
		n.y[row*classes+int(b.Target[i])] = 1
	} else {
		n.lanes[0] = n.scratch
		n.Loss.Feed(n.lanes, matrix.Span{Block: b, Lo: i, Hi: i + 1})
		n.y[row] = (n.lanes[0][0] - t.centre) / t.unit
	}
	for k, column := range n.columns {
		column[row] = b.Extra[k][i]
	}
}

// finish gives the rows that were not filled no weight. They take a real row's
// labels, so that their loss is defined.
func (n *graph) finish(labels *matrix.Block) {
	for row := n.filled; row < n.rows; row++ {
		n.setLabels(row, labels, 0)
		n.weight[row] = 0
	}
	n.filled = 0
}
