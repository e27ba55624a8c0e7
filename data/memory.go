package data

import (
	"reflect"
	"slices"

	"github.com/descent/descent/internal/read/chunker"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// FromRecords makes a table of text cells, whose first row is the names. Cells
// are read as those of a CSV file are, and rows that are all empty are skipped.
func FromRecords(records [][]string) (*Table, error) {
	if len(records) == 0 {
		return nil, fault.New(fault.ErrEmpty, "there are no records")
	}
	const headerLines = 1
	rows := records[headerLines:]
	return newTable(chunker.FromMemory(records[0], true, len(rows), headerLines, func(b *chunker.Builder, row int) (bool, error) {
		if !slices.ContainsFunc(rows[row], func(cell string) bool { return cell != "" }) {
			return false, nil
		}
		if len(rows[row]) != b.Width {
			return false, fault.New(fault.ErrFormat, "the row has %s but the header has %d", fault.Plural(len(rows[row]), "field"), b.Width)
		}
		for column, cell := range rows[row] {
			b.Set(column, []byte(table.Trim(cell)))
		}
		return true, nil
	}))
}

// FromRows copies numbers into a table. NaN is a missing value. With nil names,
// the columns are c1, c2, ...
func FromRows(names []string, rows [][]float64) (*Table, error) {
	width := len(names)
	if names == nil && len(rows) > 0 {
		width = len(rows[0])
	}
	for i, row := range rows {
		if len(row) != width {
			return nil, public(fault.Place{Line: i + 1}.Fail("", fault.ErrFormat, "the row has %s, not %d", fault.Plural(len(row), "value"), width))
		}
	}
	return fromNumbers(names, len(rows), width, func(row, column int) float64 { return rows[row][column] })
}

// Matrix is the part of gonum's mat.Matrix that FromMatrix needs.
type Matrix interface {
	Dims() (rows, cols int)
	At(i, j int) float64
}

// FromMatrix is FromRows for a gonum matrix.
func FromMatrix(names []string, m Matrix) (*Table, error) {
	if isNil(m) {
		return nil, fault.New(fault.ErrEmpty, "the matrix is nil")
	}
	rows, width := m.Dims()
	return fromNumbers(names, rows, width, m.At)
}

// Tensor is the part of a Gorgonia tensor that FromTensor needs.
type Tensor[S ~[]int] interface {
	Shape() S
	At(coordinates ...int) (any, error)
}

// FromTensor is FromRows for a Gorgonia tensor of two dimensions, or a view of
// one, that holds floats or integers.
func FromTensor[S ~[]int](names []string, t Tensor[S]) (*Table, error) {
	if isNil(t) {
		return nil, fault.New(fault.ErrEmpty, "the tensor is nil")
	}
	shape := t.Shape()
	if len(shape) != 2 {
		return nil, fault.New(fault.ErrFormat, "the tensor has %s, not rows and columns", fault.Plural(len(shape), "dimension"))
	}
	var failure error
	table, err := fromNumbers(names, shape[0], shape[1], func(row, column int) float64 {
		element, err := t.At(row, column)
		switch value := reflect.ValueOf(element); {
		case err != nil:
			failure = fault.New(fault.ErrFormat, "cannot read the tensor: %v", err)
		case value.CanFloat():
			return value.Float()
		case value.CanInt():
			return float64(value.Int())
		case value.CanUint():
			return float64(value.Uint())
		default:
			failure = fault.New(fault.ErrValue, "the tensor holds %T, not numbers", element)
		}
		return 0
	})
	if failure != nil {
		return nil, failure
	}
	return table, err
}

func isNil(value any) bool {
	v := reflect.ValueOf(value)
	return !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil()
}

func fromNumbers(names []string, rows, width int, at func(row, column int) float64) (*Table, error) {
	named := names != nil
	if !named {
		names = table.PositionalNames(width)
	}
	if len(names) != width {
		return nil, fault.New(fault.ErrColumn, "there are %s for %s", fault.Plural(len(names), "name"), fault.Plural(width, "column"))
	}
	return newTable(chunker.FromMemory(names, named, rows, 0, func(b *chunker.Builder, row int) (bool, error) {
		for column := range width {
			b.SetNumber(column, at(row, column))
		}
		return true, nil
	}))
}

// Series is the part of a gota series that FromFrame needs.
type Series[T ~string] interface {
	Type() T
	Float() []float64
	Records() []string
	IsNaN() []bool
}

// Frame is the part of a gota DataFrame that FromFrame needs.
type Frame[S any] interface {
	Names() []string
	Col(string) S
}

// FromFrame copies a gota DataFrame, or anything of its shape, into a table.
func FromFrame[S Series[T], T ~string](df Frame[S]) (*Table, error) {
	if isNil(df) {
		return nil, fault.New(fault.ErrEmpty, "the frame is nil")
	}
	if err := frameError(df); err != nil {
		return nil, &fault.Problem{Kind: err, Message: "the frame holds an error: " + err.Error()}
	}
	names := df.Names()
	columns, rows := make([]frameColumn, len(names)), 0
	for i, name := range names {
		if columns[i] = newFrameColumn(df.Col(name)); i == 0 {
			rows = len(columns[0].missing)
		}
		if !columns[i].hasLength(rows) {
			return nil, &Error{Column: name, Err: fault.New(fault.ErrFormat, "the column does not have the frame's %s", fault.Plural(rows, "row"))}
		}
	}
	return newTable(chunker.FromMemory(names, true, rows, 0, func(b *chunker.Builder, row int) (bool, error) {
		for i := range columns {
			columns[i].store(b, row, i)
		}
		return true, nil
	}))
}

// frameError returns the error of a failed frame, whose method is on its pointer.
func frameError(df any) error {
	value := reflect.ValueOf(df)
	if value.Kind() != reflect.Pointer {
		pointer := reflect.New(value.Type())
		pointer.Elem().Set(value)
		value = pointer
	}
	if failed, ok := value.Interface().(interface{ Error() error }); ok {
		return failed.Error()
	}
	return nil
}

type frameColumn struct {
	missing []bool
	numbers []float64
	texts   []string
}

func newFrameColumn[S Series[T], T ~string](series S) frameColumn {
	column := frameColumn{missing: series.IsNaN()}
	if kind := series.Type(); kind == "float" || kind == "int" {
		// Records would round floats, and Float would round long integer codes.
		column.numbers = series.Float()
		if kind == "float" || !slices.ContainsFunc(column.numbers, func(v float64) bool { return v >= 1<<53 || v <= -1<<53 }) {
			return column
		}
	}
	column.numbers, column.texts = nil, series.Records()
	return column
}

func (c *frameColumn) hasLength(rows int) bool {
	return len(c.missing) == rows && len(c.numbers)+len(c.texts) == rows
}

func (c *frameColumn) store(b *chunker.Builder, row, column int) {
	switch {
	case c.missing[row]:
		b.Set(column, nil)
	case c.numbers != nil:
		b.SetNumber(column, c.numbers[row])
	default:
		b.Set(column, []byte(table.Trim(c.texts[row])))
	}
}
