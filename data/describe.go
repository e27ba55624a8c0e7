package data

import "github.com/descent/descent/internal/terms"

// Description is how a table was read, and what Learn would make of its columns.
type Description struct {
	Files    []FileInfo   `json:"files,omitempty"`
	Rows     int          `json:"rows"`
	Columns  []ColumnInfo `json:"columns"`
	Sparse   *SparseInfo  `json:"sparse,omitempty"` // for LIBSVM files
	Warnings []string     `json:"warnings,omitempty"`
}

// FileInfo holds the reader's guesses about a file, in the words that ReadOptions takes.
type FileInfo struct {
	Name         string `json:"name"`
	Format       string `json:"format"`
	Compression  string `json:"compression,omitempty"`
	Encoding     string `json:"encoding,omitempty"`
	Sheet        string `json:"sheet,omitempty"`
	Separator    string `json:"separator,omitempty"`
	Decimal      string `json:"decimal"`
	Header       bool   `json:"header"`
	SkippedLines int    `json:"skipped_lines"`
	Rows         int    `json:"rows"`
}

// ColumnInfo describes a column.
type ColumnInfo struct {
	Name    string `json:"name"`
	Kind    Kind   `json:"kind"`              // of a column that is not named in a Spec
	Ignored bool   `json:"ignored,omitempty"` // by ReadOptions.Ignore
	Missing int    `json:"missing"`
	// Distinct counts the values, and is -1 when there are too many to count.
	Distinct int `json:"distinct"`
	// Examples are the commonest values, or else the first.
	Examples []string    `json:"examples,omitempty"`
	Numbers  *NumberInfo `json:"numbers,omitempty"`
	// Problem is the error that using the column would give.
	Problem string `json:"problem,omitempty"`
}

// NumberInfo describes the numbers of a column.
type NumberInfo struct {
	Min     float64 `json:"min"`
	Max     float64 `json:"max"`
	Mean    float64 `json:"mean"`
	SD      float64 `json:"sd"` // of the population, without the missing cells
	Decimal string  `json:"decimal"`
}

// SparseInfo describes the features of LIBSVM files.
type SparseInfo struct {
	Entries  int `json:"entries"`
	Indices  int `json:"indices"` // that are distinct
	MaxIndex int `json:"max_index"`
}

// Describe examines every column.
func (t *Table) Describe() (*Description, error) {
	description, err := terms.Describe(t.inner())
	return descriptions.Public(description), public(err)
}
