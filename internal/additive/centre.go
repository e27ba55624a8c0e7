package additive

import (
	"slices"

	"github.com/descent/descent/internal/kernel"
)

// centre makes the term average zero over the rows, given the weighted sum of each of
// its columns. A pair averages zero at each value of a side that has its own term, and
// so leaves to that term what it can do. Terms then overlap little, which is what lets
// each be approximated alone.
func (t *term) centre(columnSums []float64, meanWeight float64) {
	var vectors [][]float64
	for k, pure := range t.pure {
		if pure {
			vectors = append(vectors, t.sideConstraints(k, columnSums, meanWeight)...)
		}
	}
	if vectors == nil {
		vectors = [][]float64{slices.Clone(columnSums)}
	}
	t.centring = newConstraints(vectors)
}

// pointOn returns the column of side k to which a column of a pair belongs.
func pointOn(k, column, inner int) int {
	if k == 0 {
		return column / inner
	}
	return column % inner
}

// sideConstraints returns, for each column of a side, the Gram matrix times its
// indicator. As far as the two sides go together only by chance, it takes them as
// independent, or else a strong pair would have to bend to that chance.
func (t *term) sideConstraints(k int, columnSums []float64, meanWeight float64) [][]float64 {
	m, inner := &t.margins()[k], t.margins()[1].Size()
	vectors := make([][]float64, m.Size())
	for i := range vectors {
		vectors[i] = make([]float64, t.size)
	}
	for i, from := range t.shape.first {
		for n, value := range t.shape.row(t.gram, i, from, i+1) {
			if j := from + n; value != 0 {
				if vectors[pointOn(k, j, inner)][i] += value; j < i {
					vectors[pointOn(k, i, inner)][j] += value
				}
			}
		}
	}
	own, other := make([]float64, m.Size()), make([]float64, t.size/m.Size())
	total := kernel.Sum(columnSums)
	for i, sum := range columnSums {
		own[pointOn(k, i, inner)] += sum
		other[pointOn(1-k, i, inner)] += sum / total
	}
	var departure, byChance float64 // Pearson's statistic, and its mean under independence
	for i, sum := range columnSums {
		if expected := own[pointOn(k, i, inner)] * other[pointOn(1-k, i, inner)]; expected > 0 {
			departure += (sum - expected) * (sum - expected) / expected
			byChance += meanWeight * t.gram[t.shape.origin[i]+i] / expected
		}
	}
	chance := 1.0
	if departure > byChance {
		chance = byChance / departure
	}
	for _, v := range vectors {
		clear(own)
		for i, value := range v {
			own[pointOn(k, i, inner)] += value
		}
		for i := range v {
			v[i] += chance * (own[pointOn(k, i, inner)]*other[pointOn(1-k, i, inner)] - v[i])
		}
	}
	return vectors
}
