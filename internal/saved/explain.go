package saved

import (
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/terms"
)

// Explainer splits the scores of rows into the shares of the model's terms. It
// serves one goroutine.
type Explainer struct {
	// Names are the intercept, the terms, and the offset if there is one. With a
	// score for each class, each comes once for each, as "term:class".
	Names []string

	layout   matrix.Layout
	weights  []float64
	outputs  int
	nameOf   []int32   // by column of the matrix
	baseline []float64 // the shares of a row that has no entries
	offset   bool
}

// Explainer returns nil unless the model is a sum of terms: one layer, and no parts.
func (m *Model) Explainer() *Explainer {
	if len(m.Layers) != 1 || len(m.Knots) > 0 || m.Rescale != nil {
		return nil
	}
	s, effects := m.Schema, m.Schema.Effects()
	x := &Explainer{Names: []string{"(intercept)"}, layout: s.Layout(), weights: m.Layers[0].Weights, outputs: m.Outputs()}
	x.baseline = make([]float64, (1+len(effects))*x.outputs)
	copy(x.baseline, m.Layers[0].Biases)
	for i, e := range effects {
		x.nameOf = append(x.nameOf, slices.Repeat([]int32{int32(1 + i)}, e.Size)...)
		f := e.Feature
		if f == nil {
			x.Names = append(x.Names, e.Name)
			continue
		}
		if x.Names = append(x.Names, f.Name); f.Kind == terms.Numeric {
			// A number's share is measured from its mean, however it was centred.
			weights, mean := x.weights[e.First*x.outputs:][:x.outputs], (f.Mean-f.Center)/f.Scale
			kernel.Axpy(x.baseline[:x.outputs], mean, weights)
			kernel.Axpy(x.baseline[(1+i)*x.outputs:][:x.outputs], -mean, weights)
		}
	}
	if x.offset = s.Offset != "" || s.Exposure != ""; x.offset {
		x.Names, x.baseline = append(x.Names, "(offset)"), append(x.baseline, make([]float64, x.outputs)...)
	}
	if names := x.Names; x.outputs > 1 {
		x.Names = nil
		for _, name := range names {
			for _, class := range s.Classes {
				x.Names = append(x.Names, name+":"+class)
			}
		}
	}
	return x
}

// Shares returns each term's share of each score of row i, with those of a term together.
func (x *Explainer) Shares(b *matrix.Block, i int) []float64 {
	shares := slices.Clone(x.baseline)
	x.layout.Entries(b, i, func(column int, value float64) {
		own := shares[int(x.nameOf[column])*x.outputs:]
		for k, weight := range x.weights[column*x.outputs:][:x.outputs] {
			own[k] += value * weight
		}
	})
	if x.offset {
		shares[len(shares)-x.outputs] = b.Offset[i]
	}
	return shares
}
