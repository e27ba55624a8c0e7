package terms

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/descent/descent/internal/read/table"
)

// Description is the twin of data.Description, where its fields are described.
type Description struct {
	Files    []table.FileInfo `json:"files,omitempty"`
	Rows     int              `json:"rows"`
	Columns  []ColumnInfo     `json:"columns"`
	Sparse   *SparseInfo      `json:"sparse,omitempty"`
	Warnings []string         `json:"warnings,omitempty"`
}

// ColumnInfo is the twin of data.ColumnInfo, where its fields are described.
type ColumnInfo struct {
	Name     string      `json:"name"`
	Kind     Kind        `json:"kind"`
	Ignored  bool        `json:"ignored,omitempty"`
	Missing  int         `json:"missing"`
	Distinct int         `json:"distinct"`
	Examples []string    `json:"examples,omitempty"`
	Numbers  *NumberInfo `json:"numbers,omitempty"`
	Problem  string      `json:"problem,omitempty"`
}

// NumberInfo is the twin of data.NumberInfo, where its fields are described.
type NumberInfo struct {
	Min     float64 `json:"min"`
	Max     float64 `json:"max"`
	Mean    float64 `json:"mean"`
	SD      float64 `json:"sd"`
	Decimal string  `json:"decimal"`
}

// SparseInfo describes the features of LIBSVM files.
type SparseInfo struct {
	Entries  int `json:"entries"`
	Indices  int `json:"indices"` // that are distinct
	MaxIndex int `json:"max_index"`
}

// Describe examines every column.
func Describe(t *table.Table) (*Description, error) {
	if err := t.Usable(); err != nil {
		return nil, err
	}
	p := NewProfile(Spec{})
	p.state.Sparse = t.Sparse
	for i, name := range t.Names {
		p.state.Columns = append(p.state.Columns, columnProfile{Name: name, Coded: t.Categorical[i] || t.Texts != nil && t.Texts[i], Named: t.Categorical[i]})
	}
	if err := p.add(t, countEverything); err != nil {
		return nil, err
	}
	d := &Description{Files: slices.Clone(t.Files), Rows: t.Rows, Warnings: slices.Clone(t.Warnings)}
	low, high := ranges(t)
	for i := range p.state.Columns {
		info, warnings := p.state.Columns[i].describe()
		if info.Numbers != nil {
			info.Numbers.Min, info.Numbers.Max = low[i], high[i]
		}
		if info.Ignored = t.Ignored[i]; info.Ignored {
			info, warnings = ColumnInfo{Name: info.Name, Kind: Empty, Ignored: true}, nil
		} else if info.Distinct < 0 {
			info.Examples = firstValues(t, i)
		}
		d.Columns, d.Warnings = append(d.Columns, info), append(d.Warnings, warnings...)
	}
	if t.Sparse {
		d.Sparse = describeSparse(t, p.state.Indices.sorted())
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
	if kind == FreeText && c.gapWords() != nil {
		warnings = []string{c.textWarning("is left out")}
	}
	if n := c.Numbers; kind == Numeric && n.Count > 0 && isFinite(n.mean()) && isFinite(n.Norm) {
		info.Numbers = &NumberInfo{Mean: n.mean(), SD: n.Norm / math.Sqrt(float64(n.Count)), Decimal: string(rune(c.Marks.Mark()))}
		warnings = c.numberWarnings()
	}
	return info, warnings
}

// ranges returns the least and greatest number of each column.
func ranges(t *table.Table) (low, high []float64) {
	low, high = slices.Repeat([]float64{math.Inf(1)}, len(t.Names)), slices.Repeat([]float64{math.Inf(-1)}, len(t.Names))
	include := func(column int, value float64) {
		if value < low[column] {
			low[column] = value
		}
		if value > high[column] {
			high[column] = value
		}
	}
	for _, c := range t.Chunks {
		for row := range c.Rows {
			if c.IsSummary(row) {
				continue
			}
			for column := range c.Width {
				include(column, c.ValueAt(row, column))
			}
		}
	}
	return low, high
}

func firstValues(t *table.Table, column int) (values []string) {
	for _, c := range t.Chunks {
		for row := range c.Rows {
			if len(values) == exampleCount {
				return values
			}
			if !c.IsMissing(row, column) {
				values = append(values, c.Text(row, column))
			}
		}
	}
	return values
}

func describeSparse(t *table.Table, indices []int32) *SparseInfo {
	info := &SparseInfo{Indices: len(indices)}
	if len(indices) > 0 {
		info.MaxIndex = int(indices[len(indices)-1])
	}
	for _, c := range t.Chunks {
		info.Entries += len(c.Value)
	}
	return info
}
