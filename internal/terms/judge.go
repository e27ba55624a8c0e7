package terms

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

func (c *columnProfile) present() int { return c.Numbers.Count + c.Detail.Texts + c.Detail.Misfits }

// mostlyNumbers reports whether nine cells in ten are numbers, or nearly.
func (c *columnProfile) mostlyNumbers() bool { return 10*c.Detail.Texts <= c.present() }

// levels returns the count of each level, or nil if there are too many.
func (c *columnProfile) levels() map[string]int {
	d := &c.Detail
	if d.Words.Over || d.Plains.Over {
		return nil
	}
	levels := make(map[string]int, len(d.Words.Counts)+len(d.Plains.Counts))
	maps.Copy(levels, d.Words.Counts)
	for key, count := range d.Plains.Counts {
		levels[key.text()] += count
	}
	if len(levels) > maxLevels {
		return nil
	}
	return levels
}

// judge returns the kind of a column, with its levels if it is categorical.
func (c *columnProfile) judge(keepConstant bool) (Kind, map[string]int, error) {
	d := &c.Detail
	keepConstant = keepConstant || c.Named
	switch {
	case c.Verdict != "" && !c.Verdict.isFeature():
		return c.Verdict, nil, nil
	case c.present() == 0 && !c.Named:
		return Empty, nil, nil
	case !c.Named && c.isIdentifier():
		return Identifier, nil, nil
	case c.Coded || c.Verdict == Categorical || !c.mostlyNumbers():
		return c.judgeText(keepConstant)
	case d.FirstStray.Found():
		return Numeric, nil, c.strayError()
	case c.Numbers.isConstant() && !keepConstant:
		return Constant, nil, nil
	}
	return Numeric, nil, c.Marks.Check(c.Name)
}

func (c *columnProfile) judgeText(keepConstant bool) (Kind, map[string]int, error) {
	levels, guessing := c.levels(), !c.Named && c.Verdict == "" && !c.mostlyNumbers()
	switch {
	case guessing && 10*c.Detail.Dates >= 9*c.present():
		return Date, nil, nil
	case guessing && (c.Detail.Words.Over || isFreeText(levels) || levels == nil && isFreeText(c.Detail.Words.Counts)):
		return FreeText, nil, nil
	case levels == nil && !c.Coded && !c.Detail.Words.Over:
		return Categorical, nil, c.Detail.FirstStray.Place.Fail(c.Name, fault.ErrValue,
			"%s is text among many different numbers; add it to ReadOptions.NA, or name the column in Spec.Categorical or Spec.Drop", fault.Quote(c.Detail.FirstStray.Text))
	case levels == nil:
		return Categorical, nil, &fault.Error{Column: c.Name, Err: fault.New(fault.ErrLimit,
			"more levels than the limit of %d, or of %d MiB; leave the column out with Spec.Drop", maxLevels, maxLevelBytes>>20)}
	case len(levels) == 0, len(levels) == 1 && !keepConstant:
		return Constant, nil, nil
	}
	return Categorical, levels, nil
}

func (c *columnProfile) strayError() error {
	d := &c.Detail
	cause := (&table.Entry{Text: d.FirstStray.Text, Kind: d.StrayKind}).NotNumber()
	if d.StrayKind == table.CellText {
		cause = fault.New(fault.ErrValue, "%s is not a number, though %d of the column's %d values are; add it to ReadOptions.NA if it means a missing value, or name the column in Spec.Categorical or Spec.Drop",
			fault.Quote(d.FirstStray.Text), c.Numbers.Count, c.present())
	}
	return d.FirstStray.Place.Wrap(c.Name, cause)
}

// isFreeText reports whether there are many levels, most of them seen once. The
// long tail of a column whose rows nearly all share levels does not count.
func isFreeText(levels map[string]int) bool {
	const many = 20
	once, cells := 0, 0
	for level, count := range levels {
		if level == MissingLevel {
			continue
		}
		if cells += count; count == 1 {
			once++
		}
	}
	return len(levels) >= many && 2*once > len(levels) && 10*once >= cells
}

func (c *columnProfile) isIdentifier() bool {
	d := &c.Detail
	return len(d.Repeats.Hashes) > 1 && (!d.Spread.Fraction || d.Texts > 0 || c.Name == table.IndexName) && d.Repeats.allDistinct()
}

// looksLikeID reports whether a name is one that identifiers have.
func looksLikeID(name string) bool {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	if len(words) == 0 {
		return name == "#"
	}
	whole := strings.Join(words, "")
	if slices.Contains([]string{"index", "idx", "row", "rowid", "rowname", "rownames", "rownum", "rownumber", "unnamed0", "key", "no", "nr", "indexlevel0"}, whole) {
		return true
	}
	if words[0] == "id" || slices.Contains([]string{"id", "uid", "uuid", "guid", "identifier"}, words[len(words)-1]) {
		return true
	}
	// PassengerId and userID, but not ACID or paid.
	if stem, found := strings.CutSuffix(name, "Id"); found || strings.HasSuffix(name, "ID") && strings.ToUpper(name) != name {
		return stem != ""
	}
	stem, found := strings.CutSuffix(whole, "id")
	return found && slices.Contains([]string{
		"account", "client", "customer", "employee", "item", "member", "order", "passenger", "patient", "person",
		"product", "record", "sample", "session", "student", "subject", "transaction", "user",
	}, stem)
}

// numberWarnings tells of numbers that may not mean what they were read as.
func (c *columnProfile) numberWarnings() []string {
	d := &c.Detail
	warnings := c.Marks.Warning(c.Name)
	if d.LeadingZero.Found() {
		warnings = append(warnings, fmt.Sprintf("column %s was read as numbers but has leading zeros, as in %s; if they are codes, name it in Spec.Categorical",
			fault.Quote(c.Name), fault.Quote(d.LeadingZero.Text)))
	}
	if !c.Named && c.Role == roleFeature && c.mayBeDates() {
		warnings = append(warnings, fmt.Sprintf("column %s was read as numbers but may hold dates; if so, leave it out with Spec.Drop", fault.Quote(c.Name)))
	}
	if units := slices.Sorted(maps.Keys(d.Units)); len(units) > 1 {
		warnings = append(warnings, fmt.Sprintf("column %s mixes the signs %c and %c, and nothing was converted", fault.Quote(c.Name), units[0], units[1]))
	} else if percent := d.Units['%']; percent > 0 && percent < c.Numbers.Count {
		warnings = append(warnings, fmt.Sprintf("column %s has a percent sign on only %d of its %d numbers, and only those were divided by 100",
			fault.Quote(c.Name), percent, c.Numbers.Count))
	}
	return warnings
}

// mayBeDates reports whether a column is named like dates and lies where they do
// from 1970 to 2050, as a spreadsheet's day numbers or as YYYYMMDD.
func (c *columnProfile) mayBeDates() bool {
	mean, spread := c.Numbers.mean(), c.Numbers.Norm/math.Sqrt(float64(c.Numbers.Count))
	within := func(low, high float64) bool { return mean-spread > low && mean+spread < high }
	name := strings.ToLower(c.Name)
	return (within(25_569, 54_789) || within(1970_00_00, 2050_00_00)) &&
		(name == "day" || strings.Contains(name, "date") || strings.Contains(name, "time") || strings.HasSuffix(name, "_at"))
}

// levelWarnings tells of levels that may be meant as one, or as numbers.
func (c *columnProfile) levelWarnings(levels []string) (warnings []string) {
	seen := make(map[string]string, len(levels))
	for _, level := range levels {
		key := strings.ToLower(level)
		if twin, found := seen[key]; found {
			warnings = append(warnings, fmt.Sprintf("column %s has values that differ only by case, such as %s and %s; they are kept apart",
				fault.Quote(c.Name), fault.Quote(twin), fault.Quote(level)))
			break
		}
		seen[key] = level
	}
	if stray := c.Detail.FirstStray; !c.Coded && stray.Found() && 2*c.Numbers.Count >= c.present() {
		warnings = append(warnings, fmt.Sprintf("column %s is categorical because of text such as %s on line %d, though %d of its %d values are numbers; if that means a missing value, add it to ReadOptions.NA",
			fault.Quote(c.Name), fault.Quote(stray.Text), stray.Place.TrueLine(), c.Numbers.Count, c.present()))
	}
	return warnings
}
