package solve

import (
	"cmp"
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/linalg"
)

// quadratic minimizes a convex quadratic model plus a solver's L1 term, within its bounds.
//
// Coordinate descent soon finds most of the variables that rest at zero or at a bound,
// but is slow on the others when columns are correlated. Newton steps on those are exact.
// A step ends where a variable comes to rest, and the factor is then updated, as in the
// homotopy of Osborne, Presnell and Turlach (2000).
type quadratic struct {
	solver  *Solver
	weights int       // the variables that have the L1 term
	h       []float64 // the Hessian

	x, slope []float64 // where the model was made, and the smooth gradient there
	z, grad  []float64 // its best point so far, likewise

	factor  linalg.Updated
	free    []int   // the variables of the factor, in its order
	damping float64 // the share by which the factor's diagonal is raised
	step    []float64
	sub     []float64
}

// leastDamping lets the factor hold dependent columns. A step along their
// dependence is then so long that it brings one of them to rest.
const leastDamping = 1e-12

func (q *quadratic) row(i int) []float64 { return q.h[i*len(q.z):][:len(q.z)] }

func (q *quadratic) l1(i int) float64 {
	if i < q.weights {
		return q.solver.L1
	}
	return 0
}

func (q *quadratic) bounds(i int) (lo, hi float64) {
	if q.solver.Lower == nil {
		return math.Inf(-1), math.Inf(1)
	}
	return q.solver.Lower[i], q.solver.Upper[i]
}

// piece returns the interval around z[i] on which the L1 term is linear.
func (q *quadratic) piece(i int) (lo, hi float64) {
	lo, hi = q.bounds(i)
	switch {
	case q.l1(i) == 0:
		return lo, hi
	case q.z[i] > 0:
		return max(lo, 0), hi
	}
	return lo, min(hi, 0)
}

func (q *quadratic) isFree(i int) bool {
	lo, hi := q.piece(i)
	return lo < q.z[i] && q.z[i] < hi
}

// minimize leaves the model's minimum in z, and returns how far the model falls. It
// ends once a round gains less than enough, or than the share rough of all so far.
func (q *quadratic) minimize(x, slope []float64, enough, rough float64) (gain float64, solved bool, err error) {
	const mostRounds = 200
	q.x, q.slope = x, slope
	q.z, q.grad = append(q.z[:0], x...), append(q.grad[:0], slope...)
	for i := range x {
		if !(q.row(i)[i] > 0 && q.row(i)[i] < math.MaxFloat64) && (q.isFree(i) || math.Abs(slope[i]) > q.l1(i)) {
			return 0, false, nil
		}
	}
	for round := range mostRounds {
		if err := q.solver.F.Data.Stopped(); err != nil {
			return 0, false, err
		}
		if round > 0 || len(q.free) == 0 {
			q.descend()
		}
		if !q.factorFree() {
			break
		}
		q.minimizeFree()
		before := gain
		if gain = q.fall(); q.settled() || round > 0 && math.Abs(gain-before) <= max(enough, rough*gain) {
			return gain, gain > -enough, nil
		}
	}
	return gain, false, nil
}

// fall returns how much lower the model is at z than at x.
func (q *quadratic) fall() (sum float64) {
	for i, z := range q.z {
		sum -= (q.slope[i]+q.grad[i])/2*(z-q.x[i]) + q.l1(i)*(math.Abs(z)-math.Abs(q.x[i]))
	}
	return sum
}

// best returns the minimum of the model over variable i alone.
func (q *quadratic) best(i int) float64 {
	l1 := q.l1(i)
	if q.z[i] == 0 && math.Abs(q.grad[i]) <= l1 {
		return 0
	}
	curvature := q.row(i)[i]
	if !(curvature > 0) {
		return q.z[i]
	}
	to, threshold := q.z[i]-q.grad[i]/curvature, l1/curvature
	lo, hi := q.bounds(i)
	return min(max(to-min(max(to, -threshold), threshold), lo), hi)
}

// settled reports whether no resting variable wants to move.
func (q *quadratic) settled() bool {
	for i, z := range q.z {
		if !q.isFree(i) && q.best(i) != z {
			return false
		}
	}
	return true
}

// descend sweeps over the variables for as long as that sorts them into resting and
// free ones faster than Newton steps would. A sweep costs about as much as a step.
func (q *quadratic) descend() {
	const mostSweeps = 300
	for sweeps, pace := 0, 0.0; sweeps == 0 || sweeps < mostSweeps && pace > 1; sweeps++ {
		changes := 0.0
		for i, z := range q.z {
			if to := q.best(i); to != z {
				was := q.isFree(i)
				if q.z[i] = to; was != q.isFree(i) {
					changes++
				}
				kernel.Axpy(q.grad, to-z, q.row(i))
			}
		}
		pace = (pace + changes) / 2
	}
}

// factorFree makes the factor that of the free variables, and reports whether it could.
func (q *quadratic) factorFree() bool {
	var entering []int
	inFactor, leaving := make([]bool, len(q.z)), 0
	for _, i := range q.free {
		if inFactor[i] = true; !q.isFree(i) {
			leaving++
		}
	}
	for i := range q.z {
		if !inFactor[i] && q.isFree(i) {
			entering = append(entering, i)
		}
	}
	if len(q.free) == 0 || len(entering)+leaving > 8+len(q.free)/12 {
		q.free = append(slices.DeleteFunc(q.free, func(i int) bool { return !q.isFree(i) }), entering...)
		return q.factorAnew()
	}
	for at := len(q.free) - 1; at >= 0; at-- {
		if !q.isFree(q.free[at]) {
			q.remove(at)
		}
	}
	for _, i := range entering {
		row := q.row(i)
		q.step = q.step[:0]
		for _, j := range q.free {
			q.step = append(q.step, row[j])
		}
		q.factor.Append(q.step, row[i]*(1+q.damping), row[i]*q.damping)
		q.free = append(q.free, i)
	}
	return true
}

func (q *quadratic) remove(at int) {
	q.factor.Remove(at)
	q.free = slices.Delete(q.free, at, at+1)
}

func (q *quadratic) factorAnew() bool {
	// The last variables are the cheapest to remove, and small ones are the likeliest to go.
	size := func(i int) float64 { return math.Abs(q.z[i]) * math.Sqrt(q.row(i)[i]) }
	slices.SortStableFunc(q.free, func(i, j int) int { return cmp.Compare(size(j), size(i)) })
	for q.damping = leastDamping; q.damping < 1e-9; q.damping *= 100 {
		if q.factor.Factor(len(q.free), q.solver.F.Data.Threads, func(at int, dst []float64) {
			row := q.row(q.free[at])
			for n, j := range q.free[at:] {
				dst[n] = row[j]
			}
			dst[0] *= 1 + q.damping
		}) {
			return true
		}
	}
	q.free = q.free[:0]
	return false
}

// minimizeFree takes Newton steps on the free variables, until one brings none to rest.
func (q *quadratic) minimizeFree() {
	from := slices.Clone(q.z)
	q.sub = q.sub[:0]
	for _, i := range q.free {
		q.sub = append(q.sub, q.grad[i]+math.Copysign(q.l1(i), q.z[i]))
	}
	for blocked := true; blocked; {
		q.step = append(q.step[:0], q.sub...)
		q.factor.Solve(q.step)
		share, first := 1.0, -1
		for at, i := range q.free {
			if room := (q.z[i] - q.corner(i, q.step[at])) / q.step[at]; room < share && q.step[at] != 0 {
				share, first = room, at
			}
		}
		kernel.Affine(q.sub, q.sub, 1-share, 0)
		blocked = first >= 0
		for at := len(q.free) - 1; at >= 0; at-- {
			i := q.free[at]
			lo, hi := q.piece(i)
			to := min(max(q.z[i]-share*q.step[at], lo), hi)
			if at == first {
				to = q.corner(i, q.step[at])
			}
			if q.z[i] = to; to == lo || to == hi {
				q.remove(at)
				q.sub = slices.Delete(q.sub, at, at+1)
			}
		}
	}
	for i, z := range q.z {
		if z != from[i] {
			kernel.Axpy(q.grad, z-from[i], q.row(i))
		}
	}
}

// corner returns where variable i comes to rest if it moves against slope.
func (q *quadratic) corner(i int, slope float64) float64 {
	lo, hi := q.piece(i)
	if slope > 0 {
		return lo
	}
	return hi
}
