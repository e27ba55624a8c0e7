// Package chunker builds the chunks of a table, cell by cell.
package chunker

import (
	"errors"
	"math"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/slab"
)

// Builder makes one chunk after another. It serves one goroutine.
type Builder struct {
	*table.Chunk
	Mark    byte
	Missing *table.MissingWords

	Floats    slab.Pool[float64]
	Ints      slab.Pool[int32]
	spellings slab.Pool[number.Spelling]
	Words     wordSet
}

// Begin starts a chunk of at most the given rows.
func (b *Builder) Begin(first fault.Place, rows, width int) {
	b.Chunk = &table.Chunk{First: first, Width: width, Cells: b.Floats.Take(rows * width), Spellings: b.spellings.Take(rows * width)}
	b.Words.reset()
}

// Set stores a cell of the current row.
func (b *Builder) Set(column int, text []byte) {
	at := b.Rows*b.Width + column
	if len(text) > 0 && text[0] <= '9' {
		if value, spelling, size := number.Plain(text, b.Mark); size == len(text) {
			b.Cells[at], b.Spellings[at] = value, spelling
			return
		}
	}
	b.Cells[at], b.Spellings[at] = table.Box(b.Words.add(column, text)), 0
}

// SetNumber stores a number that never was text. NaN is missing.
func (b *Builder) SetNumber(column int, value float64) {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		b.Set(column, []byte(number.Typed.Format(value)))
		return
	}
	at := b.Rows*b.Width + column
	b.Cells[at], b.Spellings[at] = value, number.Typed
}

// EndRow completes a row that started this many lines below the chunk's first.
func (b *Builder) EndRow(line int) {
	if b.Lines == nil && line != b.Rows {
		b.Lines = make([]int32, b.Rows, len(b.Cells)/b.Width)
		for i := range b.Lines {
			b.Lines[i] = int32(i)
		}
	}
	if b.Lines != nil {
		b.Lines = append(b.Lines, int32(line))
	}
	b.Rows++
}

// Finish interprets the chunk's entries and returns it.
func (b *Builder) Finish() *table.Chunk {
	c := b.Chunk
	b.Chunk = nil
	c.Cells, c.Spellings = c.Cells[:c.Rows*c.Width], c.Spellings[:c.Rows*c.Width]
	c.Entries = make([]table.Entry, len(b.Words.list))
	all := string(b.Words.text)
	for i, w := range b.Words.list {
		e := &c.Entries[i]
		e.Text, e.Column = all[w.start:w.end], w.key.column
		if !utf8.ValidString(e.Text) {
			e.Text = FromWindows1252(e.Text)
			if !c.NotUTF8.Found() {
				c.NotUTF8 = fault.Sample{Text: e.Text, Place: c.Place(c.FirstRowOf(i))}
			}
		}
		e.Text = table.Trim(e.Text)
		e.Interpret(b.Mark, b.Missing)
	}
	c.MarkMissing(b.Missing)
	return c
}

// FromWindows1252 decodes text from the encoding that files which are not UTF-8 mostly have.
func FromWindows1252(text string) string {
	var decoded []byte
	for i := range len(text) {
		decoded = utf8.AppendRune(decoded, charmap.Windows1252.DecodeByte(text[i]))
	}
	return string(decoded)
}

// ErrOverlong is a parser's refusal of a piece whose record is beyond the limit.
var ErrOverlong = errors.New("the record is too long")
