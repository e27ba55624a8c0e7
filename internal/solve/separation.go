package solve

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
)

// separates reports whether an unpenalized classifier's objective f proves that
// every row is on the right side: one on the wrong side would cost more.
// Scaling the coefficients up would then lower f without end.
func (s *Solver) separates(f float64) bool {
	finite := func(bound float64) bool { return bound != 0 && !math.IsInf(bound, 0) }
	totals := s.F.Totals
	return s.Unpenalized() && s.F.Loss.WrongSide > 0 && totals.Offsets == 0 &&
		f*totals.Weight < s.F.Loss.WrongSide*totals.LeastWeight() &&
		!slices.ContainsFunc(s.Lower, finite) && !slices.ContainsFunc(s.Upper, finite)
}

// polish takes full Newton steps from a converged result, whose objective is
// right to 8 digits but whose coefficients may be right to only 4. Near a
// minimum each step squares the gap. If it merely shrinks by a steady factor,
// the fit is sliding down an exponential tail and no minimum exists.
func (s *Solver) polish(res *Result, keep bool) error {
	const mostSteps, negligible, steady = 3, 1e-19, 0.05
	hasTail := s.Unpenalized() && s.F.Loss.Output.Tail
	x, grad, f := slices.Clone(res.X), slices.Clone(res.Grad), res.F
	s.dense.makeExact()
	for step, previous := 0, 0.0; ; step++ {
		s.examine(x, grad)
		// The first Hessian is close enough to all later points, unless it leaves a
		// gap, which may be that of a tail.
		gap, err := math.Inf(1), error(nil)
		if step > 0 {
			gap, err = s.dense.gap(s.residual, s.held)
		}
		if err == nil && (step == 0 || hasTail && gap > negligible*s.scale.of(f)) {
			if err = s.dense.refresh(x); err == nil {
				gap, err = s.dense.gap(s.residual, s.held)
			}
		}
		if err != nil {
			return err
		}
		if step > 0 && !(gap < previous) {
			return nil
		}
		if keep {
			copy(res.X, x)
			copy(res.Grad, grad)
			res.F, res.Gap = f, gap
		}
		if gap <= negligible*s.scale.of(f) || step > 0 && !hasTail {
			return nil
		}
		if step == mostSteps {
			if gap > steady*previous {
				err = s.findRunaways(res)
			}
			return err
		}
		kernel.Sub(x, x, s.dense.step)
		s.feasible(x)
		previous = gap
		next, err := s.F.Eval(grad, x)
		if err != nil || !(next <= f+1e-14*math.Abs(f)) {
			return err
		}
		f = next
	}
}

// findRunaways records the variables by which the last Newton step changes the
// rows' losses most, unless a bound will stop one of them.
func (s *Solver) findRunaways(res *Result) error {
	shape, step := s.F.Shape, s.dense.step
	reach := make([]float64, shape.Size())
	if err := s.F.LossDiagonal(reach, make([]float64, shape.Size()), make([]float64, shape.Size())); err != nil {
		return err
	}
	for i := range reach {
		reach[i] = math.Abs(step[i]) * math.Sqrt(math.Abs(reach[i]))
	}
	var weights, extras []int
	largest, firstExtra := slices.Max(reach), shape.Extras().Lo
	for i, r := range reach {
		switch {
		case r <= 0.01*largest:
		case s.Lower != nil && (step[i] > 0 && !math.IsInf(s.Lower[i], 0) || step[i] < 0 && !math.IsInf(s.Upper[i], 0)):
			return nil
		case i < shape.Weights():
			weights = append(weights, i)
		case i >= firstExtra:
			extras = append(extras, i-firstExtra)
		}
	}
	if weights == nil && extras != nil {
		res.Unbounded = extras
	} else {
		res.Separable, res.Runaway = true, weights
	}
	return nil
}
