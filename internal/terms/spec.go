package terms

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms/parse"
)

// Missing says what becomes of a row with a missing feature.
type Missing string

// The policies for missing features.
const (
	MissingImpute Missing = "impute" // a number becomes its column's mean, a level becomes "(missing)"; the default
	MissingDrop   Missing = "drop"   // labelled rows are dropped; rows to predict are imputed
	MissingError  Missing = "error"
)

// TargetKind says how a target is read.
type TargetKind string

// The kinds of target.
const (
	TargetAuto    TargetKind = "auto" // classes if it has two values or is text, else a number; the default
	TargetNumber  TargetKind = "number"
	TargetClasses TargetKind = "classes"
)

// Spec is the twin of data.Spec, where its fields are described.
type Spec struct {
	Target                    string
	Features, Drop            []string
	Categorical               []string
	Weights, Offset, Exposure string

	Missing    Missing
	TargetKind TargetKind
	Positive   string

	NoStandardize  bool
	NoIntercept    bool
	DropFirstLevel bool

	Counts, Cluster        string
	Extra, Reserved, Order []string

	Form      Form
	Formula   string
	Text      []string
	DateOrder string
}

func (s Spec) checked() (Spec, error) {
	s.Missing, s.TargetKind = cmp.Or(s.Missing, MissingImpute), cmp.Or(s.TargetKind, TargetAuto)
	if !s.Missing.valid() {
		return s, fault.New(fault.ErrOption, "Spec.Missing %s is not one of impute, drop and error", fault.Quote(string(s.Missing)))
	}
	if !slices.Contains([]TargetKind{TargetAuto, TargetNumber, TargetClasses}, s.TargetKind) {
		return s, fault.New(fault.ErrOption, "the target kind %s is not one of auto, number and classes", fault.Quote(string(s.TargetKind)))
	}
	if !slices.Contains([]Form{"", FormLinear, FormAdditive, FormNetwork}, s.Form) {
		return s, fault.New(fault.ErrOption, "Spec.Form %s is not one of linear, additive and network", fault.Quote(string(s.Form)))
	}
	if !slices.Contains([]parse.Order{"", parse.DayFirst, parse.MonthFirst}, parse.Order(s.DateOrder)) {
		return s, fault.New(fault.ErrOption, "Spec.DateOrder %s is neither dmy nor mdy", fault.Quote(s.DateOrder))
	}
	if len(s.Order) > 0 && (s.Positive != "" || s.TargetKind == TargetNumber) {
		return s, fault.New(fault.ErrOption, "Spec.Order goes neither with Spec.Positive nor with a target that is a number")
	}
	return s.ReadFormula()
}

func (m Missing) valid() bool { return m == MissingImpute || m == MissingDrop || m == MissingError }

// keepIndices applies Features and Drop to the indices of a LIBSVM table.
func (s *Spec) keepIndices(indices []int32) ([]int32, error) {
	parse := func(names []string, option string) (map[int32]bool, error) {
		set := map[int32]bool{}
		for _, name := range names {
			index, err := strconv.ParseInt(table.Trim(name), 10, 32)
			if _, found := slices.BinarySearch(indices, int32(index)); err != nil || !found {
				return nil, fault.New(fault.ErrColumn, "no index %s for %s in the LIBSVM file", fault.Quote(name), option)
			}
			set[int32(index)] = true
		}
		return set, nil
	}
	features, err := parse(s.Features, "Spec.Features")
	if err != nil {
		return nil, err
	}
	drop, err := parse(s.Drop, "Spec.Drop")
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(indices, func(index int32) bool { return drop[index] || len(features) > 0 && !features[index] }), nil
}
