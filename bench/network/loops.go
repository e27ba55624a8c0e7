package main

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

const rate = 1e-3

// A network is a float32 graph for one batch.
type network struct {
	batch      int
	x, y, cost *G.Node
	params     G.Nodes
	random     *rand.Rand
}

func newNetwork(shape ...int) *network {
	g := G.NewGraph()
	return &network{
		batch: shape[0], random: rand.New(rand.NewPCG(1, 0)),
		x: G.NewTensor(g, G.Float32, len(shape), G.WithShape(shape...), G.WithName("x")),
		y: G.NewMatrix(g, G.Float32, G.WithShape(shape[0], classes), G.WithName("y")),
	}
}

// param starts uniform within ±1/√inputs, as PyTorch's layers do.
func (n *network) param(inputs int, shape ...int) *G.Node {
	values := make([]float32, tensor.Shape(shape).TotalSize())
	for i := range values {
		values[i] = float32((2*n.random.Float64() - 1) / math.Sqrt(float64(inputs)))
	}
	value := tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values))
	n.params = append(n.params, G.NodeFromAny(n.x.Graph(), value, G.WithName(fmt.Sprint("param", len(n.params)))))
	return n.params[len(n.params)-1]
}

func (n *network) product(x *G.Node, units int) *G.Node {
	return G.Must(G.Mul(x, n.param(x.Shape()[1], x.Shape()[1], units)))
}

func (n *network) layer(x *G.Node, units int) *G.Node {
	return G.Must(G.BroadcastAdd(n.product(x, units), n.param(x.Shape()[1], 1, units), nil, []byte{0}))
}

func (n *network) classify(scores *G.Node) *network {
	total := G.Must(G.Sum(G.Must(G.HadamardProd(G.Must(G.LogSoftMax(scores)), n.y))))
	n.cost = G.Must(G.Mul(total, G.NewConstant(-1/float32(n.batch))))
	return n
}

// dense has one layer of 128 rectifiers.
func dense(inputs int) *network {
	n := newNetwork(128, inputs)
	return n.classify(n.layer(G.Must(G.Rectify(n.layer(n.x, 128))), classes))
}

// convnet has the layers of Gorgonia's example of that name.
func convnet() *network {
	n := newNetwork(100, 1, side, side)
	h, one, two := n.x, []int{1, 1}, []int{2, 2}
	for _, filters := range []int{32, 64, 128} {
		channels := h.Shape()[1]
		h = G.Must(G.Conv2d(h, n.param(9*channels, filters, channels, 3, 3), []int{3, 3}, one, one, one))
		h = G.Must(G.Dropout(G.Must(G.MaxPool2D(G.Must(G.Rectify(h)), two, []int{0, 0}, two)), 0.2))
	}
	h = G.Must(G.Rectify(n.product(G.Must(G.Reshape(h, []int{n.batch, 128 * 3 * 3})), 625)))
	return n.classify(n.product(G.Must(G.Dropout(h, 0.55)), classes))
}

// A timing is an epoch's time and mean training loss.
type timing struct {
	Seconds float64 `json:"seconds"`
	Loss    float64 `json:"loss"`
}

// A feed returns the inputs of the rows from one position to another.
type feed func(from, to int) (x, y G.Value)

func (n *network) feedOf(data images) feed {
	return func(from, to int) (x, y G.Value) {
		return tensor.New(tensor.WithShape(n.x.Shape()...), tensor.WithBacking(data.x[from*pixels:to*pixels])),
			tensor.New(tensor.WithShape(n.batch, classes), tensor.WithBacking(data.y[from*classes:to*classes]))
	}
}

// epoch binds each whole batch in turn, and takes a step.
func (n *network) epoch(rows int, next feed, step func() (loss float64, err error)) (timing, error) {
	start, steps, total := time.Now(), rows/n.batch, 0.0
	for i := range steps {
		x, y := next(i*n.batch, (i+1)*n.batch)
		if err := cmp.Or(G.Let(n.x, x), G.Let(n.y, y)); err != nil {
			return timing{}, err
		}
		loss, err := step()
		if err != nil {
			return timing{}, err
		}
		total += loss
	}
	return timing{Seconds: time.Since(start).Seconds(), Loss: total / float64(steps)}, nil
}

// bySolver returns the step of a loop that has no machine.
func (n *network) bySolver() func() (float64, error) {
	solver, model := train.NewSolver(n.cost, optim.Adam{Rate: rate}, optim.Options{}), G.NodesToValueGrads(n.params)
	return func() (float64, error) {
		err := solver.Step(model)
		return solver.Cost(), err
	}
}

// byTape returns the step of a loop that uses Gorgonia alone.
func (n *network) byTape() func() (float64, error) {
	var cost G.Value
	G.Read(n.cost, &cost)
	if _, err := G.Grad(n.cost, n.params...); err != nil {
		return func() (float64, error) { return 0, err }
	}
	machine := G.NewTapeMachine(n.x.Graph(), G.BindDualValues(n.params...))
	solver, model := G.NewAdamSolver(G.WithLearnRate(rate)), G.NodesToValueGrads(n.params)
	return func() (float64, error) {
		defer machine.Reset()
		if err := machine.RunAll(); err != nil {
			return 0, err
		}
		return float64(cost.Data().(float32)), solver.Step(model)
	}
}

// sparseFeed has rows with so many entries each, in columns drawn evenly.
func sparseFeed(rows, cols, entries int) feed {
	random := rand.New(rand.NewPCG(2, 0))
	index, value, y := make([]int, rows*entries), make([]float32, rows*entries), make([]float32, rows*classes)
	starts := make([]int, rows+1)
	for row := range rows {
		for k := range entries {
			index[row*entries+k], value[row*entries+k] = k*(cols/entries)+random.IntN(cols/entries), 1
		}
		starts[row+1], y[row*classes+index[row*entries]%classes] = (row+1)*entries, 1
	}
	return func(from, to int) (G.Value, G.Value) {
		return tensor.NewCSR(index[from*entries:to*entries], starts[:to-from+1], value[from*entries:to*entries], tensor.WithShape(to-from, cols)),
			tensor.New(tensor.WithShape(to-from, classes), tensor.WithBacking(y[from*classes:to*classes]))
	}
}
