package main

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/descent/descent/internal/safetext"
	"github.com/descent/descent/train"
)

// predictionWriter leaves write errors to Flush, which reports the first.
type predictionWriter struct {
	*bufio.Writer
	keep    []string
	started bool
	rows    int
}

func (w *predictionWriter) csv(predictions *train.Predictions, kept [][]string) error {
	safe := func(text string) string { return safetext.Cell(safetext.Terminal(text)) }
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
