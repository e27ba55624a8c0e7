package saved

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/terms"
)

// activations holds what a hidden layer may apply to each of its units.
var activations = map[string]func(float64) float64{
	"tanh":    math.Tanh,
	"relu":    func(x float64) float64 { return max(0, x) },
	"sigmoid": func(x float64) float64 { return 1 / (1 + math.Exp(-x)) },
}

// cacheLine is the spare capacity that keeps different goroutines' values apart.
const cacheLine = 8

// Scorer works out the scores of rows from Model.Encode. It serves one goroutine.
type Scorer struct {
	encodings []*encoding
	scored    bool // the rows hold their scores
	layouts   []matrix.Layout
	z         []float64
	buffers   [2][]float64 // a layer's inputs and its outputs, by turns

	// For records: a row for each encoding, and room for probabilities.
	rows  []*terms.Row
	spare []float64
}

// NewScorer returns a scorer of the model.
func (m *Model) NewScorer() *Scorer {
	s := &Scorer{encodings: m.encodings, scored: m.scored || len(m.encodings) > 1, z: make([]float64, m.Outputs(), m.Outputs()+cacheLine)}
	for _, e := range m.encodings {
		s.layouts = append(s.layouts, e.schema.Layout())
	}
	return s
}

// Row returns the scores of row i with its offset, which are valid until the
// next call. They have the same bits wherever the row stands.
func (s *Scorer) Row(b *matrix.Block, i int) []float64 {
	if clear(s.z); s.scored {
		copy(s.z, b.Dense[i*len(s.z):])
	} else {
		s.addRow(s.z, 0, b, i)
	}
	if b.Offset != nil {
		s.z[0] += b.Offset[i]
	}
	return s.z
}

// Tile writes the scores of a span with their offsets to z, row by row. It is
// faster than Row, from which it may differ by rounding.
func (s *Scorer) Tile(z []float64, span matrix.Span) {
	outputs, b := len(s.z), span.Block
	z = z[:span.Len()*outputs]
	if clear(z); s.scored {
		copy(z, b.Dense[span.Lo*outputs:])
	} else if len(z) > 0 {
		s.addTile(z, span)
	}
	if b.Offset != nil {
		for n, offset := range b.Offset[span.Lo:span.Hi] {
			z[n*outputs] += offset
		}
	}
}

func (s *Scorer) buffer(depth, size int) []float64 {
	buffer := &s.buffers[depth%2]
	if cap(*buffer) < size {
		*buffer = make([]float64, size, size+cacheLine)
	}
	return (*buffer)[:size]
}

// addRow adds to sum the scores of the parts that share an encoding.
func (s *Scorer) addRow(sum []float64, encoding int, b *matrix.Block, i int) {
	parts := s.encodings[encoding].parts
	for k := range parts {
		p := &parts[k]
		z := s.buffer(0, p.Layers[0].Units)
		if len(p.Knots) > 0 {
			p.mulKnots(z, s.layouts[encoding], b, i)
		} else {
			s.layouts[encoding].MulRow(z, b, i, p.Layers[0].Weights)
		}
		s.addRest(sum, p, z, 1)
	}
}

func (s *Scorer) addTile(sum []float64, span matrix.Span) {
	parts := s.encodings[0].parts
	for k := range parts {
		first := &parts[k].Layers[0]
		z := s.buffer(0, span.Len()*first.Units)
		switch {
		case len(parts[k].Knots) > 0:
			for n := range span.Len() {
				parts[k].mulKnots(z[n*first.Units:][:first.Units], s.layouts[0], span.Block, span.Lo+n)
			}
		case first.Units == 1:
			s.layouts[0].MulVec(z, span, first.Weights)
		default:
			s.layouts[0].Mul(z, span, first.Weights, first.Units)
		}
		s.addRest(sum, &parts[k], z, span.Len())
	}
}

// addRest takes z, the product of some rows with a part's first weights, through
// the rest of the part, and adds the result to sum.
func (s *Scorer) addRest(sum []float64, p *Part, z []float64, rows int) {
	for depth := range p.Layers {
		l := &p.Layers[depth]
		if depth > 0 {
			z = l.apply(s.buffer(depth, rows*l.Units), z, activations[p.Activation])
		}
		for at := 0; at < len(z); at += l.Units {
			for k, bias := range l.Biases {
				z[at+k] += bias
			}
		}
	}
	for k, score := range z {
		if p.Rescale != nil {
			score = p.Rescale.Shift + p.Rescale.Scale*score
		}
		sum[k] += p.Weight * score
	}
}

// apply activates inputs in place, and sets z to their product with the weights.
func (l *Layer) apply(z, inputs []float64, activate func(float64) float64) []float64 {
	for j, input := range inputs {
		inputs[j] = activate(input)
	}
	clear(z)
	if rows := len(z) / l.Units; rows > 1 {
		width := len(inputs) / rows
		kernel.Gemm(rows, l.Units, width, inputs, width, 1, l.Weights, l.Units, z, l.Units)
		return z
	}
	for j, input := range inputs {
		kernel.Axpy(z, input, l.Weights[j*l.Units:(j+1)*l.Units])
	}
	return z
}
