// Package container connects package data to the decoders that live in its
// subpackages, so that only the programs that import them pay for them.
package container

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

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
}

// Table is a file's table, ready to be written out.
type Table struct {
	Sheet    string
	Warnings []string
	// Write sends every row to out, and releases the table.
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

// Text returns the rows as comma-separated text. The caller must close it.
func (t *Table) Text() io.ReadCloser {
	r, w := io.Pipe()
	go func() { w.CloseWithError(t.writeTo(w)) }()
	return r
}

func (t *Table) writeTo(w io.Writer) (err error) {
	defer recoverAs(&err)
	out := &Writer{out: bufio.NewWriterSize(w, 1<<16)}
	if err := t.Write(out); errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF // lest the reader take it for the end of the rows
	} else if err != nil {
		return err
	}
	return out.out.Flush()
}

// Writer writes rows as comma-separated text with one line a row, so that a
// line number is a row number: a line break in a cell becomes a lone CR.
type Writer struct {
	out *bufio.Writer
}

var escaper = strings.NewReplacer(`"`, `""`, "\r\n", "\r", "\n", "\r")

// Row writes a row. The buffer keeps its first error, which the last write reports.
func (w *Writer) Row(cells []string) error {
	for i, cell := range cells {
		if i > 0 {
			_ = w.out.WriteByte(',')
		}
		if strings.ContainsAny(cell, ",\"\r\n") {
			cell = `"` + escaper.Replace(cell) + `"`
		}
		_, _ = w.out.WriteString(cell)
	}
	return w.out.WriteByte('\n')
}
