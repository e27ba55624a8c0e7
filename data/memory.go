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

func isNil(value any) bool {
	v := reflect.ValueOf(value)
	return !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil()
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

// FromFrame copies a gota DataFrame, or anything of its shape, into a table. A
// column of strings is never taken for numbers, whatever it holds.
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
	cells, err := chunker.FromMemory(names, true, rows, 0, func(b *chunker.Builder, row int) (bool, error) {
		for i := range columns {
			columns[i].store(b, row, i)
		}
		return true, nil
	})
	if err != nil {
		return nil, public(err)
	}
	for _, column := range columns {
		cells.Texts = append(cells.Texts, column.isString)
	}
	return newTable(cells, nil)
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
	missing  []bool
	numbers  []float64
	texts    []string
	isString bool
}

func newFrameColumn[S Series[T], T ~string](series S) frameColumn {
	column := frameColumn{missing: series.IsNaN(), isString: series.Type() == "string"}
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
