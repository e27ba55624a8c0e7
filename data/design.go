package data

import "github.com/descent/descent/internal/matrix"

// Design is an encoded table: a matrix whose columns are its schema's Terms.
type Design matrix.Matrix

func (d *Design) matrix() *matrix.Matrix { return (*matrix.Matrix)(d) }

// Rows returns the number of rows.
func (d *Design) Rows() int { return matrix.Rows(d.matrix()) }

// Cols returns the number of columns.
func (d *Design) Cols() int { return d.matrix().Layout().Cols }

func (d *Design) locate(row int) (*matrix.Block, int) {
	for _, b := range d.matrix().Blocks() {
		if row >= 0 && row < b.Rows {
			return b, row
		}
		row -= b.Rows
	}
	return nil, 0
}

// Row returns row i with every column written out, in dst if that has room. It
// returns nil if there is no such row.
func (d *Design) Row(dst []float64, i int) []float64 {
	b, i := d.locate(i)
	if b == nil {
		return nil
	}
	layout := d.matrix().Layout()
	dst = append(dst[:0], make([]float64, layout.Cols)...)
	copy(dst, b.Dense[i*layout.Dense:][:layout.Dense])
	for _, column := range b.Codes[i*layout.Coded:][:layout.Coded] {
		if column != matrix.NoColumn {
			dst[column] = 1
		}
	}
	if b.Start != nil {
		for at := b.Start[i]; at < b.Start[i+1]; at++ {
			dst[b.Index[at]] = b.Value[at]
		}
	}
	return dst
}

// Targets returns each row's number or the position of its class, or nil if the
// design is not labelled.
func (d *Design) Targets() []float64 {
	return d.joined(func(b *matrix.Block) []float64 { return b.Target })
}

// Weights returns each row's weight times its count, or nil if all are 1.
func (d *Design) Weights() []float64 {
	return d.joined(func(b *matrix.Block) []float64 { return b.Weight })
}

// Offsets returns each row's offset plus the log of its exposure, or nil if the
// schema has neither.
func (d *Design) Offsets() []float64 {
	return d.joined(func(b *matrix.Block) []float64 { return b.Offset })
}

func (d *Design) joined(part func(*matrix.Block) []float64) (all []float64) {
	for _, b := range d.matrix().Blocks() {
		all = append(all, part(b)...)
	}
	return all
}
