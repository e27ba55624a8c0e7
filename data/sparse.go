package data

import (
	"slices"
	"strconv"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/number"
)

// indexMap finds the matrix column of a LIBSVM index.
type indexMap struct {
	indices []int32
	table   []int32 // for the small indices
}

func newIndexMap(indices []int32) *indexMap {
	size := min(int(indices[len(indices)-1])+1, 1<<20+4*len(indices))
	m := &indexMap{indices: indices, table: slices.Repeat([]int32{matrix.NoColumn}, size)}
	for column, index := range indices {
		if int(index) < size {
			m.table[index] = int32(column)
		}
	}
	return m
}

// renumber writes the column of each index to dst, and counts those that have one.
func (m *indexMap) renumber(dst, indices []int32) (known int) {
	table, dst := m.table, dst[:len(indices)]
	for i, index := range indices {
		column := int32(matrix.NoColumn)
		if uint(index) < uint(len(table)) {
			column = table[index]
		} else if at, found := slices.BinarySearch(m.indices, index); found {
			column = int32(at)
		}
		dst[i] = column
		known += int(uint32(^column) >> 31)
	}
	return known
}

// bridge lets a LIBSVM table meet the schema of a table with columns, or the
// reverse: index k is the k-th column other than the target. It returns the names
// of the columns that adapted chunks have.
func (b *binding) bridge(t *Table) ([]string, error) {
	if t.sparse {
		return b.bridgeFromSparse()
	}
	indices, label, err := b.indicesOf(t)
	if err != nil {
		return nil, err
	}
	b.adapt = func(c *chunk) (*chunk, error) { return c.toSparse(indices, t.names) }
	names := slices.Repeat([]string{"(feature)"}, len(t.names))
	if label >= 0 {
		names[label] = b.Target
	}
	return names, nil
}

// indicesOf returns the LIBSVM index of each column of a table, or -1, and the
// column of the label, or -1.
func (b *binding) indicesOf(t *Table) (indices []int32, label int, err error) {
	indices, label = make([]int32, len(t.names)), -1
	if found := indexNames(t.names).matches(b.Target); len(found) == 1 {
		label = found[0]
	}
	numbered := 0
	for i, name := range t.names {
		index, err := strconv.ParseInt(name, 10, 32)
		if indices[i] = -1; err == nil && index >= 0 && indexText(int32(index)) == name {
			indices[i], numbered = int32(index), numbered+1
		}
	}
	if numbered > 0 {
		return indices, label, nil
	}
	first := min(b.Indices[0], 1)
	wanted := int(b.Indices[len(b.Indices)-1]-first) + 1
	if count := len(t.names); count != wanted && label < 0 || count != wanted+1 && label >= 0 {
		return nil, 0, fail(ErrColumn, "the model was trained on a LIBSVM file, so it needs one, or columns named by their index, or %s in order and perhaps one named %s",
			plural(wanted, "column"), quote(b.Target))
	}
	for i := range indices {
		if i != label {
			indices[i], first = first, first+1
		}
	}
	return indices, label, nil
}

// toSparse returns a chunk whose sparse part holds the columns that have an index.
func (c *chunk) toSparse(indices []int32, names []string) (*chunk, error) {
	d := *c
	d.start = make([]int32, 1, c.rows+1)
	for row := range c.rows {
		first := len(d.index)
		for column, index := range indices {
			if index < 0 {
				continue
			}
			value, err := c.number(row, column, names[column])
			if err != nil {
				return nil, err
			}
			if value != 0 {
				d.index, d.value = append(d.index, index), append(d.value, value)
			}
		}
		if !isRising(d.index[first:]) {
			if err := sortPairs(d.index[first:], d.value[first:]); err != nil {
				return nil, err
			}
		}
		d.start = append(d.start, int32(len(d.index)))
	}
	return &d, nil
}

func (b *binding) bridgeFromSparse() ([]string, error) {
	if len(b.Features) != b.layout.Dense || b.Offset != "" || b.Exposure != "" {
		return nil, fail(ErrColumn, "the file is LIBSVM, which cannot hold the model's categorical columns or offsets")
	}
	names := slices.DeleteFunc(slices.Clone(b.Columns), func(name string) bool { return name == b.Target || name == indexName })
	names = slices.Insert(names, 0, b.Target)
	b.adapt = func(c *chunk) (*chunk, error) { return c.toDense(len(names)) }
	return names, nil
}

// toDense returns a chunk with the label in column 0 and index k in column k.
func (c *chunk) toDense(width int) (*chunk, error) {
	d := *c
	d.width, d.start, d.index, d.value = width, nil, nil, nil
	d.cells, d.spellings = make([]float64, c.rows*width), make([]number.Spelling, c.rows*width)
	for row := range c.rows {
		d.cells[row*width], d.spellings[row*width] = c.cells[row], c.spellings[row]
		for at := c.start[row]; at < c.start[row+1]; at++ {
			index := int(c.index[at])
			if index < 1 || index >= width {
				return nil, c.place(row).fail("", ErrColumn, "the index %d is not among the model's columns, which count from 1 to %d", index, width-1)
			}
			d.cells[row*width+index] = c.value[at]
		}
	}
	return &d, nil
}
