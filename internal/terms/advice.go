package terms

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// strayError refuses a column of numbers for the text among them.
func (c *columnProfile) strayError() error {
	d := &c.Detail
	if d.StrayKind != table.CellText {
		return d.FirstStray.Place.Wrap(c.Name, (&table.Entry{Text: d.FirstStray.Text, Kind: d.StrayKind}).NotNumber())
	}
	advice := c.missingAdvice()
	switch {
	case c.Role == roleTarget:
		advice = "correct it, or " + advice
	case c.hasFewWholeNumbers():
		advice = "name the column in Spec.Categorical if these are levels, or " + advice
	default:
		advice += ", or name the column in Spec.Categorical or Spec.Drop"
	}
	return d.FirstStray.Place.Fail(c.Name, fault.ErrValue, "%s is not a number, though %d of the column's %d values are; %s",
		fault.Quote(d.FirstStray.Text), c.Numbers.Count, c.present(), advice)
}

// missingAdvice offers to read as missing the text in a column of numbers. It
// lists the words if there are several, so that one attempt is enough.
func (c *columnProfile) missingAdvice() string {
	if words := c.words(); len(words) > 1 && (len(words) <= fewWords || c.gapWords() != nil) {
		return fmt.Sprintf("add %s to ReadOptions.NA if they mean missing values", fault.QuoteAll(words))
	}
	return "add it to ReadOptions.NA if it means a missing value"
}

// textWarning tells that text kept a column from being numbers, and with what outcome.
func (c *columnProfile) textWarning(outcome string) string {
	stray := c.Detail.FirstStray
	return fmt.Sprintf("column %s %s because of text such as %s on line %d, though %d of its %d values are numbers; %s",
		fault.Quote(c.Name), outcome, fault.Quote(stray.Text), stray.Place.TrueLine(), c.Numbers.Count, c.present(), c.missingAdvice())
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
	if !c.Named && len(d.Repeats.Hashes) > 1 && !d.Spread.Fraction {
		warnings = append(warnings, fmt.Sprintf("column %s is named like an identifier, but was used as a number since some values repeat; "+
			"leave it out with Spec.Drop, or name it in Spec.Categorical if it tells groups apart", fault.Quote(c.Name)))
	}
	if len(d.Units) > 1 {
		units := slices.Sorted(maps.Keys(d.Units))
		warnings = append(warnings, fmt.Sprintf("column %s mixes the signs %s and %s, and nothing was converted",
			fault.Quote(c.Name), number.UnitName(units[0]), number.UnitName(units[1])))
	} else if percent := d.Units['%']; percent > 0 && percent < c.Numbers.Count {
		warnings = append(warnings, fmt.Sprintf("column %s has a percent sign on only %d of its %d numbers, and only those were divided by 100",
			fault.Quote(c.Name), percent, c.Numbers.Count))
	}
	return warnings
}

// mayBeDates reports whether a column is named like dates and lies where they do
// from 1970 to 2050, as a spreadsheet's day numbers or as YYYYMMDD. Day numbers from
// a few years of this century need no such name: amounts are rarely so close together.
func (c *columnProfile) mayBeDates() bool {
	mean, spread := c.Numbers.mean(), c.Numbers.Norm/math.Sqrt(float64(c.Numbers.Count))
	within := func(low, high float64) bool { return mean-spread > low && mean+spread < high }
	return within(36_526, 49_310) && spread < 2000 || (within(25_569, 54_789) || within(1970_00_00, 2050_00_00)) && namedLikeDate(c.Name)
}

// levelWarnings tells of levels that may be meant as one, as numbers, or as no value.
func (c *columnProfile) levelWarnings(levels []string) (warnings []string) {
	warnings = c.twinWarnings(levels)
	if c.Detail.FirstStray.Found() && !c.Coded && (2*c.Numbers.Count >= c.present() || c.gapWords() != nil) && c.truthLevels() == nil && !c.isScale() {
		warnings = append(warnings, c.textWarning("is categorical"))
	}
	if advice := c.notMissingAdvice(levels); advice != "" {
		warnings = append(warnings, fmt.Sprintf("in column %s, %s", fault.Quote(c.Name), advice))
	}
	return warnings
}

// notMissingAdvice offers to keep a word that was read as missing, if it could
// be a class of a text target, or is NA among codes such as EU and AS.
func (c *columnProfile) notMissingAdvice(levels []string) string {
	word := c.Detail.MissingWord
	notCode := func(level string) bool {
		return level != MissingLevel && (len(level) > 4 || level != strings.ToUpper(level))
	}
	if !word.Found() || c.mostlyNumbers() || c.Role != roleTarget && (word.Text != "NA" || slices.ContainsFunc(levels, notCode)) {
		return ""
	}
	return fmt.Sprintf("%s on line %d was read as missing; if it is a value like the others, use ReadOptions.NotNA %s",
		fault.Quote(word.Text), word.Place.TrueLine(), fault.Argument(word.Text))
}
