package matrix

import "github.com/descent/descent/internal/slab"

// EmptyBlocks returns blocks with room for AppendRow to add the given rows to
// each, if a row has that many sparse entries. A block may outgrow its room.
func (l Layout) EmptyBlocks(count, rows, sparse int) []*Block {
	floats, ints := slab.Make[float64](count*rows*(l.Dense+sparse+2)), slab.Make[int32](count*rows*(l.Coded+sparse))
	blocks := make([]*Block, count)
	for i := range blocks {
		blocks[i] = &Block{
			Dense: cutRoom(&floats, rows*l.Dense), Codes: cutRoom(&ints, rows*l.Coded),
			Index: cutRoom(&ints, rows*sparse), Value: cutRoom(&floats, rows*sparse),
			Target: cutRoom(&floats, rows), Weight: cutRoom(&floats, rows),
		}
	}
	return blocks
}

func cutRoom[T slab.Plain](free *[]T, n int) []T {
	room := (*free)[:0:n]
	*free = (*free)[n:]
	return room
}

// Reset empties the block and keeps its memory.
func (b *Block) Reset() {
	*b = Block{
		Dense: b.Dense[:0], Codes: b.Codes[:0],
		Start: b.Start[:0], Index: b.Index[:0], Value: b.Value[:0],
		Target: b.Target[:0], Weight: b.Weight[:0], Offset: b.Offset[:0],
		Count: b.Count[:0], Extra: b.Extra, Cluster: b.Cluster[:0],
	}
	for k := range b.Extra {
		b.Extra[k] = b.Extra[k][:0]
	}
}

// AppendRow copies row i of src to the end of dst, with a new weight.
func (l Layout) AppendRow(dst, src *Block, i int, weight float64) {
	dst.Rows++
	dst.Dense = append(dst.Dense, src.Dense[i*l.Dense:(i+1)*l.Dense]...)
	dst.Codes = append(dst.Codes, src.Codes[i*l.Coded:(i+1)*l.Coded]...)
	dst.Weight = append(dst.Weight, weight)
	if src.Start != nil {
		if len(dst.Start) == 0 {
			dst.Start = append(dst.Start, 0)
		}
		dst.Index = append(dst.Index, src.Index[src.Start[i]:src.Start[i+1]]...)
		dst.Value = append(dst.Value, src.Value[src.Start[i]:src.Start[i+1]]...)
		dst.Start = append(dst.Start, int32(len(dst.Index)))
	}
	if src.Target != nil {
		dst.Target = append(dst.Target, src.Target[i])
	}
	if src.Offset != nil {
		dst.Offset = append(dst.Offset, src.Offset[i])
	}
	if src.Count != nil {
		dst.Count = append(dst.Count, src.Count[i])
	}
	if src.Cluster != nil {
		dst.Cluster = append(dst.Cluster, src.Cluster[i])
	}
	for k, column := range src.Extra {
		if k == len(dst.Extra) {
			dst.Extra = append(dst.Extra, nil)
		}
		dst.Extra[k] = append(dst.Extra[k], column[i])
	}
}

// Prefetch reads a number from each cache line of some dense rows, and returns their sum.
//
//go:noinline
func (l Layout) Prefetch(b *Block, rows []int) (sum float64) {
	const perLine = 8
	for _, i := range rows {
		for at := i * l.Dense; at < (i+1)*l.Dense; at += perLine {
			sum += b.Dense[at]
		}
	}
	return sum
}

// Expand writes row i of b to dst as Cols plain numbers.
func (l Layout) Expand(dst []float64, b *Block, i int) {
	copy(dst, b.Dense[i*l.Dense:(i+1)*l.Dense])
	clear(dst[l.Dense:l.Cols])
	l.Scattered(b, i, func(column int, value float64) { dst[column] = value })
}

// Scattered visits the coded and sparse entries of row i.
func (l Layout) Scattered(b *Block, i int, visit func(column int, value float64)) {
	for _, code := range b.Codes[i*l.Coded : (i+1)*l.Coded] {
		if code != NoColumn {
			visit(int(code), 1)
		}
	}
	if b.Start != nil {
		for at := b.Start[i]; at < b.Start[i+1]; at++ {
			visit(int(b.Index[at]), b.Value[at])
		}
	}
}

// Entries visits the stored entries of row i.
func (l Layout) Entries(b *Block, i int, visit func(column int, value float64)) {
	for column, value := range b.Dense[i*l.Dense : (i+1)*l.Dense] {
		visit(column, value)
	}
	l.Scattered(b, i, visit)
}
