package solve

import (
	"cmp"
	"fmt"
	"math"

	"github.com/descent/descent/optim"
)

// networkTest serves networks, for which no gap can be known. At the kinks of a
// rectifier the gradient never vanishes, so a method that is known to make good
// progress, as the chosen one is, may also end on a plateau.
func (s *Solver) networkTest(res *Result, chosen bool) func(optim.Iteration) (bool, error) {
	const window, caveat = 100, "; a network may have other, lower minima"
	tol := cmp.Or(s.Tol, 1e-4)
	var firstGradient, earlier float64
	return func(it optim.Iteration) (bool, error) {
		if it.Iter == 0 {
			firstGradient, earlier = cmp.Or(s.FirstGradient, it.GradNorm), math.Inf(1)
		}
		if it.GradNorm <= tol*firstGradient {
			res.reason = fmt.Sprintf("the gradient has fallen to %.0e of its first size", tol) + caveat
		} else if chosen && it.Iter%window == 0 {
			if earlier-it.F <= tol*math.Abs(it.F) {
				res.reason = fmt.Sprintf("the objective fell by less than %.0e of itself in %d iterations", tol, window) + caveat
			}
			earlier = it.F
		}
		return res.reason != "", nil
	}
}
