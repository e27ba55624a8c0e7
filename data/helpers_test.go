package data

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/descent/descent/internal/read"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// readPieces reads text in pieces of a given size.
func readPieces(t testing.TB, text string, opts ReadOptions, size int) (*Table, error) {
	inner, err := opts.inner()
	if err != nil {
		return nil, err
	}
	inner.PieceSize = size
	return newTable(read.Stream(t.Context(), "in.csv", strings.NewReader(text), inner))
}

func readText(t testing.TB, text string, opts ReadOptions) *Table {
	t.Helper()
	return must(readPieces(t, text, opts, 1<<20))(t)
}

func learnText(t testing.TB, text string, spec Spec) *Schema {
	t.Helper()
	return must(Learn(readText(t, text, ReadOptions{}), spec))(t)
}

func writeFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// cellsOf returns the text of a table's rows.
func cellsOf(table *Table) (rows [][]string) {
	for _, c := range table.cells.Chunks {
		for row := range c.Rows {
			cells := make([]string, c.Width)
			for column := range cells {
				cells[column] = c.Text(row, column)
			}
			rows = append(rows, cells)
		}
	}
	return rows
}

func encode(t testing.TB, s *Schema, table *Table, opts EncodeOptions) (*Design, *Notes) {
	t.Helper()
	design, notes, err := s.Encode(table, opts)
	if err != nil {
		t.Fatal(err)
	}
	return design, notes
}

func rowsOf(d *Design) (rows [][]float64) {
	for i := range d.Rows() {
		rows = append(rows, d.Row(nil, i))
	}
	return rows
}

func termNames(s *Schema) (names []string) {
	for _, term := range s.Terms() {
		names = append(names, term.Name)
	}
	return names
}

var toRounding = cmpopts.EquateApprox(1e-13, 1e-13)

func same[T any](t testing.TB, want, got T, opts ...cmp.Option) {
	t.Helper()
	if diff := cmp.Diff(want, got, append(opts, cmpopts.EquateEmpty())...); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func mentions(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q does not mention %q", text, part)
		}
	}
}

func failsWith(t testing.TB, err, kind error, parts ...string) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Fatalf("got the error %v, want one of the kind %q", err, kind)
	}
	mentions(t, err.Error(), parts...)
}
