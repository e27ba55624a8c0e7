package matrix

// Reset empties the block and keeps its memory.
func (b *Block) Reset() {
	*b = Block{
		Dense: b.Dense[:0], Codes: b.Codes[:0],
		Start: b.Start[:0], Index: b.Index[:0], Value: b.Value[:0],
		Target: b.Target[:0], Weight: b.Weight[:0], Offset: b.Offset[:0],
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
}

// Expand writes row i of b to dst as Cols plain numbers.
func (l Layout) Expand(dst []float64, b *Block, i int) {
	copy(dst, b.Dense[i*l.Dense:(i+1)*l.Dense])
	clear(dst[l.Dense:l.Cols])
	l.scattered(b, i, func(column int, value float64) { dst[column] = value })
}

// scattered visits the coded and sparse entries of row i.
func (l Layout) scattered(b *Block, i int, visit func(column int, value float64)) {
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
	l.scattered(b, i, visit)
}
