package objective

import (
	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/kernel"
)

// Smoothed returns a convex loss of one score, with its kinks rounded off: it is
// the mean of the loss over the scores within the given reach. It is never below
// the loss, and a kink at which the slope jumps by J is raised by J·reach/4.
func (l *Loss) Smoothed(reach float64) *Loss {
	smoothed := *l
	smoothed.Kinked, smoothed.Quantile = false, 0
	smoothed.newMachine = func(maxRows int) fused.Loss {
		return &smoother{inner: l.newMachine(maxRows), reach: reach, lanes: newLanes(4, maxRows)}
	}
	return &smoothed
}

// smoother needs only the values and slopes at the two ends of each row's window.
// It takes the loss between them to follow the two tangents, which is exact for
// straight pieces and off by a constant for a parabola.
type smoother struct {
	inner fused.Loss
	reach float64
	lanes [][]float64
}

// The lanes of a smoother.
const (
	smoothValue = iota
	smoothSlope
	smoothCurvature
	windowEnd
)

func (s *smoother) run(z, columns [][]float64) [][]float64 {
	lanes := cutLanes(s.lanes, len(z[0]))
	value, slope, curvature, end := lanes[smoothValue], lanes[smoothSlope], lanes[smoothCurvature], lanes[windowEnd:]
	kernel.Affine(end[0], z[0], 1, -s.reach)
	h, dz := s.inner.Gradient(end, columns)
	copy(value, h)
	copy(slope, dz[0])
	kernel.Affine(end[0], z[0], 1, s.reach)
	h, dz = s.inner.Gradient(end, columns)
	perWidth := 0.5 / s.reach
	for i, right := range dz[0] {
		left, rise := slope[i], h[i]-value[i]
		value[i], curvature[i] = value[i]+rise/2, (right-left)*perWidth
		if right > left {
			// Rounding can put the chord's slope outside what convexity allows.
			slope[i] = min(max(rise*perWidth, left), right)
			value[i] -= s.reach * (slope[i] - left) * (right - slope[i]) / (right - left)
		}
	}
	return lanes
}

func (s *smoother) Value(z, columns [][]float64) []float64 { return s.run(z, columns)[smoothValue] }

func (s *smoother) Gradient(z, columns [][]float64) ([]float64, [][]float64) {
	lanes := s.run(z, columns)
	return lanes[smoothValue], lanes[smoothSlope : smoothSlope+1]
}

func (s *smoother) Curvature(z, columns [][]float64) []float64 {
	return s.run(z, columns)[smoothCurvature]
}

func (s *smoother) HessVec(z, u, columns [][]float64) [][]float64 {
	product := s.run(z, columns)[smoothCurvature : smoothCurvature+1]
	kernel.Mul(product[0], product[0], u[0])
	return product
}
