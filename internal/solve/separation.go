package solve

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/models"
)

// separates reports whether an unpenalized classifier's objective f proves that
// every row is on the right side: one on the wrong side would cost log 2.
// Scaling the coefficients up would then lower f without end.
func (s *Solver) separates(f float64) bool {
	finite := func(bound float64) bool { return bound != 0 && !math.IsInf(bound, 0) }
	totals := s.F.Totals
	return s.Unpenalized() && s.F.Data.Classes > 0 && s.F.Model.Name() != "custom" && totals.Offsets == 0 &&
		f*totals.Weight < math.Ln2*totals.LeastWeight() &&
		!slices.ContainsFunc(s.Lower, finite) && !slices.ContainsFunc(s.Upper, finite)
}

// polish takes full Newton steps from a converged result, whose objective is
// right to 8 digits but whose coefficients may be right to only 4. Near a
// minimum each step squares the gap. If it merely shrinks by a steady factor,
// the fit is sliding down an exponential tail and no minimum exists.
func (s *Solver) polish(res *Result, keep bool) error {
	const mostSteps, negligible, steady = 3, 1e-19, 0.05
	output := s.F.Model.Output()
	hasTail := s.Unpenalized() && output != models.Number && output != models.Margin
	x, grad, f := slices.Clone(res.X), slices.Clone(res.Grad), res.F
	s.dense.makeExact()
	for step, previous := 0, 0.0; ; step++ {
		// The first Hessian is close enough to all later points, tails apart.
		if step == 0 || hasTail {
			if err := s.dense.refresh(x); err != nil {
				return err
			}
		}
		gap, err := s.dense.gap(grad, nil)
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
		if gap <= negligible*math.Abs(f) || step > 0 && !hasTail {
			return nil
		}
		if step == mostSteps {
			if res.Separable = gap > steady*previous; res.Separable {
				res.Runaway, err = s.runaway()
			}
			return err
		}
		kernel.Sub(x, x, s.dense.step)
		previous = gap
		next, err := s.F.Eval(grad, x)
		if err != nil || !(next <= f+1e-14*math.Abs(f)) {
			return err
		}
		f = next
	}
}

// runaway lists the weights by which the last Newton step moves the scores most.
func (s *Solver) runaway() ([]int, error) {
	size := s.F.Shape.Size()
	reach, cross := make([]float64, size), make([]float64, size)
	if err := s.F.LossDiagonal(reach, cross, make([]float64, size)); err != nil {
		return nil, err
	}
	for i := range reach {
		reach[i] = math.Abs(s.dense.step[i]) * math.Sqrt(reach[i])
	}
	var variables []int
	largest := slices.Max(reach)
	for i, r := range reach[:s.F.Shape.Weights()] {
		if r > 0.01*largest {
			variables = append(variables, i)
		}
	}
	return variables, nil
}
