// Package container connects package data to the decoders that live in its
// subpackages, so that only the programs that import them pay for them.
package container

import (
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
)

var (
	// ErrTooLarge is a decoder's refusal of a file that expands beyond the limit.
	ErrTooLarge = errors.New("the file expands beyond the limit")
	// ErrRefused starts a decoder's own message about a file that is not damaged.
	ErrRefused = errors.New("cannot read the file")
)

// Request asks for the table in a file.
type Request struct {
	File     io.ReaderAt
	Size     int64
	Sheet    string
	MaxBytes int64 // to which the file may expand
	// DecimalComma says that numbers which are stored as text have a decimal comma.
	DecimalComma bool
	// IsLevel, if set, reports whether a text is a level of the model that the rows are for.
	IsLevel func(text string) bool
}

// Spelling returns the text of a cell, or else the text that earlier releases
// gave it, if a model has that as a level.
func (r Request) Spelling(text, former string) string {
	if r.IsLevel != nil && r.IsLevel(former) {
		return former
	}
	return text
}

// Table is a file's table, ready to be written out.
type Table struct {
	Sheet    string
	Warnings []string
	// Write sends every row to out.
	Write func(out *Writer) error
}

// The decoders. Each is nil until its package sets it, in its init function.
var (
	Zstd    func(io.Reader) (io.ReadCloser, error)
	Charset func(name string) encoding.Encoding
	XLSX    func(Request) (*Table, error)
	Parquet func(Request) (*Table, error)
)

// Open calls a decoder. The libraries behind them can panic on damaged files.
func Open(decoder func(Request) (*Table, error), request Request) (table *Table, err error) {
	defer recoverAs(&err)
	return decoder(request)
}

func recoverAs(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%v", cause)
	}
}
