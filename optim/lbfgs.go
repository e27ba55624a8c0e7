package optim

import "cmp"

// LBFGS is the limited-memory BFGS method of Liu and Nocedal (1989). It builds an
// inverse Hessian from the last few changes s in x and y in g by the two-loop
// recursion, starting from γM⁻¹, where M⁻¹ is the preconditioner or the identity
// and γ = sᵀy/yᵀM⁻¹y for the newest pair.
//
// It is the first choice for a smooth function with only a gradient. Most
// iterations cost one gradient and 4·Memory passes over a vector, and it keeps
// 2·Memory + 7 vectors.
type LBFGS struct {
	Step   StepRule // default Wolfe
	Memory int      // pairs to keep; default 10, or 20 on mini-batches
	// Preconditioner, if set, is applied twice an iteration, at the same x,
	// and once in the first, whose first trial is the full step −M⁻¹g.
	// On mini-batches a diagonal that is learned from them takes its place.
	Preconditioner Preconditioner
}

func (m LBFGS) traits() traits {
	return traits{name: "lbfgs", kind: newtonLike, rule: ruleOr(m.Step, Wolfe{}), scaled: true, patience: 20, onSamples: m.onSamples}
}

func (m LBFGS) onSamples(r *run) director { return newSampledQuasiNewton(r, m.Memory) }

func (m LBFGS) validate() error {
	const most = 10000
	if m.Memory > most {
		return invalid("the memory is %d; it must be at most %d", m.Memory, most)
	}
	return positive("the memory", m.Memory)
}

func (m LBFGS) edit(change func(fields)) Method {
	change(fields{step: &m.Step, memory: &m.Memory})
	return m
}

func (m LBFGS) start(r *run) iterator {
	q := newQuasiNewton(r, m.Memory)
	if !isNil(m.Preconditioner) {
		q.preconditioner, q.work = m.Preconditioner, vector(r.n)
	}
	return newDescent(r, m.traits(), q)
}

type secant struct {
	s, y       []float64
	sy, weight float64
}

type quasiNewton struct {
	*run
	preconditioner Preconditioner
	pairs          []secant // newest first
	used           int
	length         float64 // of the next step, while there is no pair
	work           []float64
}

func newQuasiNewton(r *run, memory int) *quasiNewton {
	q := &quasiNewton{run: r, pairs: make([]secant, cmp.Or(memory, 10))}
	for i := range q.pairs {
		q.pairs[i] = secant{s: vector(r.n), y: vector(r.n)}
	}
	return q
}

func (q *quasiNewton) direct(d []float64) (float64, error) {
	q.scaleTo(d, -1, q.cur.g)
	q.firstLoop(d)
	if err := q.applyInitial(d); err != nil {
		return 0, err
	}
	q.secondLoop(d)
	if slope := q.dot(q.cur.g, d); slope < 0 && finite(slope) {
		return slope, nil
	}
	q.forget()
	return downhill(d, q.cur, 1/q.cur.gnorm), nil
}

// Both loops take the next pair's product with d while they change d, which is then read once.

func (q *quasiNewton) firstLoop(d []float64) {
	if q.used == 0 {
		return
	}
	product := q.dot(q.pairs[0].s, d)
	for i := range q.used {
		p := &q.pairs[i]
		if p.weight = product / p.sy; i+1 < q.used {
			product = q.addScaledDot(d, -p.weight, p.y, q.pairs[i+1].s)
		} else {
			q.addScaledTo(d, d, -p.weight, p.y)
		}
	}
}

func (q *quasiNewton) secondLoop(d []float64) {
	if q.used == 0 {
		return
	}
	product := q.dot(q.pairs[q.used-1].y, d)
	for i := q.used - 1; i > 0; i-- {
		p := &q.pairs[i]
		product = q.addScaledDot(d, p.weight-product/p.sy, p.s, q.pairs[i-1].y)
	}
	q.addScaledTo(d, d, q.pairs[0].weight-product/q.pairs[0].sy, q.pairs[0].s)
}

// applyInitial multiplies d by γM⁻¹.
func (q *quasiNewton) applyInitial(d []float64) error {
	newest := q.pairs[0]
	if q.preconditioner == nil {
		gamma := cmp.Or(q.length, 1) / q.cur.gnorm
		if q.used > 0 {
			gamma = newest.sy / q.dot(newest.y, newest.y)
		}
		q.scaleTo(d, gamma, d)
		return nil
	}
	gamma := 1.0
	if q.used > 0 {
		if err := q.precondition(q.preconditioner, q.work, newest.y); err != nil {
			return err
		}
		gamma = newest.sy / q.dot(newest.y, q.work)
	}
	err := q.precondition(q.preconditioner, q.work, d)
	q.scaleTo(d, gamma, q.work)
	return err
}

func (r *run) precondition(p Preconditioner, dst, v []float64) error {
	return failure("preconditioning", p.Precondition(dst, v, r.cur.x))
}

func (q *quasiNewton) moved(l *Line) {
	l.measureSecant(q.next, q.cur)
	if !(l.sy > 1e-10*l.PrevStep*-l.Slope) {
		// Without upward curvature the pair would spoil the matrix, and the old
		// pairs would repeat the same short step. Start over with a longer one.
		q.used, q.length = 0, 2*l.PrevStep*norm(l.Dir)
		return
	}
	p := q.push()
	q.addScaledTo(p.s, q.cur.x, -1, q.next.x)
	q.addScaledTo(p.y, q.cur.g, -1, q.next.g)
	p.sy = l.sy
}

// push returns the place for the newest pair, which may be that of the oldest.
func (q *quasiNewton) push() *secant {
	q.used = min(q.used+1, len(q.pairs))
	p := q.pairs[q.used-1]
	copy(q.pairs[1:q.used], q.pairs)
	q.pairs[0] = p
	return &q.pairs[0]
}

func (q *quasiNewton) forget() { q.used, q.length = 0, 0 }
