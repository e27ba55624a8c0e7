package solve

import (
	"context"
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/optim"
)

// A loss with kinks has its minimum on some of them, where no gradient vanishes.
// So it is smoothed over a reach ε that shrinks in stages, as in the finite
// algorithm of Madsen and Nielsen (1993). The least smoothed objective is convex in
// ε, so the line through two stages bounds the true minimum from below. Once the
// same rows stay within reach of their kinks, the minimizers also lie on a line,
// and following it to ε = 0 lands on the kinks exactly.

func (s *Solver) canSmooth() bool { return s.F.Loss.Kinked && s.F.Convex() && s.F.Shape.Scalar() }

// stage is the fit of one smoothed loss.
type stage struct {
	reach float64
	*Result
}

// towards extrapolates the minimizers of an earlier stage and this one to another reach.
func (now stage) towards(reach float64, earlier stage) []float64 {
	x := slices.Clone(now.X)
	if earlier.Result != nil {
		kernel.Sub(x, now.X, earlier.X)
		kernel.Affine(x, x, (now.reach-reach)/(earlier.reach-now.reach), 0)
		kernel.Add(x, x, now.X)
	}
	return x
}

// floor bounds the true minimum from below, if this stage converged.
func (now stage) floor(earlier stage) float64 {
	if earlier.Result == nil || now.Status != optim.Converged {
		return math.Inf(-1)
	}
	least := now.F - now.Gap
	return least - now.reach*(earlier.F-least)/(earlier.reach-now.reach)
}

func (s *Solver) minimizeKinked(ctx context.Context, x0 []float64, method optim.Method, opts optim.Options) (*Result, error) {
	if method == nil && s.canLump() {
		return s.minimizeLumped(ctx, x0, opts)
	}
	const narrowing = 6
	best, err := s.Unmoved(x0)
	if err != nil {
		return nil, err
	}
	reach, err := s.firstReach(best.X, best.F)
	if err != nil {
		return nil, err
	}
	var earlier, now stage
	for doubt := s.scale.of(best.F); ; reach /= narrowing {
		next, err := s.fitStage(ctx, reach, doubt, earlier, now, best.X, method, opts)
		if next.Result == nil {
			return nil, err
		}
		earlier, now = now, next
		x, f := best.X, best.F
		*best.Result, best.Choice, best.Separable = *now.Result.Result, now.Choice, now.Separable
		if best.X, best.F = x, f; method == nil {
			best.Choice = "smoothing of the kinks in stages, each by " + now.Choice
		}
		if err == nil {
			err = s.keepLower(best, now.towards(0, earlier), now.X)
		}
		rested := slices.Contains([]optim.Status{optim.Converged, optim.PrecisionLimit, optim.Stalled}, now.Status)
		if err != nil || !rested || best.Separable {
			return best, err
		}
		allowed := s.allowedAtKinks(best.F)
		gap := best.F - now.floor(earlier)
		if s.F.Loss.Quantile > 0 && best.F <= allowed {
			gap, now.Gap = best.F, 0 // the loss is never negative
		}
		switch {
		case math.Abs(gap) <= allowed && now.Gap <= allowed/1000:
			best.Status, best.Test, best.Gap = optim.Converged, optim.CallerTest, max(gap, 0)
			best.Message, s.warm = describeGap(best.Gap), true
			return best, nil
		case reach < s.resolution():
			best.fail(optim.PrecisionLimit, "rounding hides how near the kinks of the loss the fit has come")
			return best, nil
		}
		doubt = min(doubt, math.Abs(gap))
	}
}

// resolution is a few times the rounding error of a score.
func (s *Solver) resolution() float64 { return 1e-14 * math.Sqrt(s.scale.rounding) }

// allowedAtKinks is the bound on the gap below which a fit has converged. A kink turns
// the rounding of the scores into an error of the same size.
func (s *Solver) allowedAtKinks(f float64) float64 { return safety/2*s.allowedGap(f) + s.resolution() }

// fitStage fits the loss smoothed over reach, to a small part of the doubt that remains.
func (s *Solver) fitStage(ctx context.Context, reach, doubt float64, earlier, last stage, x []float64,
	method optim.Method, opts optim.Options) (stage, error) {
	smoothed, err := s.F.With(s.F.Loss.Smoothed(reach))
	if err != nil {
		return stage{}, err
	}
	helper := s.helper(smoothed)
	// The curvature lies in a few rows, which change at every step.
	helper.Frame, helper.Watch, helper.step = s.Frame, s.Watch, optim.Wolfe{C2: 0.1}
	if helper.plan.kind == keptHessian {
		helper.plan.kind = exactNewton
	}
	helper.Tol = 1e-3
	var counts *optim.Result
	if last.Result != nil {
		counts, x = last.Result.Result, s.feasible(last.towards(reach, earlier))
		helper.Tol = min(helper.Tol, max(1e-13, 1e-4*doubt/s.scale.of(last.F)))
	}
	res, err := helper.sequel(ctx, counts, x, method, opts)
	return stage{reach, res}, err
}

// firstReach finds a reach at which smoothing adds about a tenth to the objective at x.
func (s *Solver) firstReach(x []float64, f float64) (float64, error) {
	reach, wanted := math.Sqrt(s.scale.rounding), s.scale.of(f)/10
	if s.warm {
		wanted /= 100
	}
	for tries := 0; tries < 12 && wanted > 0; tries++ {
		smoothed, err := s.F.With(s.F.Loss.Smoothed(reach))
		if err != nil {
			return 0, err
		}
		value, err := smoothed.Eval(nil, x)
		if err != nil {
			return 0, err
		}
		// What it adds grows with the square of a small reach, and in step with a large one.
		ratio := min(max(wanted/max(value+s.l1Term(x)-f, 0), 1e-6), 1e3)
		if reach *= math.Pow(ratio, 2.0/3); ratio > 0.2 && ratio < 5 {
			break
		}
	}
	return reach, nil
}

// keepLower moves best to the first of the points that has a lower objective.
func (s *Solver) keepLower(best *Result, points ...[]float64) error {
	for _, x := range points {
		x = s.feasible(slices.Clone(x))
		f, err := s.objective(x)
		if err != nil {
			return err
		}
		if f < best.F {
			best.X, best.F = x, f
			break
		}
	}
	return nil
}

// objective returns the whole objective, with its L1 term.
func (s *Solver) objective(x []float64) (float64, error) {
	f, err := s.F.Eval(nil, x)
	return f + s.l1Term(x), err
}

func (s *Solver) l1Term(x []float64) (sum float64) {
	for _, w := range s.F.Shape.WeightBlock().Of(x) {
		sum += s.L1 * math.Abs(w)
	}
	return sum
}

// feasible moves x inside the bounds, and returns it.
func (s *Solver) feasible(x []float64) []float64 {
	for i := range s.Lower {
		x[i] = min(max(x[i], s.Lower[i]), s.Upper[i])
	}
	return x
}
