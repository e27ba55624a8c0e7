package objective

import (
	"cmp"
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/autodiff"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/models"
)

// network sums a model with hidden layers. Its graph is built for one tile of
// rows and runs on autodiff's general path, so memory does not grow with the
// data, and tiles are shared out among the cores.
type network struct {
	layout  matrix.Layout
	output  models.Output
	walk    *matrix.Walk
	sums    *parallel.Sums
	workers []*networkTile
}

// networkTile is one worker's compiled graph and the tensors bound to it.
type networkTile struct {
	function     *autodiff.Function
	x, y, weight []float64
	result       []float64
}

const networkTileRows = 64

func newNetwork(model models.Model, data Data, shape Shape) (*network, error) {
	threads := parallel.Threads(data.Threads)
	n := &network{layout: data.Source.Layout(), output: model.Output(), walk: matrix.NewWalk(data.Source, threads)}
	n.sums = parallel.NewSums(parallel.Parts(float64(n.walk.Rows())*float64(shape.Size())/2, shape.Size()), 1+shape.Size())
	for range min(threads, n.sums.Parts()) {
		tile, err := newNetworkTile(model, shape)
		if err != nil {
			return nil, err
		}
		n.workers = append(n.workers, tile)
	}
	return n, nil
}

func newNetworkTile(model models.Model, shape Shape) (*networkTile, error) {
	g := gorgonia.NewGraph()
	var bindErr error
	bound := func(name string, dims ...int) (*gorgonia.Node, []float64) {
		node, values := input(g, name, dims...), make([]float64, tensor.Shape(dims).TotalSize())
		bindErr = cmp.Or(bindErr, gorgonia.Let(node, tensor.New(tensor.WithShape(dims...), tensor.WithBacking(values))))
		return node, values
	}
	var weights, biases []*gorgonia.Node
	for layer, units := range shape.Widths[1:] {
		weights = append(weights, input(g, fmt.Sprint("w", layer), shape.Widths[layer], units))
		biases = append(biases, input(g, fmt.Sprint("b", layer), 1, units))
	}
	t := &networkTile{result: make([]float64, shape.Size())}
	var x, y, weight *gorgonia.Node
	x, t.x = bound("x", networkTileRows, shape.Cols())
	weight, t.weight = bound("weight", networkTileRows)
	z, err := model.Scores(x, weights, biases)
	if err != nil {
		return nil, err
	}
	if model.Output() != models.Classes {
		if z, err = gorgonia.Reshape(z, tensor.Shape{networkTileRows}); err != nil {
			return nil, err
		}
	}
	if y, t.y = bound("y", z.Shape()...); bindErr != nil {
		return nil, bindErr
	}
	losses, err := model.Loss(z, y)
	if err != nil {
		return nil, err
	}
	cost, err := gorgonia.Mul(weight, losses)
	if err != nil {
		return nil, err
	}
	t.function, err = autodiff.Options{Threads: 1, General: true}.Compile(cost, append(weights, biases...)...)
	return t, err
}

// load copies rows into the graph's tensors. Rows past the end weigh nothing.
func (n *network) load(t *networkTile, rows matrix.Span) {
	outputs := len(t.y) / networkTileRows
	clear(t.y)
	clear(t.weight[rows.Len():])
	clear(t.x[rows.Len()*n.layout.Cols:])
	for i := range rows.Len() {
		n.layout.Expand(t.x[i*n.layout.Cols:], rows.Block, rows.Lo+i)
		t.weight[i] = rows.Block.WeightOf(rows.Lo + i)
		if target := rows.Block.Target[rows.Lo+i]; n.output == models.Classes {
			t.y[i*outputs+int(target)] = 1
		} else {
			t.y[i] = target
		}
	}
}

// tileFunc returns a value for the loaded tile and writes a vector to dst.
type tileFunc func(f *autodiff.Function, dst []float64) (float64, error)

// addSpan adds each tile's value to sums[0] and its vector to the rest.
func (n *network) addSpan(t *networkTile, sums []float64, span matrix.Span, eval tileFunc) error {
	var dst []float64
	if len(sums) > 1 {
		dst = t.result
	}
	for rows := range span.Tiles(networkTileRows) {
		n.load(t, rows)
		value, err := eval(t.function, dst)
		if err != nil {
			return err
		}
		sums[0] += value
		kernel.Add(sums[1:], sums[1:], dst)
	}
	return nil
}

func (n *network) sum(dst []float64, eval tileFunc) (float64, error) {
	total, err := n.sums.Run(len(n.workers), 1+len(dst), func(worker, part int, sums []float64) (err error) {
		walkErr := n.walk.Part(worker, part, n.sums.Parts(), func(span matrix.Span) {
			err = cmp.Or(err, n.addSpan(n.workers[worker], sums, span, eval))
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
	return func(f *autodiff.Function, dst []float64) (float64, error) { return f.Eval(dst, theta) }
}

func (n *network) Eval(grad, theta []float64) (float64, error) { return n.sum(grad, gradientAt(theta)) }

func (n *network) EvalBlock(grad, theta []float64, block *matrix.Block) (float64, error) {
	sums := make([]float64, 1+len(grad))
	err := n.addSpan(n.workers[0], sums, block.All(), gradientAt(theta))
	copy(grad, sums[1:])
	return sums[0], err
}

func (n *network) HessVec(dst, theta, v []float64) error {
	_, err := n.sum(dst, func(f *autodiff.Function, dst []float64) (float64, error) { return 0, f.HessVec(dst, theta, v) })
	return err
}
