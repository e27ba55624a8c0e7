package program

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
)

// Sparse holds the rows of an input that is never expanded: a product gathers
// the rows of weights that their entries name. It may hold fewer rows than the
// input has, and the rest are then zero. It keeps its memory from batch to batch.
type Sparse[T kernel.Float] struct {
	width int // the first columns, which are stored in full
	dense []T
	ends  []int // of each row's entries
	index []int32
	value []T

	seen []bool // by column, for Touched
}

// Reset removes all rows.
func (s *Sparse[T]) Reset() {
	*s = Sparse[T]{dense: s.dense[:0], ends: s.ends[:0], index: s.index[:0], value: s.value[:0], seen: s.seen}
}

// Rows returns the number of finished rows.
func (s *Sparse[T]) Rows() int { return len(s.ends) }

// Add adds an entry to the row in hand. Columns may come in any order, and repeat.
func (s *Sparse[T]) Add(column int32, value T) {
	s.index, s.value = append(s.index, column), append(s.value, value)
}

// EndRow finishes the row in hand.
func (s *Sparse[T]) EndRow() { s.ends = append(s.ends, len(s.index)) }

// AppendRow adds row i of a block. All rows until the next Reset must then come
// from blocks, with the same layout.
func (s *Sparse[T]) AppendRow(layout matrix.Layout, b *matrix.Block, i int) {
	s.AppendRows(layout, b, i, i+1)
}

// AppendRows is AppendRow for the rows from lo up to hi.
func (s *Sparse[T]) AppendRows(layout matrix.Layout, b *matrix.Block, lo, hi int) {
	s.width, s.dense = layout.Dense, appendConverted(s.dense, b.Dense[lo*layout.Dense:hi*layout.Dense])
	for i := lo; i < hi; i++ {
		for _, code := range b.Codes[i*layout.Coded:][:layout.Coded] {
			if code != matrix.NoColumn {
				s.Add(code, 1)
			}
		}
		if b.Start != nil {
			from, to := b.Start[i], b.Start[i+1]
			s.index, s.value = append(s.index, b.Index[from:to]...), appendConverted(s.value, b.Value[from:to])
		}
		s.EndRow()
	}
}

func appendConverted[T, From kernel.Float](dst []T, src []From) []T {
	at := len(dst)
	dst = slices.Grow(dst, len(src))[:at+len(src)]
	kernel.Convert(dst[at:], src)
	return dst
}

// Touched appends to dst, once each, the columns that the rows use. They are the
// only rows of weights to which a product passes a gradient.
func (s *Sparse[T]) Touched(dst []int32) []int32 {
	for column := range s.width {
		dst = append(dst, int32(column))
	}
	first := len(dst)
	for _, column := range s.index {
		if int(column) >= len(s.seen) {
			s.seen = append(s.seen, make([]bool, int(column)+1-len(s.seen))...)
		}
		if int(column) >= s.width && !s.seen[column] {
			s.seen[column], dst = true, append(dst, column)
		}
	}
	for _, column := range dst[first:] {
		s.seen[column] = false
	}
	return dst
}

func (s *Sparse[T]) entries(row int) (index []int32, value []T) {
	from := 0
	if row > 0 {
		from = s.ends[row-1]
	}
	return s.index[from:s.ends[row]], s.value[from:s.ends[row]]
}

// prepare takes in the tensor that is bound to the node, if there is one, and
// checks what the kernels take on trust.
func (s *Sparse[T]) prepare(node *gorgonia.Node, rows, cols int) error {
	if v := node.Value(); v != nil {
		if err := s.load(v); err != nil {
			return fmt.Errorf("node %q %w", node.Name(), err)
		}
	}
	outside := func(column int32) bool { return column < 0 || int(column) >= cols }
	if s.Rows() > rows || s.width > cols || len(s.dense) != s.Rows()*s.width || slices.ContainsFunc(s.index, outside) {
		return fmt.Errorf("node %q has sparse rows that do not fit its shape %v", node.Name(), node.Shape())
	}
	return nil
}

func (s *Sparse[T]) load(v gorgonia.Value) error {
	t, ok := v.(*tensor.CS)
	if !ok || t == nil || t.DataOrder().IsColMajor() {
		return fmt.Errorf("was sparse when the graph was read, so it needs a tensor in CSR form, which this %T is not", v)
	}
	s.Reset()
	switch t.Dtype() {
	case tensor.Float64:
		s.value = appendConverted(s.value, t.Float64s())
	case tensor.Float32:
		s.value = appendConverted(s.value, t.Float32s())
	default:
		return fmt.Errorf("holds %v values, not float64 or float32", t.Dtype())
	}
	for _, column := range t.Indices() {
		if column != int(int32(column)) {
			column = -1
		}
		s.index = append(s.index, int32(column))
	}
	starts := t.Indptr()
	if len(starts) == 0 || starts[0] != 0 || !slices.IsSorted(starts) || starts[len(starts)-1] > min(len(s.index), len(s.value)) {
		return fmt.Errorf("holds a sparse tensor whose row pointers do not fit its %d entries", len(s.value))
	}
	s.ends = append(s.ends, starts[1:]...)
	return nil
}
