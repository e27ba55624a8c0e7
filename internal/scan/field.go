// Package scan cuts delimited text into pieces of whole records, and records
// into fields. Quoting is that of RFC 4180, with blanks allowed around quotes.
package scan

import (
	"bytes"
	"errors"
)

// The ways in which quoting can be broken.
var (
	ErrBareQuote  = errors.New("a quote inside an unquoted field")
	ErrAfterQuote = errors.New("text after a closing quote")
	ErrOpenQuote  = errors.New("a quote that is never closed")
)

// Spaces is the separator that stands for any run of spaces and tabs.
const Spaces = ' '

// Splitter finds the fields of records. It serves one goroutine.
type Splitter struct {
	sep       byte
	quotes    bool
	stops     [256]bool
	blanks    [256]bool
	unescaped []byte

	// Breaks counts the line breaks met inside quotes.
	Breaks int
}

// NewSplitter returns a splitter for a separator. Without quotes, a quote is
// an ordinary character.
func NewSplitter(sep byte, quotes bool) *Splitter {
	s := &Splitter{sep: sep, quotes: quotes}
	s.stops['"'] = quotes
	s.stops['\t'] = sep == Spaces
	s.stops[sep], s.stops['\n'] = true, true
	s.blanks[' '], s.blanks['\r'], s.blanks['\t'] = true, true, sep != '\t'
	s.blanks[0x1a] = sep != 0x1a // with which DOS programs end a file
	return s
}

// Field reads the field at text[at:], where text ends in a line feed. It
// returns the content without the blanks around it, valid until the next call;
// where the next field starts; and whether the record has ended.
func (s *Splitter) Field(text []byte, at int) (field []byte, next int, last bool, err error) {
	at = s.SkipBlanks(text, at)
	end := at
	for !s.stops[text[end]] {
		end++
	}
	if text[end] == '"' && s.quotes {
		if end > at {
			return nil, end, false, ErrBareQuote
		}
		return s.quoted(text, at+1)
	}
	next, last = s.after(text, end)
	for end > at && s.blanks[text[end-1]] {
		end--
	}
	return text[at:end], next, last, nil
}

// SkipBlanks returns the first position from at that holds no padding.
func (s *Splitter) SkipBlanks(text []byte, at int) int {
	for s.blanks[text[at]] {
		at++
	}
	return at
}

// after steps over the separator or line feed at text[at].
func (s *Splitter) after(text []byte, at int) (next int, last bool) {
	if s.sep == Spaces {
		if at = s.SkipBlanks(text, at); text[at] != '\n' {
			return at, false
		}
	}
	return at + 1, text[at] == '\n'
}

func (s *Splitter) quoted(text []byte, start int) (field []byte, next int, last bool, err error) {
	end, escaped := start, false
	for {
		length := bytes.IndexByte(text[end:], '"')
		if length < 0 {
			return nil, start, false, ErrOpenQuote
		}
		if end += length; text[end+1] != '"' {
			break
		}
		end, escaped = end+2, true
	}
	field = text[start:end]
	next = s.SkipBlanks(text, end+1)
	if spaced := s.sep == Spaces && next > end+1; !spaced && text[next] != s.sep && text[next] != '\n' {
		return nil, next, false, ErrAfterQuote
	}
	s.Breaks += bytes.Count(field, []byte{'\n'})
	if escaped {
		field = s.unescape(field)
	}
	next, last = s.after(text, next)
	return bytes.TrimSpace(field), next, last, nil
}

func (s *Splitter) unescape(field []byte) []byte {
	s.unescaped = s.unescaped[:0]
	for i := 0; i < len(field); i++ {
		s.unescaped = append(s.unescaped, field[i])
		if field[i] == '"' {
			i++
		}
	}
	return s.unescaped
}
