package data

import (
	"fmt"
	"maps"
	"slices"

	"github.com/descent/descent/internal/matrix"
)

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

// Weights returns each row's weight, or nil if all are 1.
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

// Notes is what encoding met. The zero value is ready for Add.
type Notes struct {
	Rows RowCounts `json:"rows"`
	// Unseen counts, by column, the cells whose level was not seen in training.
	Unseen map[string]int `json:"unseen,omitempty"`
	// UnseenIndices counts the LIBSVM entries whose index the schema lacks.
	UnseenIndices int `json:"unseen_indices,omitempty"`
	// Imputed counts, by column, the missing numbers that became the mean.
	Imputed map[string]int `json:"imputed,omitempty"`

	examples map[string]string // the first unseen level of each column
	remarks  []string
	dropped  []int // rows of the table, rising
}

// Add takes in the notes of the next batch.
func (n *Notes) Add(other *Notes) {
	if other == nil {
		return
	}
	for _, row := range other.dropped {
		n.dropped = append(n.dropped, n.Rows.Read+row)
	}
	n.Rows.add(other.Rows)
	n.UnseenIndices += other.UnseenIndices
	for column, count := range other.Unseen {
		n.addUnseen(column, other.examples[column], count)
	}
	for column, count := range other.Imputed {
		n.addImputed(column, count)
	}
	n.remark(other.remarks...)
}

func (n *Notes) addUnseen(column, example string, count int) {
	if n.Unseen == nil {
		n.Unseen = map[string]int{}
	}
	if n.examples == nil {
		n.examples = map[string]string{}
	}
	if n.Unseen[column] += count; n.examples[column] == "" {
		n.examples[column] = example
	}
}

func (n *Notes) addImputed(column string, count int) {
	if n.Imputed == nil {
		n.Imputed = map[string]int{}
	}
	n.Imputed[column] += count
}

func (n *Notes) remark(remarks ...string) {
	for _, remark := range remarks {
		if !slices.Contains(n.remarks, remark) {
			n.remarks = append(n.remarks, remark)
		}
	}
}

// TableRow returns the row of the table from which a row of the design came.
// After Add, rows count through all the batches.
func (n *Notes) TableRow(designRow int) int {
	low, high := 0, len(n.dropped)
	for low < high {
		if middle := (low + high) / 2; n.dropped[middle]-middle <= designRow {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return designRow + low
}

// Warnings puts the notes into words, with the reader's warnings first. For the
// training table, Schema.Warnings has said all that matters.
func (n *Notes) Warnings() []string {
	warnings := slices.Clone(n.remarks)
	for _, column := range slices.Sorted(maps.Keys(n.Unseen)) {
		warnings = append(warnings, fmt.Sprintf("column %s has a level not seen in training, such as %s, in %s; it contributes nothing",
			quote(column), quote(n.examples[column]), plural(n.Unseen[column], "row")))
	}
	if n.UnseenIndices > 0 {
		warnings = append(warnings, fmt.Sprintf("ignored %s whose LIBSVM index the model does not have", plural(n.UnseenIndices, "value")))
	}
	imputed := 0
	for _, count := range n.Imputed {
		imputed += count
	}
	if imputed > 0 {
		warnings = append(warnings, fmt.Sprintf("used the training mean for %s in %s",
			plural(imputed, "missing number"), quoteAll(slices.Sorted(maps.Keys(n.Imputed)))))
	}
	if dropped := n.Rows.dropped(); dropped != "" {
		warnings = append(warnings, dropped)
	}
	return warnings
}
