package optim

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

// These are the methods' directions for a function that changes at every step.
// None of them takes a difference between the gradients of two batches.

// mostMomentum keeps noise from piling up in a direction.
const mostMomentum = 0.75

// sampledMomentum is Nesterov's direction, with a constant momentum.
type sampledMomentum struct {
	*run
	velocity []float64
}

func newSampledMomentum(r *run) director { return &sampledMomentum{r, vector(r.n)} }

func (m *sampledMomentum) direct(d []float64) (float64, error) {
	for i, g := range m.cur.g {
		m.velocity[i] = mostMomentum*m.velocity[i] - g
		d[i] = mostMomentum*m.velocity[i] - g
	}
	if slope := floats.Dot(m.cur.g, d); slope < 0 {
		return slope, nil
	}
	floats.ScaleTo(m.velocity, -1, m.cur.g)
	return downhill(d, m.cur, 1), nil
}

func (*sampledMomentum) moved(*Line) {}
func (m *sampledMomentum) forget()   { clear(m.velocity) }

// sampledConjugate makes each direction conjugate to the last by the formula of
// Hestenes and Stiefel, the only one that can take its y from a single batch.
type sampledConjugate struct {
	*run
	y  []float64
	dy float64
}

func newSampledConjugate(r *run) director { return &sampledConjugate{run: r, y: vector(r.n)} }

func (c *sampledConjugate) direct(d []float64) (float64, error) {
	g := c.cur
	if c.dy > 0 {
		floats.Scale(clamp(floats.Dot(g.g, c.y)/c.dy, 0, mostMomentum), d)
		floats.Sub(d, g.g)
		if slope := floats.Dot(g.g, d); slope < -1e-3*g.gnorm*g.gnorm {
			return slope, nil
		}
	}
	return downhill(d, g, 1), nil
}

func (c *sampledConjugate) moved(l *Line) {
	c.dy = floats.Dot(l.Dir, floats.SubTo(c.y, c.cur.g, c.next.g))
}

func (c *sampledConjugate) forget() { c.dy = 0 }

// newSampledNewton is Newton's direction for a running mean of Hessians.
func newSampledNewton(r *run) director {
	dense := newDenseHessian(r.objective)
	dense.pooled = true
	return &newton{run: r, dense: dense}
}

// sampledQuasiNewton is L-BFGS on a diagonal matrix D that evens out the
// variables' scales. Each pair is a sum over several steps, in which the noise
// partly cancels and a drift along a flat valley adds up.
type sampledQuasiNewton struct {
	*quasiNewton
	squares, diagonal []float64 // the running mean of g², and D
	seen              int
	nonconvex         bool

	weight, curvature float64 // running means of 1 and of yᵀDy/sᵀy
	pending           secant
	summed            int // steps in pending
}

func newSampledQuasiNewton(r *run, memory int) director {
	return &sampledQuasiNewton{
		quasiNewton: newQuasiNewton(r, cmp.Or(memory, 20)), squares: vector(r.n), diagonal: vector(r.n),
		pending: secant{s: vector(r.n), y: vector(r.n)},
	}
}

func (q *sampledQuasiNewton) direct(d []float64) (float64, error) {
	q.updateDiagonal()
	floats.ScaleTo(d, -1, q.cur.g)
	q.firstLoop(d)
	floats.Mul(d, q.diagonal)
	floats.Scale(q.gamma(), d)
	q.secondLoop(d)
	return floats.Dot(q.cur.g, d), nil
}

func (q *sampledQuasiNewton) gamma() float64 {
	if q.curvature == 0 {
		return 0.1
	}
	return q.weight / q.curvature
}

// updateDiagonal makes D proportional to 1/g², which undoes the units of a
// regression's columns. In a network that would send saturated units far away,
// so once f has proved not to be convex it takes Adam's 1/|g|.
func (q *sampledQuasiNewton) updateDiagonal() {
	q.seen++
	share := max(2/float64(q.seen+1), 0.003)
	x := q.cur.x
	typical := max(norm(x)/math.Sqrt(float64(q.n)), 0.01)
	change := 0.0 // in f, when a variable changes by its own size
	for i, g := range q.cur.g {
		q.squares[i] += share * (g*g - q.squares[i])
		q.diagonal[i] = math.Sqrt(q.squares[i])
		change += q.diagonal[i] * max(typical, math.Abs(x[i])) / float64(q.n)
	}
	most := min(float64(q.seen), 100) // the first few g² may be small by chance
	for i, size := range q.diagonal {
		switch {
		case size < 1e-100:
			q.diagonal[i] = 0
		case q.nonconvex:
			q.diagonal[i] = typical / size
		default:
			q.diagonal[i] = min(change/size, most*max(typical, math.Abs(x[i]))) / size
		}
	}
}

func (q *sampledQuasiNewton) moved(l *Line) {
	// A convex function lies above its tangents at both ends of the step.
	t := l.heldTrial
	if slack := 1e-4*math.Abs(t.linear) + q.noise(l.F); !q.nonconvex && (t.Change < t.linear-slack || t.Change > t.Step*t.Slope+slack) {
		q.nonconvex = true
		q.forget()
		return
	}
	if t.Slope-l.Slope > 30*t.Step*-l.Slope {
		q.used = 0 // some pair has made the direction far too long
	}
	var sy, yDy float64
	for i, x := range q.cur.x {
		s, y := x-q.next.x[i], q.cur.g[i]-q.next.g[i]
		q.pending.s[i] += s
		q.pending.y[i] += y
		sy, yDy = sy+s*y, yDy+y*y*q.diagonal[i]
	}
	if curvature := yDy / math.Abs(sy); finite(curvature) {
		q.weight += 0.1 * (1 - q.weight)
		q.curvature += 0.1 * (curvature - q.curvature)
	}
	if q.summed++; q.summed == 5 {
		q.completePair()
	}
}

// completePair adds a little curvature to the pending pair, so that noise
// cannot make a direction look flat, and keeps it if it curves upwards.
func (q *sampledQuasiNewton) completePair() {
	p, added := &q.pending, 0.02/q.gamma()
	var ss, sy, yy float64
	for i, s := range p.s {
		d := q.diagonal[i]
		if d > 0 {
			p.y[i] += added * s / d
			ss += s * s / d
		}
		sy, yy = sy+s*p.y[i], yy+p.y[i]*p.y[i]*d
	}
	if p.sy = sy; sy > 0.02*math.Sqrt(ss*yy) {
		place := q.push()
		*place, *p = *p, *place
	}
	clear(p.s)
	clear(p.y)
	q.summed = 0
}

func (q *sampledQuasiNewton) forget() { q.used, q.weight, q.curvature = 0, 0, 0 }
