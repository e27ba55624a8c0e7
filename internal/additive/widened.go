package additive

import (
	"maps"

	"github.com/descent/descent/internal/matrix"
)

// widened is a source with the entries of some pairs, from the column first on.
type widened struct {
	matrix.Source
	pairs        []*term
	first, count int32
	// tiles, for rows in memory, serve as blocks, so that the buffers stay small.
	tiles []tile
}

func (w widened) Layout() matrix.Layout {
	layout := w.Source.Layout()
	layout.Cols += int(w.count)
	return layout
}

func (w widened) NumBlocks() int {
	if w.tiles != nil {
		return len(w.tiles)
	}
	return w.Source.NumBlocks()
}

func (w widened) BlockRows(i int) int {
	if w.tiles != nil {
		return w.tiles[i].Len()
	}
	return w.Source.BlockRows(i)
}

func (w widened) Block(i int, buf *matrix.Block) (*matrix.Block, error) {
	// The tile is a copy, since two workers may ask for one block.
	t := &tile{Span: matrix.Span{Hi: w.BlockRows(i)}, block: i, layout: w.Source.Layout(), spots: map[*view][]spot{}}
	if w.tiles != nil {
		t.Span, t.block = w.tiles[i].Span, w.tiles[i].block
		maps.Copy(t.spots, w.tiles[i].spots)
	}
	b, err := w.Source.Block(t.block, new(matrix.Block))
	if err != nil {
		return nil, err
	}
	t.Block = b
	start, index, value := w.entries(t, buf)
	*buf = matrix.Block{
		Rows: t.Len(), Start: start, Index: index, Value: value,
		Dense: part(b.Dense, t, t.layout.Dense), Codes: part(b.Codes, t, t.layout.Coded), Cluster: part(b.Cluster, t, 1),
		Target: part(b.Target, t, 1), Weight: part(b.Weight, t, 1), Offset: part(b.Offset, t, 1), Count: part(b.Count, t, 1),
	}
	for _, column := range b.Extra {
		buf.Extra = append(buf.Extra, part(column, t, 1))
	}
	return buf, nil
}

// part returns a tile's rows of something that has so many elements for each, or nil.
func part[T any](all []T, t *tile, width int) []T {
	if all == nil {
		return nil
	}
	return all[t.Lo*width : t.Hi*width]
}

// entries returns the sparse part of a tile's rows, in the memory of buf.
func (w widened) entries(t *tile, buf *matrix.Block) (start, index []int32, value []float64) {
	width, b := 0, t.Block
	for _, pair := range w.pairs {
		width += pair.effect.Product.Entries()
	}
	start, index, value = buf.Start[:0], buf.Index[:0], buf.Value[:0]
	start = append(start, 0)
	gaps := make([]int, t.Len()) // where each row's pairs go
	for i := range gaps {
		var from, words, to int32
		if b.Start != nil {
			from, to = b.Start[t.Lo+i], b.Start[t.Lo+i+1]
		}
		for words = to; words > from && b.Index[words-1] >= w.first; {
			words--
		}
		index, value = append(index, b.Index[from:words]...), append(value, b.Value[from:words]...)
		gaps[i] = len(index)
		index, value = append(index, make([]int32, width)...), append(value, make([]float64, width)...)
		for at := words; at < to; at++ {
			index, value = append(index, b.Index[at]+w.count), append(value, b.Value[at])
		}
		start = append(start, int32(len(index)))
	}
	first, buffer := w.first, new(sparseRows)
	for _, pair := range w.pairs {
		entries := pair.entries(t, buffer)
		for i, at := range gaps {
			for n := entries.start[i]; n < entries.start[i+1]; n++ {
				index[at], value[at], at = first+entries.index[n], entries.value[n], at+1
			}
			gaps[i] = at
		}
		first += int32(pair.size)
	}
	return start, index, value
}
