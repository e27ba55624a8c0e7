package data

import (
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/descent/descent/internal/number"
)

// Table holds rows as they were read. It keeps the text of every cell, so a
// column can still be taken as numbers or as codes. Its methods are safe for
// concurrent use, but not while it is consumed (see EncodeOptions).
type Table struct {
	*columns
	chunks   []*chunk
	starts   []int // the first row of each chunk
	rows     int
	marks    []markUse
	files    []FileInfo
	warnings []string
	err      error // why the cells cannot be used
}

// columns is what all the batches of an input share.
type columns struct {
	names       []string
	named       bool // by a header
	sparse      bool // LIBSVM
	categorical []bool
	ignored     []bool
	na          []string
	threads     int
}

func newColumns(names []string, named, sparse bool, s *settings) (c *columns, err error) {
	c = &columns{names: names, named: named, sparse: sparse, na: s.missing.words, threads: s.Threads}
	categorical, ignore := s.Categorical, s.Ignore
	if sparse {
		// Its features are not columns, and Spec deals with them.
		categorical, ignore = nil, nil
	}
	if s.Schema != nil && !named && !sparse {
		if known := s.Schema.byPosition(len(names)); known != nil {
			c.names = known
		}
	}
	index := indexNames(c.names)
	if c.categorical, err = index.flags(categorical, "for --categorical"); err != nil {
		return nil, err
	}
	c.ignored, err = index.flags(ignore, "for --drop")
	return c, err
}

func (t *Table) start(c *columns) {
	t.columns, t.marks = c, make([]markUse, len(c.names))
}

func (t *Table) add(c *chunk) {
	t.chunks, t.starts = append(t.chunks, c), append(t.starts, t.rows)
	t.rows += c.rows
}

// usable returns the reason, if any, why the cells cannot be used.
func (t *Table) usable() error {
	if t == nil || t.columns == nil {
		return fail(ErrEmpty, "there is no table")
	}
	return t.err
}

// fileName names the table's file in errors that concern no row.
func (t *Table) fileName() string {
	if len(t.files) == 0 {
		return ""
	}
	return t.files[0].Name
}

// Rows returns the number of rows.
func (t *Table) Rows() int { return t.rows }

// Names returns the names of the columns. A LIBSVM table has one, "label".
func (t *Table) Names() []string {
	if t.columns == nil {
		return nil
	}
	return slices.Clone(t.names)
}

// Sparse reports whether the table came from LIBSVM files.
func (t *Table) Sparse() bool { return t.columns != nil && t.sparse }

// Warnings returns what the reader guessed that the user should know.
func (t *Table) Warnings() []string { return slices.Clone(t.warnings) }

func (t *Table) locate(row int) (*chunk, int) {
	i := sort.SearchInts(t.starts, row+1) - 1
	return t.chunks[i], row - t.starts[i]
}

// Position returns the file and line of a row, also once the table has been
// consumed. Both are zero for a row that does not exist.
func (t *Table) Position(row int) (file string, line int) {
	if row < 0 || row >= t.rows {
		return "", 0
	}
	c, row := t.locate(row)
	at := c.place(row)
	return at.File, at.trueLine()
}

func (t *Table) column(name string) (int, error) {
	if err := t.usable(); err != nil {
		return 0, err
	}
	column, err := indexNames(t.names).find(name, "in the table")
	if err == nil && t.ignored[column] {
		err = fail(ErrColumn, "the column %s was not read, because of --drop", quote(name))
	}
	return column, inFile(t.fileName(), err)
}

// Text returns the text of each row's cell in a column, exactly as written but
// for the quotes and spaces around it.
func (t *Table) Text(name string) ([]string, error) {
	column, err := t.column(name)
	if err != nil {
		return nil, err
	}
	texts := make([]string, 0, t.rows)
	for _, c := range t.chunks {
		for row := range c.rows {
			texts = append(texts, c.text(row, column))
		}
	}
	return texts, nil
}

// Groups numbers the distinct values of a column from 0, in the order in which
// they appear, and returns each row's number, or -1 for a missing value. As
// with classes, 1 and 1.0 are one value. Use it to stratify a split.
func (t *Table) Groups(name string) ([]int, error) {
	column, err := t.column(name)
	if err != nil {
		return nil, err
	}
	type key struct {
		text  string
		value float64
	}
	known, groups := map[key]int{}, make([]int, 0, t.rows)
	for _, c := range t.chunks {
		for row := range c.rows {
			var k key
			if e := c.entry(row, column); e == nil {
				k.value = c.cells[row*c.width+column]
			} else if e.kind == cellMissing {
				groups = append(groups, -1)
				continue
			} else {
				k.text = normalize(e.text)
			}
			if _, ok := known[k]; !ok {
				known[k] = len(known)
			}
			groups = append(groups, known[k])
		}
	}
	return groups, nil
}

// blockValues is how many values go into a chunk that is not cut from text.
const blockValues = 1 << 17

// Select returns a copy of the given rows, in that order. A row that does not
// exist is an error when the result is used.
func (t *Table) Select(rows []int) *Table {
	if err := t.usable(); err != nil {
		return &Table{columns: &columns{}, err: err}
	}
	selected := &Table{columns: t.columns, marks: t.marks, files: t.files, warnings: t.warnings}
	if bad := slices.IndexFunc(rows, func(row int) bool { return row < 0 || row >= t.rows }); bad >= 0 {
		selected.err = fail(ErrOption, "row %d was selected from a table of %s", rows[bad], plural(t.rows, "row"))
		return selected
	}
	for len(rows) > 0 {
		c := t.gather(rows)
		selected.add(c)
		rows = rows[c.rows:]
	}
	return selected
}

// gather copies as many of the rows as fill a chunk.
func (t *Table) gather(rows []int) *chunk {
	width := len(t.names)
	rows = rows[:min(len(rows), blockValues/width+1)]
	to := &chunk{width: width}
	if t.sparse {
		to.start = []int32{0}
	} else {
		to.cells, to.spellings = make([]float64, 0, len(rows)*width), make([]number.Spelling, 0, len(rows)*width)
		to.places = make([]place, 0, len(rows))
	}
	copied := map[*entry]float64{}
	for ; to.rows < len(rows) && len(to.value) < blockValues; to.rows++ {
		from, row := t.locate(rows[to.rows])
		to.cells = append(to.cells, from.cells[row*width:][:width]...)
		to.spellings = append(to.spellings, from.spellings[row*width:][:width]...)
		to.places = append(to.places, from.place(row))
		to.adoptEntries(to.cells[to.rows*width:], from, copied)
		if t.sparse {
			to.index = append(to.index, from.index[from.start[row]:from.start[row+1]]...)
			to.value = append(to.value, from.value[from.start[row]:from.start[row+1]]...)
			to.start = append(to.start, int32(len(to.value)))
		}
	}
	return to
}

// adoptEntries makes cells that were copied from another chunk refer to c's
// own entries.
func (c *chunk) adoptEntries(cells []float64, from *chunk, copied map[*entry]float64) {
	for i, cell := range cells {
		if !math.IsNaN(cell) {
			continue
		}
		e := &from.entries[unbox(cell)]
		boxed, ok := copied[e]
		if !ok {
			boxed = box(len(c.entries))
			c.entries, copied[e] = append(c.entries, *e), boxed
		}
		cells[i] = boxed
	}
}

// release gives up the cells, and keeps where the rows came from.
func (t *Table) release() {
	t.err = fail(ErrEmpty, "the table was consumed by an earlier Encode")
	for i, c := range t.chunks {
		t.chunks[i] = &chunk{rows: c.rows, first: c.first, lines: c.lines, places: c.places}
	}
}

func indexText(index int32) string { return strconv.Itoa(int(index)) }
