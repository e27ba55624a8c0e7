package data

import (
	"cmp"
	"slices"
	"strconv"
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

// Spec says what to learn from a table. Names match despite case and spacing.
// Messages name a field by the command-line flag given here.
type Spec struct {
	// Target (--target) is the column to predict. A LIBSVM table needs none.
	Target string
	// Features (--features), if given, are the only columns used, and none of
	// them is left out. Drop (--drop) names columns not to use. For a LIBSVM
	// table, both hold indices.
	Features, Drop []string
	// Categorical (--categorical) names columns whose values are levels even if
	// they are numbers, dates or free text.
	Categorical []string
	// Weights (--weights), Offset (--offset) and Exposure (--exposure) name the
	// columns of row weights, of offsets, and of values whose log is an offset.
	Weights, Offset, Exposure string

	Missing    Missing    // --missing
	TargetKind TargetKind // follows from --model
	// Positive (--positive) is the positive one of two classes. By default it is
	// the one that sorts last.
	Positive string

	// NoStandardize (--no-standardize) leaves numbers uncentred and unscaled.
	NoStandardize bool
	// NoIntercept (--no-intercept) leaves numbers uncentred, and keeps constant
	// columns and every level of the first categorical column.
	NoIntercept bool
	// DropFirstLevel gives no matrix column to each categorical column's first
	// level in byte order, as a fit with no penalty needs.
	DropFirstLevel bool
}

func (s Spec) checked() (Spec, error) {
	s.Missing, s.TargetKind = cmp.Or(s.Missing, MissingImpute), cmp.Or(s.TargetKind, TargetAuto)
	if !s.Missing.valid() {
		return s, fail(ErrOption, "--missing %s is not one of impute, drop and error", quote(string(s.Missing)))
	}
	if !slices.Contains([]TargetKind{TargetAuto, TargetNumber, TargetClasses}, s.TargetKind) {
		return s, fail(ErrOption, "the target kind %s is not one of auto, number and classes", quote(string(s.TargetKind)))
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

var roleFlags = [...]string{roleTarget: "--target", roleWeight: "--weights", roleOffset: "--offset", roleExposure: "--exposure"}

// assign gives each column of a table its role.
func (s *Spec) assign(t *columns) ([]columnProfile, error) {
	index := indexNames(t.names)
	profiles := make([]columnProfile, len(t.names))
	features, drop, categorical := s.Features, s.Drop, s.Categorical
	if t.sparse {
		if len(categorical) > 0 {
			return nil, fail(ErrColumn, "--categorical does not apply to a LIBSVM file")
		}
		features, drop = nil, nil
	}
	named, err := index.flags(features, "for --features")
	if err != nil {
		return nil, err
	}
	dropped, err := index.flags(drop, "for --drop")
	if err != nil {
		return nil, err
	}
	coded, err := index.flags(categorical, "for --categorical")
	if err != nil {
		return nil, err
	}
	for i, name := range t.names {
		p := &profiles[i]
		p.Name, p.Coded = name, coded[i] || t.categorical[i]
		p.Named = named[i] || p.Coded
		if dropped[i] = dropped[i] || t.ignored[i]; dropped[i] || len(features) > 0 && !named[i] {
			p.Role = roleUnused
		}
	}
	return profiles, s.assignSpecial(profiles, index, t.sparse, named, dropped)
}

func (s *Spec) assignSpecial(profiles []columnProfile, index *nameIndex, sparse bool, named, dropped []bool) error {
	target := s.Target
	if sparse {
		target = cmp.Or(target, labelName)
	}
	if target == "" {
		return fail(ErrOption, "name the column to predict with --target; the columns are %s", quoteAll(index.names))
	}
	for i, name := range []string{target, s.Weights, s.Offset, s.Exposure} {
		role := roleTarget + role(i)
		if name == "" {
			continue
		}
		column, err := index.find(name, "for "+roleFlags[role])
		if err != nil {
			return err
		}
		p := &profiles[column]
		switch {
		case p.Role >= roleTarget:
			return fail(ErrOption, "the column %s is named by both %s and %s", quote(p.Name), roleFlags[p.Role], roleFlags[role])
		case dropped[column]:
			return fail(ErrOption, "the column %s is named by both --drop and %s", quote(p.Name), roleFlags[role])
		case named[column]:
			return fail(ErrOption, "the column %s is named by both --features and %s", quote(p.Name), roleFlags[role])
		}
		p.Role = role
	}
	return nil
}

// keepIndices applies Features and Drop to the indices of a LIBSVM table.
func (s *Spec) keepIndices(indices []int32) ([]int32, error) {
	parse := func(names []string, flag string) (map[int32]bool, error) {
		set := map[int32]bool{}
		for _, name := range names {
			index, err := strconv.ParseInt(trim(name), 10, 32)
			if _, found := slices.BinarySearch(indices, int32(index)); err != nil || !found {
				return nil, fail(ErrColumn, "no index %s for %s in the LIBSVM file", quote(name), flag)
			}
			set[int32(index)] = true
		}
		return set, nil
	}
	features, err := parse(s.Features, "--features")
	if err != nil {
		return nil, err
	}
	drop, err := parse(s.Drop, "--drop")
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(indices, func(index int32) bool { return drop[index] || len(features) > 0 && !features[index] }), nil
}
