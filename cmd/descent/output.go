package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/descent/descent/internal/atomicfile"
	"github.com/descent/descent/internal/safetext"
)

// page is text for a person, in columns. Cells are made safe for a terminal.
type page struct {
	table *tabwriter.Writer
	text  strings.Builder
}

func newPage() *page {
	p := new(page)
	p.table = tabwriter.NewWriter(&p.text, 0, 0, 2, ' ', 0)
	return p
}

// row adds a line. Columns line up until a line of one cell, or of none.
func (p *page) row(cells ...string) {
	safe := make([]string, len(cells))
	for i, cell := range cells {
		safe[i] = safetext.Terminal(cell)
	}
	fmt.Fprintln(p.table, strings.Join(safe, "\t"))
}

// heading starts a section.
func (p *page) heading(title string) {
	p.row()
	p.row(title)
}

func (p *page) writeTo(w io.Writer) error {
	if err := p.table.Flush(); err != nil {
		return err
	}
	var trimmed strings.Builder
	for line := range strings.Lines(p.text.String()) {
		trimmed.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	_, err := io.WriteString(w, trimmed.String())
	return err
}

func warn(cmd *cobra.Command, warnings ...string) {
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", safetext.Terminal(withFlags(warning)))
	}
}

// number is a float64 that is null in JSON when it is not finite.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// short writes a number to four digits, or "-" if there is none.
func short(value float64) string {
	switch size := math.Abs(value); {
	case math.IsNaN(value):
		return "-"
	case size >= 1e4 && size < 1e9:
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.4g", value)
}

// signed leaves room for a minus sign, so that a column of numbers lines up.
func signed(value float64) string {
	if value < 0 {
		return short(value)
	}
	return " " + short(value+0)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}

// list joins the first few names.
func list(names []string) string {
	const most = 8
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

// checkOutputs refuses, before any work is done, an output that cannot be
// written or that would replace an input. Empty names are skipped.
func checkOutputs(inputs []string, outputs ...string) error {
	seen := map[string]bool{}
	for _, output := range outputs {
		if output == "" {
			continue
		}
		if seen[filepath.Clean(output)] {
			return usagef("%s is named for two outputs", output)
		}
		seen[filepath.Clean(output)] = true
		if isAmong(output, inputs) {
			return usagef("%s is an input, and would be overwritten", output)
		}
		if err := atomicfile.Check(output); err != nil {
			return err
		}
	}
	return nil
}

func isAmong(path string, patterns []string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	for _, pattern := range patterns {
		matches, _ := filepath.Glob(pattern) // the reader reports a bad pattern
		for _, match := range append(matches, pattern) {
			if other, err := os.Stat(match); err == nil && os.SameFile(info, other) {
				return true
			}
		}
	}
	return false
}
