package saved

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"sort"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/terms"
)

// Covariance is that of the coefficients of a model with one layer and one
// score: its weights on the encoded scale, and then its bias if it has one.
type Covariance struct {
	// Lower is the lower triangle, row by row, as little-endian float64s. It can
	// be long, and JSON holds bytes in half the space of digits.
	Lower []byte `json:"lower"`
	// Places, if given, says where in the lower triangle each number of Lower stands, as
	// rising little-endian uint64s. All other elements are zero.
	Places []byte `json:"places,omitempty"`
	// Center, if given, has a value for each dense column, and the bias is the score
	// where they have those values. That keeps the digits of columns far from zero.
	Center []float64 `json:"center,omitempty"`
	// DF is the degrees of freedom of Student's t, or 0 for the normal distribution.
	DF float64 `json:"df"`
}

// NewCovariance stores a symmetric matrix of the given size. An element that is
// NaN, as for a coefficient that was not estimated, counts as zero.
func NewCovariance(size int, at func(i, j int) float64, df float64) *Covariance {
	c := &Covariance{Lower: make([]byte, 0, 4*size*(size+1)), DF: df}
	for i := range size {
		for j := range i + 1 {
			value := at(i, j)
			if math.IsNaN(value) {
				value = 0
			}
			c.Lower = binary.LittleEndian.AppendUint64(c.Lower, math.Float64bits(value))
		}
	}
	return c
}

// Element is a number of a lower triangle.
type Element struct {
	Row, Column int
	Value       float64
}

// NewSparseCovariance stores a symmetric matrix of which most is zero. It sorts the elements.
func NewSparseCovariance(elements []Element, df float64) *Covariance {
	slices.SortFunc(elements, func(a, b Element) int { return cmp.Or(a.Row-b.Row, a.Column-b.Column) })
	c := &Covariance{DF: df}
	for _, e := range elements {
		c.Places = binary.LittleEndian.AppendUint64(c.Places, placeOf(e.Row, e.Column))
		c.Lower = binary.LittleEndian.AppendUint64(c.Lower, math.Float64bits(e.Value))
	}
	return c
}

func placeOf(i, j int) uint64 {
	row, column := uint64(max(i, j)), uint64(min(i, j))
	return row*(row+1)/2 + column
}

func word(bytes []byte, at int) uint64 { return binary.LittleEndian.Uint64(bytes[8*at:]) }

// At returns an element of the matrix.
func (c *Covariance) At(i, j int) float64 {
	place := placeOf(i, j)
	if len(c.Places) == 0 {
		return math.Float64frombits(word(c.Lower, int(place)))
	}
	at, found := sort.Find(len(c.Places)/8, func(at int) int { return cmp.Compare(place, word(c.Places, at)) })
	if !found {
		return 0
	}
	return math.Float64frombits(word(c.Lower, at))
}

// fits reports whether the numbers and their places suit a matrix of the given size.
func (c *Covariance) fits(size int) bool {
	if len(c.Places) == 0 {
		return uint64(len(c.Lower)) == 8*placeOf(size, 0)
	}
	count := len(c.Places) / 8
	for at := 1; at < count; at++ {
		if word(c.Places, at) <= word(c.Places, at-1) {
			return false
		}
	}
	return len(c.Places) == 8*count && len(c.Lower) == 8*count && word(c.Places, count-1) < placeOf(size, 0)
}

func (c *Covariance) check(f *File) error {
	if c == nil {
		return nil
	}
	if len(f.Layers) != 1 || f.Outputs() != 1 || f.Rescale != nil || len(f.Knots) > 0 {
		return errors.New("only a model with one layer and one score can have a covariance")
	}
	size := len(f.Layers[0].Weights) + len(f.Layers[0].Biases)
	if !c.fits(size) || c.DF < 0 || len(c.Center) != 0 && len(c.Center) != f.Schema.Layout().Dense {
		return errors.New("its covariance does not fit its coefficients")
	}
	possible := true
	for at := range len(c.Lower) / 8 {
		possible = possible && !math.IsNaN(math.Float64frombits(word(c.Lower, at)))
	}
	for i := range size {
		possible = possible && c.At(i, i) >= 0
	}
	if !possible {
		return errors.New("its covariance has an impossible element")
	}
	return nil
}

// StandardErrors returns the standard error of the score of each row of a block.
func (m *Model) StandardErrors(b *matrix.Block) []float64 {
	c, layout, result := m.Covariance, m.Schema.Layout(), make([]float64, b.Rows)
	var columns []int
	var values []float64
	categories := m.shrunkCategories()
	for i := range result {
		columns, values = columns[:0], values[:0]
		layout.Entries(b, i, func(column int, value float64) {
			if column < len(c.Center) {
				value -= c.Center[column]
			}
			columns, values = append(columns, column), append(values, value)
		})
		if len(m.Layers[0].Biases) > 0 {
			columns, values = append(columns, layout.Cols), append(values, 1)
		}
		variance := 0.0
		for n, column := range columns {
			sum := 0.0
			for k, other := range columns[:n] {
				sum += c.At(column, other) * values[k]
			}
			variance += values[n] * (2*sum + c.At(column, column)*values[n])
		}
		for _, category := range categories {
			if !category.isAmong(columns, values) {
				variance += category.variance
			}
		}
		result[i] = math.Sqrt(max(0, variance))
	}
	return result
}

// shrunkCategory is the columns of a category whose effects are shrunk towards zero,
// and the variance of the effect of a level that training did not see.
type shrunkCategory struct {
	first, end int
	variance   float64
}

func (m *Model) shrunkCategories() (categories []shrunkCategory) {
	for _, e := range m.Schema.Effects() {
		isCategory := e.Feature != nil || e.Product != nil && len(e.Product.Margins) == 1 && e.Product.Margins[0].Basis == terms.Levels
		if !e.Shrunk || !isCategory {
			continue
		}
		category := shrunkCategory{first: e.First, end: e.First + e.Size}
		for j := category.first; j < category.end; j++ {
			effect := m.Layers[0].Weights[j]
			category.variance += (effect*effect + m.Covariance.At(j, j)) / float64(e.Size)
		}
		categories = append(categories, category)
	}
	return categories
}

// isAmong reports whether a row with these entries has a known level.
func (c shrunkCategory) isAmong(columns []int, values []float64) bool {
	for n, column := range columns {
		if c.first <= column && column < c.end && values[n] != 0 {
			return true
		}
	}
	return false
}
