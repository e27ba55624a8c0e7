package additive

import (
	"cmp"
	"maps"
	"slices"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/terms"
)

// side is a curve's variable or a category, and where the encoded rows hold it.
type side struct {
	terms.Margin
	first int // its first column
	slot  int // its position among a row's sparse entries, or among its codes
	views map[int]*view
}

// view is a side at some resolution. Its knots or levels are among the side's own,
// so its entries follow from those, and pairs never have to be encoded or stored.
type view struct {
	terms.Margin
	side  *side
	size  int
	cells []cell  // of a curve, by the side's lower knot
	level []int32 // of a category, by the side's level; -1 for one that is left out
}

// cell is the stretch between two of a side's knots: the view's knot below it, and
// the share of the next knot at either end.
type cell struct {
	low      uint16
	from, to float64
}

// spot is the two columns of a view that a row touches. A category uses the first alone.
type spot struct {
	low, high           uint16
	lowShare, highShare float32
}

// mostViewColumns is what a spot can address.
const mostViewColumns = 1 << 16

func (v *view) isLevels() bool { return v.Basis == terms.Levels }

// resolution returns the number of the side's knots or levels.
func (s *side) resolution() int { return len(s.Knots) + len(s.Levels) }

// at returns the view with at most so many knots or levels.
func (s *side) at(resolution int) *view {
	if resolution = min(resolution, s.resolution()); s.views[resolution] != nil {
		return s.views[resolution]
	}
	v := &view{Margin: s.Margin, side: s}
	if resolution < s.resolution() {
		v.Margin = s.Coarsened(resolution)
	}
	v.size, s.views[resolution] = v.Size(), v
	for _, level := range s.Levels {
		at, found := slices.BinarySearch(v.Levels, level)
		if !found {
			at = -1
		}
		v.level = append(v.level, int32(at))
	}
	low := 0
	for i, knot := range s.Knots {
		if knot == v.Knots[low+1] {
			low++
		}
		if i == len(s.Knots)-1 { // what lies beyond is a missing value
			v.cells = append(v.cells, cell{uint16(low), 0, 1})
			break
		}
		width := v.Knots[low+1] - v.Knots[low]
		v.cells = append(v.cells, cell{uint16(low), (knot - v.Knots[low]) / width, (s.Knots[i+1] - v.Knots[low]) / width})
	}
	return v
}

func (v *view) locate(span matrix.Span, layout matrix.Layout) []spot {
	spots, b, first := make([]spot, span.Len()), span.Block, int32(v.side.first)
	if v.isLevels() {
		for i := range spots {
			if code := b.Codes[(span.Lo+i)*layout.Coded+v.side.slot]; code != matrix.NoColumn && v.level[code-first] >= 0 {
				level := uint16(v.level[code-first])
				spots[i] = spot{low: level, high: level, lowShare: 1}
			}
		}
		return spots
	}
	for i := range spots {
		at := int(b.Start[span.Lo+i]) + v.side.slot
		c, share := v.cells[b.Index[at]-first], b.Value[at+1]
		s := spot{low: c.low, high: c.low + 1}
		if b.Index[at+1] > b.Index[at]+1 { // a cycle comes round
			s.high = uint16(len(v.Knots) - 1)
		} else {
			share = c.from + share*(c.to-c.from)
		}
		// Rounded in this way, the two shares sum to exactly 1.
		s.lowShare = 1 - float32(share)
		s.highShare = 1 - s.lowShare
		spots[i] = s
	}
	return spots
}

// tile is a few rows, with what has been worked out of them.
type tile struct {
	matrix.Span
	block  int
	layout matrix.Layout
	spots  map[*view][]spot
	sparse map[*selection]*sparseRows
}

func (t *tile) spotsOf(v *view) []spot {
	spots := t.spots[v]
	if spots == nil {
		spots = v.locate(t.Span, t.layout)
		t.spots[v] = spots
	}
	return spots
}

// rowSet walks the encoded rows. Tiles of rows in memory keep what they work out.
type rowSet struct {
	objective.Data
	tiles   []tile
	buffers []matrix.Block // by worker
	sums    parallel.Sums
	passes  int
}

func newRowSet(data objective.Data, tileRows int) *rowSet {
	data.Threads = parallel.Threads(data.Threads)
	r := &rowSet{Data: data, buffers: make([]matrix.Block, data.Threads)}
	for block := range data.Source.NumBlocks() {
		for span := range (matrix.Span{Hi: data.Source.BlockRows(block)}).Tiles(tileRows) {
			r.tiles = append(r.tiles, tile{Span: span, block: block, layout: data.Source.Layout()})
		}
	}
	return r
}

// sum returns the totals, over all rows of all processes, of the size numbers that
// add accumulates at the given cost for each row. They are valid until the next call.
func (r *rowSet) sum(size int, rowCost float64, add func(worker int, sums []float64, t *tile)) ([]float64, error) {
	const mostParts = 32
	parts := parallel.Parts(rowCost*float64(matrix.Rows(r.Source)), size)
	parts = max(1, min(parts, mostParts, len(r.tiles)))
	r.sums.Resize(parts, size)
	r.passes++
	total, err := r.sums.Run(r.Threads, size, func(worker, part int, sums []float64) (err error) {
		var block *matrix.Block
		for i := len(r.tiles) * part / parts; i < len(r.tiles)*(part+1)/parts; i++ {
			t := &r.tiles[i]
			if block == nil || t.Lo == 0 {
				block, err = r.Source.Block(t.block, &r.buffers[worker])
			}
			if err = cmp.Or(err, r.Stopped()); err != nil {
				return err
			}
			if !r.InMemory() {
				t = new(*t)
			}
			if t.Block = block; t.spots == nil {
				t.spots, t.sparse = map[*view][]spot{}, map[*selection]*sparseRows{}
			}
			add(worker, sums, t)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return total, r.Reduce(total)
}

// keepOnly frees the spots of all other views.
func (r *rowSet) keepOnly(views map[*view]bool) {
	for i := range r.tiles {
		maps.DeleteFunc(r.tiles[i].spots, func(v *view, _ []spot) bool { return !views[v] })
	}
}
