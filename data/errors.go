package data

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/descent/descent/internal/safetext"
	"github.com/descent/descent/internal/scan"
)

// The kinds of error, for errors.Is.
var (
	ErrOption  = errors.New("invalid option")            // in ReadOptions or Spec, whatever the data
	ErrFormat  = errors.New("malformed input")           // a ragged row, a broken quote, an unreadable file
	ErrColumn  = errors.New("no such column")            // or an ambiguous name, or files whose columns differ
	ErrValue   = errors.New("invalid value")             // stray text, an infinity, a negative weight
	ErrMissing = errors.New("missing value")             // where none is allowed
	ErrLevel   = errors.New("unknown level or label")    // not seen in training
	ErrTarget  = errors.New("unusable target")           // one class only, or too many
	ErrEmpty   = errors.New("no usable data")            // no rows, or no features
	ErrLimit   = errors.New("limit exceeded")            // see Limits
	ErrMemory  = fmt.Errorf("%w: memory", ErrLimit)      // the table would not fit: read it in Batches
	ErrSchema  = errors.New("invalid schema or profile") // corrupt, or of other data
)

// Error is a problem at a place in the input. Parts that do not apply are zero.
type Error struct {
	File   string
	Line   int // from 1; the row's number in a sheet, a Parquet file or memory
	Column string
	Err    error // wraps one of this package's Err values, or an I/O error
}

func (e *Error) Error() string {
	var parts []string
	if e.File != "" {
		parts = append(parts, safetext.Terminal(e.File))
	}
	if e.Line > 0 {
		parts = append(parts, "line "+strconv.Itoa(e.Line))
	}
	if e.Column != "" {
		parts = append(parts, "column "+quote(e.Column))
	}
	if len(parts) == 0 {
		return e.Err.Error()
	}
	return strings.Join(parts, ", ") + ": " + e.Err.Error()
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// problem is an error of a kind, whose message stands without the kind's.
type problem struct {
	kind    error
	message string
}

func (p *problem) Error() string { return p.message }
func (p *problem) Unwrap() error { return p.kind }

func fail(kind error, format string, args ...any) error {
	return &problem{kind, fmt.Sprintf(format, args...)}
}

// place is where a row came from. A shard that starts at byte Start of a file
// numbers lines from there; the lines before are counted only for a message.
type place struct {
	File  string
	Start int64
	Line  int
}

func (p place) trueLine() int {
	if p.Start == 0 {
		return p.Line
	}
	file, err := os.Open(p.File)
	if err != nil {
		return 0
	}
	defer file.Close()
	before, err := scan.Count(file, 0, p.Start, '\n')
	if err != nil {
		return 0
	}
	return before + p.Line
}

func (p place) wrap(column string, err error) error {
	return &Error{File: p.File, Line: p.trueLine(), Column: column, Err: err}
}

func (p place) fail(column string, kind error, format string, args ...any) error {
	return p.wrap(column, fail(kind, format, args...))
}

// sample is a cell kept as an example.
type sample struct {
	Text  string
	Place place
}

func (s sample) found() bool { return s.Place.Line > 0 }

// or returns the first sample that was found.
func (s sample) or(other sample) sample {
	if s.found() {
		return s
	}
	return other
}

// quote shows users' text in a message: shortened, and with controls escaped.
func quote(text string) string {
	const longest = 60
	count := 0
	for at := range text {
		if count++; count > longest {
			return strconv.Quote(text[:at] + "…")
		}
	}
	return strconv.Quote(text)
}

func quoteAll(texts []string) string {
	const most = 12
	var quoted []string
	for _, text := range texts[:min(len(texts), most)] {
		quoted = append(quoted, quote(text))
	}
	if len(texts) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(texts)-most))
	}
	return strings.Join(quoted, ", ")
}

func plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return strconv.Itoa(count) + " " + noun + "s"
}
