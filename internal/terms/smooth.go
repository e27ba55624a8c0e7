package terms

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// hats is the basis of a curve that is straight between knots. A column is 1 at
// its knot and falls to 0 at the next ones, so its coefficient is the curve's
// height there. Beyond the last knot the curve is flat, or with a period it
// comes round to the first.
type hats struct{}

func (hats) valid(m *Margin) bool {
	for i, knot := range m.Knots {
		if i > 0 && !(knot > m.Knots[i-1] && isFinite(knot-m.Knots[i-1])) {
			return false
		}
	}
	return len(m.Knots) >= 2 && (m.Period == 0 || m.Knots[0] >= 0 && m.Knots[len(m.Knots)-1] < m.Period)
}

func (hats) size(m *Margin) (columns, entries int) {
	if m.HasMissing {
		return len(m.Knots) + 1, 2
	}
	return len(m.Knots), 2
}

func (hats) expand(m *Margin, values []float64, index []int32, entries []float64) {
	for i, value := range values {
		low, high, share := m.Locate(value)
		index[2*i], index[2*i+1], entries[2*i], entries[2*i+1] = int32(low), int32(high), 1-share, share
	}
}

// Locate returns the two columns of a margin of hats that a value touches, in
// rising order, and the share of the second. NaN is a missing value.
func (m *Margin) Locate(value float64) (low, high int, share float64) {
	knots, last := m.Knots, len(m.Knots)-1
	if math.IsNaN(value) {
		if m.HasMissing {
			return last, last + 1, 1
		}
		value = m.Fill
	}
	if m.Period > 0 && (value < knots[0] || value > knots[last]) {
		past := value - knots[last]
		past -= m.Period * math.Floor(past/m.Period)
		return 0, last, max(0, 1-past/(knots[0]+m.Period-knots[last]))
	}
	for count := last; count > 1; count -= count / 2 {
		if middle := low + count/2; knots[middle] <= value {
			low = middle
		}
	}
	switch share = (value - knots[low]) / (knots[low+1] - knots[low]); {
	case share < 0:
		share = 0
	case share > 1:
		share = 1
	}
	return low, low + 1, share
}

func (hats) term(m *Margin, column int) Term {
	if column == len(m.Knots) {
		return Term{Name: m.Variable + "=" + MissingLevel, Scale: 1}
	}
	return Term{Name: m.Variable + "=" + strconv.FormatFloat(m.Knots[column], 'g', 12, 64), Scale: 1}
}

// mostKnots is how many knots a curve gets on so many rows. Its penalty, not
// its knots, decides how much it bends.
func mostKnots(rows int, period float64) int {
	knots := min(256, max(8, int(1.5*math.Sqrt(float64(rows)))))
	if period > 0 {
		return min(48, max(24, knots))
	}
	return knots
}

// learnKnots puts so many knots at quantiles. If that number is 0 it is chosen,
// and few whole numbers, such as hours or postcodes, get a knot each.
func (m *Margin) learnKnots(measured *measure, knots int) {
	values, counts := measured.Histogram.sorted()
	if rows := measured.Numbers.Count; knots == 0 {
		knots = mostKnots(rows, m.Period)
		if strings.HasPrefix(m.Variable, "trend(") {
			// What is left unexplained in a series tends to last for some rows.
			knots = max(knots, min(1024, rows/32))
		}
		if !measured.Spread.Fraction && len(values) <= min(128, rows/4) && m.Period < 100 {
			knots = len(values)
		}
	}
	values[len(values)-1] = measured.Spread.Max
	m.Knots, m.Counts = thin(values, counts, knots)
	m.HasMissing = measured.Missing > 0
}

// thin returns so many of the rising values, at quantiles, with the first and the
// last among them, and the count nearest each. A value that holds more than one
// knot's share of the count gets one knot, and leaves the others to the rest.
func thin(values []float64, counts []int, most int) (knots []float64, nearest []int) {
	if len(values) <= most {
		return values, counts
	}
	falling := slices.Sorted(slices.Values(counts))
	slices.Reverse(falling)
	rest, heavy := 0, 0
	for _, count := range counts {
		rest += count
	}
	for ; heavy < most-1 && falling[heavy]*(most-heavy) > rest; heavy++ {
		rest -= falling[heavy]
	}
	limit, positions := float64(rest)/float64(most-heavy), make([]float64, len(values))
	for i := 1; i < len(values); i++ {
		positions[i] = positions[i-1] + (min(limit, float64(counts[i-1]))+min(limit, float64(counts[i])))/2
	}
	previous := -1
	for k := range most {
		wanted := positions[len(values)-1] * float64(k) / float64(most-1)
		at, _ := slices.BinarySearch(positions, wanted)
		if at == len(values) || at > 0 && wanted-positions[at-1] < positions[at]-wanted {
			at--
		}
		previous = min(max(at, previous+1), len(values)-(most-k))
		knots = append(knots, values[previous])
	}
	nearest = make([]int, most)
	coarse := Margin{Knots: knots}
	for i, value := range values {
		low, _, share := coarse.Locate(value)
		nearest[low+int(math.Round(share))] += counts[i]
	}
	return knots, nearest
}
