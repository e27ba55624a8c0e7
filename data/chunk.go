package data

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unsafe"

	"github.com/descent/descent/internal/number"
)

// chunk is a run of rows, and becomes one block of the design matrix.
//
// A cell is either a plain number, whose text its spelling rebuilds, or a NaN
// whose payload is the position of an entry. So no text is lost, and no type
// has to be chosen before the whole column has been seen.
type chunk struct {
	rows, width int
	cells       []float64 // row-major
	spellings   []number.Spelling
	entries     []entry

	// The features of a LIBSVM file, under their own indices.
	start, index []int32
	value        []float64

	first  place   // of row 0
	lines  []int32 // each row's distance from first, unless that is its position
	places []place // of each row, when they come from anywhere

	clues  []markClues // by column
	header place       // where the file's header came again, and was skipped
	hollow place       // the first row of empty cells that has rows after it
	legacy sample      // the first cell that was not UTF-8
}

const quietNaN = 0x7FF8 << 48

func box(entry int) float64  { return math.Float64frombits(quietNaN | uint64(entry)) }
func unbox(cell float64) int { return int(uint32(math.Float64bits(cell))) }

func (c *chunk) place(row int) place {
	if c.places != nil {
		return c.places[row]
	}
	at := c.first
	if c.lines != nil {
		at.Line += int(c.lines[row])
	} else {
		at.Line += row
	}
	return at
}

// entry returns the entry of a cell, or nil for a plain number.
func (c *chunk) entry(row, column int) *entry {
	if cell := c.cells[row*c.width+column]; math.IsNaN(cell) {
		return &c.entries[unbox(cell)]
	}
	return nil
}

func (c *chunk) isMissing(row, column int) bool {
	e := c.entry(row, column)
	return e != nil && e.kind == cellMissing
}

func (c *chunk) text(row, column int) string {
	if e := c.entry(row, column); e != nil {
		return e.text
	}
	at := row*c.width + column
	return c.spellings[at].Format(c.cells[at])
}

func (c *chunk) sample(row, column int) sample {
	return sample{Text: strings.Clone(c.text(row, column)), Place: c.place(row)}
}

// number returns the value of a cell that must be a number.
func (c *chunk) number(row, column int, name string) (float64, error) {
	e := c.entry(row, column)
	switch {
	case e == nil:
		return c.cells[row*c.width+column], nil
	case e.kind == cellNumber:
		return e.value, nil
	}
	return 0, c.place(row).wrap(name, e.notNumber())
}

func (c *chunk) bytes() int64 {
	size := 9*len(c.cells) + 12*len(c.value) + 4*(len(c.start)+len(c.lines))
	for i := range c.entries {
		size += int(unsafe.Sizeof(c.entries[i])) + len(c.entries[i].text)
	}
	return int64(size)
}

// reorder moves column i to position[i].
func (c *chunk) reorder(position []int) {
	permuteRows(c.cells, position)
	permuteRows(c.spellings, position)
	for i := range c.entries {
		c.entries[i].column = int32(position[c.entries[i].column])
	}
}

func permuteRows[T any](cells []T, position []int) {
	old := make([]T, len(position))
	for row := range slices.Chunk(cells, len(position)) {
		copy(old, row)
		for i, to := range position {
			row[to] = old[i]
		}
	}
}

// markMissing makes missing the plain numbers that stand for no value.
func (c *chunk) markMissing(missing *missingWords) {
	if len(missing.numbers) == 0 {
		return
	}
	known := map[entry]int{}
	for at, cell := range c.cells {
		if !missing.hasNumber(cell) {
			continue
		}
		e := entry{text: c.spellings[at].Format(cell), column: int32(at % c.width), kind: cellMissing}
		if _, ok := known[e]; !ok {
			known[e] = len(c.entries)
			c.entries = append(c.entries, e)
		}
		c.cells[at], c.spellings[at] = box(known[e]), 0
	}
}

// withMissing returns a copy of c in which more words are missing.
func (c *chunk) withMissing(missing *missingWords) *chunk {
	d := *c
	d.cells, d.spellings, d.entries = slices.Clone(c.cells), slices.Clone(c.spellings), slices.Clone(c.entries)
	d.index, d.value, d.start = slices.Clone(c.index), slices.Clone(c.value), slices.Clone(c.start)
	for i := range d.entries {
		if e := &d.entries[i]; missing.hasWord(e.text) || e.kind == cellNumber && missing.hasNumber(e.value) {
			e.kind = cellMissing
		}
	}
	d.markMissing(missing)
	return &d
}

var totalWords = []string{"total", "totals", "grand total", "sum", "summe", "gesamt", "totale"}

// totalWarning tells of a last row that is labelled as the sum of the others.
func (c *chunk) totalWarning() []string {
	last := c.rows - 1
	for column := range c.width {
		e := c.entry(last, column)
		if e != nil && last > 0 && containsFold(totalWords, strings.TrimSuffix(e.text, ":")) && c.firstRowOf(unbox(c.cells[last*c.width+column])) == last {
			return []string{fmt.Sprintf("the last row, on line %d, says %s; if it sums up the others, remove it from the file",
				c.place(last).trueLine(), quote(e.text))}
		}
	}
	return nil
}
