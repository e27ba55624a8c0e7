package terms

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// manyClasses is more classes than a column of numbers with a few words is likely to hold.
const manyClasses = 50

func (s *Schema) learnTarget(c *columnProfile, spec *Spec, sparse bool) error {
	s.Target = c.Name
	kind, classes := spec.TargetKind, c.classes()
	if kind == TargetAuto {
		kind = TargetNumber
		isText := !c.mostlyNumbers() && (len(classes) > 0 && 3*len(classes) <= c.present() && len(classes) <= manyClasses || c.gapWords() == nil) || c.isLevelSet()
		if c.Coded || len(spec.Order) > 0 || isText || len(classes) == 2 && !c.Detail.FirstStray.Found() || len(classes) == 1 {
			kind = TargetClasses
		}
	}
	if kind == TargetClasses {
		return s.learnClasses(c, classes, spec)
	}
	if stray := c.Detail.FirstStray; stray.Found() {
		if c.mostlyNumbers() || c.gapWords() != nil {
			return c.strayError()
		}
		return stray.Place.Fail(c.Name, fault.ErrValue, "the target %s is not a number, which this model needs", fault.Quote(stray.Text))
	}
	if spec.Positive != "" {
		return fault.New(fault.ErrTarget, "Spec.Positive needs a target with two classes, but %s is read as a number", fault.Quote(c.Name))
	}
	s.TargetHint = c.targetHint(len(classes), sparse)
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

func (s *Schema) learnClasses(c *columnProfile, classes []class, spec *Spec) error {
	if len(classes) == 0 {
		return fault.New(fault.ErrTarget, "the target %s has more than the limit of %d classes; check Spec.Target, and whether the model should be one for numbers", fault.Quote(c.Name), maxClasses)
	}
	if len(classes) == 1 {
		advice := c.notMissingAdvice(nil)
		if advice != "" {
			advice = "; " + advice
		}
		return fault.New(fault.ErrTarget, "the target %s has only one value, %s, so there is only one class and nothing to learn%s", fault.Quote(c.Name), fault.Quote(classes[0].name), advice)
	}
	for _, k := range classes {
		s.Classes, s.ClassCounts = append(s.Classes, k.name), append(s.ClassCounts, k.rows)
	}
	s.Warnings = append(s.Warnings, c.levelWarnings(s.Classes)...)
	positive := spec.Positive
	if positive == "" {
		return s.orderClasses(spec.Order)
	}
	at := s.classNamed(positive)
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
	names   []string
	byName  map[string]int
	byValue map[float64]int
}

func indexClasses(classes []string) *classIndex {
	x := &classIndex{names: classes, byName: table.IndexNames(classes).Exact, byValue: map[float64]int{}}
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
	return findTruth(x.names, label)
}

// classNamed returns the position of the class that a user means, or -1.
func (s *Schema) classNamed(name string) int {
	at := indexClasses(s.Classes).find(name)
	if found := table.IndexNames(s.Classes).Matches(name); at < 0 && len(found) == 1 {
		return found[0]
	}
	return at
}

// orderClasses puts the classes in the user's order, if there is one.
func (s *Schema) orderClasses(order []string) error {
	if len(order) == 0 {
		return nil
	}
	var classes, absent []string
	var counts []int
	for _, name := range order {
		switch at := s.classNamed(name); {
		case at < 0:
			absent = append(absent, name)
		case slices.Contains(classes, s.Classes[at]):
			return fault.New(fault.ErrOption, "Spec.Order names the class %s twice", fault.Quote(s.Classes[at]))
		default:
			classes, counts = append(classes, s.Classes[at]), append(counts, s.ClassCounts[at])
		}
	}
	if len(classes) < len(s.Classes) {
		unnamed := slices.DeleteFunc(s.Classes, func(class string) bool { return slices.Contains(classes, class) })
		return fault.New(fault.ErrTarget, "Spec.Order must name every class of %s, and lacks %s", fault.Quote(s.Target), fault.QuoteAll(unnamed))
	}
	if absent != nil {
		s.Warnings = append(s.Warnings, fmt.Sprintf("Spec.Order names %s, which no row has; such a class is never predicted", fault.QuoteAll(absent)))
	}
	s.Classes, s.ClassCounts = classes, counts
	return nil
}

// targetHint says what a numeric target looks like. It has so many distinct
// values, or zero if there are too many to count.
func (c *columnProfile) targetHint(distinct int, sparse bool) string {
	const fewClasses, leastCount, meanCount = 20, 5, 10_000
	s, skewness := c.Detail.Spread, c.Detail.Spread.skewness(c.Numbers)
	// Counts start near zero, where prices do not. Few values are counts, rather
	// than classes, if they thin out from a crowd of zeros.
	counts := !s.Fraction && !sparse && s.Min >= 0 && s.Min <= leastCount && c.Numbers.mean() <= meanCount && !c.isMoney()
	few := !s.Fraction && distinct > 0 && distinct <= fewClasses && 3*distinct <= s.Count
	switch {
	case counts && (!few || s.Min == 0 && 4*s.Zeros > s.Count && skewness > 0.5):
		return "counts"
	case few:
		return "classes"
	case s.Min >= 0 && s.Max <= 1:
		return "proportions"
	case s.Min == 0 && 10*s.Zeros >= s.Count:
		return "zeros-and-positive"
	case s.Min > 0 && skewness > 1:
		return "positive"
	}
	return ""
}

// isMoney reports whether a column has a currency sign, or is named like money.
func (c *columnProfile) isMoney() bool {
	name := strings.ToLower(c.Name)
	return len(c.Detail.Units) > 0 ||
		slices.ContainsFunc([]string{"price", "cost", "amount", "salary", "income", "revenue"}, func(word string) bool { return strings.Contains(name, word) })
}
