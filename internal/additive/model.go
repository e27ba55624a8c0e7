package additive

import (
	"slices"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/terms"
)

// found returns the pairs that the fit has added.
func (f *Fit) found() []*term {
	return slices.DeleteFunc(slices.Clone(f.terms), func(t *term) bool { return !t.isFound() })
}

// Schema returns that of the model, with its pairs.
func (f *Fit) Schema() *terms.Schema {
	var products []terms.Product
	for _, t := range f.found() {
		products = append(products, *t.effect.Product)
	}
	if products == nil {
		return f.schema
	}
	return f.schema.WithProducts(products...)
}

// pairColumns returns where the found pairs begin among the model's columns, which
// is before any words, and how many columns they take.
func (f *Fit) pairColumns() (first, count int) {
	for _, e := range f.schema.Effects() {
		if e.Text == nil {
			first = e.First + e.Size
		}
	}
	for _, t := range f.found() {
		count += t.size
	}
	return first, count
}

// positions returns each term's columns in the model. The intercept's comes last.
func (f *Fit) positions() map[*term][]int {
	first, count := f.pairColumns()
	positions, next := map[*term][]int{}, first
	for _, t := range f.terms {
		own := make([]int, t.size)
		for i := range own {
			switch {
			case t.isFound():
				own[i], next = next, next+1
			case i == len(t.columns):
				own[i] = f.shape.Cols() + count
			case t.columns[i] >= first:
				own[i] = t.columns[i] + count
			default:
				own[i] = t.columns[i]
			}
		}
		positions[t] = own
	}
	return positions
}

// Variables returns the weights of Schema's columns, the intercepts and the extra
// parameters, as objective.Shape orders them.
func (f *Fit) Variables() []float64 {
	_, count := f.pairColumns()
	x := make([]float64, f.shape.Size()+count*f.scores)
	for t, columns := range f.positions() {
		for i, column := range columns {
			copy(x[column*f.scores:][:f.scores], t.of(f.x, f.scores)[i*f.scores:])
		}
	}
	copy(x[len(x)-f.extras:], f.x[len(f.x)-f.extras:])
	return x
}

// Source returns the rows as Schema encodes them. It makes each block on demand.
func (f *Fit) Source() matrix.Source {
	first, count := f.pairColumns()
	if count == 0 {
		return f.rows.Source
	}
	wide := widened{Source: f.rows.Source, pairs: f.found(), first: int32(first), count: int32(count)}
	if f.rows.InMemory() {
		wide.tiles = f.rows.tiles
	}
	return wide
}
