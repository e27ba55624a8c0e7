package report

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// An Axis describes one direction of a chart.
type Axis struct {
	Label string
	Log   bool
	// Min and Max fix the range when Min < Max; otherwise it follows the data.
	Min, Max float64
}

// largest keeps the difference of any two positions finite.
const largest = 1e300

// position returns where v lies along the axis, or NaN if it has no place
// there. A log axis is drawn as a linear axis of exponents.
func (a Axis) position(v float64) float64 {
	if a.Log {
		v = math.Log10(v)
	}
	if !(math.Abs(v) <= largest) {
		return math.NaN()
	}
	return v
}

// A span is a range of positions.
type span struct{ low, high float64 }

func emptySpan() span { return span{math.Inf(1), math.Inf(-1)} }

func (s span) empty() bool { return s.low > s.high }

func (s span) contains(position float64) bool { return s.low <= position && position <= s.high }

func (s *span) include(positions ...float64) {
	for _, p := range positions {
		if !math.IsNaN(p) {
			s.low, s.high = min(s.low, p), max(s.high, p)
		}
	}
}

// cover returns the range to draw for data that occupy the given span.
func (a Axis) cover(data span) span {
	if low, high := a.position(a.Min), a.position(a.Max); low < high {
		return span{low, high}.resolvable()
	}
	if data.empty() {
		return span{0, 1}
	}
	data = data.resolvable()
	margin := (data.high - data.low) / 40
	return span{data.low - margin, data.high + margin}
}

// resolvable widens a span too narrow to hold distinct ticks.
func (s span) resolvable() span {
	size := max(math.Abs(s.low), math.Abs(s.high))
	switch {
	case size < 1/largest:
		return span{-1, 1}
	case s.high-s.low < 1e-9*size:
		return span{s.low - size/10, s.high + size/10}
	}
	return s
}

func (a Axis) ticks(s span) []plot.Tick {
	if !a.Log {
		return linearTicks(s)
	}
	if s.high-s.low >= 2.5 {
		return decadeTicks(s)
	}
	if ticks := subdecadeTicks(s); len(ticks) >= 3 {
		return ticks
	}
	values := span{min(math.Pow(10, s.low), largest), min(math.Pow(10, s.high), largest)}
	ticks := linearTicks(values.resolvable())
	for i := range ticks {
		ticks[i].Value = math.Log10(max(ticks[i].Value, 1/largest))
	}
	return ticks
}

// roundStep returns the least of 1, 2 or 5 times a power of ten that is at least rough.
func roundStep(rough float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*unit >= rough {
			return factor * unit
		}
	}
	return 10 * unit
}

func linearTicks(s span) []plot.Tick {
	size := max(math.Abs(s.low), math.Abs(s.high))
	intervals := 7.0
	if size >= 1e5 || size < 1e-2 || size > 1e3*(s.high-s.low) {
		intervals = 5 // the labels are long
	}
	step := roundStep((s.high - s.low) / intervals)
	var ticks []plot.Tick
	for k := math.Ceil(s.low/step - 1e-9); k <= s.high/step+1e-9; k++ {
		ticks = append(ticks, plot.Tick{Value: min(max(k*step, s.low), s.high), Label: number(k*step, 12)})
	}
	return ticks
}

func decadeTicks(s span) []plot.Tick {
	step := max(1, roundStep((s.high-s.low)/9))
	var ticks []plot.Tick
	for k := math.Ceil(s.low / step); k*step <= s.high; k++ {
		exponent := int(k * step)
		label := "1e" + strconv.Itoa(exponent)
		if exponent == 0 || s.low > -4 && s.high < 6 {
			label = number(math.Pow10(exponent), 1)
		}
		ticks = append(ticks, plot.Tick{Value: k * step, Label: label})
	}
	return ticks
}

func subdecadeTicks(s span) []plot.Tick {
	var ticks []plot.Tick
	for exponent := math.Floor(s.low); exponent <= s.high; exponent++ {
		for _, factor := range []float64{1, 2, 5} {
			if at := exponent + math.Log10(factor); s.contains(at) {
				ticks = append(ticks, plot.Tick{Value: at, Label: number(factor*math.Pow(10, exponent), 1)})
			}
		}
	}
	return ticks
}

// number formats v briefly, to at most the given significant digits.
func number(v float64, digits int) string {
	if v == 0 {
		return "0"
	}
	if rounded, err := strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits-1, 64), 64); err == nil {
		v = rounded
	}
	text := strconv.FormatFloat(v, 'g', -1, 64)
	return strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(text)
}
