package scan

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

// Piece is a run of whole records.
type Piece struct {
	Text  []byte // ends in a line feed
	Line  int    // of the first byte
	Lines int    // line feeds in Text
	// Overlong means that Text is only the start of a record over the limit.
	Overlong bool
}

// Cutter cuts a stream into pieces. Where it cuts depends on the bytes alone,
// never on how the reader delivers them.
type Cutter struct {
	Reader    io.Reader
	Size      int  // of a piece, unless one record is longer
	MaxRecord int  // in bytes
	Quotes    bool // whether quotes can hide line feeds
	Line      int  // of the next byte

	rest  []byte
	ended bool
}

// Next returns the next piece, stored in buf if it fits, or io.EOF.
func (c *Cutter) Next(buf []byte) (Piece, error) {
	text := buf[:0]
	text = append(text, c.rest...)
	c.rest = c.rest[:0]
	for size := max(min(c.Size, c.MaxRecord), len(text)); ; size = min(2*size, c.MaxRecord) {
		var err error
		if text, err = c.fill(text, size); err != nil {
			return Piece{}, err
		}
		if len(text) == 0 {
			return Piece{}, io.EOF
		}
		if c.ended && len(text) < size {
			return c.piece(text, false), nil
		}
		if end := lastBoundary(text, c.Quotes); end > 0 {
			c.rest = append(c.rest, text[end:]...)
			return c.piece(text[:end], false), nil
		}
		if size >= c.MaxRecord {
			c.ended = true
			return c.piece(text, true), nil
		}
	}
}

// fill reads until text has size bytes. Its storage grows by steps, so that a
// small input costs little.
func (c *Cutter) fill(text []byte, size int) ([]byte, error) {
	for len(text) < size && !c.ended {
		if len(text) == cap(text) {
			text = slices.Grow(text, min(max(8*len(text), 1<<15), size+1-len(text)))
		}
		n, err := c.Reader.Read(text[len(text):min(size, cap(text))])
		text = text[:len(text)+n]
		if c.ended = err != nil; c.ended && !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	return text, nil
}

func (c *Cutter) piece(text []byte, overlong bool) Piece {
	if text[len(text)-1] != '\n' {
		text = append(text, '\n')
	}
	p := Piece{Text: text, Line: c.Line, Lines: bytes.Count(text, []byte{'\n'}), Overlong: overlong}
	c.Line += p.Lines
	return p
}

// lastBoundary returns the end of the last whole record, or zero. A line feed
// ends a record when an even number of quotes comes before it.
func lastBoundary(text []byte, quotes bool) int {
	end := bytes.LastIndexByte(text, '\n') + 1
	if !quotes {
		return end
	}
	for open := countQuotes(text[:end]); open%2 == 1; {
		previous := bytes.LastIndexByte(text[:end-1], '\n') + 1
		open -= countQuotes(text[previous:end])
		end = previous
	}
	return end
}

func countQuotes(text []byte) int { return bytes.Count(text, []byte{'"'}) }
