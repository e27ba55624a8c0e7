// Package fault makes the errors about input: each has a kind and, where it
// applies, a file, a line and a column.
package fault

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"github.com/descent/descent/internal/safetext"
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
		parts = append(parts, "column "+Quote(e.Column))
	}
	if len(parts) == 0 {
		return e.Err.Error()
	}
	return strings.Join(parts, ", ") + ": " + e.Err.Error()
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// Problem is an error of a kind, whose message stands without the kind's.
type Problem struct {
	Kind    error
	Message string
}

func (p *Problem) Error() string { return p.Message }
func (p *Problem) Unwrap() error { return p.Kind }

// New returns an error of a kind, with a message as by fmt.Sprintf.
func New(kind error, format string, args ...any) error {
	return &Problem{kind, fmt.Sprintf(format, args...)}
}

// Place is where a row came from. A shard that starts at byte Start of a file
// numbers lines from there; the lines before are counted only for a message.
type Place struct {
	File  string
	Start int64
	Line  int
}

// TrueLine returns the line counted from the start of the file, or 0 if that cannot be read.
func (p Place) TrueLine() int {
	if p.Start == 0 {
		return p.Line
	}
	file, err := os.Open(p.File)
	if err != nil {
		return 0
	}
	defer file.Close()
	var before lineCounter
	if _, err := io.CopyN(&before, file, p.Start); err != nil {
		return 0
	}
	return int(before) + p.Line
}

type lineCounter int

func (c *lineCounter) Write(text []byte) (int, error) {
	*c += lineCounter(bytes.Count(text, []byte{'\n'}))
	return len(text), nil
}

// Wrap gives an error this place, and a column unless that is empty.
func (p Place) Wrap(column string, err error) error {
	return &Error{File: p.File, Line: p.TrueLine(), Column: column, Err: err}
}

// Fail is Wrap around New.
func (p Place) Fail(column string, kind error, format string, args ...any) error {
	return p.Wrap(column, New(kind, format, args...))
}

// Sample is a cell kept as an example.
type Sample struct {
	Text  string
	Place Place
}

// Found reports whether the sample holds a cell.
func (s Sample) Found() bool { return s.Place.Line > 0 }

// Or returns the first sample that was found.
func (s Sample) Or(other Sample) Sample {
	if s.Found() {
		return s
	}
	return other
}

// Quote shows users' text in a message: shortened, and with controls escaped.
func Quote(text string) string {
	const longest = 60
	count := 0
	for at := range text {
		if count++; count > longest {
			return strconv.Quote(text[:at] + "…")
		}
	}
	return strconv.Quote(text)
}

// Argument shows users' text as the value of an option: in quotes, unless a shell needs none.
func Argument(text string) string {
	if text != "" && strings.Trim(strings.ToLower(text), "abcdefghijklmnopqrstuvwxyz0123456789/_") == "" {
		return text
	}
	return Quote(text)
}

// QuoteAll quotes the first few texts, and counts the rest.
func QuoteAll(texts []string) string {
	const most = 12
	var quoted []string
	for _, text := range texts[:min(len(texts), most)] {
		quoted = append(quoted, Quote(text))
	}
	if len(texts) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(texts)-most))
	}
	return strings.Join(quoted, ", ")
}

// Plural writes a count with its noun, as in "2 rows".
func Plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return strconv.Itoa(count) + " " + noun + "s"
}

// KeepEarlier takes a sample from the same chunk if it comes first.
func (s *Sample) KeepEarlier(other Sample) bool {
	if s.Found() && s.Place.Line <= other.Place.Line {
		return false
	}
	*s = Sample{strings.Clone(other.Text), other.Place}
	return true
}

// InFile names the file in an error that has no place yet.
func InFile(name string, err error) error {
	var placed *Error
	var path *fs.PathError
	switch {
	case err == nil, name == "", errors.As(err, &placed), errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return err
	case errors.As(err, &path):
		err = &Problem{err, path.Err.Error()}
	}
	return &Error{File: name, Err: err}
}
