package data

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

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
	if err := t.usable(); err != nil {
		return nil, err
	}
	p := NewProfile(Spec{})
	p.state.Sparse = t.sparse
	for i, name := range t.names {
		p.state.Columns = append(p.state.Columns, columnProfile{Name: name, Coded: t.categorical[i], Named: t.categorical[i]})
	}
	if err := p.add(t, countEverything); err != nil {
		return nil, err
	}
	d := &Description{Files: slices.Clone(t.files), Rows: t.rows, Warnings: t.Warnings()}
	low, high := t.ranges()
	for i := range p.state.Columns {
		info, warnings := p.state.Columns[i].describe()
		if info.Numbers != nil {
			info.Numbers.Min, info.Numbers.Max = low[i], high[i]
		}
		if info.Ignored = t.ignored[i]; info.Ignored {
			info, warnings = ColumnInfo{Name: info.Name, Kind: Empty, Ignored: true}, nil
		} else if info.Distinct < 0 {
			info.Examples = t.firstValues(i)
		}
		d.Columns, d.Warnings = append(d.Columns, info), append(d.Warnings, warnings...)
	}
	if t.sparse {
		d.Sparse = t.describeSparse(p.state.Indices.sorted())
	}
	return d, nil
}

const exampleCount = 5

func (c *columnProfile) describe() (info ColumnInfo, warnings []string) {
	kind, _, err := c.judge(false)
	info = ColumnInfo{Name: c.Name, Kind: kind, Missing: c.Detail.Missing, Distinct: -1}
	if err != nil {
		info.Problem = err.Error()
	}
	if levels := c.levels(); levels != nil {
		delete(levels, MissingLevel)
		names := slices.SortedFunc(maps.Keys(levels), func(a, b string) int { return cmp.Or(levels[b]-levels[a], cmp.Compare(a, b)) })
		info.Distinct, info.Examples = len(names), slices.Clone(names[:min(len(names), exampleCount)])
		if kind == Categorical {
			warnings = c.levelWarnings(names)
		}
	}
	if n := c.Numbers; kind == Numeric && n.Count > 0 && isFinite(n.mean()) && isFinite(n.Norm) {
		info.Numbers = &NumberInfo{Mean: n.mean(), SD: n.Norm / math.Sqrt(float64(n.Count)), Decimal: string(rune(c.Marks.mark()))}
		warnings = c.numberWarnings()
	}
	return info, warnings
}

// ranges returns the least and greatest number of each column.
func (t *Table) ranges() (low, high []float64) {
	low, high = slices.Repeat([]float64{math.Inf(1)}, len(t.names)), slices.Repeat([]float64{math.Inf(-1)}, len(t.names))
	include := func(column int, value float64) {
		if value < low[column] {
			low[column] = value
		}
		if value > high[column] {
			high[column] = value
		}
	}
	for _, c := range t.chunks {
		for row := range slices.Chunk(c.cells, c.width) {
			for column, cell := range row {
				include(column, cell)
			}
		}
		for _, e := range c.entries {
			if e.kind == cellNumber {
				include(int(e.column), e.value)
			}
		}
	}
	return low, high
}

func (t *Table) firstValues(column int) (values []string) {
	for _, c := range t.chunks {
		for row := range c.rows {
			if len(values) == exampleCount {
				return values
			}
			if !c.isMissing(row, column) {
				values = append(values, c.text(row, column))
			}
		}
	}
	return values
}

func (t *Table) describeSparse(indices []int32) *SparseInfo {
	info := &SparseInfo{Indices: len(indices)}
	if len(indices) > 0 {
		info.MaxIndex = int(indices[len(indices)-1])
	}
	for _, c := range t.chunks {
		info.Entries += len(c.value)
	}
	return info
}
