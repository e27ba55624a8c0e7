package matrix

import (
	"cmp"
	"slices"

	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/slab"
)

// KeepColumns copies some columns of a source, listed in rising order, into memory.
// Codes become sparse entries, which lie before the others of their row.
// It reuses the memory of spare, which is nil or an earlier result for the same source.
func KeepColumns(source Source, columns []int, threads int, spare *Matrix) (*Matrix, error) {
	from := source.Layout()
	dense, _ := slices.BinarySearch(columns, from.Dense)
	to := Layout{Cols: len(columns), Dense: dense}
	position := slices.Repeat([]int32{NoColumn}, 1+from.Cols) // from NoColumn on
	for at, column := range columns[dense:] {
		position[1+column] = int32(dense + at)
	}
	blocks, errs := make([]*Block, source.NumBlocks()), make([]error, source.NumBlocks())
	workers := make([]copier, parallel.Threads(threads))
	parallel.For(threads, len(blocks), func(worker, i int) {
		c := &workers[worker]
		src, err := source.Block(i, &c.buffer)
		if errs[i] = err; err != nil {
			return
		}
		old, b := new(Block), new(*src)
		if spare != nil {
			old = spare.blocks[i]
		}
		if src == &c.buffer {
			b.ownLabels()
		}
		b.Dense = withRoom(&c.floats, old.Dense, src.Rows*dense, min(3*src.Rows*dense, len(src.Dense)))
		if dense > 0 {
			for row := range src.Rows {
				kept, all := b.Dense[row*dense:][:dense], src.Dense[row*from.Dense:][:from.Dense]
				for at, column := range columns[:dense] {
					kept[at] = all[column]
				}
			}
		}
		if b.Codes, b.Start, b.Index, b.Value = nil, nil, nil, nil; dense < len(columns) {
			c.keepEntries(b, src, old, from, position)
		}
		blocks[i] = b
	})
	return New(to, blocks), cmp.Or(errs...)
}

// copier is what one worker of KeepColumns holds.
type copier struct {
	buffer Block
	floats slab.Pool[float64]
	ints   slab.Pool[int32]
}

// keepEntries copies the codes and the sparse entries whose column has a position.
func (c *copier) keepEntries(b, src, old *Block, from Layout, position []int32) {
	var sparse []int32
	if src.Start != nil {
		sparse = src.Index[src.Start[0]:src.Start[src.Rows]]
	}
	most := len(src.Codes) + len(sparse)
	count := most
	if cap(old.Index) <= most {
		count = 0
		for _, columns := range [][]int32{src.Codes, sparse} {
			for _, column := range columns {
				count += int(uint32(^position[1+column]) >> 31)
			}
		}
	}
	// Every entry is written and only those kept advance, since a branch would often be mispredicted.
	start := withRoom(&c.ints, old.Start, src.Rows+1, src.Rows+1)
	index, value := withRoom(&c.ints, old.Index, count+1, most+1), withRoom(&c.floats, old.Value, count+1, most+1)
	count, start[0] = 0, 0
	for row := range src.Rows {
		from.scatteredRuns(src, row, func(columns []int32, values []float64) {
			kept := count
			for at, column := range columns {
				to := position[1+column]
				index[kept], value[kept] = to, values[at]
				kept += int(uint32(^to) >> 31)
			}
			count = kept
		})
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

// withRoom returns n values, whatever they are, in old if it can. Fresh memory is slow to
// touch, so a small copy gets room to grow, as far as most.
func withRoom[T int32 | float64](pool *slab.Pool[T], old []T, n, most int) []T {
	const small = 32 << 20 // bytes
	if cap(old) >= n {
		return old[:n]
	}
	if pool.Taken() > small {
		return pool.Take(n)
	}
	return pool.Take(max(n, min(8*n, most)))[:n]
}
