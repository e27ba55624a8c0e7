// Package terms learns how the columns of a table become those of a matrix, and
// encodes rows accordingly.
package terms

import (
	"math"
	"slices"
	"strings"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// Schema is the twin of data.Schema, where its fields are described.
type Schema struct {
	Columns   []string `json:"columns"`
	Header    bool     `json:"header"`
	Separator string   `json:"separator,omitempty"`
	NA        []string `json:"na,omitempty"`

	Target      string   `json:"target"`
	Classes     []string `json:"classes,omitempty"`
	ClassCounts []int    `json:"class_counts,omitempty"`
	TargetHint  string   `json:"target_hint,omitempty"`

	Weights  string   `json:"weights,omitempty"`
	Offset   string   `json:"offset,omitempty"`
	Exposure string   `json:"exposure,omitempty"`
	Counts   string   `json:"counts,omitempty"`
	Cluster  string   `json:"cluster,omitempty"`
	Extra    []string `json:"extra,omitempty"`

	Features []Feature `json:"features,omitempty"`
	Indices  []int32   `json:"indices,omitempty"`
	Derived  *Derived  `json:"derived,omitempty"`

	Missing  Missing  `json:"missing"`
	Complete []string `json:"complete,omitempty"`

	Rows     RowCounts `json:"rows"`
	LeftOut  []LeftOut `json:"left_out,omitempty"`
	Warnings []string  `json:"warnings,omitempty"`
}

// Kind is the type of a column.
type Kind string

// The kinds of column. Only the first two can be features.
const (
	Numeric     Kind = "numeric"
	Categorical Kind = "categorical"
	Constant    Kind = "constant"
	Empty       Kind = "empty"
	Date        Kind = "date or time"
	Identifier  Kind = "identifier"
	FreeText    Kind = "free text"
)

// MissingLevel is the level of a categorical column's missing cells.
const MissingLevel = "(missing)"

// Feature is the twin of data.Feature, where its fields are described.
type Feature struct {
	Name    string `json:"name"`
	Kind    Kind   `json:"kind"`
	Missing int    `json:"missing,omitempty"`

	Mean         float64 `json:"mean,omitempty"`
	Center       float64 `json:"center,omitempty"`
	Scale        float64 `json:"scale,omitempty"`
	DecimalComma bool    `json:"decimal_comma,omitempty"`
	Deviation    float64 `json:"deviation,omitempty"`

	Levels    []string `json:"levels,omitempty"`
	DropFirst bool     `json:"drop_first,omitempty"`
}

// LeftOut is a column that was not used, though the user did not drop it.
type LeftOut struct {
	Name   string `json:"name"`
	Reason Kind   `json:"reason"`
}

// RowCounts is the twin of data.RowCounts, where its fields are described.
type RowCounts struct {
	Read           int `json:"read"`
	Used           int `json:"used"`
	NoTarget       int `json:"no_target,omitempty"`
	ZeroExposure   int `json:"zero_exposure,omitempty"`
	MissingFeature int `json:"missing_feature,omitempty"`
	ZeroWeight     int `json:"zero_weight,omitempty"`
	Repeats        int `json:"repeats,omitempty"`
	Summary        int `json:"summary,omitempty"`
}

// N returns the number of observations.
func (r RowCounts) N() int { return r.Used - r.ZeroWeight + r.Repeats }

func (r *RowCounts) add(other RowCounts) {
	r.Read += other.Read
	r.Used += other.Used
	r.NoTarget += other.NoTarget
	r.ZeroExposure += other.ZeroExposure
	r.MissingFeature += other.MissingFeature
	r.ZeroWeight += other.ZeroWeight
	r.Repeats += other.Repeats
	r.Summary += other.Summary
}

// dropped describes the dropped rows, or is empty.
func (r RowCounts) dropped() string {
	var parts []string
	counts := []int{r.NoTarget, r.ZeroWeight, r.ZeroExposure, r.MissingFeature}
	for i, cause := range []string{"no target", "zero weight", "zero exposure", "a missing value"} {
		if counts[i] > 0 {
			parts = append(parts, fault.Plural(counts[i], "row")+" with "+cause)
		}
	}
	if parts == nil {
		return ""
	}
	return "dropped " + strings.Join(parts, ", ")
}

// Term is the twin of data.Term, where its fields are described.
type Term struct {
	Name   string  `json:"name"`
	Column string  `json:"column"`
	Center float64 `json:"center"`
	Scale  float64 `json:"scale"`
}

func (f *Feature) keptLevels() []string {
	if f.DropFirst && len(f.Levels) > 0 {
		return f.Levels[1:]
	}
	return f.Levels
}

func (s *Schema) sparse() bool { return len(s.Indices) > 0 }

// Validate returns an error that wraps ErrSchema if s could not have been learned.
func (s *Schema) Validate() error {
	if s == nil {
		return fault.New(fault.ErrSchema, "there is no schema")
	}
	for _, check := range []func() string{s.checkColumns, s.checkClasses, s.checkFeatures, s.checkDerived} {
		if flaw := check(); flaw != "" {
			return fault.New(fault.ErrSchema, "the schema is corrupt: %s", flaw)
		}
	}
	return nil
}

func (s *Schema) checkColumns() string {
	index := table.IndexNames(s.Columns)
	if _, unnamed := index.Exact[""]; unnamed || len(index.Exact) != len(s.Columns) {
		return "its columns do not have distinct names"
	}
	uses := slices.Concat([]string{s.Target}, given(s.Weights), given(s.Counts), given(s.Offset), given(s.Exposure), s.Extra)
	uses = slices.Grow(uses, len(s.Features))
	for _, f := range s.Features {
		uses = append(uses, f.Name)
	}
	used := make([]bool, len(s.Columns))
	for i, name := range slices.Concat(uses, s.Complete, given(s.Cluster)) {
		column, known := index.Exact[name]
		if !known {
			return "it uses " + fault.Quote(name) + ", which is not among its columns"
		}
		if used[column] && i < len(uses) {
			return "it uses the column " + fault.Quote(name) + " twice"
		}
		used[column] = true
	}
	if !s.Missing.valid() {
		return "its policy for missing values is " + fault.Quote(string(s.Missing))
	}
	return ""
}

func (s *Schema) checkClasses() string {
	if len(s.Classes) == 1 || len(table.IndexNames(s.Classes).Exact) != len(s.Classes) || slices.Contains(s.Classes, "") {
		return "it does not have two or more distinct classes"
	}
	if len(s.ClassCounts) > 0 && (len(s.ClassCounts) != len(s.Classes) || slices.Min(s.ClassCounts) < 0) {
		return "its class counts do not fit its classes"
	}
	return ""
}

func (s *Schema) checkFeatures() string {
	if d := s.derivedTerms(); s.sparse() == (len(s.Features)+len(d.Products)+len(d.Texts) > 0) {
		return "it must have either features or LIBSVM indices"
	}
	if s.sparse() && (s.Indices[0] < 0 || !table.IsRising(s.Indices) || len(s.Columns) != 1) {
		return "its LIBSVM indices are not in rising order"
	}
	for _, f := range s.Features {
		numeric := f.Kind == Numeric && len(f.Levels) == 0 && !f.DropFirst &&
			isFinite(f.Mean) && isFinite(f.Center) && isFinite(f.Scale) && f.Scale > 0 && isFinite(1/f.Scale)
		categorical := f.Kind == Categorical && len(f.Levels) > 0 && table.IsRising(f.Levels)
		if !numeric && !categorical {
			return "the feature " + fault.Quote(f.Name) + " has neither a valid scale nor levels in order"
		}
	}
	return ""
}

func isFinite(value float64) bool { return math.Abs(value) <= math.MaxFloat64 }

// Trained returns what a reader needs to know of the training table.
func (s *Schema) Trained() *table.Trained {
	t := &table.Trained{
		Columns: s.Columns, Header: s.Header, Sparse: s.sparse(), Separator: s.Separator, NA: s.NA,
		Target: s.Target, Offsets: []string{s.Offset, s.Exposure}, Features: make([]table.TrainedColumn, 0, len(s.Features)),
	}
	for i := range s.Features {
		f := &s.Features[i]
		t.Features = append(t.Features, table.TrainedColumn{Name: f.Name, Numeric: f.Kind == Numeric, DecimalComma: f.DecimalComma, Fits: f.fits})
	}
	t.Features = append(t.Features, s.derivedTerms().columns()...)
	return t
}

func (f *Feature) fits(cell string) bool {
	if f.Kind == Categorical {
		return findLevel(f.Levels, cell, false) >= 0
	}
	_, numeric := table.AnyNumber(cell)
	return numeric
}

// Needs returns the columns that prediction reads, in the order of the training table.
func (s *Schema) Needs() []string {
	needed := map[string]bool{s.Offset: true, s.Exposure: true}
	for _, column := range s.Trained().Features {
		needed[column.Name] = true
	}
	return slices.DeleteFunc(slices.Clone(s.Columns), func(name string) bool { return !needed[name] })
}
