package data

import (
	"bytes"
	"cmp"
	"errors"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/scan"
)

// csvParser turns pieces of delimited text into chunks.
type csvParser struct {
	*builder
	in       *input
	splitter *scan.Splitter
	line     int   // of the current record, from the start of the piece
	empty    place // the piece's first row of empty cells
}

func (p *csvParser) parse(piece scan.Piece) (*chunk, error) {
	text, width := piece.Text, len(p.in.names)
	// A row takes a byte a column at least. The spare one is for a row that fails.
	p.begin(p.in.placeOf(piece.Line), min(piece.Lines, len(text)/width+1), width)
	p.line, p.empty = 0, place{}
	for at := 0; at < len(text); {
		var err error
		if header := p.in.shape.repeat; header != nil && text[at] == header[0] && bytes.HasPrefix(text[at:], header) {
			p.header = cmp.Or(p.header, p.here())
			at, p.line = at+len(header), p.line+bytes.Count(header, []byte{'\n'})
			continue
		}
		p.splitter.Breaks = 0
		at, err = p.record(text, at)
		// A stray quote makes the rest of a file look like one record.
		if piece.Overlong && !errors.Is(err, scan.ErrBareQuote) && !errors.Is(err, scan.ErrAfterQuote) {
			return nil, p.in.overlong(piece.Line)
		}
		if err != nil {
			return nil, err
		}
		p.line += 1 + p.splitter.Breaks
	}
	c := p.finish()
	if !p.in.marks.fixed {
		c.findClues(p.mark)
	}
	return c, nil
}

// record reads the record at text[at:] and returns where the next one starts.
func (p *csvParser) record(text []byte, at int) (int, error) {
	shape, start := &p.in.shape, at
	width, base := p.width, p.rows*p.width
	values, spellings := p.cells[base:base+width-1], p.spellings[base:base+width-1]
	fields, filled := 0, 0 // filled counts up to the last field that is not empty
	for last := false; !last; fields++ {
		if fields < len(values) && text[at]-'-' <= '9'-'-' && p.mark != shape.sep {
			var count int
			count, at = number.Run(values[fields:], spellings[fields:], text, at, shape.sep, p.mark)
			if count > 0 {
				fields += count
				filled = fields
			}
			if shape.sep == scan.Spaces && text[p.splitter.SkipBlanks(text, at)] == '\n' {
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
			if p.in.ignored[fields] {
				field = nil
			}
			p.set(fields, field)
		}
	}
	switch {
	case filled == 0:
		if fields > 1 {
			p.empty = cmp.Or(p.empty, p.here())
		}
	case fields < width || fields > shape.padded || filled > width:
		return 0, p.ragged(fields, text[start:at])
	default:
		p.hollow = p.empty
		p.endRow(p.line)
	}
	return at, nil
}

func (p *csvParser) here() place {
	at := p.first
	at.Line += p.line
	return at
}

func (p *csvParser) brokenQuote(column int, cause error) error {
	name := ""
	if column < p.width {
		name = p.in.names[column]
	}
	return p.here().wrap(name, &problem{
		kind:    errors.Join(ErrFormat, cause),
		message: cause.Error() + "; quote the whole field and double the quotes in it, or use --no-quotes if quotes are ordinary text",
	})
}

func (p *csvParser) ragged(fields int, row []byte) error {
	model := "the header has"
	if !p.in.shape.header {
		model = "the first row has"
	}
	return p.here().fail("", ErrFormat, "the row has %s but %s %d; correct the row (%s), or check --sep (now %s) and --skip",
		plural(fields, "field"), model, p.width, quote(trim(string(row))), separatorName(p.in.shape.sep))
}

func separatorName(sep byte) string {
	for _, name := range []string{"comma", "semicolon", "tab", "pipe", "space"} {
		if separatorNames[name] == sep {
			return name
		}
	}
	return string(rune(sep))
}
