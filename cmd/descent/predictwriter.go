package main

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/term"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/safetext"
	"github.com/descent/descent/train"
)

// cellGuard keeps the text in a CSV from acting on a spreadsheet or a terminal.
type cellGuard struct {
	off, terminal bool
	changed       int
	before, after string // of the first cell that was changed
}

func (g *cellGuard) escape(text string) string {
	switch {
	case g.off && g.terminal:
		return safetext.Terminal(text)
	case g.off:
		return text
	}
	safe := safetext.Cell(safetext.Terminal(text))
	if safe != text {
		if g.changed++; g.changed == 1 {
			g.before, g.after = text, safe
		}
	}
	return safe
}

func (g *cellGuard) warnings() []string {
	if g.changed == 0 {
		return nil
	}
	return []string{fmt.Sprintf("changed %s of the output, such as %s to %s, so that no spreadsheet or terminal acts on the text; --no-escape writes it as it is",
		fault.Plural(g.changed, "cell"), fault.Quote(g.before), fault.Quote(g.after))}
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// predictionWriter leaves write errors to Flush, which reports the first.
type predictionWriter struct {
	*bufio.Writer
	keep    []string
	guard   *cellGuard
	started bool
	rows    int
}

func (w *predictionWriter) csv(predictions *train.Predictions, kept [][]string) error {
	safe := w.guard.escape
	out, records := csv.NewWriter(w), predictions.Records()
	if !w.started {
		header := slices.Concat(w.keep, records[0])
		for i := range header {
			header[i] = safe(header[i])
		}
		if err := out.Write(header); err != nil {
			return err
		}
		w.started = true
	}
	var cells []string
	for row, record := range records[1:] {
		cells = cells[:0]
		for _, column := range kept {
			cells = append(cells, safe(column[row]))
		}
		record[0] = safe(record[0])
		cells = append(cells, record...)
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// json writes the elements of an array, each an object with the CSV's columns.
func (w *predictionWriter) json(predictions *train.Predictions, kept [][]string) error {
	quote := func(text string) string {
		quoted, _ := json.Marshal(text) // a string always can be
		return string(quoted)
	}
	records := predictions.Records()
	keys := slices.Concat(w.keep, records[0])
	for i := range keys {
		keys[i] = quote(keys[i]) + ": "
	}
	if !w.started {
		w.started = true
		fmt.Fprint(w, "[")
	}
	var fields []string
	for row, record := range records[1:] {
		fields = fields[:0]
		for _, column := range kept {
			fields = append(fields, keys[len(fields)]+quote(column[row]))
		}
		for i, cell := range record {
			if i == 0 && len(predictions.Classes) > 0 {
				cell = quote(cell)
			} else if cell == "NaN" || strings.HasSuffix(cell, "Inf") {
				cell = "null"
			}
			fields = append(fields, keys[len(fields)]+cell)
		}
		if w.rows++; w.rows > 1 {
			fmt.Fprint(w, ",")
		}
		fmt.Fprint(w, "\n  {"+strings.Join(fields, ", ")+"}")
	}
	return nil
}
