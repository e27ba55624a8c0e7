package objective

import (
	"math"
	"math/rand/v2"

	"github.com/descent/descent/models"
)

// Shape says where a model's weights and biases lie among the variables.
type Shape struct {
	// Widths holds the columns of X, the hidden layers' units and the outputs.
	Widths    []int
	Intercept bool
}

// NewShape returns the shape of a settled model.
func NewShape(model models.Model, cols, classes int, intercept bool) Shape {
	outputs := 1
	if model.Output() == models.Classes {
		outputs = classes
	}
	return Shape{Widths: append(append([]int{cols}, model.Hidden()...), outputs), Intercept: intercept}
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
	size := s.Weights()
	for _, units := range s.Widths[1:] {
		if s.Intercept {
			size += units
		}
	}
	return size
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
	intercepts := biases[len(biases)-1]
	for k := range intercepts {
		if b := f.nullIntercept(k); !math.IsNaN(b) && !math.IsInf(b, 0) {
			intercepts[k] = b
		}
	}
	f.Normalize(x)
	return x
}

func (f *Function) nullIntercept(output int) float64 {
	t := f.Totals
	switch f.Model.Output() {
	case models.Probability:
		return math.Log(t.ClassWeight[1] / t.ClassWeight[0])
	case models.Margin:
		return (t.ClassWeight[1] - t.ClassWeight[0]) / t.Weight
	case models.Classes:
		return math.Log(t.ClassWeight[output] / t.Weight)
	case models.Count:
		return math.Log(t.Target / t.Exposure)
	default:
		return (t.Target - t.Offset) / t.Weight
	}
}

// Normalize moves x to where the pinned variables and the sum of centred biases
// are zero, without changing a softmax's probabilities.
func (f *Function) Normalize(x []float64) {
	outputs := f.Shape.Outputs()
	if f.CenterBiases {
		biases, mean := x[len(x)-outputs:], 0.0
		for _, b := range biases {
			mean += b / float64(outputs)
		}
		shift(biases, mean)
	}
	for _, i := range f.Pinned {
		if i%outputs == 0 {
			shift(x[i:i+outputs], x[i])
		}
		x[i] = 0
	}
}

func shift(values []float64, by float64) {
	for i := range values {
		values[i] -= by
	}
}
