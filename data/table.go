package data

import (
	"slices"

	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms"
)

// Table holds rows as they were read. It keeps the text of every cell, so a
// column can still be taken as numbers or as codes. Its methods are safe for
// concurrent use, but not while it is consumed (see EncodeOptions).
type Table struct {
	cells table.Table
}

func newTable(cells *table.Table, err error) (*Table, error) {
	if err != nil {
		return nil, public(err)
	}
	return &Table{*cells}, nil
}

func (t *Table) inner() *table.Table {
	if t == nil {
		return nil
	}
	return &t.cells
}

// Rows returns the number of rows.
func (t *Table) Rows() int {
	return t.cells.Rows
}

// Names returns the names of the columns. A LIBSVM table has one, "label".
func (t *Table) Names() []string {
	if t.cells.Columns == nil {
		return nil
	}
	return slices.Clone(t.cells.Names)
}

// Sparse reports whether the table came from LIBSVM files.
func (t *Table) Sparse() bool {
	return t.cells.Columns != nil && t.cells.Sparse
}

// Warnings returns what the reader guessed that the user should know.
func (t *Table) Warnings() []string {
	return slices.Clone(t.cells.Warnings)
}

// Position returns the file and line of a row, also once the table has been
// consumed. Both are zero for a row that does not exist.
func (t *Table) Position(row int) (file string, line int) {
	return t.cells.Position(row)
}

// Text returns the text of each row's cell in a column, exactly as written but
// for the quotes and spaces around it.
func (t *Table) Text(name string) ([]string, error) {
	texts, err := t.inner().Text(name)
	return texts, public(err)
}

// Groups numbers the distinct values of a column from 0, in the order in which
// they appear, and returns each row's number, or -1 for a missing value or a
// row of totals. As with classes, 1 and 1.0 are one value. Use it to stratify a split.
func (t *Table) Groups(name string) ([]int, error) {
	groups, err := t.inner().Groups(name)
	return groups, public(err)
}

// Select returns a copy of the given rows, in that order. A row that does not
// exist is an error when the result is used.
func (t *Table) Select(rows []int) *Table {
	return &Table{*t.inner().Select(rows)}
}

// UsableRows returns the rows that a fit under spec would use: those with a
// target and with no weight, count or exposure of zero, and under MissingDrop
// with no missing value. Draw folds from these.
func (t *Table) UsableRows(spec Spec) ([]int, error) {
	rows, err := terms.UsableRows(t.inner(), *specs.Inner(&spec))
	return rows, public(err)
}
