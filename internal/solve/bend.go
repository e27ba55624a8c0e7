package solve

import (
	"context"
	"math"
)

// easeBend moves the start of r close to the minimum of a loss like Huber's, whose
// δ is small beside the residuals. So few rows then have any curvature that Newton's
// method finds them one step at a time. A wider δ is easy, and its minimum is a
// good start for a narrower one.
func (s *Solver) easeBend(ctx context.Context, r *route) error {
	const narrowing = 3
	totals := s.F.Totals
	mean := totals.Target / totals.Weight
	spread := math.Sqrt(totals.TargetSquared/totals.Weight - mean*mean)
	loss, err := s.F.Eval(make([]float64, len(r.x0)), r.x0)
	if err != nil {
		return err
	}
	// The loss is about δ·spread, so this many rows lie within δ of the fit.
	curved := totals.Rows * loss / (spread * spread)
	enough := math.Min(totals.Rows, 30*float64(len(r.x0)))
	for widening := math.Min(enough/curved, 1e12); widening > narrowing && ctx.Err() == nil; widening /= narrowing {
		widened, err := s.F.Loss.Widened(widening)
		if err != nil {
			return err
		}
		eased, err := s.F.With(widened)
		if err != nil {
			return err
		}
		stage := s.helper(eased)
		stage.warm = s.warm
		stage.Tol = safety * 1e-3 * widening * curved / (totals.Rows * totals.Rows)
		x, err := stage.roughFit(ctx, r.x0)
		if x == nil {
			return err
		}
		r.x0, s.warm = x, true
	}
	return nil
}
