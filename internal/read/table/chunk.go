package table

import (
	"math"
	"slices"
	"strings"
	"unsafe"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
)

// Chunk is a run of rows, and becomes one block of the design matrix.
//
// A cell is either a plain number, whose text its spelling rebuilds, or a NaN
// whose payload is the position of an entry. So no text is lost, and no type
// has to be chosen before the whole column has been seen.
type Chunk struct {
	Rows, Width int
	Cells       []float64 // row-major
	Spellings   []number.Spelling
	Entries     []Entry

	// The features of a LIBSVM file, under their own indices.
	Start, Index []int32
	Value        []float64

	First  fault.Place   // of row 0
	Lines  []int32       // each row's distance from first, unless that is its position
	places []fault.Place // of each row, when they come from anywhere

	// Summaries are the rows that hold totals of the others. They get predictions,
	// but are neither learned from nor scored.
	Summaries []int

	clues          []MarkClues  // by column
	Sums           []ColumnSum  // by column, while the reader looks for totals
	RepeatedHeader fault.Place  // where the file's header came again, and was skipped
	EmptyRow       fault.Place  // the first row of empty cells that has rows after it
	NotUTF8        fault.Sample // the first cell that was read as Windows-1252
}

// ColumnSum is the sum and the count of a column's numbers.
type ColumnSum struct {
	Sum   float64
	Count int
}

// IsSummary reports whether a row is among the chunk's Summaries.
func (c *Chunk) IsSummary(row int) bool { return slices.Contains(c.Summaries, row) }

const quietNaN = 0x7FF8 << 48

// Box returns the cell that refers to an entry.
func Box(entry int) float64 { return math.Float64frombits(quietNaN | uint64(entry)) }

// Unbox returns the position of the entry that a cell refers to.
func Unbox(cell float64) int { return int(uint32(math.Float64bits(cell))) }

// Place returns where a row came from.
func (c *Chunk) Place(row int) fault.Place {
	if c.places != nil {
		return c.places[row]
	}
	at := c.First
	if c.Lines != nil {
		at.Line += int(c.Lines[row])
	} else {
		at.Line += row
	}
	return at
}

// Entry returns the entry of a cell, or nil for a plain number.
func (c *Chunk) Entry(row, column int) *Entry {
	if cell := c.Cells[row*c.Width+column]; math.IsNaN(cell) {
		return &c.Entries[Unbox(cell)]
	}
	return nil
}

// ValueAt returns the number in a cell, or NaN if it has none.
func (c *Chunk) ValueAt(row, column int) float64 {
	if e := c.Entry(row, column); e != nil && e.Kind == CellNumber {
		return e.Value
	}
	return c.Cells[row*c.Width+column]
}

// IsMissing reports whether a cell has no value.
func (c *Chunk) IsMissing(row, column int) bool {
	e := c.Entry(row, column)
	return e != nil && e.Kind == CellMissing
}

// Text returns a cell as it was written.
func (c *Chunk) Text(row, column int) string {
	if e := c.Entry(row, column); e != nil {
		return e.Text
	}
	at := row*c.Width + column
	return c.Spellings[at].Format(c.Cells[at])
}

func (c *Chunk) sample(row, column int) fault.Sample {
	return fault.Sample{Text: strings.Clone(c.Text(row, column)), Place: c.Place(row)}
}

// Number returns the value of a cell that must be a number.
func (c *Chunk) Number(row, column int, name string) (float64, error) {
	e := c.Entry(row, column)
	switch {
	case e == nil:
		return c.Cells[row*c.Width+column], nil
	case e.Kind == CellNumber:
		return e.Value, nil
	}
	return 0, c.Place(row).Wrap(name, e.NotNumber())
}

// Bytes returns about how much memory the chunk takes.
func (c *Chunk) Bytes() int64 {
	size := 9*len(c.Cells) + 12*len(c.Value) + 4*(len(c.Start)+len(c.Lines))
	for i := range c.Entries {
		size += int(unsafe.Sizeof(c.Entries[i])) + len(c.Entries[i].Text)
	}
	return int64(size)
}

// Reorder moves column i to position[i].
func (c *Chunk) Reorder(position []int) {
	permuteRows(c.Cells, position)
	permuteRows(c.Spellings, position)
	for i := range c.Entries {
		c.Entries[i].Column = int32(position[c.Entries[i].Column])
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

// MarkMissing makes missing the plain numbers that stand for no value.
func (c *Chunk) MarkMissing(missing *MissingWords) {
	if len(missing.numbers) == 0 {
		return
	}
	known := map[Entry]int{}
	for at, cell := range c.Cells {
		if !missing.HasNumber(cell) {
			continue
		}
		e := Entry{Text: c.Spellings[at].Format(cell), Column: int32(at % c.Width), Kind: CellMissing}
		if _, ok := known[e]; !ok {
			known[e] = len(c.Entries)
			c.Entries = append(c.Entries, e)
		}
		c.Cells[at], c.Spellings[at] = Box(known[e]), 0
	}
}

// KeepAsText makes text of the missing cells that are chosen.
func (c *Chunk) KeepAsText(chosen func(column int, text string) bool) {
	for i := range c.Entries {
		if e := &c.Entries[i]; e.Kind == CellMissing && e.Text != "" && chosen(int(e.Column), e.Text) {
			e.Kind = CellText
		}
	}
}

// Clone returns a copy of c whose cells can be changed.
func (c *Chunk) Clone() *Chunk {
	d := *c
	d.Cells, d.Spellings, d.Entries = slices.Clone(c.Cells), slices.Clone(c.Spellings), slices.Clone(c.Entries)
	d.Index, d.Value, d.Start = slices.Clone(c.Index), slices.Clone(c.Value), slices.Clone(c.Start)
	return &d
}

// WithMissing returns a copy of c in which more words are missing.
func (c *Chunk) WithMissing(missing *MissingWords) *Chunk {
	d := c.Clone()
	for i := range d.Entries {
		if e := &d.Entries[i]; missing.HasWord(e.Text) || e.Kind == CellNumber && missing.HasNumber(e.Value) {
			e.Kind = CellMissing
		}
	}
	d.MarkMissing(missing)
	return d
}

// FirstRowOf returns the first row that holds an entry.
func (c *Chunk) FirstRowOf(entry int) int {
	e := &c.Entries[entry]
	for row := range c.Rows {
		if c.Entry(row, int(e.Column)) == e {
			return row
		}
	}
	return 0
}
