package terms

import (
	"slices"
	"strconv"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// indexedTerm is the features of a LIBSVM file. It finds the matrix column of
// each index, and leaves out the entries whose index it does not know.
type indexedTerm struct {
	indices []int32
	table   []int32 // for the small indices; may be empty
}

// makeTable speeds the term up on many rows, at a cost that one row would not repay.
func (m *indexedTerm) makeTable() {
	size := min(int(m.indices[len(m.indices)-1])+1, 1<<20+4*len(m.indices))
	m.table = slices.Repeat([]int32{matrix.NoColumn}, size)
	for column, index := range m.indices {
		if int(index) < size {
			m.table[index] = int32(column)
		}
	}
}

func (m *indexedTerm) encode(e *encoder, b *matrix.Block) error {
	c := e.chunk
	index, value := c.Index, c.Value
	if !e.inPlace {
		index, value = e.ints.Take(len(index)), e.floats.Take(len(value))
	}
	b.Start = make([]int32, b.Rows+1)
	count, met := 0, 0
	for i, row := range e.kept {
		from, to := int(c.Start[row]), int(c.Start[row+1])
		if kept := m.renumber(index[count:], c.Index[from:to]); kept == to-from {
			if !e.inPlace || count != from {
				copy(value[count:], c.Value[from:to])
			}
			count += kept
		} else {
			count = compactRow(index, value, count, c.Value[from:to])
		}
		b.Start[i+1], met = int32(count), met+to-from
	}
	b.Index, b.Value = index[:count:count], value[:count:count]
	e.unseenIndices = met - count
	return nil
}

// compactRow keeps the values whose new index, from index[start:], is a column.
func compactRow(index []int32, value []float64, start int, values []float64) (end int) {
	end = start
	for k, v := range values {
		if column := index[start+k]; column != matrix.NoColumn {
			index[end], value[end] = column, v
			end++
		}
	}
	return end
}

// renumber writes the column of each index to dst, and counts those that have one.
func (m *indexedTerm) renumber(dst, indices []int32) (known int) {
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
func (b *binding) bridge(t *table.Table) ([]string, error) {
	if t.Sparse {
		return b.bridgeFromSparse()
	}
	indices, label, err := b.indicesOf(t)
	if err != nil {
		return nil, err
	}
	b.adapt = func(c *table.Chunk) (*table.Chunk, error) { return c.ToSparse(indices, t.Names) }
	names := slices.Repeat([]string{"(feature)"}, len(t.Names))
	if label >= 0 {
		names[label] = b.Target
	}
	return names, nil
}

// indicesOf returns the LIBSVM index of each column of a table, or -1, and the
// column of the label, or -1.
func (b *binding) indicesOf(t *table.Table) (indices []int32, label int, err error) {
	indices, label = make([]int32, len(t.Names)), -1
	if found := table.IndexNames(t.Names).Matches(b.Target); len(found) == 1 {
		label = found[0]
	}
	numbered := 0
	for i, name := range t.Names {
		index, err := strconv.ParseInt(name, 10, 32)
		if indices[i] = -1; err == nil && index >= 0 && table.IndexText(int32(index)) == name {
			indices[i], numbered = int32(index), numbered+1
		}
	}
	if numbered > 0 {
		return indices, label, nil
	}
	first := min(b.Indices[0], 1)
	wanted := int(b.Indices[len(b.Indices)-1]-first) + 1
	if count := len(t.Names); count != wanted && label < 0 || count != wanted+1 && label >= 0 {
		return nil, 0, fault.New(fault.ErrColumn, "the model was trained on a LIBSVM file, so it needs one, or columns named by their index, or %s in order and perhaps one named %s",
			fault.Plural(wanted, "column"), fault.Quote(b.Target))
	}
	for i := range indices {
		if i != label {
			indices[i], first = first, first+1
		}
	}
	return indices, label, nil
}

func (b *binding) bridgeFromSparse() ([]string, error) {
	if b.layout.Coded > 0 || b.Derived != nil || b.Offset != "" || b.Exposure != "" {
		return nil, fault.New(fault.ErrColumn, "the file is LIBSVM, which cannot hold the model's categorical columns or offsets")
	}
	names := slices.DeleteFunc(slices.Clone(b.Columns), func(name string) bool { return name == b.Target || name == table.IndexName })
	names = slices.Insert(names, 0, b.Target)
	b.adapt = func(c *table.Chunk) (*table.Chunk, error) { return c.ToDense(len(names)) }
	return names, nil
}
