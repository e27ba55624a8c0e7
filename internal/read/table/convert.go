package table

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
)

// SortPairs puts a sparse row in the order of its indices, and refuses one that repeats.
func SortPairs(index []int32, value []float64) error {
	type pair struct {
		index int32
		value float64
	}
	pairs := make([]pair, len(index))
	for i := range pairs {
		pairs[i] = pair{index[i], value[i]}
	}
	slices.SortFunc(pairs, func(a, b pair) int { return cmp.Compare(a.index, b.index) })
	for i, p := range pairs {
		if i > 0 && p.index == index[i-1] {
			return fault.New(fault.ErrFormat, "the index %d appears twice in the row", p.index)
		}
		index[i], value[i] = p.index, p.value
	}
	return nil
}

// ToSparse returns a chunk whose sparse part holds the columns that have an index.
func (c *Chunk) ToSparse(indices []int32, names []string) (*Chunk, error) {
	d := *c
	d.Start = make([]int32, 1, c.Rows+1)
	for row := range c.Rows {
		first := len(d.Index)
		for column, index := range indices {
			if index < 0 {
				continue
			}
			value, err := c.Number(row, column, names[column])
			if err != nil {
				return nil, err
			}
			if value != 0 {
				d.Index, d.Value = append(d.Index, index), append(d.Value, value)
			}
		}
		if !IsRising(d.Index[first:]) {
			if err := SortPairs(d.Index[first:], d.Value[first:]); err != nil {
				return nil, err
			}
		}
		d.Start = append(d.Start, int32(len(d.Index)))
	}
	return &d, nil
}

// ToDense returns a chunk with the label in column 0 and index k in column k.
func (c *Chunk) ToDense(width int) (*Chunk, error) {
	d := *c
	d.Width, d.Start, d.Index, d.Value = width, nil, nil, nil
	d.Cells, d.Spellings = make([]float64, c.Rows*width), make([]number.Spelling, c.Rows*width)
	for row := range c.Rows {
		d.Cells[row*width], d.Spellings[row*width] = c.Cells[row], c.Spellings[row]
		for at := c.Start[row]; at < c.Start[row+1]; at++ {
			index := int(c.Index[at])
			if index < 1 || index >= width {
				return nil, c.Place(row).Fail("", fault.ErrColumn, "the index %d is not among the model's columns, which count from 1 to %d", index, width-1)
			}
			d.Cells[row*width+index] = c.Value[at]
		}
	}
	return &d, nil
}

// IsRising reports whether each value is greater than the one before.
func IsRising[T int32 | string](values []T) bool {
	for i := 1; i < len(values); i++ {
		if values[i] <= values[i-1] {
			return false
		}
	}
	return true
}

// IndexText returns the name of a LIBSVM index.
func IndexText(index int32) string { return strconv.Itoa(int(index)) }
