package solve

import (
	"fmt"
	"math"
	"slices"

	"github.com/descent/descent/optim"
)

// confirm has the last word on an iterate whose estimated gap is small enough.
func (s *Solver) confirm(it optim.Iteration, res *Result, chosen bool) (done bool, err error) {
	hidden, err := s.hiddenByOutliers(it.X, it.Grad, it.F)
	if !hidden {
		return err == nil, err
	}
	res.Gap = math.NaN()
	switch {
	case s.plan.kind == iterative:
		return false, s.diagonal.refresh(it.X)
	case chosen && s.plan.kind == keptHessian:
		return false, errNeedsNewton // a kept Hessian would go on showing the curvature that is vanishing
	}
	return false, nil
}

// finish settles the verdict on a run that the solver's own test governed.
func (s *Solver) finish(res *Result, chosen, averaged bool) error {
	if s.F.Shape.IsNetwork() {
		if res.Test == optim.CallerTest {
			res.Message = res.reason
		}
		return nil
	}
	if !s.F.Convex() && !s.rough {
		defer func() { res.Gap = math.NaN() }()
	}
	if err := s.reconsider(res, averaged); err != nil || res.Status != optim.Converged || s.rough {
		return err
	}
	if res.Test == optim.CallerTest && s.blurredByOutliers(res.F) {
		res.fail(optim.PrecisionLimit, "extreme values in the columns leave too few digits to tell how near the minimum is")
		return nil
	}
	if s.Unpenalized() && s.F.Can(optim.CanHessian) && !s.isLeastSquares() || s.smooth() && chosen && s.plan.kind == exactNewton {
		if err := s.polish(res, chosen); err != nil {
			return err
		}
	}
	if !s.F.Convex() {
		return s.judgeLocally(res)
	}
	if res.Test == optim.CallerTest {
		res.Message = describeGap(res.Gap)
	}
	return nil
}

func describeGap(gap float64) string {
	return fmt.Sprintf("the objective is an estimated %.1e above its minimum", gap)
}

func (res *Result) fail(status optim.Status, message string) {
	res.Status, res.Test, res.Message, res.Gap = status, "", message, math.NaN()
}

// judgeLocally serves a loss that is not known to be convex, for which a vanishing
// gradient may also mean a plateau or a saddle.
func (s *Solver) judgeLocally(res *Result) error {
	const indefinite = 1e-6 // a singular Hessian needs far less on its diagonal
	curvature := make([]float64, len(res.X))
	if err := s.F.LossDiagonal(curvature, make([]float64, len(res.X)), res.X); err != nil {
		return err
	}
	switch {
	case !slices.ContainsFunc(curvature, func(c float64) bool { return c != 0 }):
		where := "where the fit ended"
		if res.Iterations == 0 {
			where = "at the start"
		}
		res.fail(optim.Stalled, "the loss is flat "+where+", so the gradient shows no way down; "+
			"start nearer the minimum, from the fit of a convex loss (Config.Init)")
	case s.dense.jitter > indefinite && len(res.Unbounded) == 0:
		res.fail(optim.Stalled, "the gradient vanishes here, but this is no minimum, as the loss curves down in some direction; "+
			"start from the fit of a convex loss (Config.Init)")
	case res.Test == optim.CallerTest:
		res.Message = "reached a local minimum; the loss is not known to be convex, so a lower one may exist"
	}
	return nil
}

// reconsider measures the gap at a result that the test has not seen: where
// rounding ended the run, and at a mean of iterates.
func (s *Solver) reconsider(res *Result, averaged bool) error {
	stuck := res.Status == optim.PrecisionLimit || res.Status == optim.Stalled
	if !stuck && (!averaged || res.Status != optim.Converged) {
		return nil
	}
	s.examine(res.X, res.Grad)
	// No margin is left for the estimate, which is at its best this near the end.
	// The last term is the error in f that the rounding of the scores causes.
	allowed := safety/2*s.allowedGap(res.F) + 1e-15*math.Sqrt(s.scale.of(res.F)*s.scale.rounding)
	gap, err := s.measureGap(res.X, allowed)
	if err != nil {
		return err
	}
	hidden := false
	if gap <= allowed {
		if hidden, err = s.hiddenByOutliers(res.X, res.Grad, res.F); err != nil {
			return err
		}
	}
	res.Gap = gap
	switch {
	case hidden && stuck:
		res.Gap = math.NaN()
	case hidden:
		res.fail(optim.Stopped, "the last iterate converged, but the mean of the iterates has not")
	case gap <= allowed:
		res.Status, res.Test = optim.Converged, optim.CallerTest
	case !stuck:
		res.Status, res.Test = optim.Stopped, ""
		res.Message = fmt.Sprintf("the last iterate converged, but the mean of the iterates is an estimated %.1e above the minimum", gap)
	}
	return nil
}
