package objective

import (
	"math"
	"math/rand/v2"
)

// Shape says where a model's parameters lie among the variables: first all
// weights, layer by layer, then all biases, and then the extra parameters.
type Shape struct {
	// Widths holds the columns of X, the hidden layers' units and the outputs.
	Widths    []int
	Intercept bool
	Extra     int
}

// NewShape returns the shape of a loss's model on so many columns.
func NewShape(loss *Loss, cols int, intercept bool) Shape {
	return Shape{
		Widths:    append(append([]int{cols}, loss.Model.Hidden()...), loss.Outputs()),
		Intercept: intercept && !loss.Output.Cuts, Extra: len(loss.Family.Extra),
	}
}

// IsNetwork reports whether there are hidden layers.
func (s Shape) IsNetwork() bool { return len(s.Widths) > 2 }

// Cols returns the columns of X.
func (s Shape) Cols() int { return s.Widths[0] }

// Outputs returns the scores per row.
func (s Shape) Outputs() int { return s.Widths[len(s.Widths)-1] }

// Weights returns the number of weights, which come first and are penalized.
func (s Shape) Weights() int {
	count := 0
	for layer, units := range s.Widths[1:] {
		count += s.Widths[layer] * units
	}
	return count
}

// Size returns the number of variables.
func (s Shape) Size() int {
	size := s.Weights() + s.Extra
	for _, units := range s.Widths[1:] {
		if s.Intercept {
			size += units
		}
	}
	return size
}

// WeightBlock returns the variables that are weights.
func (s Shape) WeightBlock() Block { return Block{"weights", 0, s.Weights()} }

// Biases returns the variables that are intercepts.
func (s Shape) Biases() Block { return Block{"biases", s.Weights(), s.Size() - s.Extra} }

// Extras returns the variables behind the extra parameters.
func (s Shape) Extras() Block { return Block{"extra", s.Size() - s.Extra, s.Size()} }

// Scalar reports whether a row's loss depends on the variables through one number.
func (s Shape) Scalar() bool { return s.Outputs() == 1 && s.Extra == 0 }

// Tensors returns the dimensions of the parts of the variables, in their order.
func (s Shape) Tensors() (dims [][]int) {
	for layer, units := range s.Widths[1:] {
		if s.Widths[layer] > 0 {
			dims = append(dims, []int{s.Widths[layer], units})
		}
	}
	if rest := s.Size() - s.Weights(); rest > 0 {
		dims = append(dims, []int{rest})
	}
	return dims
}

// Split returns each layer's weights (inputs × units) and biases as views of x.
// Without an intercept the biases are empty.
func (s Shape) Split(x []float64) (weights, biases [][]float64) {
	w, b := x[:s.Weights()], x[s.Weights():]
	for layer, units := range s.Widths[1:] {
		size := s.Widths[layer] * units
		weights, w = append(weights, w[:size]), w[size:]
		if !s.Intercept {
			units = 0
		}
		biases, b = append(biases, b[:units]), b[units:]
	}
	return weights, biases
}

// Start returns where a fit begins: at the intercept that suits the target
// alone, with zero weights, or for a network seeded weights by Glorot's rule.
func (f *Function) Start(seed uint64) []float64 {
	x := make([]float64, f.Shape.Size())
	weights, biases := f.Shape.Split(x)
	if f.Shape.IsNetwork() {
		random := rand.New(rand.NewPCG(seed, 0))
		for layer, w := range weights {
			limit := math.Sqrt(6 / float64(f.Shape.Widths[layer]+f.Shape.Widths[layer+1]))
			for i := range w {
				w[i] = limit * (2*random.Float64() - 1)
			}
		}
	}
	copy(biases[len(biases)-1], f.Loss.Intercepts(f.Totals))
	copy(f.Shape.Extras().Of(x), f.Loss.ExtraStart(f.Totals.ClassWeight))
	f.Normalize(x)
	return x
}

// Intercepts returns the scores that suit the target alone, or zeros where there are none.
func (l *Loss) Intercepts(totals Totals) []float64 {
	intercepts := make([]float64, l.Outputs())
	for k := range intercepts {
		if b := l.Output.intercept(totals, k); !math.IsNaN(b) && !math.IsInf(b, 0) {
			intercepts[k] = b
		}
	}
	return intercepts
}
