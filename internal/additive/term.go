package additive

import (
	"fmt"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/terms"
)

// term is a block of coefficients that is penalized, and approximated, as a unit.
type term struct {
	basis
	// effect is empty for the term that holds all the plain columns and the intercept.
	effect  terms.Effect
	columns []int // in the encoded rows; nil for a pair that the fit has found
	size    int
	offset  int // of its coefficients among the variables, which hold each column's scores together

	shape *envelope
	// diagonal says that the shape leaves out products of columns that share rows.
	diagonal bool
	// pure marks the margins of a pair that have terms of their own.
	pure [2]bool
	// coarser is the pair whose place a new one is about to take.
	coarser *term

	places    []place     // where any penalty is not zero
	penalties []penalty   // none for the plain term
	combined  []float64   // the sum of the penalties times their strengths, by place
	gram      []float64   // XᵀWX for the row weights
	hessians  [][]float64 // by score
	centring  constraints
	posterior []gaussian // by score

	freedom  float64 // the effective number of coefficients
	evidence float64 // the log of how much likelier the term makes the rows
	// uncertainty is the variance that it gives a typical score, over the dispersion.
	uncertainty float64
	change      float64 // in freedom, at the last update
	rested      int     // the updates since then
	discount    float64 // with which the posterior was last found
	age         int     // how often its penalties have been estimated
}

// penalty is strength·wᵀSw/2.
type penalty struct {
	bend     bool
	values   []float64 // of S, by place
	strength float64
	unit     float64 // the strength at which it weighs as much as the rows
	lastStep float64 // in the log of the strength
	pace     float64 // by which steps are lengthened
}

func (t *term) margins() []terms.Margin {
	if t.effect.Product == nil {
		return nil
	}
	return t.effect.Product.Margins
}

func (t *term) isPair() bool { return len(t.margins()) == 2 }

// isFound reports whether the term is a pair that the fit has added.
func (t *term) isFound() bool { return t.columns == nil && t.isPair() }

// of returns the term's part of the variables.
func (t *term) of(x []float64, scores int) []float64 { return x[t.offset:][:t.size*scores] }

// newTerm returns the term of a shrunk effect.
func newTerm(effect terms.Effect, b basis) (*term, error) {
	const mostElements = 1 << 25
	t := &term{basis: b, effect: effect, size: effect.Size, diagonal: effect.Text != nil}
	roughness, first := effect.Roughness(), firstNeighbours(t.margins(), t.size)
	for _, r := range roughness {
		for _, d := range r.Differences {
			lowest := t.size
			for k, column := range d.Columns {
				if d.Factors[k] != 0 {
					lowest = min(lowest, int(column))
				}
			}
			for k, column := range d.Columns {
				if d.Factors[k] != 0 {
					first[column] = min(first[column], lowest)
				}
			}
		}
	}
	if t.shape = newEnvelope(first); t.shape.length > mostElements {
		return nil, fmt.Errorf("%w: %s has too many knots; give it a smaller k", fault.ErrLimit, effect.Name)
	}
	t.setPenalties(roughness)
	return t, nil
}

// firstNeighbours returns, for each column of a product, the first that shares a row with it.
func firstNeighbours(margins []terms.Margin, size int) []int {
	first := make([]int, size)
	for column := range first {
		rest, stride := column, 1
		first[column] = column
		for k := len(margins) - 1; k >= 0; k-- {
			m, columns := &margins[k], margins[k].Size()
			switch own := rest % columns; {
			case m.Basis != terms.Hats || own == 0:
			case m.Period > 0 && own == len(m.Knots)-1:
				first[column] -= own * stride
			default:
				first[column] -= stride
			}
			rest, stride = rest/columns, stride*columns
		}
	}
	return first
}

func (t *term) setPenalties(roughness []terms.Roughness) {
	// A faint ridge within each penalty makes the prior proper, at any strengths.
	const faint = 1e-10
	eachProduct := func(r terms.Roughness, visit func(at int, product float64)) {
		for i, origin := range t.shape.origin {
			visit(origin+i, faint)
		}
		for _, d := range r.Differences {
			for a, row := range d.Columns {
				for b := 0; b < len(d.Columns) && d.Factors[a] != 0; b++ {
					if d.Factors[b] != 0 && d.Columns[b] <= row {
						visit(t.shape.origin[row]+int(d.Columns[b]), d.Factors[a]*d.Factors[b])
					}
				}
			}
		}
	}
	number := make([]int32, t.shape.length) // of each element's place, from 1
	for _, r := range roughness {
		eachProduct(r, func(at int, _ float64) { number[at] = 1 })
	}
	for i, from := range t.shape.first {
		for j := from; j <= i; j++ {
			if at := t.shape.origin[i] + j; number[at] > 0 {
				t.places = append(t.places, place{int32(i), int32(j), int32(at)})
				number[at] = int32(len(t.places))
			}
		}
	}
	t.combined = make([]float64, len(t.places))
	for _, r := range roughness {
		values := make([]float64, len(t.places))
		eachProduct(r, func(at int, product float64) { values[number[at]-1] += product })
		t.penalties = append(t.penalties, penalty{bend: r.Kind == terms.Bend, values: values, pace: 1})
	}
}

// newPlainTerm returns the term of the columns that have a fixed ridge, and of the
// intercept, which has none. It is nil if there are neither.
func newPlainTerm(columns []int, all int, intercept bool, ridge float64) *term {
	const mostDense = 512
	b := newSelection(columns, all)
	t := &term{basis: b, columns: columns, size: len(columns)}
	if intercept {
		b.ones = int32(t.size)
		t.size++
	}
	if t.size == 0 {
		return nil
	}
	if t.shape, t.diagonal = denseEnvelope(t.size), t.size > mostDense; t.diagonal {
		t.shape = newEnvelope(firstNeighbours(nil, t.size))
	}
	for i := range columns {
		t.places, t.combined = append(t.places, place{int32(i), int32(i), int32(t.shape.origin[i] + i)}), append(t.combined, ridge)
	}
	return t
}

func newSelection(columns []int, all int) *selection {
	s := &selection{ones: -1}
	if len(columns) > 0 {
		s.position = slices.Repeat([]int32{-1}, all)
	}
	for at, column := range columns {
		s.position[column] = int32(at)
	}
	return s
}

// addPenalty adds S·w to grad, where S is the sum of the term's penalties.
func (t *term) addPenalty(grad, w []float64, scores int) {
	for k, p := range t.places {
		i, j, s := int(p.row)*scores, int(p.column)*scores, t.combined[k]
		if scores == 1 {
			if grad[i] += s * w[j]; i != j {
				grad[j] += s * w[i]
			}
		} else if axpy(grad[i:][:scores], s, w[j:]); i != j {
			axpy(grad[j:][:scores], s, w[i:])
		}
	}
}

func (t *term) combine() {
	if len(t.penalties) > 0 {
		clear(t.combined)
	}
	for _, p := range t.penalties {
		kernel.Axpy(t.combined, p.strength, p.values)
	}
}

// addProducts adds Xᵀ·diag(d)·X to a matrix of the term's shape, but for the rows
// whose d is at most negligible.
func (t *term) addProducts(h []float64, rows *sparseRows, d []float64, negligible float64) {
	origins := t.shape.origin
	for i, weight := range d {
		if weight <= negligible {
			continue
		}
		index, value := rows.row(i)
		for a, row := range index {
			origin, scaled, from := origins[row], weight*value[a], 0
			if t.diagonal {
				from = a
			}
			for b := from; b <= a; b++ {
				h[origin+int(index[b])] += scaled * value[b]
			}
		}
	}
}
