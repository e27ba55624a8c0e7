package terms

import (
	"cmp"
	"math"
	"slices"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// labelColumns are the positions of the columns that decide whether a row is
// used, and what it is fitted to. An absent one is -1.
type labelColumns struct {
	names                                            []string
	target, weight, count, offset, exposure, cluster int
	extra                                            []int
	complete                                         []int // in which a missing cell drops the row
}

// noLabels returns label columns that are all absent.
func noLabels() labelColumns {
	return labelColumns{target: -1, weight: -1, count: -1, offset: -1, exposure: -1, cluster: -1}
}

// dropIncomplete has a row dropped, not refused, if it lacks a weight, an offset or their like.
func (l *labelColumns) dropIncomplete() {
	for _, column := range append([]int{l.weight, l.count, l.offset, l.exposure, l.cluster}, l.extra...) {
		if column >= 0 {
			l.complete = append(l.complete, column)
		}
	}
}

// sift returns how many times each row of a chunk counts: 0 for one that is
// dropped. It returns nil if every row counts once.
func (l *labelColumns) sift(c *table.Chunk) (times []int, counts RowCounts, err error) {
	counts = RowCounts{Read: c.Rows, Used: c.Rows}
	if max(l.weight, l.count, l.exposure, l.offset) < 0 && c.Summaries == nil && !l.anyMissing(c) {
		return nil, counts, nil
	}
	plain := l.count < 0 && c.Summaries == nil && !l.anyMissing(c)
	for row := range c.Rows {
		if plain && l.isOrdinary(c.Cells[row*c.Width:][:c.Width]) {
			continue
		}
		n, err := l.times(c, row, &counts)
		if err != nil {
			return nil, counts, err
		}
		if n == 1 {
			continue
		}
		if times == nil {
			times = slices.Repeat([]int{1}, c.Rows)
		}
		times[row] = n
		counts.Repeats += max(0, n-1)
	}
	counts.Used -= counts.Summary + counts.NoTarget + counts.MissingFeature + counts.ZeroExposure
	return times, counts, nil
}

// isOrdinary reports whether a row's weight and exposure are plain and positive,
// and its offset plain.
func (l *labelColumns) isOrdinary(cells []float64) bool {
	return (l.weight < 0 || cells[l.weight] > 0) && (l.exposure < 0 || cells[l.exposure] > 0) && (l.offset < 0 || !math.IsNaN(cells[l.offset]))
}

// anyMissing reports whether a missing cell may drop a row of a chunk.
func (l *labelColumns) anyMissing(c *table.Chunk) bool {
	return slices.ContainsFunc(c.Entries, func(e table.Entry) bool {
		return e.Kind == table.CellMissing && (int(e.Column) == l.target || len(l.complete) > 0)
	})
}

func (l *labelColumns) times(c *table.Chunk, row int, counts *RowCounts) (int, error) {
	if c.IsSummary(row) {
		counts.Summary++
		return 0, nil
	}
	if l.target >= 0 && c.IsMissing(row, l.target) {
		counts.NoTarget++
		return 0, nil
	}
	for _, column := range l.complete {
		if c.IsMissing(row, column) {
			counts.MissingFeature++
			return 0, nil
		}
	}
	// What else is wrong with a row does not matter once it is dropped.
	exposure, exposureErr := l.amount(c, row, l.exposure, "an exposure")
	if exposure == 0 && exposureErr == nil {
		counts.ZeroExposure++
		return 0, nil
	}
	weight, weightErr := l.amount(c, row, l.weight, "a weight")
	count, countErr := l.countOf(c, row)
	if weight == 0 && weightErr == nil || count == 0 && countErr == nil {
		counts.ZeroWeight++
		return 0, nil
	}
	var offsetErr error
	if l.offset >= 0 {
		_, offsetErr = l.number(c, row, l.offset)
	}
	return int(count), cmp.Or(exposureErr, offsetErr, weightErr, countErr)
}

func (l *labelColumns) number(c *table.Chunk, row, column int) (float64, error) {
	if l.target >= 0 && c.IsMissing(row, column) {
		return 0, l.missingError(c, row, column)
	}
	return c.Number(row, column, l.names[column])
}

func (l *labelColumns) missingError(c *table.Chunk, row, column int) error {
	return c.Place(row).Fail(l.names[column], fault.ErrMissing, "the value is missing; fill it in, or leave such rows out with Spec.Missing drop")
}

// amount returns a number that cannot be negative, and is 1 if it has no column.
func (l *labelColumns) amount(c *table.Chunk, row, column int, what string) (float64, error) {
	if column < 0 {
		return 1, nil
	}
	if cell := c.Cells[row*c.Width+column]; cell >= 0 {
		return cell, nil
	}
	value, err := l.number(c, row, column)
	if err == nil && value < 0 {
		err = c.Place(row).Fail(l.names[column], fault.ErrValue, "%s is negative, which %s cannot be", fault.Quote(c.Text(row, column)), what)
	}
	return value, err
}

func (l *labelColumns) countOf(c *table.Chunk, row int) (float64, error) {
	const most = 1<<31 - 1 // so that no sum of counts overflows
	count, err := l.amount(c, row, l.count, "a count")
	if err == nil && (!table.IsWhole(count) || count > most) {
		err = c.Place(row).Fail(l.names[l.count], fault.ErrValue,
			"%s is not a whole number of rows, up to %d; for other amounts, use Spec.Weights", fault.Quote(c.Text(row, l.count)), most)
	}
	return count, err
}

// UsableRows returns the rows of a table that a fit under spec would use.
func UsableRows(t *table.Table, spec Spec) ([]int, error) {
	if err := t.Usable(); err != nil {
		return nil, err
	}
	p := NewProfile(spec)
	if spec.Missing == MissingDrop {
		// Which rows are dropped depends on which columns are features.
		if err := p.add(t, wholeTable); err != nil {
			return nil, err
		}
		p.refineVerdicts()
	}
	own, err := p.state.admit(t)
	if err != nil {
		return nil, fault.InFile(t.FileName(), err)
	}
	labels, rows, first := p.state.labelColumns(own), make([]int, 0, t.Rows), 0
	for _, c := range t.Chunks {
		times, _, err := labels.sift(c)
		if err != nil {
			return nil, err
		}
		for row := range c.Rows {
			if times == nil || times[row] > 0 {
				rows = append(rows, first+row)
			}
		}
		first += c.Rows
	}
	return rows, nil
}
