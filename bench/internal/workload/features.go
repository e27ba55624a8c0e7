package workload

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A row is a list of entries. Its first entries are the numbers, and the rest
// are ones that stand for the level of each categorical.
type row struct {
	column []int
	value  []float64
}

// features draws the next row into r, reusing its slices.
type features func(random *rand.Rand, r *row)

// Separate streams keep the rows the same in every variant of a workload.
const (
	designStream = iota
	rowStream
	labelStream
	unitStream
)

func (s Spec) stream(id uint64) *rand.Rand { return rand.New(rand.NewPCG(s.Seed, id)) }

func normals(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

func (s Spec) features(design *rand.Rand) features {
	if s.Kind == Sparse {
		return sparseRows(design, s.Columns)
	}
	return s.withLevels(s.standardized(correlated(design, s.Columns)))
}

// correlated mixes a tenth as many shared factors as columns with noise of a
// size that varies by column. Every fourth column is log-normal.
func correlated(design *rand.Rand, columns int) features {
	factors := make([]float64, max(1, columns/10))
	loadings, noise := make([][]float64, columns), make([]float64, columns)
	for j := range columns {
		loadings[j] = normals(design, len(factors))
		noise[j] = math.Pow(10, -design.Float64())
		// Unit variance gives all log-normal columns the same tail.
		total := math.Hypot(1, noise[j])
		floats.Scale(1/(total*floats.Norm(loadings[j], 2)), loadings[j])
		noise[j] /= total
	}
	return func(random *rand.Rand, r *row) {
		for k := range factors {
			factors[k] = random.NormFloat64()
		}
		r.column, r.value = r.column[:0], r.value[:0]
		for j := range columns {
			x := floats.Dot(loadings[j], factors) + noise[j]*random.NormFloat64()
			if j%4 == 3 {
				x = math.Exp(x)
			}
			r.column, r.value = append(r.column, j), append(r.value, x)
		}
	}
}

// standardized measures the columns over all rows, then centres and scales them.
func (s Spec) standardized(next features) features {
	mean, deviation := make([]float64, s.Columns), make([]float64, s.Columns)
	raw, r := s.withLevels(next), new(row) // with levels, to use up the stream as later passes will
	random := s.stream(rowStream)
	for range s.Rows {
		raw(random, r)
		for j, x := range r.value[:s.Columns] {
			mean[j] += x / float64(s.Rows)
			deviation[j] += x * x / float64(s.Rows)
		}
	}
	for j := range deviation {
		deviation[j] = math.Sqrt(deviation[j] - mean[j]*mean[j])
	}
	return func(random *rand.Rand, r *row) {
		next(random, r)
		floats.Sub(r.value, mean)
		floats.Div(r.value, deviation)
	}
}

func (s Spec) withLevels(next features) features {
	var laws []zipf
	for _, levels := range s.Levels {
		laws = append(laws, newZipf(levels))
	}
	return func(random *rand.Rand, r *row) {
		next(random, r)
		first := s.Columns
		for _, law := range laws {
			r.column, r.value = append(r.column, first+law.draw(random)), append(r.value, 1)
			first += len(law)
		}
	}
}

const meanEntries = 70

func sparseRows(design *rand.Rand, columns int) features {
	law, columnOfRank := newZipf(columns), design.Perm(columns)
	taken := make([]bool, columns)
	return func(random *rand.Rand, r *row) {
		r.column, r.value = r.column[:0], r.value[:0]
		for entries := meanEntries - 30 + random.IntN(61); len(r.column) < entries; {
			if j := columnOfRank[law.draw(random)]; !taken[j] {
				taken[j] = true
				r.column, r.value = append(r.column, j), append(r.value, 0.5+random.ExpFloat64())
			}
		}
		for _, j := range r.column {
			taken[j] = false
		}
		slices.Sort(r.column)
		floats.Scale(1/floats.Norm(r.value, 2), r.value)
	}
}

// zipf holds the running sums of 1/rank. The standard library's Zipf law does
// not allow the classic exponent of 1.
type zipf []float64

func newZipf(n int) zipf {
	weights := make([]float64, n)
	for i := range weights {
		weights[i] = 1 / float64(i+1)
	}
	return floats.CumSum(weights, weights)
}

func (z zipf) draw(random *rand.Rand) int {
	rank, _ := slices.BinarySearch(z, random.Float64()*z[len(z)-1])
	return rank
}
