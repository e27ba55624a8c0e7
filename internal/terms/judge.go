package terms

import (
	"maps"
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
	if truths := c.truthLevels(); truths != nil {
		return truths
	}
	return c.writtenLevels()
}

// writtenLevels is levels with every spelling apart.
func (c *columnProfile) writtenLevels() map[string]int {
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
	d, derived := &c.Detail, c.derivedKind()
	keepConstant = keepConstant || c.Named
	switch {
	case c.Verdict != "" && !c.Verdict.isFeature():
		return c.Verdict, nil, nil
	case c.present() == 0 && !c.Named:
		return Empty, nil, nil
	case !c.Named && c.isIdentifier():
		return Identifier, nil, nil
	case derived != "":
		return derived, nil, nil
	case c.Coded || c.Verdict == Categorical || !c.mostlyNumbers() || c.isLevelSet():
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
		if c.Parsed && c.gapWords() == nil {
			return readAsWords, nil, nil
		}
		return FreeText, nil, nil
	case guessing && c.Parsed && isPhrases(levels):
		return readAsWords, nil, nil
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
	// The row numbers that pandas saves repeat in a table that was joined from several.
	numbersRows := (c.Name == table.IndexName || strings.HasPrefix(c.Name, "Unnamed: 0")) && d.Texts == 0 && !d.Spread.Fraction
	if numbersRows && len(d.Repeats.Hashes) > 1 || strings.HasPrefix(c.Name, "__index_level_") {
		return true
	}
	return len(d.Repeats.Hashes) > 1 && (!d.Spread.Fraction || d.Texts > 0 || c.Name == table.IndexName) && d.Repeats.allDistinct()
}

// looksLikeID reports whether a name is one that identifiers have.
func looksLikeID(name string) bool {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	if len(words) == 0 {
		return name == "#"
	}
	whole := strings.Join(words, "")
	if slices.Contains([]string{"index", "idx", "row", "rowid", "rowname", "rownames", "rownum", "rownumber", "unnamed0", "unnamed01", "key", "no", "nr"}, whole) {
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
