// Package delimited parses CSV, TSV and their like.
package delimited

import (
	"bytes"
	"cmp"
	"errors"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/chunker"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/guess"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/scan"
)

// Parser turns pieces of delimited text into chunks.
type Parser struct {
	*chunker.Builder
	shape    *guess.Shape
	ignored  []bool // by column
	splitter *scan.Splitter
	line     int         // of the current record, from the start of the piece
	empty    fault.Place // the piece's first row of empty cells
}

// NewParser returns a parser for a file of the given shape.
func NewParser(b *chunker.Builder, shape *guess.Shape, ignored []bool) *Parser {
	return &Parser{Builder: b, shape: shape, ignored: ignored, splitter: scan.NewSplitter(shape.Sep, shape.Quotes)}
}

// Parse reads a piece that starts at first.
func (p *Parser) Parse(piece scan.Piece, first fault.Place) (*table.Chunk, error) {
	text, width := piece.Text, len(p.shape.Names)
	// A row takes a byte a column at least. The spare one is for a row that fails.
	p.Begin(first, min(piece.Lines, len(text)/width+1), width)
	p.line, p.empty = 0, fault.Place{}
	for at := 0; at < len(text); {
		var err error
		if header := p.shape.HeaderLine; header != nil && text[at] == header[0] && bytes.HasPrefix(text[at:], header) {
			p.RepeatedHeader = cmp.Or(p.RepeatedHeader, p.here())
			at, p.line = at+len(header), p.line+bytes.Count(header, []byte{'\n'})
			continue
		}
		p.splitter.Breaks = 0
		at, err = p.record(text, at)
		// A stray quote makes the rest of a file look like one record.
		if piece.Overlong && !errors.Is(err, scan.ErrBareQuote) && !errors.Is(err, scan.ErrAfterQuote) {
			return nil, chunker.ErrOverlong
		}
		if err != nil {
			return nil, err
		}
		p.line += 1 + p.splitter.Breaks
	}
	return p.Finish(), nil
}

// record reads the record at text[at:] and returns where the next one starts.
func (p *Parser) record(text []byte, at int) (int, error) {
	shape, start := p.shape, at
	width, base := p.Width, p.Rows*p.Width
	values, spellings := p.Cells[base:base+width-1], p.Spellings[base:base+width-1]
	fields, filled := 0, 0 // filled counts up to the last field that is not empty
	for last := false; !last; fields++ {
		if fields < len(values) && text[at]-'-' <= '9'-'-' && p.Mark != shape.Sep {
			var count int
			count, at = number.Run(values[fields:], spellings[fields:], text, at, shape.Sep, p.Mark)
			if count > 0 {
				fields += count
				filled = fields
			}
			if shape.Sep == scan.Spaces && text[p.splitter.SkipBlanks(text, at)] == '\n' {
				at = p.splitter.SkipBlanks(text, at) + 1
				break
			}
		}
		var field []byte
		var err error
		if field, at, last, err = p.splitter.Field(text, at); err != nil {
			return 0, p.brokenQuote(fields, err)
		}
		if len(field) > 0 {
			filled = fields + 1
		}
		if fields < width {
			if p.ignored[fields] {
				field = nil
			}
			p.Set(fields, field)
		}
	}
	switch {
	// A program that writes one column quotes an empty cell, so that it is not taken for a blank line.
	case filled == 0 && !shape.EveryRow && (width > 1 || fields > 1 || text[start] != '"'):
		if fields > 1 {
			p.empty = cmp.Or(p.empty, p.here())
		}
	case fields < width || fields > shape.MostFields || filled > width:
		return 0, p.ragged(fields, text[start:at])
	default:
		p.EmptyRow = p.empty
		p.EndRow(p.line)
	}
	return at, nil
}

func (p *Parser) here() fault.Place {
	at := p.First
	at.Line += p.line
	return at
}

func (p *Parser) brokenQuote(column int, cause error) error {
	name := ""
	if column < p.Width {
		name = p.shape.Names[column]
	}
	return p.here().Wrap(name, &fault.Problem{
		Kind:    errors.Join(fault.ErrFormat, cause),
		Message: cause.Error() + "; quote the whole field and double the quotes in it, or use ReadOptions.NoQuotes if quotes are ordinary text",
	})
}

func (p *Parser) ragged(fields int, row []byte) error {
	reference := "the header has"
	if !p.shape.Header {
		reference = "the first row has"
	}
	return p.here().Fail("", fault.ErrFormat, "the row has %s but %s %d; correct the row (%s), or check ReadOptions.Separator (now %s) and ReadOptions.Skip",
		fault.Plural(fields, "field"), reference, p.Width, fault.Quote(table.Trim(string(row))), guess.SeparatorName(p.shape.Sep))
}
