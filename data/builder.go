package data

import (
	"math"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/slab"
)

// builder makes one chunk after another. It serves one goroutine.
type builder struct {
	*chunk
	mark    byte
	missing *missingWords

	floats  slab.Pool[float64]
	ints    slab.Pool[int32]
	letters slab.Pool[number.Spelling]
	words   wordSet
}

// begin starts a chunk of at most the given rows.
func (b *builder) begin(first place, rows, width int) {
	b.chunk = &chunk{first: first, width: width, cells: b.floats.Take(rows * width), spellings: b.letters.Take(rows * width)}
	b.words.reset()
}

// set stores a cell of the current row.
func (b *builder) set(column int, text []byte) {
	at := b.rows*b.width + column
	if len(text) > 0 && text[0] <= '9' {
		if value, spelling, size := number.Plain(text, b.mark); size == len(text) {
			b.cells[at], b.spellings[at] = value, spelling
			return
		}
	}
	b.cells[at], b.spellings[at] = box(b.words.add(column, text)), 0
}

// setNumber stores a number that never was text. NaN is missing.
func (b *builder) setNumber(column int, value float64) {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		b.set(column, []byte(number.Typed.Format(value)))
		return
	}
	at := b.rows*b.width + column
	b.cells[at], b.spellings[at] = value, number.Typed
}

// endRow completes a row that started this many lines below the chunk's first.
func (b *builder) endRow(line int) {
	if b.lines == nil && line != b.rows {
		b.lines = make([]int32, b.rows, len(b.cells)/b.width)
		for i := range b.lines {
			b.lines[i] = int32(i)
		}
	}
	if b.lines != nil {
		b.lines = append(b.lines, int32(line))
	}
	b.rows++
}

// finish interprets the chunk's entries and returns it.
func (b *builder) finish() *chunk {
	c := b.chunk
	b.chunk = nil
	c.cells, c.spellings = c.cells[:c.rows*c.width], c.spellings[:c.rows*c.width]
	c.entries = make([]entry, len(b.words.list))
	all := string(b.words.text)
	for i, w := range b.words.list {
		e := &c.entries[i]
		e.text, e.column = all[w.start:w.end], w.key.column
		if !utf8.ValidString(e.text) {
			e.text = fromWindows1252(e.text)
			if !c.legacy.found() {
				c.legacy = sample{e.text, c.place(c.firstRowOf(i))}
			}
		}
		e.text = trim(e.text)
		e.interpret(b.mark, b.missing)
	}
	c.markMissing(b.missing)
	return c
}

// firstRowOf returns the first row that holds an entry.
func (c *chunk) firstRowOf(entry int) int {
	e := &c.entries[entry]
	for row := range c.rows {
		if c.entry(row, int(e.column)) == e {
			return row
		}
	}
	return 0
}

func fromWindows1252(text string) string {
	var decoded []byte
	for i := range len(text) {
		decoded = utf8.AppendRune(decoded, charmap.Windows1252.DecodeByte(text[i]))
	}
	return string(decoded)
}
