package optim

import (
	"cmp"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// SGD is stochastic gradient descent with momentum: v ← Momentum·v + g, then
// x ← x − rate·v, where g is the gradient of a mini-batch.
//
// An iteration is an epoch: one pass over the shuffled rows of a [Batcher],
// and then one Eval for the Observer, the tests and the best point. For any
// other Function it is one update with the whole gradient.
type SGD struct {
	Rate      float64 // default 0.01; with LineSearch, the first trial, default 1/‖g‖
	Momentum  float64 // default none
	BatchSize int     // default 32
	Seed      uint64  // of the shuffle
	Schedule  Schedule
	// LineSearch finds the rate by an Armijo search on each mini-batch, with
	// c = 0.5, from a trial that doubles over an epoch. The rate found is then
	// multiplied by the schedule's factor and by 1 − Momentum.
	LineSearch bool
}

func (m SGD) traits() traits {
	return traits{name: "sgd", kind: miniBatch, stochastic: true, rated: !m.LineSearch, defaultRate: 0.01}
}

func (m SGD) validate() error {
	return firstError(positive("the rate", m.Rate), fraction("the momentum", m.Momentum),
		positive("the batch size", m.BatchSize), m.Schedule.validate())
}

func (m SGD) edit(change func(fields)) Method {
	change(fields{rate: &m.Rate, momentum: &m.Momentum, batchSize: &m.BatchSize, seed: &m.Seed, schedule: &m.Schedule, lineSearch: &m.LineSearch})
	return m
}

func (m SGD) start(r *run) iterator {
	e := newEpochs(r, m.BatchSize, m.Seed, m.Schedule)
	s := &sgd{epochs: e, momentum: m.Momentum, rate: cmp.Or(m.Rate, 0.01), velocity: vector(r.n)}
	if m.LineSearch {
		s.rate, s.trial = m.Rate, vector(r.n)
	}
	e.update = s.update
	return e
}

type sgd struct {
	*epochs
	momentum, rate float64
	velocity       []float64
	trial          []float64 // nil without a line search
	searched       bool
}

func (s *sgd) update(x []float64, b batch, factor float64) error {
	if s.trial != nil {
		if err := s.searchRate(x, b); err != nil {
			return err
		}
		factor *= 1 - s.momentum
	}
	s.alpha = s.rate * factor
	floats.AddScaledTo(s.velocity, b.g, s.momentum, s.velocity)
	floats.AddScaled(x, -s.alpha, s.velocity)
	return nil
}

// searchRate is the stochastic line search of Vaswani and others.
func (s *sgd) searchRate(x []float64, b batch) error {
	squares := floats.Dot(b.g, b.g)
	if squares == 0 || s.rate > 0 && s.rate*squares <= 10*s.noise(b.f) {
		return nil // this batch says nothing about the rate
	}
	rate := cmp.Or(s.rate, 1/math.Sqrt(squares))
	if s.rate > 0 && s.searched {
		rate *= math.Exp2(b.share)
	}
	s.searched = true
	for range 200 {
		f, err := s.evalBatch(nil, floats.AddScaledTo(s.trial, x, -rate, b.g), b.rows)
		if err != nil {
			return err
		}
		if finite(f) && f <= b.f-rate*squares/2+s.noise(b.f) {
			break
		}
		s.rejected++
		rate *= 0.7
	}
	s.rate = rate
	return nil
}

// Adam is the method of Kingma and Ba. It keeps running means m of the
// mini-batch gradient and v of its square, corrects them for having started at
// zero, and updates x ← x − rate·m/(√v + Epsilon). An iteration is an epoch, as
// for [SGD].
type Adam struct {
	Rate      float64 // default 0.001
	Beta1     float64 // the decay of m; default 0.9, and Off for none
	Beta2     float64 // the decay of v; default 0.999
	Epsilon   float64 // default 1e-8
	BatchSize int     // default 32
	Seed      uint64  // of the shuffle
	Schedule  Schedule
}

func (Adam) traits() traits {
	return traits{name: "adam", kind: miniBatch, stochastic: true, rated: true, adaptive: true, defaultRate: 0.001}
}

func (m Adam) validate() error {
	if m.Beta1 == Off {
		m.Beta1 = 0
	}
	return firstError(positive("the rate", m.Rate), fraction("beta1", m.Beta1), fraction("beta2", m.Beta2),
		positive("epsilon", m.Epsilon), positive("the batch size", m.BatchSize), m.Schedule.validate())
}

func (m Adam) edit(change func(fields)) Method {
	change(fields{rate: &m.Rate, momentum: &m.Beta1, batchSize: &m.BatchSize, seed: &m.Seed, schedule: &m.Schedule})
	return m
}

func (m Adam) start(r *run) iterator {
	e := newEpochs(r, m.BatchSize, m.Seed, m.Schedule)
	rate, floor := cmp.Or(m.Rate, 0.001), cmp.Or(m.Epsilon, 1e-8)
	beta1, beta2 := max(cmp.Or(m.Beta1, 0.9), 0), cmp.Or(m.Beta2, 0.999)
	mean, square := vector(r.n), vector(r.n)
	var weight1, weight2 float64 // 1 − βᵗ
	e.update = func(x []float64, b batch, factor float64) error {
		weight1, weight2 = beta1*weight1+(1-beta1), beta2*weight2+(1-beta2)
		r.alpha = rate * factor
		step, unbias := r.alpha/weight1, 1/weight2
		for i, g := range b.g {
			mean[i] = beta1*mean[i] + (1-beta1)*g
			square[i] = beta2*square[i] + (1-beta2)*g*g
			x[i] -= step * mean[i] / (math.Sqrt(square[i]*unbias) + floor)
		}
		return nil
	}
	return e
}

// batch is an evaluated mini-batch.
type batch struct {
	rows  []int // nil for the whole function
	share float64
	f     float64
	g     []float64
}

// epochs is the iterator that SGD and Adam share.
type epochs struct {
	*run
	update   func(x []float64, b batch, factor float64) error
	schedule scheduler
	size     int
	rng      *rand.Rand
	order    []int
}

func newEpochs(r *run, size int, seed uint64, s Schedule) *epochs {
	return &epochs{
		run: r, size: cmp.Or(size, 32), schedule: newScheduler(s, r.opts.MaxIter),
		rng: rand.New(rand.NewPCG(seed, 0)),
	}
}

func (e *epochs) search() error {
	x := e.next.x
	copy(x, e.cur.x)
	var err error
	if e.batcher != nil && e.batcher.NumRows() > e.size {
		err = e.pass(x)
	} else {
		err = e.apply(x, batch{share: 1, f: e.cur.f, g: e.cur.g}, 0, 1)
	}
	if err != nil {
		return err
	}
	if !finite(norm(x)) {
		return e.overflow()
	}
	if err := e.evaluate(e.next); err != nil {
		return err
	}
	if !e.next.finite() {
		return e.overflow()
	}
	return nil
}

func (e *epochs) overflow() error {
	return ended(Diverged, "f or its gradient ceased to be finite in epoch %d: the rate %.3g is too high", e.iter+1, e.alpha)
}

// pass splits the rows evenly among the batches, because a last batch of a few
// rows would end every epoch with its noisiest update.
func (e *epochs) pass(x []float64) error {
	e.shuffle()
	rows := len(e.order)
	batches := (rows + e.size - 1) / e.size
	for k, start := 0, 0; k < batches; k++ {
		end := start + (rows-start)/(batches-k)
		b := batch{rows: e.order[start:end], share: 1 / float64(batches), g: e.next.g}
		var err error
		if b.f, err = e.evalBatch(b.g, x, b.rows); err != nil {
			return err
		}
		if !finite(b.f) {
			return e.overflow()
		}
		if err := e.apply(x, b, k, batches); err != nil {
			return err
		}
		start = end
	}
	return nil
}

func (e *epochs) shuffle() {
	if rows := e.batcher.NumRows(); len(e.order) != rows {
		e.order = make([]int, rows)
		for i := range e.order {
			e.order[i] = i
		}
	}
	e.rng.Shuffle(len(e.order), func(i, j int) { e.order[i], e.order[j] = e.order[j], e.order[i] })
}

// apply makes update k of an epoch's batches.
func (e *epochs) apply(x []float64, b batch, k, batches int) error {
	epoch := float64(e.iter)
	factor := e.schedule.factor(epoch+float64(k)/float64(batches), epoch+float64(k+1)/float64(batches))
	err := e.update(x, b, factor)
	e.average(x, e.iter+1)
	return err
}

func (e *epochs) evalBatch(grad, x []float64, rows []int) (float64, error) {
	if rows == nil {
		return e.eval(grad, x)
	}
	if err := e.interrupted(); err != nil {
		return 0, err
	}
	e.counts.Batches++
	e.counts.BatchRows += len(rows)
	f, err := e.batcher.EvalBatch(grad, x, rows)
	return f, failure("evaluating a mini-batch", err)
}

func (e *epochs) moved() { e.schedule.record(e.iter, e.cur.f) }
