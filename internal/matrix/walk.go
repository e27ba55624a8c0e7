package matrix

import (
	"iter"
	"sort"

	"github.com/descent/descent/internal/kernel"
)

// Span is the rows Lo to Hi-1 of a block.
type Span struct {
	Block  *Block
	Lo, Hi int
	// Row is the position of row Lo in the whole source.
	Row int
	// Borrowed says that the block is a buffer, overwritten by the next span.
	Borrowed bool
}

// All returns the span of every row of b.
func (b *Block) All() Span { return Span{Block: b, Hi: b.Rows} }

// Len returns the number of rows.
func (s Span) Len() int { return s.Hi - s.Lo }

// Tile returns at most the given rows of the span, from the block's row lo on.
func (s Span) Tile(lo, rows int) Span {
	s.Lo, s.Hi, s.Row = lo, min(lo+rows, s.Hi), s.Row+lo-s.Lo
	return s
}

// Tiles cuts the span into spans of at most the given rows.
func (s Span) Tiles(rows int) iter.Seq[Span] {
	return func(yield func(Span) bool) {
		for lo := s.Lo; lo < s.Hi; lo += rows {
			if !yield(s.Tile(lo, rows)) {
				return
			}
		}
	}
}

// WeightedSum adds one value per row of the span, times the row's weight.
func (s Span) WeightedSum(values []float64) float64 {
	if s.Block.Weight == nil {
		return kernel.Sum(values)
	}
	return kernel.Dot(values, s.Block.Weight[s.Lo:s.Hi])
}

// WeightOf returns the weight of row i.
func (b *Block) WeightOf(i int) float64 {
	if b.Weight == nil {
		return 1
	}
	return b.Weight[i]
}

// CountOf returns how many rows row i stands for.
func (b *Block) CountOf(i int) float64 {
	if b.Count == nil {
		return 1
	}
	return b.Count[i]
}

// Walk visits a source in parts of equal rows, from several workers.
type Walk struct {
	source  Source
	first   []int // first row of each block, then the total
	buffers []Block
}

// NewWalk returns a walk for the given number of workers.
func NewWalk(source Source, workers int) *Walk {
	first := make([]int, source.NumBlocks()+1)
	for i := range source.NumBlocks() {
		first[i+1] = first[i] + source.BlockRows(i)
	}
	return &Walk{source: source, first: first, buffers: make([]Block, workers)}
}

// Rows returns the rows of the source.
func (w *Walk) Rows() int { return w.first[len(w.first)-1] }

// RowEntries estimates the stored entries per row, from the first block.
func (w *Walk) RowEntries() float64 {
	layout := w.source.Layout()
	entries := float64(layout.Dense + layout.Coded)
	if w.Rows() == 0 {
		return entries
	}
	// A block that fails to load is reported by the first pass over it.
	if b, err := w.source.Block(0, &w.buffers[0]); err == nil && b.Start != nil && b.Rows > 0 {
		entries += float64(b.Start[b.Rows]-b.Start[0]) / float64(b.Rows)
	}
	return entries
}

// Part calls visit for the spans of one part of the rows, in order.
func (w *Walk) Part(worker, part, parts int, visit func(Span)) error {
	return w.Until(worker, part, parts, func(span Span) error {
		visit(span)
		return nil
	})
}

// Until is Part for a visitor that may fail, which ends the walk.
func (w *Walk) Until(worker, part, parts int, visit func(Span) error) error {
	row, end := w.Rows()*part/parts, w.Rows()*(part+1)/parts
	for row < end {
		i := w.blockOf(row)
		block, err := w.source.Block(i, &w.buffers[worker])
		if err != nil {
			return err
		}
		next := min(end, w.first[i+1])
		span := Span{Block: block, Lo: row - w.first[i], Hi: next - w.first[i], Row: row, Borrowed: block == &w.buffers[worker]}
		if err := visit(span); err != nil {
			return err
		}
		row = next
	}
	return nil
}

// Gather replaces the rows of dst with the given rows of the source.
func (w *Walk) Gather(dst *Block, rows []int) error {
	dst.Reset()
	layout := w.source.Layout()
	for _, row := range rows {
		i := w.blockOf(row)
		block, err := w.source.Block(i, &w.buffers[0])
		if err != nil {
			return err
		}
		layout.AppendRow(dst, block, row-w.first[i], block.WeightOf(row-w.first[i]))
	}
	return nil
}

// BlockAt returns the block that holds a row of a Matrix.
func (w *Walk) BlockAt(row int) *Block { return w.source.(*Matrix).blocks[w.blockOf(row)] }

func (w *Walk) blockOf(row int) int { return sort.SearchInts(w.first, row+1) - 1 }

// Draw maps a row, as if at random, to [0, 1) by the SplitMix64 finalizer.
func Draw(row int) float64 {
	h := (uint64(row) + 1) * 0x9e3779b97f4a7c15
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return float64(int64((h^h>>31)>>11)) / (1 << 53)
}
