package optim

import (
	"math"

	"github.com/descent/descent/internal/kernel"
)

// recipe says how a method moves the weights. It is a plain value because a
// method's own functions cannot be generic in the precision.
type recipe struct {
	mover                 mover
	beta1, beta2, epsilon float64
	weightDecay           float64
}

type mover int

const (
	byMomentum mover = iota
	byMoments
	byScheduleFree
	byProdigy
	byMuon
)

// chain returns a method's rules in the order in which they apply.
func chain[T float32 | float64](u *update[T], r recipe, s Settings) (rules []rule) {
	if s.Clip > 0 {
		rules = append(rules, clip[T]{u, s.Clip})
	}
	if r.weightDecay > 0 {
		rules = append(rules, weightDecay[T]{u, r.weightDecay})
	}
	movers := [...]func(*update[T], recipe) rule{
		byMomentum: newMomentum[T], byMoments: newMoments[T], byScheduleFree: newScheduleFree[T], byProdigy: newProdigy[T], byMuon: newMuon[T],
	}
	rules = append(rules, movers[r.mover](u, r))
	if s.EMA > 0 {
		rules = append(rules, newMovingAverage(u, s.EMA))
	}
	return rules
}

// isDouble selects plain loops in float64, whose rounding is the same on every
// instruction set of a processor family.
func isDouble[T float32 | float64]() bool {
	_, is := any(T(0)).(float64)
	return is
}

// clip scales the gradient down to a greatest length.
type clip[T float32 | float64] struct {
	*update[T]
	most float64
}

func (c clip[T]) apply() {
	squares := 0.0
	for _, p := range c.lazy {
		_, grad, _ := c.view(p)
		if sum := float64(kernel.Dot(grad, grad)); finite(sum) {
			squares += sum
			continue
		}
		for _, g := range grad { // an exploding gradient overflows float32
			squares += float64(g) * float64(g)
		}
	}
	c.gradScale *= min(1, c.most/math.Sqrt(squares))
}

// weightDecay shrinks the weights apart from the gradient (Loshchilov and
// Hutter). The rule that moves them does it in the same pass.
type weightDecay[T float32 | float64] struct {
	*update[T]
	strength float64
}

func (w weightDecay[T]) apply() { w.decay = w.strength }

func (u *update[T]) shrink() float64 { return 1 - u.rate*u.decay }

// momentum is the step of SGD.
type momentum[T float32 | float64] struct {
	*update[T]
	beta     T
	velocity []T
	task     func(worker, task int)
}

func newMomentum[T float32 | float64](u *update[T], r recipe) rule {
	m := &momentum[T]{update: u, beta: T(r.beta1), velocity: u.vector()}
	m.task = m.move
	return m
}

func (m *momentum[T]) apply() { m.forEach(m.lazy, m.task) }

func (m *momentum[T]) move(_, task int) {
	x, grad, at := m.view(m.lazy[task])
	v, scale, rate, shrink := m.velocity[at:][:len(x)], T(m.gradScale), T(m.rate), T(m.shrink())
	if !isDouble[T]() {
		kernel.Axpby(v, scale, grad, m.beta)
		kernel.Axpby(x, -rate, v, shrink)
		return
	}
	for i, g := range grad {
		v[i] = scale*g + m.beta*v[i]
		x[i] = shrink*x[i] - rate*v[i]
	}
}

// moments is the step of Adam.
type moments[T float32 | float64] struct {
	*update[T]
	recipe
	mean, square     []T
	weight1, weight2 float64 // 1 − βᵗ, the sums of the running means' weights
	task             func(worker, task int)
}

func newMoments[T float32 | float64](u *update[T], r recipe) rule {
	m := makeMoments(u, r)
	m.task = func(_, task int) { m.move(m.lazy[task]) }
	return m
}

func makeMoments[T float32 | float64](u *update[T], r recipe) *moments[T] {
	m := &moments[T]{update: u, recipe: r, mean: u.vector(), square: u.vector()}
	u.ledger.keep(&m.weight1, &m.weight2)
	return m
}

func (m *moments[T]) apply() {
	m.tick()
	m.forEach(m.lazy, m.task)
}

func (m *moments[T]) tick() {
	m.weight1, m.weight2 = m.beta1*m.weight1+(1-m.beta1), m.beta2*m.weight2+(1-m.beta2)
}

func (m *moments[T]) move(p piece) {
	x, grad, at := m.view(p)
	mean, square := m.mean[at:][:len(x)], m.square[at:][:len(x)]
	if !isDouble[T]() {
		root := math.Sqrt(m.weight2)
		kernel.Adam(x, mean, square, grad, kernel.AdamStep{Beta1: m.beta1, Beta2: m.beta2, GradScale: m.gradScale,
			Rate: m.rate * root / m.weight1, Epsilon: m.epsilon * root, Shrink: m.shrink()})
		return
	}
	beta1, beta2, scale, shrink := T(m.beta1), T(m.beta2), T(m.gradScale), T(m.shrink())
	step, unbias, floor := T(m.rate/m.weight1), T(1/m.weight2), T(m.epsilon)
	for i, g := range grad {
		g *= scale
		mean[i] = beta1*mean[i] + (1-beta1)*g
		square[i] = beta2*square[i] + (1-beta2)*g*g
		x[i] = shrink*x[i] - step*mean[i]/(T(math.Sqrt(float64(square[i]*unbias)))+floor)
	}
}

// movingAverage is an exponential mean of the weights after each update. Like
// Adam's means it gives no weight to anything before the first.
type movingAverage[T float32 | float64] struct {
	*update[T]
	keep, weight float64
	mean         []T
	task         func(worker, task int)
}

func newMovingAverage[T float32 | float64](u *update[T], keep float64) rule {
	a := &movingAverage[T]{update: u, keep: keep, mean: u.vector()}
	u.ledger.keep(&a.weight)
	a.task = func(_, task int) {
		x, _, at := a.view(a.dense[task])
		share := T((1 - a.keep) / a.weight)
		kernel.Axpby(a.mean[at:][:len(x)], share, x, 1-share)
	}
	return a
}

func (a *movingAverage[T]) apply() {
	a.weight = a.keep*a.weight + (1 - a.keep)
	a.forEach(a.dense, a.task)
}

func (a *movingAverage[T]) average(x []T) {
	if a.weight > 0 {
		copy(x, a.mean)
	}
}

func (a *movingAverage[T]) restart() {
	a.weight = 0
	clear(a.mean)
}
