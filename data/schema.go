package data

import (
	"encoding/json"

	"github.com/descent/descent/internal/terms"
)

// Schema is a learned encoding. It is plain data that round-trips through JSON,
// and its methods are safe for concurrent use.
//
// The columns of the matrix are the numeric features in order, then the levels
// of the categorical features in order; or else the LIBSVM indices. Derived
// terms add columns after either group, and [Schema.Terms] names them all.
type Schema struct {
	// Columns are all the columns of the training table. They name the columns of
	// a later file that has no header.
	Columns   []string `json:"columns"`
	Header    bool     `json:"header"`
	Separator string   `json:"separator,omitempty"`
	NA        []string `json:"na,omitempty"` // further words for a missing value

	Target string `json:"target"`
	// Classes is empty for a numeric target. Classes are sorted as numbers if all
	// are numbers, else by bytes, except that the positive one of two is last, and
	// that Spec.Order overrides.
	Classes     []string `json:"classes,omitempty"`
	ClassCounts []int    `json:"class_counts,omitempty"` // rows of each
	// TargetHint says what a numeric target looks like, if anything: "classes",
	// "counts", "proportions", "positive" (and skewed) or "zeros-and-positive".
	TargetHint string `json:"target_hint,omitempty"`

	Weights  string `json:"weights,omitempty"`
	Offset   string `json:"offset,omitempty"`
	Exposure string `json:"exposure,omitempty"`
	// Counts, Cluster and Extra are as in Spec. Only labelled rows need them.
	Counts  string   `json:"counts,omitempty"`
	Cluster string   `json:"cluster,omitempty"`
	Extra   []string `json:"extra,omitempty"`

	Features []Feature `json:"features,omitempty"`
	Indices  []int32   `json:"indices,omitempty"` // of LIBSVM features, rising
	// Derived is nil unless Spec asked for a form, a formula or text.
	Derived *Derived `json:"derived,omitempty"`

	Missing Missing `json:"missing"`
	// Complete are the columns in which a missing value drops a labelled row.
	Complete []string `json:"complete,omitempty"`

	// The rest tells what was found, and has no effect on encoding.
	Rows     RowCounts `json:"rows"`
	LeftOut  []LeftOut `json:"left_out,omitempty"`
	Warnings []string  `json:"warnings,omitempty"` // the reader's too, and those for LeftOut and dropped rows
}

// Derived holds the curves, interactions, dates, units and words of a schema. Its
// content is defined by the model file's format, in docs/model-format.md.
type Derived struct {
	inner terms.Derived
}

// MarshalJSON returns the terms as the model file holds them.
func (d *Derived) MarshalJSON() ([]byte, error) { return json.Marshal(&d.inner) }

// UnmarshalJSON reads what MarshalJSON wrote.
func (d *Derived) UnmarshalJSON(text []byte) error { return json.Unmarshal(text, &d.inner) }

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

// Feature is the encoding of one column.
type Feature struct {
	Name    string `json:"name"`
	Kind    Kind   `json:"kind"`
	Missing int    `json:"missing,omitempty"` // cells, in training

	// A number x is encoded as (x − Center) / Scale, a missing one as if it were Mean.
	Mean         float64 `json:"mean,omitempty"`
	Center       float64 `json:"center,omitempty"`
	Scale        float64 `json:"scale,omitempty"`
	DecimalComma bool    `json:"decimal_comma,omitempty"` // in training
	// Deviation is the population standard deviation in training, or zero if unknown.
	Deviation float64 `json:"deviation,omitempty"`

	// Each level, in byte order, has a 0/1 column, except the first if DropFirst.
	Levels    []string `json:"levels,omitempty"`
	DropFirst bool     `json:"drop_first,omitempty"`
}

// LeftOut is a column that was not used, though the user did not drop it.
type LeftOut struct {
	Name   string `json:"name"`
	Reason Kind   `json:"reason"`
}

// RowCounts accounts for the rows of a table.
type RowCounts struct {
	Read int `json:"read"`
	// Used is Read less Summary and the rows dropped for the three causes below.
	Used           int `json:"used"`
	NoTarget       int `json:"no_target,omitempty"`
	ZeroExposure   int `json:"zero_exposure,omitempty"`
	MissingFeature int `json:"missing_feature,omitempty"`
	// ZeroWeight counts the rows among Used that have a weight or a count of zero.
	// Nothing is learned from them, and a labelled Design has Used − ZeroWeight rows.
	ZeroWeight int `json:"zero_weight,omitempty"`
	// Repeats counts the further rows that Spec.Counts stands for.
	Repeats int `json:"repeats,omitempty"`
	// Summary counts the rows of totals or averages at the foot of a file.
	Summary int `json:"summary,omitempty"`
}

// N returns the number of observations, Used − ZeroWeight + Repeats. It is the n
// of a default penalty 1/n, and the rows behind means and scales.
func (r RowCounts) N() int { return terms.RowCounts(r).N() }

// Term is a column of the matrix, which holds (x − Center) / Scale.
type Term struct {
	Name   string  `json:"name"`   // "Age", "Sex=male", or a LIBSVM index
	Column string  `json:"column"` // that it comes from
	Center float64 `json:"center"`
	Scale  float64 `json:"scale"`
}

func (s *Schema) inner() *terms.Schema { return schemas.Inner(s) }

// Terms returns the columns of the matrix in order. Their names are distinct.
func (s *Schema) Terms() []Term {
	return columnTerms.PublicSlice(s.inner().Terms())
}

// NumTerms returns the number of columns of the matrix.
func (s *Schema) NumTerms() int {
	return s.inner().NumTerms()
}

// Validate returns an error that wraps ErrSchema if s could not have been learned.
func (s *Schema) Validate() error {
	return s.inner().Validate()
}

// Formula returns the schema's terms in the notation of Spec.Formula, or the
// formula that it was learned from. It is empty for a LIBSVM file.
func (s *Schema) Formula() string { return s.inner().Formula() }

// Needs returns the columns that prediction reads, in the order of the training table.
func (s *Schema) Needs() []string { return s.inner().Needs() }
