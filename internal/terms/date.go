package terms

import (
	"math"
	"slices"
	"strings"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms/formula"
	"github.com/descent/descent/internal/terms/parse"
)

// The kinds of column that only derived terms can use.
const (
	readAsDate     Kind = "date"
	readAsQuantity Kind = "quantity"
	readAsWords    Kind = "words"
)

func (in *Input) date(text string) (float64, bool) {
	stamp, ok := parse.Date(text)
	if !ok || stamp.Open && in.Order == "" {
		return 0, false
	}
	return stamp.Days(in.Order)
}

var orders = [...]parse.Order{parse.DayFirst, parse.MonthFirst, parse.Clock}

// dateClues is what the cells of a column show of being dates.
type dateClues struct {
	Read         [len(orders)]int // cells that can be read under each order
	Open, Dotted int              // cells whose numbers need an order, and those of them with dots
	Dated        int              // cells that are more than a time of day
	Either       fault.Sample     // a cell that is one of two dates
	OnlyDay      fault.Sample     // one whose day must come first
	OnlyMonth    fault.Sample
}

func (d *dateClues) add(cell fault.Sample, cells int) {
	stamp, ok := parse.Date(cell.Text)
	if !ok {
		return
	}
	var days [len(orders)]float64
	var valid [len(orders)]bool
	for i, order := range orders {
		if days[i], valid[i] = stamp.Days(order); valid[i] {
			d.Read[i] += cells
		}
	}
	if stamp.HasDate {
		d.Dated += cells
	}
	if !stamp.Open {
		return
	}
	if d.Open += cells; stamp.Dotted {
		d.Dotted += cells
	}
	switch {
	case valid[0] && valid[1] && days[0] != days[1]:
		d.Either.KeepEarlier(cell)
	case valid[0] && !valid[1]:
		d.OnlyDay.KeepEarlier(cell)
	case valid[1] && !valid[0]:
		d.OnlyMonth.KeepEarlier(cell)
	}
}

func dateCluesOf(c *table.Chunk, column int) *dateClues {
	var clues dateClues
	for row := range c.Rows {
		if e := c.Entry(row, column); e != nil && e.Kind == table.CellText {
			clues.add(fault.Sample{Text: e.Text, Place: c.Place(row)}, 1)
		}
	}
	return &clues
}

func (d *dateClues) merge(other *dateClues) {
	for i := range d.Read {
		d.Read[i] += other.Read[i]
	}
	d.Open, d.Dotted, d.Dated = d.Open+other.Open, d.Dotted+other.Dotted, d.Dated+other.Dated
	d.Either, d.OnlyDay, d.OnlyMonth = d.Either.Or(other.Either), d.OnlyDay.Or(other.OnlyDay), d.OnlyMonth.Or(other.OnlyMonth)
}

// readable counts the cells that are dates under some order.
func (d *dateClues) readable() int {
	if d.OnlyDay.Found() && d.OnlyMonth.Found() {
		return max(slices.Max(d.Read[:]), d.Open) // which order reports
	}
	return slices.Max(d.Read[:])
}

const chooseOrder = "set Spec.DateOrder to dmy or mdy"

// order settles how the numbers of a column's dates are read. The whole column
// decides, and the user where it cannot.
func (d *dateClues) order(column string, chosen parse.Order, advice string) (parse.Order, error) {
	day, month := d.OnlyDay.Text != "", d.OnlyMonth.Text != "" // the cell of a record has no place
	switch {
	case d.Read[2] > max(d.Read[0], d.Read[1]):
		return parse.Clock, nil
	case day && !month:
		return parse.DayFirst, nil
	case month && !day:
		return parse.MonthFirst, nil
	case chosen != "" || d.Open == 0:
		return chosen, nil
	case day:
		return "", d.OnlyMonth.Place.Fail(column, fault.ErrValue, "%s has the month first, but %s on line %d has the day first; correct them, or %s",
			fault.Quote(d.OnlyMonth.Text), fault.Quote(d.OnlyDay.Text), d.OnlyDay.Place.TrueLine(), advice)
	case d.Either.Text != "" && d.Dotted < d.Open:
		return "", d.Either.Place.Fail(column, fault.ErrValue,
			"%s could have the day or the month first, and no other row settles it; %s", fault.Quote(d.Either.Text), advice)
	}
	return parse.DayFirst, nil
}

// hasNumbersForDates reports whether a column of plain numbers is dates such as 20200301.
func (c *columnProfile) hasNumbersForDates() bool {
	s, in := c.Detail.Spread, Input{Read: string(readAsDate)}
	return c.Detail.Texts == 0 && namedLikeDate(c.Name) && !s.Fraction && s.Min >= 1900_01_01 && s.Max < 2100_01_01 &&
		in.fits(number.Typed.Format(s.Min)) && in.fits(number.Typed.Format(s.Max))
}

func namedLikeDate(name string) bool {
	name = strings.ToLower(name)
	return name == "day" || strings.Contains(name, "date") || strings.Contains(name, "time") || strings.HasSuffix(name, "_at")
}

// dateParts returns the expressions that take a date apart. Those that turn out
// not to vary, or not to come round again, are dropped later.
func dateParts(in *Input, clues *dateClues) (parts []string) {
	for _, part := range formula.DateParts {
		if part == "hour" || in.Order != parse.Clock && (clues.Dated > 0 || clues.readable() == 0) {
			parts = append(parts, part+"("+formula.Quote(in.Column)+")")
		}
	}
	return parts
}

// comesRound reports whether dates that span so many days repeat a cycle. Until
// they do, it cannot be told from the trend.
func comesRound(period, days float64) bool {
	const week, year = 7, 366
	return period != week && period != year || days > period
}

// Times returns a column of numbers, or of dates as days, with NaN for a cell
// that is neither. The order, which may be empty, is as in Spec.DateOrder.
func Times(t *table.Table, name, order string) ([]float64, error) {
	column, err := t.Column(name)
	if err != nil {
		return nil, err
	}
	var clues dateClues
	for _, c := range t.Chunks {
		clues.merge(dateCluesOf(c, column))
	}
	var in Input
	if in.Order, err = clues.order(name, parse.Order(order), chooseOrder); err != nil {
		return nil, err
	}
	times := make([]float64, 0, t.Rows)
	for _, c := range t.Chunks {
		for row := range c.Rows {
			value, ok := c.Cells[row*c.Width+column], true
			if e := c.Entry(row, column); clues.readable() > 0 {
				value, ok = in.date(c.Text(row, column))
			} else if e != nil {
				value, ok = e.Value, e.Kind == table.CellNumber
			}
			if !ok {
				value = math.NaN()
			}
			times = append(times, value)
		}
	}
	return times, nil
}

// withOrder returns the input with an order, if the training dates needed none
// and those of a chunk do. The chunk itself must then settle it.
func (in *boundInput) withOrder(c *table.Chunk) (_ *boundInput, err error) {
	needsOrder := func(e table.Entry) bool {
		if int(e.Column) != in.source || len(e.Text) > 4 && table.AllDigits(e.Text[:4]) {
			return false
		}
		stamp, ok := parse.Date(e.Text)
		return ok && stamp.Open
	}
	if in.Read != string(readAsDate) || in.Order != "" || !slices.ContainsFunc(c.Entries, needsOrder) {
		return in, nil
	}
	ordered := *in
	ordered.Input = new(*in.Input)
	ordered.Order, err = dateCluesOf(c, in.source).order(in.Column, "", "write the dates with the year first, as in 2020-03-01")
	return &ordered, err
}
