package terms

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// Schema returns the encoding of the rows added so far.
func (p *Profile) Schema() (*Schema, error) {
	s, err := p.state.schema()
	if err != nil {
		return nil, fault.InFile(p.state.File, err)
	}
	return s, nil
}

func (p *profileState) schema() (*Schema, error) {
	switch rows := p.Rows; {
	case rows.Read == 0 && p.Header:
		return nil, fault.New(fault.ErrEmpty, "there are no rows below the header")
	case rows.Read == 0:
		return nil, fault.New(fault.ErrEmpty, "there are no rows")
	case rows.Used == rows.ZeroWeight:
		return nil, fault.New(fault.ErrEmpty, "no rows are left: %s", rows.dropped())
	case p.pendingVerdicts() != nil:
		return nil, fault.New(fault.ErrSchema, "the profile needs the rows once more: see Profile.Refine")
	}
	s := &Schema{
		Columns: p.names(), Header: p.Header, Separator: p.Separator, NA: slices.Clone(p.NA),
		Missing: p.Spec.Missing, Rows: p.Rows, Warnings: slices.Clone(p.Warnings),
	}
	special := [...]*string{roleWeight: &s.Weights, roleOffset: &s.Offset, roleExposure: &s.Exposure}
	for i := range p.Columns {
		var err error
		switch c := &p.Columns[i]; c.Role {
		case roleTarget:
			err = s.learnTarget(c, &p.Spec, p.Sparse)
		case roleFeature:
			err = s.learnFeature(c, &p.Spec)
		case roleWeight, roleOffset, roleExposure:
			*special[c.Role], err = c.Name, c.Marks.Check(c.Name)
			s.Warnings = append(s.Warnings, c.Marks.Warning(c.Name)...)
		}
		if err != nil {
			return nil, err
		}
	}
	if p.Sparse {
		var err error
		if s.Indices, err = p.Spec.keepIndices(p.Indices.sorted()); err != nil {
			return nil, err
		}
	}
	// With no intercept, the levels of one column stand in for it.
	if first := slices.IndexFunc(s.Features, func(f Feature) bool { return f.Kind == Categorical }); first >= 0 && p.Spec.NoIntercept {
		s.Features[first].DropFirst = false
	}
	s.summarize()
	if len(s.Features)+len(s.Indices) == 0 {
		return nil, s.noFeatures()
	}
	return s, s.Validate()
}

func (s *Schema) noFeatures() error {
	if len(s.LeftOut) == 0 {
		return fault.New(fault.ErrEmpty, "there is no column to predict %s from", fault.Quote(s.Target))
	}
	return fault.New(fault.ErrEmpty, "there is no column to predict %s from: %s was left out (%s), as were all others; name columns in Spec.Features to keep them",
		fault.Quote(s.Target), fault.Quote(s.LeftOut[0].Name), s.LeftOut[0].Reason)
}

func (s *Schema) learnFeature(c *columnProfile, spec *Spec) error {
	kind, levels, err := c.judge(spec.NoIntercept)
	if err != nil {
		return err
	}
	if spec.Missing == MissingDrop && (kind.isFeature() || c.Verdict.isFeature()) {
		s.Complete = append(s.Complete, c.Name)
	}
	if !kind.isFeature() {
		s.LeftOut = append(s.LeftOut, LeftOut{c.Name, kind})
		return nil
	}
	if first := c.Detail.FirstMissing; spec.Missing == MissingError && first.Found() {
		return first.Place.Wrap(c.Name, errMissingFeature)
	}
	f := Feature{Name: c.Name, Kind: kind, Missing: c.Detail.Missing}
	if kind == Categorical {
		f.Levels = slices.Sorted(maps.Keys(levels))
		f.DropFirst = spec.DropFirstLevel
		s.Warnings = append(s.Warnings, c.levelWarnings(f.Levels)...)
	} else {
		if err := f.learnScale(c, s.Rows.Used, spec); err != nil {
			return err
		}
		s.Warnings = append(s.Warnings, c.numberWarnings()...)
	}
	s.Features = append(s.Features, f)
	return nil
}

var errMissingFeature = fault.New(fault.ErrMissing, "the value is missing; fill it in, or use Spec.Missing impute or Spec.Missing drop")

func (f *Feature) learnScale(c *columnProfile, rows int, spec *Spec) error {
	f.Mean, f.Scale, f.DecimalComma = c.Numbers.mean(), 1, c.Marks.Mark() == ','
	if !spec.NoStandardize && !spec.NoIntercept {
		f.Center = f.Mean
	}
	// Imputed cells lie on the mean: they add to the count only.
	deviation := c.Numbers.Norm / math.Sqrt(float64(rows))
	if !spec.NoStandardize && c.Numbers.Norm != 0 {
		f.Scale = deviation
	}
	if isFinite(deviation) {
		f.Deviation = deviation
	}
	if !isFinite(f.Mean) || !isFinite(f.Scale) || !isFinite(1/f.Scale) {
		return fault.New(fault.ErrValue, "the numbers of column %s are too close to the limits of floating point; rescale them", fault.Quote(c.Name))
	}
	return nil
}

// summarize adds the warnings about what was left out and dropped.
func (s *Schema) summarize() {
	for _, kind := range []Kind{Identifier, FreeText, Date, Constant, Empty} {
		var names []string
		for _, column := range s.LeftOut {
			if column.Reason == kind {
				names = append(names, column.Name)
			}
		}
		if names != nil {
			s.Warnings = append(s.Warnings, fmt.Sprintf("left out %s (%s); to use such a column, name it in Spec.Features or Spec.Categorical", fault.QuoteAll(names), kind))
		}
	}
	if dropped := s.Rows.dropped(); dropped != "" {
		s.Warnings = append(s.Warnings, dropped)
	}
}

func (s *Schema) learnTarget(c *columnProfile, spec *Spec, sparse bool) error {
	s.Target = c.Name
	kind, classes := spec.TargetKind, c.classes()
	if kind == TargetAuto {
		kind = TargetNumber
		if c.Coded || !c.mostlyNumbers() || len(classes) == 2 && c.Detail.Misfits == 0 && !c.Detail.FirstStray.Found() || len(classes) == 1 {
			kind = TargetClasses
		}
	}
	if kind == TargetClasses {
		return s.learnClasses(c, classes, spec.Positive)
	}
	if stray := c.Detail.FirstStray; stray.Found() {
		if c.mostlyNumbers() {
			return c.strayError()
		}
		return stray.Place.Fail(c.Name, fault.ErrValue, "the target %s is not a number, which this model needs", fault.Quote(stray.Text))
	}
	if spec.Positive != "" {
		return fault.New(fault.ErrTarget, "Spec.Positive needs a target with two classes, but %s is read as a number", fault.Quote(c.Name))
	}
	const fewClasses = 20
	switch d := &c.Detail; {
	case d.Fraction:
	case len(classes) > 0 && len(classes) <= fewClasses && 3*len(classes) <= c.Numbers.Count:
		s.TargetHint = "classes"
	case !d.Negative && !sparse && c.Numbers.mean() <= 10_000:
		s.TargetHint = "counts"
	}
	s.Warnings = append(s.Warnings, c.numberWarnings()...)
	return c.Marks.Check(c.Name)
}

// class is a value of the target.
type class struct {
	name    string
	value   float64
	numeric bool
	rows    int
}

// classes returns the target's values in order, or nil if there are too many.
// The spellings of a plain number are one class, under the shortest of them.
func (c *columnProfile) classes() []class {
	levels := c.levels()
	if len(levels) > maxClasses {
		return nil
	}
	names := slices.SortedFunc(maps.Keys(levels), func(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) })
	var classes []class
	byValue, numeric := map[float64]int{}, true
	for _, name := range names {
		if value, plain := table.PlainNumber(name, c.Marks.Mark()); plain && !c.Coded {
			if at, known := byValue[value]; known {
				classes[at].rows += levels[name]
				continue
			}
			byValue[value] = len(classes)
		}
		k := class{name: name, rows: levels[name]}
		e := table.Entry{Text: name}
		e.Interpret(c.Marks.Mark(), &table.MissingWords{})
		k.value, k.numeric = e.Value, e.Kind == table.CellNumber
		classes, numeric = append(classes, k), numeric && k.numeric
	}
	slices.SortFunc(classes, func(a, b class) int {
		if numeric && a.value != b.value {
			return cmp.Compare(a.value, b.value)
		}
		return cmp.Compare(a.name, b.name)
	})
	return classes
}

func (s *Schema) learnClasses(c *columnProfile, classes []class, positive string) error {
	if len(classes) == 0 {
		return fault.New(fault.ErrTarget, "the target %s has more than the limit of %d classes; check Spec.Target, and whether the model should be one for numbers", fault.Quote(c.Name), maxClasses)
	}
	if len(classes) == 1 {
		return fault.New(fault.ErrTarget, "the target %s has only one value, %s, so there is only one class and nothing to learn", fault.Quote(c.Name), fault.Quote(classes[0].name))
	}
	for _, k := range classes {
		s.Classes, s.ClassCounts = append(s.Classes, k.name), append(s.ClassCounts, k.rows)
	}
	s.Warnings = append(s.Warnings, c.levelWarnings(s.Classes)...)
	if positive == "" {
		return nil
	}
	at := indexClasses(s.Classes).find(positive)
	if found := table.IndexNames(s.Classes).Matches(positive); at < 0 && len(found) == 1 {
		at = found[0]
	}
	switch {
	case len(classes) != 2:
		return fault.New(fault.ErrTarget, "Spec.Positive needs a target with two classes, but %s has %d", fault.Quote(c.Name), len(classes))
	case at < 0:
		return fault.New(fault.ErrTarget, "Spec.Positive %s is not a class of %s, whose classes are %s", fault.Quote(positive), fault.Quote(c.Name), fault.QuoteAll(s.Classes))
	case at == 0:
		slices.Reverse(s.Classes)
		slices.Reverse(s.ClassCounts)
	}
	return nil
}

// classIndex finds the class of a label.
type classIndex struct {
	byName  map[string]int
	byValue map[float64]int
}

func indexClasses(classes []string) *classIndex {
	x := &classIndex{byName: table.IndexNames(classes).Exact, byValue: map[float64]int{}}
	for i, name := range classes {
		if value, plain := plainLabel(name); plain {
			x.byValue[value] = i
		}
	}
	return x
}

func plainLabel(text string) (float64, bool) {
	if value, plain := table.PlainNumber(text, '.'); plain || table.IsAmbiguous(text) {
		return value, plain
	}
	return table.PlainNumber(text, ',')
}

// find returns the position of a label's class, or -1.
func (x *classIndex) find(label string) int {
	label = table.Normalize(label)
	for _, name := range append([]string{label}, respellings(label, false)...) {
		if at, known := x.byName[name]; known {
			return at
		}
	}
	if value, plain := plainLabel(label); plain {
		if at, known := x.byValue[value]; known {
			return at
		}
	}
	return -1
}
