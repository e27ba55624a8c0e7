package objective

import (
	"cmp"
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/program"
	"github.com/descent/descent/models"
)

// network sums a model with hidden layers. Its graph is built for one tile of
// rows and runs on the engine that any other graph does, so memory does not grow
// with the data. Coded and sparse columns are gathered, never expanded.
type network struct {
	model models.Model
	shape Shape
	data  Data
	walk  *matrix.Walk
	sums  *parallel.Sums

	workers []*networkTile // share out the tiles of a pass
	batch   *networkTile   // spreads one mini-batch over the cores
}

// networkTile is a compiled graph and the values bound to it.
type networkTile struct {
	engine    *program.Engine[float64]
	x         *program.Sparse[float64]
	y, weight []float64
}

const (
	networkTileRows  = 64
	networkBatchRows = 512 // a larger batch goes in several tiles
)

func newNetwork(model models.Model, data Data, shape Shape) (*network, error) {
	threads := parallel.Threads(data.Threads)
	n := &network{model: model, shape: shape, data: data, walk: matrix.NewWalk(data.Source, threads)}
	parts := parallel.Parts(float64(n.walk.Rows())*float64(shape.Size())/2, shape.Size())
	for parts > 1 && n.walk.Rows()/parts < networkTileRows {
		parts /= 2
	}
	n.sums = parallel.NewSums(parts, 1+shape.Size())
	for range min(threads, parts) {
		tile, err := n.newTile(networkTileRows, 1)
		if err != nil {
			return nil, err
		}
		n.workers = append(n.workers, tile)
	}
	return n, nil
}

func (n *network) newTile(rows, threads int) (*networkTile, error) {
	g := gorgonia.NewGraph()
	var bindErr error
	bound := func(name string, dims ...int) (*gorgonia.Node, []float64) {
		node, values := input(g, name, dims...), make([]float64, tensor.Shape(dims).TotalSize())
		bindErr = cmp.Or(bindErr, gorgonia.Let(node, tensor.New(tensor.WithShape(dims...), tensor.WithBacking(values))))
		return node, values
	}
	var weights, biases []*gorgonia.Node
	for layer, units := range n.shape.Widths[1:] {
		weights = append(weights, input(g, fmt.Sprint("w", layer), n.shape.Widths[layer], units))
		biases = append(biases, input(g, fmt.Sprint("b", layer), 1, units))
	}
	t, x := new(networkTile), input(g, "x", rows, n.shape.Cols())
	var y, weight *gorgonia.Node
	weight, t.weight = bound("weight", rows)
	z, err := n.model.Scores(x, weights, biases)
	if err != nil {
		return nil, err
	}
	if n.model.Output() != models.Classes {
		if z, err = gorgonia.Reshape(z, tensor.Shape{rows}); err != nil {
			return nil, err
		}
	}
	if y, t.y = bound("y", z.Shape()...); bindErr != nil {
		return nil, bindErr
	}
	losses, err := n.model.Loss(z, y)
	if err != nil {
		return nil, err
	}
	total, err := gorgonia.Mul(weight, losses)
	if err != nil {
		return nil, err
	}
	cost, err := program.Options{Sparse: []*gorgonia.Node{x}}.ReadCost(total, append(weights, biases...))
	if err != nil {
		return nil, err
	}
	t.engine = program.NewEngine[float64](cost, threads)
	t.x = t.engine.Sparse(x)
	return t, nil
}

// load copies rows into the graph's inputs. Rows past the end weigh nothing, and
// repeat the last target so that their loss is defined.
func (n *network) load(t *networkTile, rows matrix.Span) {
	outputs, oneHot := len(t.y)/len(t.weight), n.model.Output() == models.Classes
	t.x.Reset()
	t.x.AppendRows(n.data.Source.Layout(), rows.Block, rows.Lo, rows.Hi)
	clear(t.y)
	clear(t.weight)
	for i := range t.weight {
		row := min(rows.Lo+i, rows.Hi-1)
		if i < rows.Len() {
			t.weight[i] = rows.Block.WeightOf(row)
		}
		if target := rows.Block.Target[row]; oneHot {
			t.y[i*outputs+int(target)] = 1
		} else {
			t.y[i] = target
		}
	}
}

// tileFunc returns a value for the loaded tile and adds a vector to dst, unless
// that is nil.
type tileFunc func(e *program.Engine[float64], dst []float64) (float64, error)

// addSpan returns the sum of the tiles' values and adds their vectors to dst.
func (n *network) addSpan(t *networkTile, dst []float64, span matrix.Span, eval tileFunc) (total float64, err error) {
	if len(dst) == 0 {
		dst = nil
	}
	for rows := range span.Tiles(len(t.weight)) {
		if err := n.data.Stopped(); err != nil {
			return 0, err
		}
		n.load(t, rows)
		value, err := eval(t.engine, dst)
		if err != nil {
			return 0, err
		}
		total += value
	}
	return total, nil
}

func (n *network) sum(dst []float64, eval tileFunc) (float64, error) {
	total, err := n.sums.Run(len(n.workers), 1+len(dst), func(worker, part int, sums []float64) (err error) {
		walkErr := n.walk.Part(worker, part, n.sums.Parts(), func(span matrix.Span) {
			value, spanErr := n.addSpan(n.workers[worker], sums[1:], span, eval)
			sums[0], err = sums[0]+value, cmp.Or(err, spanErr)
		})
		return cmp.Or(walkErr, err)
	})
	if err != nil {
		return 0, err
	}
	copy(dst, total[1:])
	return total[0], nil
}

func gradientAt(theta []float64) tileFunc {
	return func(e *program.Engine[float64], dst []float64) (float64, error) { return e.AddGradient(dst, theta) }
}

func (n *network) Eval(grad, theta []float64) (float64, error) { return n.sum(grad, gradientAt(theta)) }

func (n *network) EvalBlock(grad, theta []float64, block *matrix.Block) (float64, error) {
	// Gorgonia cannot build every op for a single row.
	if rows := min(max(block.Rows, 2), networkBatchRows); n.batch == nil || len(n.batch.weight) < rows {
		tile, err := n.newTile(rows, n.data.Threads)
		if err != nil {
			return 0, err
		}
		n.batch = tile
	}
	clear(grad)
	return n.addSpan(n.batch, grad, block.All(), gradientAt(theta))
}

func (n *network) HessVec(dst, theta, v []float64) error {
	_, err := n.sum(dst, func(e *program.Engine[float64], dst []float64) (float64, error) {
		return 0, e.AddHessVec(dst, theta, v)
	})
	return err
}
