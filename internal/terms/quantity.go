package terms

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/terms/parse"
)

func (in *Input) quantity(text string) (float64, bool) {
	mark := byte('.')
	if in.DecimalComma {
		mark = ','
	}
	var room [6]parse.Amount
	amounts, _ := parse.Amounts(room[:0], text, mark)
	if amounts == nil {
		value, _, ok := number.Loose(text, mark)
		if amounts = append(room[:0], parse.Amount{Value: value}); !ok {
			return 0, false
		}
	}
	value, ok := parse.Convert(amounts, in.Unit, in.Dimension)
	return value, ok && isFinite(value)
}

// unitClues is what the cells of a column show of being numbers with units.
type unitClues struct {
	// Units counts the cells by their units, which are joined by spaces.
	Units  tally[string]
	Commas int // cells that need a decimal comma
}

// mostUnits is more than any column of quantities has.
const mostUnits = 64

func (u *unitClues) add(text string, cells int) {
	var room [6]parse.Amount
	amounts, needsComma := parse.Amounts(room[:0], text, '.')
	if amounts == nil {
		return
	}
	units := strings.Clone(amounts[0].Unit)
	for _, amount := range amounts[1:] {
		units += " " + amount.Unit
	}
	if u.Units.add(units, cells, mostUnits); needsComma {
		u.Commas += cells
	}
}

func (u *unitClues) merge(other *unitClues) {
	u.Units.merge(other.Units, mostUnits)
	u.Commas += other.Commas
}

// best returns the unit, and the dimension if any, in which the most cells can
// be read, and how many those are.
func (u *unitClues) best() (in Input, readable int) {
	counts := u.Units.Counts
	spellings := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	for _, spelling := range spellings {
		unit, _, _ := strings.Cut(spelling, " ")
		for _, dimension := range append(slices.Clone(parse.Dimensions), "") {
			if cells := u.readableIn(unit, dimension); cells > readable && parse.Measures(unit, dimension) {
				in, readable = Input{Unit: unit, Dimension: dimension}, cells
			}
		}
	}
	in.DecimalComma = u.Commas > 0
	return in, readable
}

func (u *unitClues) readableIn(unit, dimension string) (cells int) {
	for spelling, count := range u.Units.Counts {
		var amounts []parse.Amount
		for own := range strings.SplitSeq(spelling, " ") {
			amounts = append(amounts, parse.Amount{Unit: own})
		}
		if _, ok := parse.Convert(amounts, unit, dimension); ok {
			cells += count
		}
	}
	return cells
}
