package models

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"gorgonia.org/gorgonia"
)

// Activation is the function applied to the units of a hidden layer.
type Activation string

// The activations.
const (
	Tanh    Activation = "tanh"
	ReLU    Activation = "relu"
	Sigmoid Activation = "sigmoid"
)

var activations = map[Activation]func(*gorgonia.Node) (*gorgonia.Node, error){
	Tanh: gorgonia.Tanh, ReLU: rectify, Sigmoid: gorgonia.Sigmoid,
}

// rectifying guards a counter that gorgonia.Rectify shares among all graphs.
var rectifying sync.Mutex

func rectify(x *gorgonia.Node) (*gorgonia.Node, error) {
	rectifying.Lock()
	defer rectifying.Unlock()
	return gorgonia.Rectify(x)
}

// Apply builds the activation of x. Graphs may be built concurrently.
func (a Activation) Apply(x *gorgonia.Node) (*gorgonia.Node, error) {
	if activations[a] == nil {
		return nil, fmt.Errorf("models: unknown activation %q", a)
	}
	return activations[a](x)
}

// MLP returns a network with hidden layers of the given widths, under the loss
// that the zero Model would choose. The defaults are [Tanh] and one layer of 16.
func MLP(activation Activation, hidden ...int) Model {
	const widest = 1 << 14
	m := Model{activation: cmp.Or(activation, Tanh), hidden: slices.Clone(hidden)}
	if len(hidden) == 0 {
		m.hidden = []int{16}
	}
	if activations[m.activation] == nil {
		m.err = fmt.Errorf("models: unknown activation %q: use tanh, relu or sigmoid", activation)
	}
	if slices.Min(m.hidden) < 1 || slices.Max(m.hidden) > widest {
		m.err = fmt.Errorf("models: a hidden layer needs 1 to %d units", widest)
	}
	return m
}

// Hidden returns the widths of the hidden layers, of which only an [MLP] has any.
func (m Model) Hidden() []int { return slices.Clone(m.hidden) }

// Activation returns the activation of an [MLP].
func (m Model) Activation() Activation { return m.activation }

// Scores builds z, a matrix with a column per output, from the rows x and each
// layer's weights (inputs × units) and biases (1 × units).
func (m Model) Scores(x *gorgonia.Node, weights, biases []*gorgonia.Node) (z *gorgonia.Node, err error) {
	if m.err != nil {
		return nil, m.err
	}
	if layers := len(m.hidden) + 1; len(weights) != layers || len(biases) != layers {
		return nil, fmt.Errorf("models: model %s needs the weights and biases of %d layers", m.Name(), layers)
	}
	defer m.recoverBuild(&err)
	z = x
	for layer := range weights {
		if layer > 0 {
			z = must(activations[m.activation](z))
		}
		z = must(gorgonia.BroadcastAdd(must(gorgonia.Mul(z, weights[layer])), biases[layer], nil, []byte{0}))
	}
	return z, nil
}
