package totals

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/descent/descent/internal/read/table"
)

// The rows that must stand above a summary, without and with a label such as "Total".
const leastRows, leastLabelledRows = 8, 4

var labels = []string{
	"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "suma", "somme", "合計", "合计", "итого",
	"average", "avg", "mean", "mittelwert", "durchschnitt", "moyenne", "promedio",
	"median", "min", "minimum", "max", "maximum", "count", "std", "stdev", "std dev", "standard deviation",
}

// label returns the word, such as "Total", that a row has and no row before it in its chunk.
func label(r Row) string {
	for column := range r.Width {
		e := r.Entry(r.Index, column)
		if e != nil && table.ContainsFold(labels, strings.TrimRight(e.Text, ":. ")) && r.isFirst(column) {
			return e.Text
		}
	}
	return ""
}

// isFirst reports whether a cell that is no plain number is the first with its text.
func (r Row) isFirst(column int) bool {
	return r.FirstRowOf(table.Unbox(r.Cells[r.Index*r.Width+column])) == r.Index
}

// sample describes the rows just above the foot, from which chance is judged.
type sample struct {
	rows    int
	columns []sampleColumn
}

type sampleColumn struct {
	numbers, missing int
	mean, deviation  float64
	low, high        float64
	texts            map[string]int
	singles          int // texts that occur once
}

func describe(rows []Row) *sample {
	s := &sample{rows: len(rows), columns: make([]sampleColumn, rows[0].Width)}
	for column := range s.columns {
		c, squares := &s.columns[column], 0.0
		c.low, c.high = math.Inf(1), math.Inf(-1)
		for _, r := range rows {
			switch value := r.ValueAt(r.Index, column); {
			case !math.IsNaN(value):
				c.numbers, c.low, c.high = c.numbers+1, min(c.low, value), max(c.high, value)
				step := value - c.mean
				c.mean += step / float64(c.numbers)
				squares += step * (value - c.mean)
			case r.IsMissing(r.Index, column):
				c.missing++
			default:
				if c.texts == nil {
					c.texts = map[string]int{}
				}
				c.texts[r.Text(r.Index, column)]++
			}
		}
		c.deviation = math.Sqrt(squares / float64(max(1, c.numbers)))
		for _, count := range c.texts {
			if count == 1 {
				c.singles++
			}
		}
	}
	return s
}

// rarity estimates the share of rows that have a blank, or a new text, where this row has its most surprising one.
func (s *sample) rarity(r Row) float64 {
	alike := s.rows
	for column, c := range s.columns {
		switch e := r.Entry(r.Index, column); {
		case e == nil || e.Kind == table.CellNumber:
		case e.Kind == table.CellMissing:
			alike = min(alike, c.missing)
		case c.texts[e.Text] == 0:
			alike = min(alike, c.singles)
		}
	}
	return float64(alike+1) / float64(s.rows+1)
}

// rare is the rarity below which a row stands apart from the data.
const rare = 0.25

func (s *sample) allApart(rows []Row) bool {
	return !slices.ContainsFunc(rows, func(r Row) bool { return s.rarity(r) > rare && label(r) == "" && !s.isOutlier(r) })
}

// isOutlier reports whether most of a row's numbers are far from their columns' means.
func (s *sample) isOutlier(r Row) bool {
	const far = 5
	balance := 0
	for column, c := range s.columns {
		if distance := math.Abs(r.ValueAt(r.Index, column) - c.mean); distance > far*c.deviation {
			balance++
		} else if !math.IsNaN(distance) {
			balance--
		}
	}
	return balance > 0
}

// isCentral reports whether all of a row's numbers, two at least, could be their columns' means.
func (s *sample) isCentral(r Row) bool {
	const standardErrors = 4
	central := 0
	for column, c := range s.columns {
		distance := math.Abs(r.ValueAt(r.Index, column) - c.mean)
		if distance > standardErrors*c.deviation/math.Sqrt(float64(c.numbers)) {
			return false
		} else if !math.IsNaN(distance) && c.deviation > 0 {
			central++
		}
	}
	return central >= 2
}

// match is how well a row sums up the rows above the foot.
type match struct {
	sums, means, others int     // cells
	chance              float64 // that a row of data would match as well
	rarity              float64
	labelled            bool
}

func (s *sample) match(r Row, above []table.ColumnSum) match {
	m := match{chance: 1}
	for column, c := range s.columns {
		value, n := r.ValueAt(r.Index, column), float64(above[column].Count)
		if math.IsNaN(value) || c.numbers < 2 || !(c.deviation <= math.MaxFloat64) {
			continue
		}
		sum, unit := above[column].Sum, r.lastDigit(column)
		rounding := unit/2 + 1e-12*(math.Abs(value)+n*c.deviation)
		// A spreadsheet adds the values that it stores, and exports them rounded.
		slack := max(rounding, min(rounding*(1+math.Sqrt(n)), max(math.Abs(sum)/100, c.deviation/20)))
		var chance float64
		var count *int
		switch {
		case math.Abs(value-sum) <= slack:
			chance, count = c.chanceNear(value, max(rounding, math.Abs(value-sum))), &m.sums
		case math.Abs(value-sum/n) <= rounding*(1+1/math.Sqrt(n)):
			chance, count = c.chanceNear(value, max(rounding, math.Abs(value-sum/n))), &m.means
		default:
			m.others++
			continue
		}
		// A match that is likely anyway, as in a column of zeros, says nothing.
		if chance < rare {
			m.chance *= chance
			*count++
		}
	}
	if m.sums+m.means > 0 {
		m.rarity, m.labelled = s.rarity(r), label(r) != ""
	}
	return m
}

// chanceNear estimates the chance that a value of the column lies within a distance
// of the given one. It takes the heavy tails of Student's t with three degrees of freedom.
func (c *sampleColumn) chanceNear(value, distance float64) float64 {
	beyond := max(value-c.high, c.low-value) > max(c.high-c.low, 8*distance)
	switch {
	case !beyond && 8*distance >= c.deviation:
		return 1 // the column's values are too coarse to tell
	case c.deviation == 0:
		return 1 / float64(c.numbers+2)
	}
	z := (value - c.mean) / c.deviation
	return min(1, 0.8*distance/c.deviation) / ((1 + z*z/3) * (1 + z*z/3))
}

// lastDigit returns the worth of the last digit of a number as it was written, at most 1.
func (r Row) lastDigit(column int) float64 {
	_, fraction, _ := strings.Cut(strconv.FormatFloat(r.ValueAt(r.Index, column), 'f', -1, 64), ".")
	return math.Pow10(-len(fraction))
}

// convincing reports whether the match is beyond chance, below so many rows.
func (m match) convincing(rows int) bool {
	matches := m.sums + m.means
	switch {
	case matches == 0:
		return false
	case m.labelled:
		return m.chance < 0.05
	case rows < leastRows || matches < m.others:
		return false
	case m.rarity <= rare:
		return m.chance*m.rarity < 1e-4
	}
	// The centre of a designed experiment has the mean of every factor, but not of the response.
	return m.chance < 1e-6 && matches > m.others && (m.sums > 0 || m.others == 0)
}
