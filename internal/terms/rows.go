package terms

import (
	"slices"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// labelColumns are the positions of the columns that decide whether a row is
// used, and what it is fitted to. An absent one is -1.
type labelColumns struct {
	names                            []string
	target, weight, offset, exposure int
	complete                         []int // in which a missing cell drops the row
}

// rowUse is what becomes of a row.
type rowUse uint8

const (
	rowKept       rowUse = iota
	rowWeightless        // counts towards means and scales only
	rowDropped
)

// sift returns the use of each row of a chunk, or nil if all are kept.
func (l *labelColumns) sift(c *table.Chunk) (uses []rowUse, counts RowCounts, err error) {
	counts = RowCounts{Read: c.Rows, Used: c.Rows}
	if max(l.weight, l.exposure, l.offset) < 0 && !l.anyMissing(c) {
		return nil, counts, nil
	}
	for row := range c.Rows {
		use, err := l.use(c, row, &counts)
		if err != nil {
			return nil, counts, err
		}
		if use == rowKept {
			continue
		}
		if uses == nil {
			uses = make([]rowUse, c.Rows)
		}
		if uses[row] = use; use == rowDropped {
			counts.Used--
		}
	}
	return uses, counts, nil
}

// anyMissing reports whether a missing cell may drop a row of a chunk.
func (l *labelColumns) anyMissing(c *table.Chunk) bool {
	return slices.ContainsFunc(c.Entries, func(e table.Entry) bool {
		return e.Kind == table.CellMissing && (int(e.Column) == l.target || len(l.complete) > 0)
	})
}

func (l *labelColumns) use(c *table.Chunk, row int, counts *RowCounts) (rowUse, error) {
	if l.target >= 0 && c.IsMissing(row, l.target) {
		counts.NoTarget++
		return rowDropped, nil
	}
	for _, column := range l.complete {
		if c.IsMissing(row, column) {
			counts.MissingFeature++
			return rowDropped, nil
		}
	}
	exposure, err := l.amount(c, row, l.exposure, "an exposure")
	if err != nil || exposure == 0 {
		counts.ZeroExposure++
		return rowDropped, err
	}
	if l.offset >= 0 {
		if _, err := c.Number(row, l.offset, l.names[l.offset]); err != nil {
			return rowDropped, err
		}
	}
	weight, err := l.amount(c, row, l.weight, "a weight")
	if err != nil || weight == 0 {
		counts.ZeroWeight++
		return rowWeightless, err
	}
	return rowKept, nil
}

// amount returns a weight or an exposure, which is 1 if it has no column.
func (l *labelColumns) amount(c *table.Chunk, row, column int, what string) (float64, error) {
	if column < 0 {
		return 1, nil
	}
	value, err := c.Number(row, column, l.names[column])
	if err == nil && value < 0 {
		err = c.Place(row).Fail(l.names[column], fault.ErrValue, "%s is negative, which %s cannot be", fault.Quote(c.Text(row, column)), what)
	}
	return value, err
}
