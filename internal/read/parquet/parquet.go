// Package parquet reads the table in a Parquet file.
package parquet

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/descent/descent/internal/container"
)

// layout maps a file's leaf columns to the table's.
type layout struct {
	names    []string
	position []int // by leaf; -1 for one that is left out
	spell    []func(parquet.Value) string
}

// Open finds the table in a file.
func Open(request container.Request) (*container.Table, error) {
	file, err := parquet.OpenFile(request.File, request.Size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, err
	}
	room := request.MaxBytes
	for _, group := range file.Metadata().RowGroups {
		for _, column := range group.Columns {
			if room -= max(0, column.MetaData.TotalUncompressedSize); room < 0 {
				return nil, container.ErrTooLarge
			}
		}
	}
	var l layout
	table := &container.Table{Write: func(out *container.Writer) error { return l.write(out, file) }}
	for _, path := range file.Schema().Columns() {
		leaf, _ := file.Schema().Lookup(path...)
		if leaf.MaxRepetitionLevel > 0 {
			l.position = append(l.position, -1)
			table.Warnings = append(table.Warnings, fmt.Sprintf("left out %q, which holds lists", strings.Join(path, ".")))
			continue
		}
		l.position = append(l.position, len(l.names))
		l.names, l.spell = append(l.names, strings.Join(path, ".")), append(l.spell, speller(leaf.Node.Type()))
	}
	if len(l.names) == 0 {
		return nil, fmt.Errorf("%w: it has no column of single values", container.ErrRefused)
	}
	return table, nil
}

func (l *layout) write(out *container.Writer, file *parquet.File) error {
	if err := out.Row(l.names); err != nil {
		return err
	}
	for _, group := range file.RowGroups() {
		if err := l.writeGroup(out, group); err != nil {
			return err
		}
	}
	return nil
}

func (l *layout) writeGroup(out *container.Writer, group parquet.RowGroup) error {
	rows := group.Rows()
	defer rows.Close()
	batch, cells := make([]parquet.Row, 256), make([]string, len(l.names))
	for left := group.NumRows(); left > 0; {
		count, err := rows.ReadRows(batch)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if count == 0 {
			return fmt.Errorf("a row group lacks %d of its rows", left)
		}
		for _, row := range batch[:count] {
			l.fill(cells, row)
			if err := out.Row(cells); err != nil {
				return err
			}
		}
		left -= int64(count)
	}
	return nil
}

func (l *layout) fill(cells []string, row parquet.Row) {
	clear(cells)
	for _, value := range row {
		if at := l.position[value.Column()]; at >= 0 && !value.IsNull() {
			cells[at] = l.spell[at](value)
		}
	}
}
