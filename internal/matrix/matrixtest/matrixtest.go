// Package matrixtest makes seeded design matrices for tests.
package matrixtest

import (
	"math"
	"math/rand/v2"

	"github.com/descent/descent/internal/matrix"
)

// Spec describes a matrix. Targets depend on the columns, with noise.
type Spec struct {
	Rows, Dense, Sparse int
	Levels              []int // of each categorical column
	Classes             int   // 0 for a target that is a count
	Weights, Offsets    bool
	Seed                uint64
}

// New returns a matrix in blocks of uneven sizes.
func New(spec Spec) *matrix.Matrix {
	random := rand.New(rand.NewPCG(spec.Seed, 1))
	layout := matrix.Layout{Cols: spec.Dense + spec.Sparse, Dense: spec.Dense, Coded: len(spec.Levels)}
	for _, levels := range spec.Levels {
		layout.Cols += levels
	}
	truth := make([]float64, layout.Cols)
	for j := range truth {
		truth[j] = random.NormFloat64() / math.Sqrt(float64(spec.Dense+len(spec.Levels)+1))
	}
	var blocks []*matrix.Block
	for left := spec.Rows; left > 0; {
		b := &matrix.Block{Rows: min(left, 1+random.IntN(700))}
		for i := range b.Rows {
			spec.addRow(b, layout, random)
			score := 0.0
			layout.Entries(b, i, func(column int, value float64) { score += value * truth[column] })
			b.Target = append(b.Target, spec.target(score, random))
		}
		blocks, left = append(blocks, b), left-b.Rows
	}
	return matrix.New(layout, blocks)
}

func (spec Spec) addRow(b *matrix.Block, layout matrix.Layout, random *rand.Rand) {
	shared := random.NormFloat64()
	for range spec.Dense {
		b.Dense = append(b.Dense, 0.6*shared+0.8*random.NormFloat64())
	}
	first := spec.Dense
	for _, levels := range spec.Levels {
		code := int32(first + random.IntN(levels))
		if random.IntN(10) == 0 {
			code = matrix.NoColumn
		}
		b.Codes, first = append(b.Codes, code), first+levels
	}
	if spec.Sparse > 0 {
		if b.Start == nil {
			b.Start = []int32{0}
		}
		gap := 1 + spec.Sparse/4
		for column := first + random.IntN(gap); column < layout.Cols; column += 1 + random.IntN(gap) {
			b.Index, b.Value = append(b.Index, int32(column)), append(b.Value, random.Float64()/2)
		}
		b.Start = append(b.Start, int32(len(b.Index)))
	}
	if spec.Weights {
		b.Weight = append(b.Weight, 0.2+2*random.Float64())
	}
	if spec.Offsets {
		b.Offset = append(b.Offset, random.NormFloat64()/4)
	}
}

func (spec Spec) target(score float64, random *rand.Rand) float64 {
	noisy := score + random.NormFloat64()
	if spec.Classes == 0 {
		return math.Floor(math.Exp(noisy / 2))
	}
	return math.Floor(float64(spec.Classes) * (1 + math.Tanh(noisy/2)) / 2.000001)
}
