// Package table holds cells as they were read, whatever their format. It knows
// what a cell amounts to, and how names and decimal marks are matched.
package table

import (
	"math"
	"slices"
	"sort"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/slab"
)

// Table holds rows as they were read. It keeps the text of every cell, so a
// column can still be taken as numbers or as codes. Its methods are safe for
// concurrent use, but not while it is consumed (see EncodeOptions).
type Table struct {
	*Columns
	Chunks   []*Chunk
	starts   []int // the first row of each chunk
	Rows     int
	Marks    []MarkUse
	Files    []FileInfo
	Warnings []string
	err      error // why the cells cannot be used
}

// Columns is what all the batches of an input share.
type Columns struct {
	Names       []string
	Named       bool // by a header
	Sparse      bool // LIBSVM
	Categorical []bool
	Ignored     []bool
	Texts       []bool // which the source declares to be text; nil if it has no types
	Na          []string
	Threads     int
}

// ColumnOptions is what the user and a model say of a table's columns.
type ColumnOptions struct {
	Categorical, Ignore []string
	NA                  []string
	Trained             *Trained
	Threads             int
}

// NewColumns describes the columns of an input.
func NewColumns(names []string, named, sparse bool, s ColumnOptions) (c *Columns, err error) {
	c = &Columns{Names: names, Named: named, Sparse: sparse, Na: s.NA, Threads: s.Threads}
	categorical, ignore := s.Categorical, s.Ignore
	if sparse {
		// Its features are not columns, and Spec deals with them.
		categorical, ignore = nil, nil
	}
	if s.Trained != nil && !named && !sparse {
		if known := s.Trained.ByPosition(len(names)); known != nil {
			c.Names = known
		}
	}
	index := IndexNames(c.Names)
	if c.Categorical, err = index.Flags(categorical, "for ReadOptions.Categorical"); err != nil {
		return nil, err
	}
	c.Ignored, err = index.Flags(ignore, "for ReadOptions.Ignore")
	return c, err
}

// Start gives an empty table its columns.
func (t *Table) Start(c *Columns) {
	t.Columns, t.Marks = c, make([]MarkUse, len(c.Names))
}

// Add appends the rows of a chunk.
func (t *Table) Add(c *Chunk) {
	t.Chunks, t.starts = append(t.Chunks, c), append(t.starts, t.Rows)
	t.Rows += c.Rows
}

// Usable returns the reason, if any, why the cells cannot be used.
func (t *Table) Usable() error {
	if t == nil || t.Columns == nil {
		return fault.New(fault.ErrEmpty, "there is no table")
	}
	return t.err
}

// FileName names the table's file in errors that concern no row.
func (t *Table) FileName() string {
	if len(t.Files) == 0 {
		return ""
	}
	return t.Files[0].Name
}

func (t *Table) locate(row int) (*Chunk, int) {
	i := sort.SearchInts(t.starts, row+1) - 1
	return t.Chunks[i], row - t.starts[i]
}

// Position returns the file and line of a row, also once the table has been
// consumed. Both are zero for a row that does not exist.
func (t *Table) Position(row int) (file string, line int) {
	if row < 0 || row >= t.Rows {
		return "", 0
	}
	c, row := t.locate(row)
	at := c.Place(row)
	return at.File, at.TrueLine()
}

// Column returns the position of a column whose cells can be used.
func (t *Table) Column(name string) (int, error) {
	if err := t.Usable(); err != nil {
		return 0, err
	}
	column, err := IndexNames(t.Names).Find(name, "in the table")
	if err == nil && t.Ignored[column] {
		err = fault.New(fault.ErrColumn, "the column %s was not read, because of ReadOptions.Ignore", fault.Quote(name))
	}
	return column, fault.InFile(t.FileName(), err)
}

// Text returns the text of each row's cell in a column, exactly as written but
// for the quotes and spaces around it.
func (t *Table) Text(name string) ([]string, error) {
	column, err := t.Column(name)
	if err != nil {
		return nil, err
	}
	texts := make([]string, 0, t.Rows)
	for _, c := range t.Chunks {
		for row := range c.Rows {
			texts = append(texts, c.Text(row, column))
		}
	}
	return texts, nil
}

// Groups numbers the distinct values of a column from 0, in the order in which
// they appear, and returns each row's number, or -1 for a missing value or a
// row of totals. As with classes, 1 and 1.0 are one value. Use it to stratify a split.
func (t *Table) Groups(name string) ([]int, error) {
	column, err := t.Column(name)
	if err != nil {
		return nil, err
	}
	type key struct {
		text  string
		value float64
	}
	known, groups := map[key]int{}, make([]int, 0, t.Rows)
	for _, c := range t.Chunks {
		for row := range c.Rows {
			if c.IsSummary(row) {
				groups = append(groups, -1)
				continue
			}
			var k key
			if e := c.Entry(row, column); e == nil {
				k.value = c.Cells[row*c.Width+column]
			} else if e.Kind == CellMissing {
				groups = append(groups, -1)
				continue
			} else {
				k.text = Normalize(e.Text)
			}
			if _, ok := known[k]; !ok {
				known[k] = len(known)
			}
			groups = append(groups, known[k])
		}
	}
	return groups, nil
}

// ChunkValues is how many values go into a chunk that is not cut from text.
const ChunkValues = 1 << 17

// Select returns a copy of the given rows, in that order. A row that does not
// exist is an error when the result is used.
func (t *Table) Select(rows []int) *Table {
	if err := t.Usable(); err != nil {
		return &Table{Columns: &Columns{}, err: err}
	}
	selected := &Table{Columns: t.Columns, Marks: t.Marks, Files: t.Files, Warnings: t.Warnings}
	if bad := slices.IndexFunc(rows, func(row int) bool { return row < 0 || row >= t.Rows }); bad >= 0 {
		selected.err = fault.New(fault.ErrOption, "row %d was selected from a table of %s", rows[bad], fault.Plural(t.Rows, "row"))
		return selected
	}
	cells := slab.Make[float64](len(rows) * len(t.Names))
	for len(rows) > 0 {
		c := t.gather(rows, &cells)
		selected.Add(c)
		rows = rows[c.Rows:]
	}
	return selected
}

// gather copies as many of the rows as fill a chunk, whose cells it cuts from room.
func (t *Table) gather(rows []int, room *[]float64) *Chunk {
	width := len(t.Names)
	rows = rows[:min(len(rows), ChunkValues/width+1)]
	to := &Chunk{Width: width}
	if t.Sparse {
		to.Start = []int32{0}
	} else {
		to.Cells, to.Spellings = (*room)[:0:len(rows)*width], make([]number.Spelling, 0, len(rows)*width)
		*room = (*room)[len(rows)*width:]
		to.places = make([]fault.Place, 0, len(rows))
	}
	copied := map[*Entry]float64{}
	for ; to.Rows < len(rows) && len(to.Value) < ChunkValues; to.Rows++ {
		from, row := t.locate(rows[to.Rows])
		to.Cells = append(to.Cells, from.Cells[row*width:][:width]...)
		to.Spellings = append(to.Spellings, from.Spellings[row*width:][:width]...)
		to.places = append(to.places, from.Place(row))
		if from.IsSummary(row) {
			to.Summaries = append(to.Summaries, to.Rows)
		}
		to.adoptEntries(to.Cells[to.Rows*width:], from, copied)
		if t.Sparse {
			to.Index = append(to.Index, from.Index[from.Start[row]:from.Start[row+1]]...)
			to.Value = append(to.Value, from.Value[from.Start[row]:from.Start[row+1]]...)
			to.Start = append(to.Start, int32(len(to.Value)))
		}
	}
	return to
}

// adoptEntries makes cells that were copied from another chunk refer to c's
// own entries.
func (c *Chunk) adoptEntries(cells []float64, from *Chunk, copied map[*Entry]float64) {
	for i, cell := range cells {
		if !math.IsNaN(cell) {
			continue
		}
		e := &from.Entries[Unbox(cell)]
		boxed, ok := copied[e]
		if !ok {
			boxed = Box(len(c.Entries))
			c.Entries, copied[e] = append(c.Entries, *e), boxed
		}
		cells[i] = boxed
	}
}

// Release gives up the cells, and keeps where the rows came from.
func (t *Table) Release() {
	t.err = fault.New(fault.ErrEmpty, "the table was consumed by an earlier Encode")
	for i, c := range t.Chunks {
		t.Chunks[i] = &Chunk{Rows: c.Rows, First: c.First, Lines: c.Lines, places: c.places}
	}
}

// FileInfo holds the reader's guesses about a file, in the words that ReadOptions takes.
type FileInfo struct {
	Name         string `json:"name"`
	Format       string `json:"format"`
	Compression  string `json:"compression,omitempty"`
	Encoding     string `json:"encoding,omitempty"`
	Sheet        string `json:"sheet,omitempty"`
	Separator    string `json:"separator,omitempty"`
	Decimal      string `json:"decimal"`
	Header       bool   `json:"header"`
	SkippedLines int    `json:"skipped_lines"`
	Rows         int    `json:"rows"`
}
