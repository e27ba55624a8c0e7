package terms

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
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
}

func (s Spec) checked() (Spec, error) {
	s.Missing, s.TargetKind = cmp.Or(s.Missing, MissingImpute), cmp.Or(s.TargetKind, TargetAuto)
	if !s.Missing.valid() {
		return s, fault.New(fault.ErrOption, "Spec.Missing %s is not one of impute, drop and error", fault.Quote(string(s.Missing)))
	}
	if !slices.Contains([]TargetKind{TargetAuto, TargetNumber, TargetClasses}, s.TargetKind) {
		return s, fault.New(fault.ErrOption, "the target kind %s is not one of auto, number and classes", fault.Quote(string(s.TargetKind)))
	}
	return s, nil
}

func (m Missing) valid() bool { return m == MissingImpute || m == MissingDrop || m == MissingError }

// role is what a column is for.
type role uint8

const (
	roleFeature role = iota // unless it turns out useless
	roleUnused
	roleTarget
	roleWeight
	roleOffset
	roleExposure
)

var roleOptions = [...]string{roleTarget: "Spec.Target", roleWeight: "Spec.Weights", roleOffset: "Spec.Offset", roleExposure: "Spec.Exposure"}

// assign gives each column of a table its role.
func (s *Spec) assign(t *table.Columns) ([]columnProfile, error) {
	index := table.IndexNames(t.Names)
	profiles := make([]columnProfile, len(t.Names))
	features, drop, categorical := s.Features, s.Drop, s.Categorical
	if t.Sparse {
		if len(categorical) > 0 {
			return nil, fault.New(fault.ErrColumn, "Spec.Categorical does not apply to a LIBSVM file")
		}
		features, drop = nil, nil
	}
	named, err := index.Flags(features, "for Spec.Features")
	if err != nil {
		return nil, err
	}
	dropped, err := index.Flags(drop, "for Spec.Drop")
	if err != nil {
		return nil, err
	}
	coded, err := index.Flags(categorical, "for Spec.Categorical")
	if err != nil {
		return nil, err
	}
	for i, name := range t.Names {
		p := &profiles[i]
		p.Name, p.Coded = name, coded[i] || t.Categorical[i]
		p.Named = named[i] || p.Coded
		if dropped[i] = dropped[i] || t.Ignored[i]; dropped[i] || len(features) > 0 && !named[i] {
			p.Role = roleUnused
		}
	}
	return profiles, s.assignSpecial(profiles, index, t.Sparse, named, dropped)
}

func (s *Spec) assignSpecial(profiles []columnProfile, index *table.NameIndex, sparse bool, named, dropped []bool) error {
	target := s.Target
	if sparse {
		target = cmp.Or(target, table.LabelName)
	}
	if target == "" {
		return fault.New(fault.ErrOption, "name the column to predict with Spec.Target; the columns are %s", fault.QuoteAll(index.Names))
	}
	for i, name := range []string{target, s.Weights, s.Offset, s.Exposure} {
		role := roleTarget + role(i)
		if name == "" {
			continue
		}
		column, err := index.Find(name, "for "+roleOptions[role])
		if err != nil {
			return err
		}
		p := &profiles[column]
		switch {
		case p.Role >= roleTarget:
			return fault.New(fault.ErrOption, "the column %s is named by both %s and %s", fault.Quote(p.Name), roleOptions[p.Role], roleOptions[role])
		case dropped[column]:
			return fault.New(fault.ErrOption, "the column %s is named by both Spec.Drop and %s", fault.Quote(p.Name), roleOptions[role])
		case named[column]:
			return fault.New(fault.ErrOption, "the column %s is named by both Spec.Features and %s", fault.Quote(p.Name), roleOptions[role])
		}
		p.Role = role
	}
	return nil
}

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
