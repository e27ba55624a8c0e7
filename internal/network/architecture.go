package network

import (
	"math"
	"math/rand/v2"
)

// param is one of a member's tensors.
type param struct {
	at, rows, cols int
	spread         float64 // of its first values
	// orthogonal says that Muon is to treat it as a matrix.
	orthogonal bool
}

func (p param) size() int { return p.rows * p.cols }

func (p param) of(all []float32) []float32 { return all[p.at:][:p.size()] }

// architecture lays out a member's parameters. Those of size zero do not exist.
type architecture struct {
	dense, gathered param   // the first layer's weights
	gains           param   // see gainRate
	weights, biases []param // weights[0] is unused
	extra           []param
	all             []param
	size            int
	lazy            bool // only the gathered weights that a batch uses are updated
}

// gainRate speeds up the gain that each dense input has, by which a network can
// soon turn down a useless one (Holzmüller and others, 2024).
const gainRate = 6

func (s *Setup) gatheredColumns() int { return s.inputs.hats + s.layout().Cols - s.layout().Dense }

// lazy reports whether a batch uses few of the gathered weights.
func (s *Setup) lazy() bool { return s.gatheredColumns() > 4096 }

func (s *Setup) newArchitecture(hidden []int) *architecture {
	a, in := new(architecture), s.inputs
	add := func(p param) param {
		if p.at = a.size; p.size() > 0 {
			a.all, a.size = append(a.all, p), a.size+p.size()
		}
		return p
	}
	first := 0.3 / math.Sqrt(float64(in.width)+s.gathered())
	a.dense = add(param{rows: in.width, cols: hidden[0], spread: first, orthogonal: true})
	a.gathered = add(param{rows: s.gatheredColumns(), cols: hidden[0], spread: first * 0.3})
	a.lazy = s.lazy()
	a.gains = add(param{rows: in.width, cols: 1})
	a.weights, a.biases = []param{{}}, []param{add(param{rows: 1, cols: hidden[0]})}
	for layer, inputs := range hidden {
		p := param{rows: inputs, cols: s.Loss.Outputs(), spread: 0.3 / math.Sqrt(float64(inputs))}
		if layer+1 < len(hidden) {
			p.cols, p.spread, p.orthogonal = hidden[layer+1], 1/math.Sqrt(float64(inputs)), true
		}
		a.weights, a.biases = append(a.weights, add(p)), append(a.biases, add(param{rows: 1, cols: p.cols}))
	}
	for range s.Loss.Family.Extra {
		a.extra = append(a.extra, add(param{rows: 1, cols: 1}))
	}
	return a
}

func (a *architecture) shapes() (shapes [][]int) {
	for _, p := range a.all {
		shapes = append(shapes, []int{p.size()})
		if p.orthogonal || p == a.gathered && a.lazy {
			shapes[len(shapes)-1] = []int{p.rows, p.cols}
		}
	}
	return shapes
}

func (a *architecture) start(rng *rand.Rand) []float32 {
	theta := make([]float32, a.size)
	for _, p := range a.all {
		if p.spread > 0 {
			for i := range p.size() {
				theta[p.at+i] = float32(p.spread * math.Sqrt(3) * (2*rng.Float64() - 1))
			}
		}
	}
	return theta
}
