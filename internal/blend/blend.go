// Package blend chooses among models, or a weighted sum of their scores, by their
// loss on held-out rows.
package blend

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/parallel"
)

// Fold is some rows that the candidates did not learn from.
type Fold struct {
	// Rows has for its dense columns the scores of each candidate in turn, without the offset.
	Rows objective.Data
	Loss *objective.Loss
	// Extra holds each candidate's extra parameters.
	Extra [][]float64
}

// Choice is the outcome of Choose. Its slices have an element for each candidate.
type Choice struct {
	Weights []float64
	// Losses are the mean losses of each candidate alone. StdErrs are the standard
	// errors of their differences from the best of all sums.
	Losses, StdErrs []float64
	// Simpler says that some sum had a lower loss, but not beyond the noise.
	Simpler bool
}

// Choose returns the first candidate whose loss is within one standard error of the
// best weighted sum, or else that sum. So list the candidates from the simplest on.
// The weights are tenths, which is as fine as held-out rows can usually tell.
func Choose(folds []Fold) (Choice, error) {
	candidates := len(folds[0].Extra)
	mixtures := tenths(candidates, 10)
	losses, _, err := compare(folds, mixtures)
	if err != nil {
		return Choice{}, err
	}
	best := mixtures[slices.Index(losses, slices.Min(losses))]
	alone := [][]float64{best}
	for k := range candidates {
		alone = append(alone, Alone(k, candidates))
	}
	losses, stdErrs, err := compare(folds, alone)
	if err != nil {
		return Choice{}, err
	}
	c := Choice{Weights: best, Losses: losses[1:], StdErrs: stdErrs[1:]}
	for k, loss := range c.Losses {
		if loss <= losses[0]+c.StdErrs[k] {
			c.Weights, c.Simpler = Alone(k, candidates), loss > losses[0]
			break
		}
	}
	return c, nil
}

// Alone returns the weights that pick one of the candidates.
func Alone(k, candidates int) []float64 {
	weights := make([]float64, candidates)
	weights[k] = 1
	return weights
}

// tenths returns all ways to share so many tenths among the candidates.
func tenths(candidates, left int) (all [][]float64) {
	if candidates == 1 {
		return [][]float64{{float64(left) / 10}}
	}
	for first := left; first >= 0; first-- {
		for _, rest := range tenths(candidates-1, left-first) {
			all = append(all, append([]float64{float64(first) / 10}, rest...))
		}
	}
	return all
}

// MeanLoss returns the loss of one weighted sum.
func MeanLoss(folds []Fold, weights []float64) (float64, error) {
	losses, _, err := compare(folds, [][]float64{weights})
	if err != nil {
		return 0, err
	}
	return losses[0], nil
}

// compare returns each mixture's mean loss, which is infinite if it is no number, and
// the standard error of its difference from the first.
func compare(folds []Fold, mixtures [][]float64) (losses, stdErrs []float64, err error) {
	total := make([]float64, sumsPerMixture*len(mixtures)+2)
	for _, fold := range folds {
		sums, err := fold.sum(mixtures)
		if err != nil {
			return nil, nil, err
		}
		kernel.Add(total, total, sums)
	}
	weight, squaredWeight := total[len(total)-2], total[len(total)-1]
	for m := range mixtures {
		sums := total[m*sumsPerMixture:]
		loss, difference := sums[lossSum]/weight, (sums[lossSum]-total[lossSum])/weight
		variance := sums[squareSum] - 2*difference*sums[differenceSum] + difference*difference*squaredWeight
		if math.IsNaN(loss) || math.IsInf(loss, 0) {
			loss, variance = math.Inf(1), 0
		}
		losses, stdErrs = append(losses, loss), append(stdErrs, math.Sqrt(max(0, variance))/weight)
	}
	return losses, stdErrs, nil
}

// For rows of weight w whose loss is d above the first mixture's, these are Σ w·loss,
// Σ w²·d and Σ w²·d². The sums of w and of w² come last.
const (
	lossSum = iota
	differenceSum
	squareSum
	sumsPerMixture
)

const tileRows = 96

type worker struct {
	losses            *objective.RowLosses
	z, first, squares []float64
}

func (f Fold) sum(mixtures [][]float64) ([]float64, error) {
	outputs, workers := f.Loss.Outputs(), make([]*worker, parallel.Threads(f.Rows.Threads))
	extras := make([][]float64, len(mixtures))
	for m, weights := range mixtures {
		extras[m] = f.Loss.ExtraVariables(f.ExtraOf(weights))
	}
	return f.Rows.Sum(sumsPerMixture*len(mixtures)+2, func(id int, sums []float64, span matrix.Span) {
		if workers[id] == nil {
			workers[id] = &worker{f.Loss.NewRowLosses(tileRows), make([]float64, tileRows*outputs), make([]float64, tileRows), make([]float64, tileRows)}
		}
		w := workers[id]
		for tile := range span.Tiles(tileRows) {
			for n := range tile.Len() {
				weight := tile.Block.WeightOf(tile.Lo + n)
				w.squares[n] = weight * weight / tile.Block.CountOf(tile.Lo+n)
				sums[len(sums)-2], sums[len(sums)-1] = sums[len(sums)-2]+weight, sums[len(sums)-1]+w.squares[n]
			}
			for m, weights := range mixtures {
				losses, own := w.losses.Of(mix(w.z[:0], tile, weights, outputs), extras[m], tile), sums[m*sumsPerMixture:]
				if own[lossSum] += tile.WeightedSum(losses); m == 0 {
					copy(w.first, losses)
				}
				for n, loss := range losses {
					d := loss - w.first[n]
					own[differenceSum], own[squareSum] = own[differenceSum]+w.squares[n]*d, own[squareSum]+w.squares[n]*d*d
				}
			}
		}
	})
}

// ExtraOf returns the extra parameters of a weighted sum.
func (f Fold) ExtraOf(weights []float64) []float64 {
	extra := make([]float64, len(f.Extra[0]))
	for k, weight := range weights {
		kernel.Axpy(extra, weight, f.Extra[k])
	}
	return extra
}

// mix appends the weighted sum of the candidates' scores to dst, row by row.
func mix(dst []float64, rows matrix.Span, weights []float64, outputs int) []float64 {
	width := len(weights) * outputs
	for i := rows.Lo; i < rows.Hi; i++ {
		scores := rows.Block.Dense[i*width : (i+1)*width]
		for output := range outputs {
			sum := 0.0
			for k, weight := range weights {
				if weight != 0 { // a candidate that is left out may have overflowed
					sum += weight * scores[k*outputs+output]
				}
			}
			dst = append(dst, sum)
		}
	}
	return dst
}
