package saved

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/descent/descent/internal/matrix"
)

// Covariance is that of the coefficients of a model with one layer and one
// score: its weights on the encoded scale, and then its bias if it has one.
type Covariance struct {
	// Lower is the lower triangle, row by row, as little-endian float64s. It can
	// be long, and JSON holds bytes in half the space of digits.
	Lower []byte `json:"lower"`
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

// At returns an element of the matrix.
func (c *Covariance) At(i, j int) float64 {
	i, j = max(i, j), min(i, j)
	return math.Float64frombits(binary.LittleEndian.Uint64(c.Lower[8*(i*(i+1)/2+j):]))
}

func (c *Covariance) check(f *File) error {
	if c == nil {
		return nil
	}
	if len(f.Layers) != 1 || f.Outputs() != 1 || f.Rescale != nil || len(f.Knots) > 0 {
		return errors.New("only a model with one layer and one score can have a covariance")
	}
	size := len(f.Layers[0].Weights) + len(f.Layers[0].Biases)
	if len(c.Lower) != 4*size*(size+1) || c.DF < 0 || len(c.Center) != 0 && len(c.Center) != f.Schema.Layout().Dense {
		return errors.New("its covariance does not fit its coefficients")
	}
	for i := range size {
		for j := range i + 1 {
			if value := c.At(i, j); math.IsNaN(value) || i == j && value < 0 {
				return errors.New("its covariance has an impossible element")
			}
		}
	}
	return nil
}

// StandardErrors returns the standard error of the score of each row of a block.
func (m *Model) StandardErrors(b *matrix.Block) []float64 {
	c, layout, result := m.Covariance, m.Schema.Layout(), make([]float64, b.Rows)
	var columns []int
	var values []float64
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
		result[i] = math.Sqrt(max(0, variance))
	}
	return result
}
