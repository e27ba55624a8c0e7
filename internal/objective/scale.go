package objective

import (
	"math"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
)

// Convex reports whether the objective is known to be convex on these rows.
func (f *Function) Convex() bool {
	return !f.Shape.IsNetwork() && f.Loss.Convex && (f.Loss.ConvexBelowZero || f.Totals.Negatives == 0)
}

// PerfectLoss returns the mean loss of predicting every target exactly. It is a
// constant in the objective, which may dwarf the part that a fit can change.
func (f *Function) PerfectLoss() (float64, error) {
	const tileRows = 512
	l := f.Loss
	if !l.Output.Numeric || l.ZeroAtTarget || f.Shape.Extra > 0 {
		return 0, nil
	}
	type worker struct {
		machine  fused.Loss
		z, lanes [][]float64
	}
	workers := make([]worker, parallel.Threads(f.Data.Threads))
	sums, err := f.Data.Sum(1, func(id int, sums []float64, span matrix.Span) {
		w := &workers[id]
		if w.machine == nil {
			*w = worker{l.newMachine(tileRows), newLanes(1, tileRows), make([][]float64, l.Lanes())}
		}
		for tile := range span.Tiles(tileRows) {
			l.Feed(w.lanes, tile)
			z := cutLanes(w.z, tile.Len())
			for i, y := range w.lanes[0] {
				z[0][i] = l.Output.perfectScore(y)
			}
			sums[0] += tile.WeightedSum(w.machine.Value(z, w.lanes))
		}
	})
	if err != nil || math.IsNaN(sums[0]) || math.IsInf(sums[0], 0) {
		return 0, err
	}
	return sums[0] / f.Totals.Weight, nil
}

// MeanRow returns the score that predicts the mean of a numeric target, and the
// loss's curvature for a row that has that target and that score.
func (f *Function) MeanRow() (score, curvature float64) {
	mean := f.Totals.Target / f.Totals.Weight
	score = f.Loss.Output.perfectScore(mean)
	return score, newProbe(f.Loss).at(line{target: mean, base: []float64{0}, direction: []float64{1}}, score).curvature
}

// SlopeJump returns how much the slope of a pinball loss changes at its kink.
func (l *Loss) SlopeJump() float64 {
	ends := newProbe(l).trace(line{base: []float64{0}, direction: []float64{1}}, []float64{-1, 1}).points
	return ends[1].slope - ends[0].slope
}
