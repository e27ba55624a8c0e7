package data

import (
	"math"
	"slices"
	"strings"
)

// Schema is a learned encoding. It is plain data that round-trips through JSON,
// and its methods are safe for concurrent use.
//
// The columns of the matrix are the numeric features in order, then the levels
// of the categorical features in order; or else the LIBSVM indices.
type Schema struct {
	// Columns are all the columns of the training table. They name the columns of
	// a later file that has no header.
	Columns   []string `json:"columns"`
	Header    bool     `json:"header"`
	Separator string   `json:"separator,omitempty"`
	NA        []string `json:"na,omitempty"` // further words for a missing value

	Target string `json:"target"`
	// Classes is empty for a numeric target. Classes are sorted as numbers if all
	// are numbers, else by bytes, except that the positive one of two is last.
	Classes     []string `json:"classes,omitempty"`
	ClassCounts []int    `json:"class_counts,omitempty"` // rows of each
	// TargetHint is "classes" or "counts" if a numeric target looks like either.
	TargetHint string `json:"target_hint,omitempty"`

	Weights  string `json:"weights,omitempty"`
	Offset   string `json:"offset,omitempty"`
	Exposure string `json:"exposure,omitempty"`

	Features []Feature `json:"features,omitempty"`
	Indices  []int32   `json:"indices,omitempty"` // of LIBSVM features, rising

	Missing Missing `json:"missing"`
	// Complete are the columns in which a missing value drops a labelled row.
	Complete []string `json:"complete,omitempty"`

	// The rest tells what was found, and has no effect on encoding.
	Rows     RowCounts `json:"rows"`
	LeftOut  []LeftOut `json:"left_out,omitempty"`
	Warnings []string  `json:"warnings,omitempty"` // the reader's too, and those for LeftOut and dropped rows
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
	// Used is Read less the rows dropped for the three causes below. It is the n
	// of a default penalty 1/n, and the rows behind means and scales.
	Used           int `json:"used"`
	NoTarget       int `json:"no_target,omitempty"`
	ZeroExposure   int `json:"zero_exposure,omitempty"`
	MissingFeature int `json:"missing_feature,omitempty"`
	// ZeroWeight counts the rows among Used that add nothing to a weighted loss.
	// A labelled Design leaves them out, and so has Used − ZeroWeight rows.
	ZeroWeight int `json:"zero_weight,omitempty"`
}

func (r *RowCounts) add(other RowCounts) {
	r.Read += other.Read
	r.Used += other.Used
	r.NoTarget += other.NoTarget
	r.ZeroExposure += other.ZeroExposure
	r.MissingFeature += other.MissingFeature
	r.ZeroWeight += other.ZeroWeight
}

// dropped describes the dropped rows, or is empty.
func (r RowCounts) dropped() string {
	var parts []string
	counts := []int{r.NoTarget, r.ZeroWeight, r.ZeroExposure, r.MissingFeature}
	for i, cause := range []string{"no target", "zero weight", "zero exposure", "a missing feature"} {
		if counts[i] > 0 {
			parts = append(parts, plural(counts[i], "row")+" with "+cause)
		}
	}
	if parts == nil {
		return ""
	}
	return "dropped " + strings.Join(parts, ", ")
}

// Term is a column of the matrix, which holds (x − Center) / Scale.
type Term struct {
	Name   string  `json:"name"`   // "Age", "Sex=male", or a LIBSVM index
	Column string  `json:"column"` // that it comes from
	Center float64 `json:"center"`
	Scale  float64 `json:"scale"`
}

// Terms returns the columns of the matrix in order. Their names are distinct.
func (s *Schema) Terms() []Term {
	terms := make([]Term, 0, s.NumTerms())
	taken := map[string]bool{}
	for _, f := range s.Features {
		if f.Kind == Numeric {
			terms, taken[f.Name] = append(terms, Term{f.Name, f.Name, f.Center, f.Scale}), true
		}
	}
	for _, f := range s.Features {
		for _, level := range f.keptLevels() {
			name := f.Name + "=" + level
			for taken[name] {
				name += "_"
			}
			terms, taken[name] = append(terms, Term{name, f.Name, 0, 1}), true
		}
	}
	for _, index := range s.Indices {
		name := indexText(index)
		terms = append(terms, Term{name, name, 0, 1})
	}
	return terms
}

// NumTerms returns the number of columns of the matrix.
func (s *Schema) NumTerms() int {
	count := len(s.Indices)
	for _, f := range s.Features {
		if count += len(f.keptLevels()); f.Kind == Numeric {
			count++
		}
	}
	return count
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
		return fail(ErrSchema, "there is no schema")
	}
	for _, check := range []func() string{s.checkColumns, s.checkClasses, s.checkFeatures} {
		if flaw := check(); flaw != "" {
			return fail(ErrSchema, "the schema is corrupt: %s", flaw)
		}
	}
	return nil
}

func (s *Schema) checkColumns() string {
	index := indexNames(s.Columns)
	if _, unnamed := index.exact[""]; unnamed || len(index.exact) != len(s.Columns) {
		return "its columns do not have distinct names"
	}
	uses := []string{s.Target}
	for _, name := range []string{s.Weights, s.Offset, s.Exposure} {
		if name != "" {
			uses = append(uses, name)
		}
	}
	for _, f := range s.Features {
		uses = append(uses, f.Name)
	}
	used := make([]bool, len(s.Columns))
	for i, name := range slices.Concat(uses, s.Complete) {
		column, known := index.exact[name]
		if !known {
			return "it uses " + quote(name) + ", which is not among its columns"
		}
		if used[column] && i < len(uses) {
			return "it uses the column " + quote(name) + " twice"
		}
		used[column] = true
	}
	if !s.Missing.valid() {
		return "its policy for missing values is " + quote(string(s.Missing))
	}
	return ""
}

func (s *Schema) checkClasses() string {
	if len(s.Classes) == 1 || len(indexNames(s.Classes).exact) != len(s.Classes) || slices.Contains(s.Classes, "") {
		return "it does not have two or more distinct classes"
	}
	if len(s.ClassCounts) > 0 && (len(s.ClassCounts) != len(s.Classes) || slices.Min(s.ClassCounts) < 0) {
		return "its class counts do not fit its classes"
	}
	return ""
}

func (s *Schema) checkFeatures() string {
	if s.sparse() == (len(s.Features) > 0) {
		return "it must have either features or LIBSVM indices"
	}
	if s.sparse() && (s.Indices[0] < 0 || !isRising(s.Indices) || len(s.Columns) != 1) {
		return "its LIBSVM indices are not in rising order"
	}
	for _, f := range s.Features {
		numeric := f.Kind == Numeric && len(f.Levels) == 0 && !f.DropFirst &&
			isFinite(f.Mean) && isFinite(f.Center) && isFinite(f.Scale) && f.Scale > 0 && isFinite(1/f.Scale)
		categorical := f.Kind == Categorical && len(f.Levels) > 0 && isRising(f.Levels)
		if !numeric && !categorical {
			return "the feature " + quote(f.Name) + " has neither a valid scale nor levels in order"
		}
	}
	return ""
}

func isFinite(value float64) bool { return math.Abs(value) <= math.MaxFloat64 }

func isRising[T int32 | string](values []T) bool {
	for i := 1; i < len(values); i++ {
		if values[i] <= values[i-1] {
			return false
		}
	}
	return true
}

// byPosition names the columns of a file that has no header: they are those of
// training, perhaps without an unnamed index, the target, or all that is unused.
func (s *Schema) byPosition(width int) []string {
	if s.sparse() {
		return nil
	}
	if s.Columns[0] == indexName && width == len(s.Columns)-1 {
		return nil // either the index or the target is absent
	}
	needed := map[string]bool{s.Offset: true, s.Exposure: true}
	for _, f := range s.Features {
		needed[f.Name] = true
	}
	for _, omit := range []func(string) bool{
		func(string) bool { return false },
		func(name string) bool { return name == s.Target },
		func(name string) bool { return name == indexName || name == s.Target },
		func(name string) bool { return !needed[name] },
	} {
		if names := slices.DeleteFunc(slices.Clone(s.Columns), omit); len(names) == width {
			return names
		}
	}
	return nil
}

// rename returns the names under which a table's columns meet the schema's, and
// whether they go by position, since one of the two has no header.
func (s *Schema) rename(names []string, named bool) (renamed []string, byPosition bool) {
	if named && (s.Header || namesMost(indexNames(s.Columns), record{cells: names})) {
		return names, false
	}
	skip := 0
	if named && len(names) > 0 && names[0] == indexName {
		skip = 1
	}
	if known := s.byPosition(len(names) - skip); known != nil {
		return slices.Concat(names[:skip], known), true
	}
	return names, false
}

// level returns the position of a cell's level, or -1. Programs respell whole
// numbers and truth values, so those match in the usual other spellings.
func (f *Feature) level(text string, typed bool) int {
	text = normalize(text)
	if at, found := slices.BinarySearch(f.Levels, text); found {
		return at
	}
	for _, other := range respellings(text, typed) {
		if at, found := slices.BinarySearch(f.Levels, other); found {
			return at
		}
	}
	return -1
}

// respellings lists other ways to write a cell. A typed cell never was text, so
// it has no claim to a number of decimals.
func respellings(text string, typed bool) []string {
	if word := strings.ToLower(text); word == "true" || word == "false" || word == "yes" || word == "no" {
		return []string{word, strings.ToUpper(word), strings.ToUpper(word[:1]) + word[1:]}
	}
	pointed := strings.Replace(text, ",", ".", 1)
	value, plain := plainNumber(pointed, '.')
	if !plain || strings.ContainsAny(text, "eE") || pointed != text && isAmbiguous(text) {
		return nil
	}
	others := []string{pointed}
	if whole, _, _ := strings.Cut(pointed, "."); isWhole(value) {
		others = append(others, whole, whole+".0", whole+".00")
	} else if typed {
		others = append(others, pointed+"0", pointed+"00", pointed+"000")
	}
	for _, other := range others {
		others = append(others, strings.Replace(other, ".", ",", 1))
	}
	return others
}
