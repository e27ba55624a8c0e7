package container

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/descent/descent/internal/number"
)

// Text is a table's rows as comma-separated text, and what the text cannot say of them.
type Text struct {
	io.ReadCloser
	lock     sync.Mutex
	findings Findings
}

// Findings are made before the rows that they concern can be read.
type Findings struct {
	Uncomputed []Cell // formulas with no stored result, which are written as missing
	DottedText []int  // the columns that have text such as 10.573, which may be ten thousand
}

// Cell is a cell of a sheet.
type Cell struct {
	Name        string
	Row, Column int // from 1 and from 0
}

// TakeFindings returns what was found since the last call.
func (t *Text) TakeFindings() Findings {
	t.lock.Lock()
	defer t.lock.Unlock()
	found := t.findings
	t.findings = Findings{}
	return found
}

// Text starts to write the rows. The caller must close the result.
func (t *Table) Text(request Request) *Text {
	r, w := io.Pipe()
	text := &Text{ReadCloser: r}
	// The text is longer than the file's own form, in which a cell may take one bit.
	out := &Writer{out: bufio.NewWriterSize(w, 1<<16), text: text, room: 8 * min(request.MaxBytes, 1<<59), decimalComma: request.DecimalComma}
	go func() { w.CloseWithError(t.writeTo(out)) }()
	return text
}

func (t *Table) writeTo(out *Writer) (err error) {
	defer recoverAs(&err)
	if err := t.Write(out); errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: %w", err.Error(), io.ErrUnexpectedEOF) // so that the reader does not take it for the end of the rows
	} else if err != nil {
		return err
	}
	return out.out.Flush()
}

// Writer writes rows as comma-separated text with one line a row, so that a
// line number is a row number: a line break in a cell becomes a lone CR.
type Writer struct {
	out          *bufio.Writer
	text         *Text
	room         int64 // for cells
	decimalComma bool
	dotted       map[int]bool
}

var (
	escaper   = strings.NewReplacer(`"`, `""`, "\r\n", "\r", "\n", "\r")
	swapMarks = strings.NewReplacer(".", ",", ",", ".")
)

// Row writes a row. The buffer keeps its first error, which the last write reports.
func (w *Writer) Row(cells []string) error {
	if w.room -= int64(len(cells)); w.room < 0 {
		return ErrTooLarge
	}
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

// EmptyRow writes a row that has no cells.
func (w *Writer) EmptyRow() error { return w.Row([]string{"", ""}) }

// Text returns what to write for a cell that is stored as text. Stored numbers
// are written with a decimal point, so numbers in text must have one too.
func (w *Writer) Text(column int, text string) string {
	const longest = 40
	if len(text) > longest || strings.IndexByte(text, '.') < 0 && !w.decimalComma || w.dotted[column] {
		return text
	}
	if _, _, ok := number.Loose(strings.TrimSpace(text), ','); !ok {
		return text
	}
	if w.decimalComma {
		return swapMarks.Replace(text)
	}
	if w.dotted == nil {
		w.dotted = map[int]bool{}
	}
	w.text.lock.Lock()
	defer w.text.lock.Unlock()
	w.dotted[column], w.text.findings.DottedText = true, append(w.text.findings.DottedText, column)
	return text
}

// Uncomputed notes a formula that has no stored result.
func (w *Writer) Uncomputed(c Cell) {
	w.text.lock.Lock()
	defer w.text.lock.Unlock()
	w.text.findings.Uncomputed = append(w.text.findings.Uncomputed, c)
}
