// Package parquet reads the table in a Parquet file.
package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/descent/descent/internal/container"
)

// file is an open Parquet file.
type file struct {
	container.Request
	stored  *format.FileMetaData
	plain   *parquet.File // the same, as if it were not compressed
	columns []column
}

// column is a leaf of the schema that holds single values.
type column struct {
	name      string
	leaf      int
	isDecimal bool
	spell     func(parquet.Value) string // nil if every value is null
}

// Open finds the table in a file.
func Open(request container.Request) (*container.Table, error) {
	stored, err := openMetadata(request.File, request.Size)
	if err != nil {
		return nil, err
	}
	f := &file{Request: request, stored: stored.Metadata()}
	if err := f.check(); err != nil {
		return nil, err
	}
	if f.plain, err = openAsPlain(*f.stored); err != nil {
		return nil, err
	}
	table := &container.Table{Write: f.write}
	elements := slices.DeleteFunc(slices.Clone(f.stored.Schema), func(e format.SchemaElement) bool { return !e.Type.Valid })
	for leaf, c := range leaves(nil, stored.Root()) {
		name := strings.Join(c.Path(), ".")
		if c.MaxRepetitionLevel() > 0 {
			table.Warnings = append(table.Warnings, fmt.Sprintf("left out %q, which holds lists", name))
			continue
		}
		_, isDecimal := logicalType(c.Type(), &elements[leaf]).(*format.DecimalType)
		f.columns = append(f.columns, column{name, leaf, isDecimal, f.speller(c.Type(), &elements[leaf])})
	}
	if len(f.columns) == 0 {
		return nil, fmt.Errorf("%w: it has no column of single values", container.ErrRefused)
	}
	return table, nil
}

func openMetadata(r io.ReaderAt, size int64) (*parquet.File, error) {
	return parquet.OpenFile(r, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
}

func leaves(found []*parquet.Column, c *parquet.Column) []*parquet.Column {
	if c.Leaf() {
		return append(found, c)
	}
	for _, child := range c.Columns() {
		found = leaves(found, child)
	}
	return found
}

func (f *file) check() error {
	room := f.MaxBytes
	for _, group := range f.stored.RowGroups {
		for _, chunk := range group.Columns {
			if room -= max(0, chunk.MetaData.TotalUncompressedSize); room < 0 {
				return container.ErrTooLarge
			}
			if chunk.FilePath != "" {
				return fmt.Errorf("%w: it only describes other files, such as %q; name those", container.ErrRefused, chunk.FilePath)
			}
			if len(chunk.EncryptedColumnMetadata) > 0 {
				return fmt.Errorf("%w: it has encrypted columns; write it again without encryption", container.ErrRefused)
			}
		}
	}
	return nil
}

// openAsPlain opens a file's metadata as if each column chunk were a stream of
// uncompressed pages, which a pageStream then supplies.
func openAsPlain(metadata format.FileMetaData) (*parquet.File, error) {
	metadata.KeyValueMetadata, metadata.RowGroups = nil, slices.Clone(metadata.RowGroups)
	for g := range metadata.RowGroups {
		group := &metadata.RowGroups[g]
		group.Columns = slices.Clone(group.Columns)
		for i, chunk := range group.Columns {
			m := chunk.MetaData
			group.Columns[i] = format.ColumnChunk{MetaData: format.ColumnMetaData{
				Type: m.Type, Encoding: m.Encoding, PathInSchema: m.PathInSchema, NumValues: m.NumValues, TotalCompressedSize: 1 << 62,
			}}
		}
	}
	footer, err := thrift.Marshal(&thrift.CompactProtocol{}, &metadata)
	if err != nil {
		return nil, err
	}
	whole := slices.Concat([]byte("PAR1"), footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte("PAR1"))
	return openMetadata(bytes.NewReader(whole), int64(len(whole)))
}

func (f *file) write(out *container.Writer) error {
	var names []string
	for _, c := range f.columns {
		names = append(names, c.name)
	}
	if err := out.Row(names); err != nil {
		return err
	}
	for group := range f.stored.RowGroups {
		if err := f.writeGroup(out, group); err != nil {
			return err
		}
	}
	return nil
}

// streamedChunk is a column chunk whose pages come from a pageStream.
type streamedChunk struct {
	*parquet.FileColumnChunk
	stream *pageStream
}

func (c streamedChunk) Pages() parquet.Pages { return c.PagesFrom(c.stream) }

// writeGroup reads column by column. The library's reader of rows would take a column that ends early for nulls.
func (f *file) writeGroup(out *container.Writer, group int) error {
	stored, chunks := &f.stored.RowGroups[group], f.plain.RowGroups()[group].ColumnChunks()
	readers := make([]parquet.ValueReader, len(f.columns))
	for i, c := range f.columns {
		chunk, ok := chunks[c.leaf].(*parquet.FileColumnChunk)
		if !ok {
			return errors.New("a column chunk is of an unknown kind")
		}
		reader := parquet.NewColumnChunkValueReader(streamedChunk{chunk, newPageStream(f.File, &stored.Columns[c.leaf].MetaData)})
		defer reader.Close()
		readers[i] = reader
	}
	const batch = 256
	width := len(f.columns)
	values, cells := make([]parquet.Value, batch), make([]string, batch*width)
	for left := stored.NumRows; left > 0; left -= batch {
		rows := int(min(left, batch))
		clear(cells)
		for i, c := range f.columns {
			if err := c.read(readers[i], values[:rows], func(row int, v parquet.Value) {
				if cells[row*width+i] = c.spell(v); v.Kind() == parquet.ByteArray && !c.isDecimal {
					cells[row*width+i] = out.Text(i, cells[row*width+i])
				}
			}); err != nil {
				return fmt.Errorf("column %q: %w", c.name, err)
			}
		}
		for row := range slices.Chunk(cells[:rows*width], width) {
			if err := out.Row(row); err != nil {
				return err
			}
		}
	}
	return nil
}

// read visits those of the next len(values) values that are not null. Each is valid only during its visit.
func (c *column) read(reader parquet.ValueReader, values []parquet.Value, visit func(row int, v parquet.Value)) error {
	if c.spell != nil {
		for done := 0; done < len(values); {
			count, err := reader.ReadValues(values[done:])
			if count == 0 && (err == nil || errors.Is(err, io.EOF)) {
				return errors.New("it has fewer values than the file has rows")
			} else if count == 0 {
				return err
			}
			for end := done + count; done < end; done++ {
				if !values[done].IsNull() {
					visit(done, values[done])
				}
			}
		}
	}
	return nil
}
