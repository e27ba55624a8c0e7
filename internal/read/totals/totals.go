// Package totals finds the rows at the foot of a table that sum up the others,
// as a spreadsheet's totals and averages do.
package totals

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/read/table"
)

// FootRows is how many of a table's last rows can be summaries.
const FootRows = 8

// Sum returns the sum of each column of a chunk. It skips columns that start as text.
func Sum(c *table.Chunk) []table.ColumnSum {
	// Several rows are added as one vector, so that narrow tables are quick too.
	const leastLanes = 512
	lanes := make([]float64, c.Width*(1+leastLanes/c.Width))
	for cells := range slices.Chunk(c.Cells, len(lanes)) {
		kernel.Add(lanes[:len(cells)], lanes, cells)
	}
	sums := make([]table.ColumnSum, c.Width)
	for column := range sums {
		s := &sums[column]
		for at := column; at < len(lanes); at += c.Width {
			s.Sum += lanes[at]
		}
		if s.Count = c.Rows; math.IsNaN(s.Sum) {
			*s = sumCellByCell(c, column)
		}
	}
	return sums
}

func sumCellByCell(c *table.Chunk, column int) (s table.ColumnSum) {
	const patience = 64
	texts := 0
	for row := 0; row < c.Rows && (s.Count > 0 || texts < patience); row++ {
		if value := c.ValueAt(row, column); !math.IsNaN(value) {
			s.Sum, s.Count = s.Sum+value, s.Count+1
		} else if !c.IsMissing(row, column) {
			texts++
		}
	}
	return s
}

// Row is a row of a chunk.
type Row struct {
	*table.Chunk
	Index int
}

// Finder follows the chunks of one file. The zero value is ready.
type Finder struct {
	sums []table.ColumnSum
	rows int
}

// Add takes in a chunk whose Sums are set.
func (f *Finder) Add(c *table.Chunk) {
	if f.sums == nil {
		f.sums = make([]table.ColumnSum, c.Width)
	}
	for column, s := range c.Sums {
		f.sums[column].Sum += s.Sum
		f.sums[column].Count += s.Count
	}
	f.rows, c.Sums = f.rows+c.Rows, nil
}

// lastRows returns the end of the chunks' rows: the foot, and a sample of what is above it.
func lastRows(chunks []*table.Chunk) (rows []Row) {
	const mostRows, mostCells = 1000, 50_000
	for _, c := range slices.Backward(chunks) {
		most := min(mostRows, max(4*FootRows, mostCells/c.Width))
		for index := c.Rows - 1; index >= 0 && len(rows) < most; index-- {
			rows = append(rows, Row{c, index})
		}
	}
	slices.Reverse(rows)
	return rows
}

// Find returns the summary rows of a file that ends with the given chunks, once
// all its chunks have been added. They run to the end from the first row that
// the sum or the mean leaves out: the rows beside a total are rarely data.
func (f *Finder) Find(chunks []*table.Chunk) []Row {
	rows := lastRows(chunks)
	if len(rows) <= leastLabelledRows {
		return nil
	}
	sample := describe(rows[:max(leastLabelledRows, len(rows)-FootRows)])
	above := slices.Clone(f.sums)
	var found []Row
	best := 1.0
	for size := 1; size <= FootRows && size <= len(rows)-leastLabelledRows; size++ {
		foot := rows[len(rows)-size:]
		for column := range above {
			if value := foot[0].ValueAt(foot[0].Index, column); !math.IsNaN(value) {
				above[column].Sum -= value
				above[column].Count--
			}
		}
		for i, row := range foot {
			m := sample.match(row, above)
			// A mean hardly changes when a row is left out, so without a label it cannot show that the rows before it are no data.
			if i > 0 && (m.sums == 0 && !m.labelled || !sample.allApart(foot[:i])) || !m.convincing(f.rows-size) {
				continue
			}
			if i == 0 || m.chance < best {
				found, best = foot, min(best, m.chance)
			}
		}
	}
	// Rows such as "Minimum" may stand before an average.
	for found != nil && len(found) < FootRows && len(rows)-len(found) > leastLabelledRows && label(rows[len(rows)-len(found)-1]) != "" {
		found = rows[len(rows)-len(found)-1:]
	}
	return found
}

// Suspect reports whether the last rows of the chunks stand out from the rows
// above them, or are too few to tell. It spares most large files the sums.
func Suspect(chunks []*table.Chunk) bool {
	rows := lastRows(chunks)
	if len(rows) < 4*FootRows {
		return len(rows) > 0
	}
	sample := describe(rows[:len(rows)-FootRows])
	return slices.ContainsFunc(rows[len(rows)-FootRows:], func(row Row) bool {
		return label(row) != "" || sample.rarity(row) < 2/float64(sample.rows) || sample.isOutlier(row) || sample.isCentral(row)
	})
}

// LabelledLast returns the last row of the chunks, and its label if that is a word such as "Total".
func LabelledLast(chunks []*table.Chunk) (Row, string) {
	c := chunks[len(chunks)-1]
	last := Row{c, c.Rows - 1}
	if last.Index == 0 {
		return last, ""
	}
	return last, label(last)
}
