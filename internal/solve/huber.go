package solve

import (
	"context"
	"math"
)

// easeHuber moves the start of r close to the minimum of a Huber loss whose δ is
// small beside the residuals. So few rows then have any curvature that Newton's
// method finds them one step at a time. A wider δ is easy, and its minimum is a
// good start for a narrower one.
func (s *Solver) easeHuber(ctx context.Context, r *run) error {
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
		eased, err := s.F.Widened(widening)
		if err != nil {
			return err
		}
		stage := New(eased)
		stage.L1, stage.Lower, stage.Upper = s.L1, s.Lower, s.Upper
		stage.rough, stage.warm = true, s.warm
		stage.Tol = safety * 1e-3 * widening * curved / (totals.Rows * totals.Rows)
		x, err := stage.roughFit(ctx, r.x0)
		if x == nil {
			return err
		}
		r.x0, s.warm = x, true
	}
	return nil
}
