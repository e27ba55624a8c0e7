package train

import (
	"cmp"
	"math"
	"slices"
)

// scoredRow is one row's score for a class, and whether the row belongs to it.
type scoredRow struct {
	score, weight float64
	positive      bool
}

// rocCurve sorts rows and returns the corners of their ROC curve, as false and true
// positive rates, and the area below it. Tied scores make one sloping segment.
// The area is NaN, and the curve empty, unless both kinds of row are present.
func rocCurve(rows []scoredRow) (falseRate, trueRate []float64, area float64) {
	slices.SortFunc(rows, func(a, b scoredRow) int { return cmp.Compare(b.score, a.score) })
	falseRate, trueRate = []float64{0}, []float64{0}
	var negatives, positives float64
	for i, row := range rows {
		if row.positive {
			positives += row.weight
		} else {
			negatives += row.weight
		}
		if i+1 == len(rows) || rows[i+1].score != row.score {
			last := len(falseRate) - 1
			area += (negatives - falseRate[last]) * (positives + trueRate[last]) / 2
			falseRate, trueRate = append(falseRate, negatives), append(trueRate, positives)
		}
	}
	if negatives == 0 || positives == 0 {
		return nil, nil, math.NaN()
	}
	for i := range falseRate {
		falseRate[i] /= negatives
		trueRate[i] /= positives
	}
	return falseRate, trueRate, area / (negatives * positives)
}
