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
	return widened{f.rows.Source, f.found(), int32(first), int32(count)}
}

// widened is a source with the entries of some pairs.
type widened struct {
	matrix.Source
	pairs        []*term
	first, count int32
}

func (w widened) Layout() matrix.Layout {
	layout := w.Source.Layout()
	layout.Cols += int(w.count)
	return layout
}

func (w widened) Block(i int, buf *matrix.Block) (*matrix.Block, error) {
	narrow, err := w.Source.Block(i, new(matrix.Block))
	if err != nil {
		return nil, err
	}
	width := 0
	for _, pair := range w.pairs {
		width += pair.effect.Product.Entries()
	}
	start, total := sized(buf.Start, narrow.Rows+1), len(narrow.Index)+width*narrow.Rows
	index, value := sized(buf.Index, total), sized(buf.Value, total)
	start[0] = 0
	var buffer sparseRows
	for span := range narrow.All().Tiles(128) {
		gaps := make([]int32, span.Len()) // where each row's pairs go
		for row := span.Lo; row < span.Hi; row++ {
			at := start[row]
			gaps[row-span.Lo] = at
			for n := 0; narrow.Start != nil && n < int(narrow.Start[row+1]-narrow.Start[row]); n++ {
				column, to := narrow.Index[int(narrow.Start[row])+n], at
				if column >= w.first {
					column, to = column+w.count, to+int32(width)
				} else {
					gaps[row-span.Lo]++
				}
				index[to], value[to], at = column, narrow.Value[int(narrow.Start[row])+n], at+1
			}
			start[row+1] = at + int32(width)
		}
		t, first := &tile{Span: span, layout: w.Source.Layout(), spots: map[*view][]spot{}}, w.first
		for _, pair := range w.pairs {
			entries := pair.entries(t, &buffer)
			for row, at := range gaps {
				for n := entries.start[row]; n < entries.start[row+1]; n++ {
					index[at], value[at], at = first+entries.index[n], entries.value[n], at+1
				}
				gaps[row] = at
			}
			first += int32(pair.size)
		}
	}
	*buf = *narrow
	buf.Start, buf.Index, buf.Value = start, index, value
	return buf, nil
}
