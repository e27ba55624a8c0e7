package matrix

import (
	"cmp"
	"slices"

	"github.com/descent/descent/internal/parallel"
)

// KeepColumns copies some columns of a source, listed in rising order, into memory.
// It reuses the memory of spare, which is nil or an earlier result for the same source.
func KeepColumns(source Source, columns []int, threads int, spare *Matrix) (*Matrix, error) {
	from := source.Layout()
	dense, _ := slices.BinarySearch(columns, from.Dense)
	to := Layout{Cols: len(columns), Dense: dense, Coded: from.Coded}
	position := slices.Repeat([]int32{NoColumn}, from.Cols-from.Dense)
	for at, column := range columns[dense:] {
		position[column-from.Dense] = int32(dense + at)
	}
	blocks, errs := make([]*Block, source.NumBlocks()), make([]error, source.NumBlocks())
	buffers := make([]Block, parallel.Threads(threads))
	parallel.For(threads, len(blocks), func(worker, i int) {
		src, err := source.Block(i, &buffers[worker])
		if errs[i] = err; err != nil {
			return
		}
		old, b := new(Block), new(*src)
		if spare != nil {
			old = spare.blocks[i]
		}
		if src == &buffers[worker] {
			b.ownLabels()
		}
		b.Dense = resized(old.Dense, src.Rows*dense)
		for row := 0; row < src.Rows && dense > 0; row++ {
			kept, all := b.Dense[row*dense:][:dense], src.Dense[row*from.Dense:][:from.Dense]
			for at, column := range columns[:dense] {
				kept[at] = all[column]
			}
		}
		b.Codes = resized(old.Codes, len(src.Codes))
		for at, code := range src.Codes {
			if b.Codes[at] = code; code != NoColumn {
				b.Codes[at] = position[int(code)-from.Dense]
			}
		}
		if src.Start != nil {
			b.keepEntries(src, old, position, int32(from.Dense))
		}
		blocks[i] = b
	})
	return New(to, blocks), cmp.Or(errs...)
}

// keepEntries copies the sparse entries whose column, counted from first, has a position.
func (b *Block) keepEntries(src, old *Block, position []int32, first int32) {
	count := 0
	for _, column := range src.Index[src.Start[0]:src.Start[src.Rows]] {
		count += int(uint32(^position[column-first]) >> 31)
	}
	// Every entry is written and only those kept advance, since a branch would often be mispredicted.
	start, index, value := resized(old.Start, src.Rows+1), resized(old.Index, count+1), resized(old.Value, count+1)
	count, start[0] = 0, 0
	for row := range src.Rows {
		values := src.Value[src.Start[row]:src.Start[row+1]]
		for at, column := range src.Index[src.Start[row]:src.Start[row+1]] {
			to := position[column-first]
			index[count], value[count] = to, values[at]
			count += int(uint32(^to) >> 31)
		}
		start[row+1] = int32(count)
	}
	b.Start, b.Index, b.Value = start, index[:count], value[:count]
}

// ownLabels replaces all that is not a column of X by a copy.
func (b *Block) ownLabels() {
	b.Target, b.Weight, b.Offset = slices.Clone(b.Target), slices.Clone(b.Weight), slices.Clone(b.Offset)
	b.Count, b.Cluster, b.Extra = slices.Clone(b.Count), slices.Clone(b.Cluster), slices.Clone(b.Extra)
	for k := range b.Extra {
		b.Extra[k] = slices.Clone(b.Extra[k])
	}
}

// resized returns n values, whatever they are, with room to grow.
func resized[T int32 | float64](old []T, n int) []T {
	if cap(old) < n {
		return make([]T, n, n+min(n/2, cap(old)))
	}
	return old[:n]
}
