package table

import "slices"

// Trained is what a model knows of the table that it was trained on. It settles
// how later files are read, however few their rows.
type Trained struct {
	Columns        []string
	Header, Sparse bool
	Separator      string
	NA             []string
	Target         string
	Offsets        []string // the other columns that prediction needs
	Features       []TrainedColumn
}

// TrainedColumn is a column that a model predicts from.
type TrainedColumn struct {
	Name         string
	Numeric      bool
	DecimalComma bool
	// Fits reports whether a cell could be one of the column's values.
	Fits func(cell string) bool
}

// ByPosition names the columns of a file that has no header: they are those of
// training, perhaps without an unnamed index, the target, or all that is unused.
func (s *Trained) ByPosition(width int) []string {
	if s.Sparse {
		return nil
	}
	if s.Columns[0] == IndexName && width == len(s.Columns)-1 {
		return nil // either the index or the target is absent
	}
	needed := map[string]bool{}
	for _, name := range s.Predictors() {
		needed[name] = true
	}
	for _, omit := range []func(string) bool{
		func(string) bool { return false },
		func(name string) bool { return name == s.Target },
		func(name string) bool { return name == IndexName || name == s.Target },
		func(name string) bool { return !needed[name] },
	} {
		if names := slices.DeleteFunc(slices.Clone(s.Columns), omit); len(names) == width {
			return names
		}
	}
	return nil
}

// Rename returns the names under which a table's columns meet the model's, and
// whether they go by position, since one of the two has no header.
func (s *Trained) Rename(names []string, named bool) (renamed []string, byPosition bool) {
	if named && (s.Header || IndexNames(s.Columns).MatchesMost(names)) {
		return names, false
	}
	skip := 0
	if named && len(names) > 0 && names[0] == IndexName {
		skip = 1
	}
	if known := s.ByPosition(len(names) - skip); known != nil {
		return slices.Concat(names[:skip], known), true
	}
	return names, false
}

// Predictors returns the names of the columns that prediction needs.
func (s *Trained) Predictors() []string {
	names := slices.Clone(s.Offsets)
	for _, f := range s.Features {
		names = append(names, f.Name)
	}
	return names
}

// IsLevel reports whether text is a level of any feature.
func (s *Trained) IsLevel(text string) bool {
	return slices.ContainsFunc(s.Features, func(f TrainedColumn) bool { return !f.Numeric && f.Fits(text) })
}

// AllHadCommas reports whether there are numeric features, and all had a decimal comma.
func (s *Trained) AllHadCommas() bool {
	return slices.ContainsFunc(s.Features, func(f TrainedColumn) bool { return f.DecimalComma }) &&
		!slices.ContainsFunc(s.Features, func(f TrainedColumn) bool { return f.Numeric && !f.DecimalComma })
}
