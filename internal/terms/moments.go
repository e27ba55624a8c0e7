package terms

import (
	"math"

	"github.com/descent/descent/internal/kernel"
)

// moments are the count, mean and spread of some numbers. The mean is kept as a
// distance from one of them, so that 1e9 + noise loses no digits of the noise;
// the spread is a norm rather than its square, which could overflow.
type moments struct {
	Count  int
	Origin float64
	Shift  float64 // from Origin to the mean
	Norm   float64 // of the deviations from the mean
}

func (m moments) mean() float64 { return m.Origin + m.Shift }

// merge is the pairwise update of Chan, Golub and LeVeque.
func (m *moments) merge(other moments) {
	if m.Count == 0 {
		*m = other
		return
	}
	if other.Count == 0 {
		return
	}
	share := float64(other.Count) / float64(m.Count+other.Count)
	gap := (other.Origin - m.Origin) + (other.Shift - m.Shift)
	m.Norm = math.Hypot(math.Hypot(m.Norm, other.Norm), gap*math.Sqrt(float64(m.Count)*share))
	m.Shift += gap * share
	m.Count += other.Count
}

// fromSums makes moments from the sums of distances to origin and of their
// squares, and reports whether the squares were within range.
func fromSums(count int, origin, sum, squares float64) (m moments, ok bool) {
	shift := sum / float64(count)
	return moments{count, origin, shift, math.Sqrt(max(0, squares-sum*shift))}, squares > 1e-280 && squares < 1e280
}

// momentsOf returns the moments of any finite numbers.
func momentsOf(values []float64) moments {
	if len(values) == 0 {
		return moments{}
	}
	// In the order of sumColumns, so that a number's spelling changes no bit.
	origin, rest := values[0], values
	var sum, squares float64
	for ; len(rest) >= 4; rest = rest[4:] {
		a, b, c, d := rest[0]-origin, rest[1]-origin, rest[2]-origin, rest[3]-origin
		sum += (a + b) + (c + d)
		squares += (float64(a*a) + float64(b*b)) + (float64(c*c) + float64(d*d))
	}
	for _, value := range rest {
		d := value - origin
		sum, squares = sum+d, squares+d*d
	}
	if m, ok := fromSums(len(values), origin, sum, squares); ok {
		return m
	}
	return rescaledMoments(values)
}

// rescaledMoments is momentsOf for numbers whose squares are out of range.
func rescaledMoments(values []float64) moments {
	origin, largest := values[0], 0.0
	for _, value := range values {
		if value != origin {
			largest = max(largest, math.Abs(value-origin))
		}
	}
	if largest == 0 {
		return moments{Count: len(values), Origin: origin}
	}
	var sum, squares float64
	for _, value := range values {
		d := (value - origin) / largest
		sum, squares = sum+d, squares+d*d
	}
	m, _ := fromSums(len(values), origin, sum, squares)
	m.Shift, m.Norm = m.Shift*largest, m.Norm*largest
	return m
}

// sumColumns adds up, for each column of row-major cells, the distances to the
// first row and their squares. A column with an entry in it sums to NaN.
func sumColumns(sums, squares, cells []float64) {
	width := len(sums)
	origins, squares := cells[:width], squares[:width]
	for ; len(cells) >= 4*width; cells = cells[4*width:] {
		kernel.AddDistances(sums, squares, origins, cells)
	}
	for ; len(cells) > 0; cells = cells[width:] {
		for j, origin := range origins {
			d := cells[j] - origin
			sums[j] += d
			squares[j] += d * d
		}
	}
}

// repeatedMoments is momentsOf for numbers that each count so many times, or
// once if repeats is empty.
func repeatedMoments(values []float64, repeats []int) (m moments) {
	if len(repeats) == 0 {
		return momentsOf(values)
	}
	for i, value := range values {
		m.merge(moments{Count: repeats[i], Origin: value})
	}
	return m
}

// isConstant reports whether the numbers differ by no more than rounding: in
// their last bit or two, or, unless by whole units, in the last of the fifteen
// digits that spreadsheets keep.
func (m moments) isConstant() bool {
	const lastBits, lastDigit = 0x1p-51, 1e-14
	deviation, size := m.Norm/math.Sqrt(float64(m.Count)), math.Abs(m.mean())
	return m.Norm == 0 || isFinite(size) && (deviation <= lastBits*size || deviation <= lastDigit*size && m.Norm < 0.5)
}

// spread is what numbers show beyond their moments.
type spread struct {
	Count, Zeros int
	Fraction     bool // some number is not whole
	Min, Max     float64
	Cubes        float64 // their sum
}

func spreadOf(values []float64, repeats []int) (s spread) {
	if len(values) == 0 {
		return s
	}
	s.Min, s.Max = values[0], values[0]
	for i, value := range values {
		times := timesOf(repeats, i)
		if value < s.Min {
			s.Min = value
		} else if value > s.Max {
			s.Max = value
		}
		if s.Count += times; value == 0 {
			s.Zeros += times
		}
		s.Fraction = s.Fraction || value != math.Trunc(value)
		s.Cubes += float64(times) * value * value * value
	}
	return s
}

func (s *spread) merge(other spread) {
	if s.Count == 0 {
		*s = other
	} else if other.Count > 0 {
		*s = spread{s.Count + other.Count, s.Zeros + other.Zeros, s.Fraction || other.Fraction, min(s.Min, other.Min), max(s.Max, other.Max), s.Cubes + other.Cubes}
	}
}

// skewness is zero where the mean is so large that rounding would swamp it.
func (s spread) skewness(m moments) float64 {
	mean, deviation := m.mean(), m.Norm/math.Sqrt(float64(m.Count))
	if deviation < math.Abs(mean)/100 {
		return 0
	}
	return (s.Cubes/float64(s.Count) - mean*(3*deviation*deviation+mean*mean)) / (deviation * deviation * deviation)
}
