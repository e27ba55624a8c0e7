package train

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/models"
)

var activate = map[models.Activation]func(float64) float64{
	models.Tanh:    math.Tanh,
	models.ReLU:    func(x float64) float64 { return math.Max(0, x) },
	models.Sigmoid: func(x float64) float64 { return 1 / (1 + math.Exp(-x)) },
}

// scorer applies a model to one row at a time, so that a row's prediction has
// the same bits alone as in any table.
type scorer struct {
	file   *modelFile
	layout matrix.Layout
	units  [][]float64
}

func (m *Model) newScorer(layout matrix.Layout) *scorer {
	s := &scorer{file: &m.file, layout: layout}
	for _, l := range m.file.Layers {
		s.units = append(s.units, make([]float64, l.Units, l.Units+8)) // a cache line apart
	}
	return s
}

// scores returns z for row i, valid until the next call.
func (s *scorer) scores(b *matrix.Block, i int) []float64 {
	var z []float64
	for depth, l := range s.file.Layers {
		inputs := z
		z = s.units[depth]
		if depth == 0 {
			s.layout.MulRow(z, b, i, l.Weights)
		} else {
			clear(z)
		}
		for j, input := range inputs {
			kernel.Axpy(z, activate[s.file.Activation](input), l.Weights[j*l.Units:(j+1)*l.Units])
		}
		for k, bias := range l.Biases {
			z[k] += bias
		}
	}
	if b.Offset != nil {
		z[0] += b.Offset[i]
	}
	return z
}

// value returns the predicted number for row i.
func (s *scorer) value(b *matrix.Block, i int) float64 {
	z := s.scores(b, i)[0]
	if s.file.Output == models.Count {
		return math.Exp(z)
	}
	return z
}

// classify writes the probabilities of row i and returns the likeliest class,
// or the first of those that tie.
func (s *scorer) classify(probabilities []float64, b *matrix.Block, i int) int {
	z := s.scores(b, i)
	if s.file.Output == models.Classes {
		top, sum := slices.Max(z), 0.0
		for k := range z {
			probabilities[k] = math.Exp(z[k] - top)
			sum += probabilities[k]
		}
		for k := range z {
			probabilities[k] /= sum
		}
		return max(0, slices.Index(z, top))
	}
	var smaller float64
	if s.file.Output == models.Margin {
		// The squared hinge is least where z = 2p − 1.
		smaller = math.Max(0, 1-math.Abs(z[0])) / 2
	} else {
		odds := math.Exp(-math.Abs(z[0]))
		smaller = odds / (1 + odds)
	}
	class := 0
	if z[0] > 0 {
		class = 1
	}
	probabilities[class], probabilities[1-class] = 1-smaller, smaller
	return class
}
