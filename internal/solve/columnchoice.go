package solve

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/matrix"
)

// firstColumns is the fewest resting columns that a working set takes in.
const firstColumns = 48

// columnChoice says which columns are in a working set.
type columnChoice struct {
	columns []int // in rising order
	chosen  []bool
	crowded bool // more columns wanted to move than there was room for

	entries, inverseLength []float64 // of each column
	candidates             []candidate
}

type candidate struct {
	column int
	urge   float64 // how far its slope is beyond what the L1 term holds back, for a column of unit length
}

func anyNonzero(values []float64) bool {
	for _, value := range values {
		if value != 0 {
			return true
		}
	}
	return false
}

// countWanted counts the columns outside the set that want to move at the examined point.
func (c *columnChoice) countWanted(s *Solver) (count int) {
	outputs := s.F.Shape.Outputs()
	for j := range s.F.Shape.Cols() {
		if anyNonzero(s.residual[j*outputs:(j+1)*outputs]) && (c.chosen == nil || !c.chosen[j]) {
			count++
		}
	}
	return count
}

// covers reports whether all weights outside the set are zero.
func (c *columnChoice) covers(s *Solver, x []float64) bool {
	outputs := s.F.Shape.Outputs()
	for j, chosen := range c.chosen {
		if !chosen && anyNonzero(x[j*outputs:(j+1)*outputs]) {
			return false
		}
	}
	return true
}

// choose takes the columns that do not rest at zero, and up to as many of the others,
// by their urge to move. It returns the entries that they store.
func (c *columnChoice) choose(s *Solver, x, grad []float64, onlyGrow bool) (entries float64, err error) {
	if c.entries == nil {
		if c.entries, c.inverseLength, err = s.F.ColumnSizes(); err != nil {
			return 0, err
		}
		for j, square := range c.inverseLength {
			c.inverseLength[j] = 1 / math.Sqrt(square)
		}
		c.chosen = make([]bool, len(c.entries))
	}
	outputs, kept, moving := s.F.Shape.Outputs(), 0, 0
	c.candidates = slices.Grow(c.candidates[:0], len(c.chosen))
	for j := range c.chosen {
		slope, rests := math.Inf(-1), !onlyGrow || !c.chosen[j]
		for i := j * outputs; i < (j+1)*outputs; i++ {
			canFall, canRise := s.Lower == nil || s.Lower[i] < 0, s.Upper == nil || s.Upper[i] > 0
			if canFall {
				slope = max(slope, grad[i])
			}
			if canRise {
				slope = max(slope, -grad[i])
			}
			rests = rests && x[i] == 0 && (s.L1 > 0 || !canFall || !canRise)
		}
		if c.chosen[j] = !rests; !rests {
			kept++
			continue
		}
		urge := (slope - s.L1) * c.inverseLength[j]
		if slope > s.L1 {
			moving, urge = moving+1, max(urge, math.SmallestNonzeroFloat64)
		}
		if !math.IsNaN(urge) && !math.IsInf(urge, -1) {
			c.candidates = append(c.candidates, candidate{j, urge})
		}
	}
	// Each set costs a pass over all columns, so even the first is large enough to be worth one.
	first := min(len(c.chosen)/32, int(0.75*s.F.Totals.Rows)/outputs)
	room := max(firstColumns, first-kept, min(kept, 2*moving+kept/3))
	c.crowded = moving > room
	for _, taken := range mostUrgent(c.candidates, room) {
		c.chosen[taken.column] = true
	}
	c.columns = c.columns[:0]
	for j, chosen := range c.chosen {
		if chosen {
			c.columns, entries = append(c.columns, j), entries+c.entries[j]
		}
	}
	return entries, nil
}

// meanSquare returns that of the entries of the chosen columns.
func (c *columnChoice) meanSquare(rows float64) (mean float64) {
	for _, j := range c.columns {
		mean += 1 / (c.inverseLength[j] * c.inverseLength[j] * rows * float64(len(c.columns)))
	}
	return mean
}

// mostUrgent reorders the candidates, and returns the count best. It is Hoare's selection.
func mostUrgent(all []candidate, count int) []candidate {
	before := func(a, b candidate) bool { return a.urge > b.urge || a.urge == b.urge && a.column < b.column }
	for lo, hi := 0, len(all); lo < count && count < hi; {
		middle := lo + int(matrix.Draw(lo+hi)*float64(hi-lo))
		all[middle], all[hi-1] = all[hi-1], all[middle]
		pivot, split := all[hi-1], lo
		for i := lo; i < hi; i++ {
			if !before(pivot, all[i]) {
				all[i], all[split] = all[split], all[i]
				split++
			}
		}
		if split <= count {
			lo = split
		} else {
			hi = split - 1
		}
	}
	return all[:min(count, len(all))]
}
