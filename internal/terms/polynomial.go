package terms

import (
	"math"
	"slices"
	"strconv"

	"github.com/descent/descent/internal/kernel"
)

// linear is the basis of one column, (x − Center) / Scale. Learning leaves Center
// at zero, so that the coefficients of interactions mean what they do in R.
type linear struct{}

func (linear) valid(m *Margin) bool {
	return isFinite(m.Center) && m.Scale > 0 && isFinite(m.Scale) && isFinite(1/m.Scale)
}

func (linear) size(*Margin) (columns, entries int) { return 1, 1 }

func (linear) expand(m *Margin, values []float64, index []int32, entries []float64) {
	clear(index)
	for i, value := range values {
		entries[i] = m.standardized(value)
	}
}

func (m *Margin) standardized(value float64) float64 {
	if math.IsNaN(value) {
		value = m.Fill
	}
	return (value - m.Center) / m.Scale
}

func (linear) term(m *Margin, _ int) Term {
	return Term{Name: m.Variable, Center: m.Center, Scale: m.Scale}
}

// polynomial is the basis of R's poly: polynomials that are orthogonal over the
// training rows, from their three-term recurrence. Each has a mean square of 1
// in the matrix, and a sum of squares of 1 in the units of the coefficients.
type polynomial struct{}

// maxDegree is as far as sums of powers keep the columns orthogonal.
const maxDegree = 8

func (polynomial) valid(m *Margin) bool {
	return linear{}.valid(m) && len(m.Alpha) > 0 && len(m.Alpha) <= maxDegree && len(m.Norms) == len(m.Alpha) && slices.Min(m.Norms) > 0 && m.Rows > 0
}

func (polynomial) size(m *Margin) (columns, entries int) { return len(m.Alpha), len(m.Alpha) }

func (polynomial) expand(m *Margin, values []float64, index []int32, entries []float64) {
	for i, value := range values {
		x, previous, current, norm := m.standardized(value), 0.0, 1.0, 0.0
		for k, alpha := range m.Alpha {
			previous, current, norm = current, ((x-alpha)*current-norm*previous)/m.Norms[k], m.Norms[k]
			index[i*len(m.Alpha)+k], entries[i*len(m.Alpha)+k] = int32(k), current
		}
	}
}

func (polynomial) term(m *Margin, column int) Term {
	return Term{Name: m.Name() + strconv.Itoa(column+1), Scale: 1 / math.Sqrt(float64(m.Rows))}
}

// learnRecurrence finds Alpha and Norms, given the means of the powers of the
// standardized variable. It reports whether there were values enough.
func (m *Margin) learnRecurrence(means []float64) bool {
	// inner is the mean of xˢ·p(x)·p(x), for the coefficients p.
	inner := func(p []float64, s int) (sum float64) {
		for i, a := range p {
			for j, b := range p {
				sum += a * b * means[i+j+s]
			}
		}
		return sum
	}
	previous, current, norm := []float64{}, []float64{1}, 0.0
	for k := range m.Alpha {
		m.Alpha[k] = inner(current, 1)
		next := append([]float64{0}, current...)
		kernel.Axpy(next[:len(current)], -m.Alpha[k], current)
		kernel.Axpy(next[:len(previous)], -norm, previous)
		if norm = math.Sqrt(inner(next, 0)); !(norm > 1e-6) {
			return false
		}
		kernel.Affine(next, next, 1/norm, 0)
		previous, current, m.Norms = current, next, append(m.Norms, norm)
	}
	return true
}

// powerSums are the sums of the powers, from the 0th, of the distances from Origin.
type powerSums struct {
	Origin float64
	Sums   []float64
}

func powerSumsOf(values []float64, repeats []int, origin float64, highest int) powerSums {
	p := powerSums{origin, make([]float64, highest+1)}
	for i, value := range values {
		power := float64(timesOf(repeats, i))
		for k := range p.Sums {
			p.Sums[k], power = p.Sums[k]+power, power*(value-origin)
		}
	}
	return p
}

// about returns the sums about another origin, by the binomial theorem.
func (p powerSums) about(origin float64) []float64 {
	sums := slices.Clone(p.Sums)
	for pass := 1; pass < len(sums); pass++ {
		for k := len(sums) - 1; k >= pass; k-- {
			sums[k] += (p.Origin - origin) * sums[k-1]
		}
	}
	return sums
}

// merge moves the origin to the mean of all, so that no sum cancels.
func (p *powerSums) merge(other powerSums, mean float64) {
	if len(other.Sums) == 0 {
		return
	}
	sums := other.about(mean)
	for k, sum := range p.about(mean) {
		sums[k] += sum
	}
	*p = powerSums{mean, sums}
}
