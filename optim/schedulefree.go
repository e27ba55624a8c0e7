package optim

import (
	"cmp"
	"math"

	"github.com/descent/descent/internal/kernel"
)

// ScheduleFree is Schedule-Free AdamW, by Defazio and others (2024). A point z
// takes Adam's steps without momentum, the result x is a mean of all z, and
// gradients are taken at y = Beta1·x + (1 − Beta1)·z.
//
// Use it when the length of the run is not known beforehand: the mean does what
// a falling rate would, so x is good whenever the run stops. It likes a warm-up
// and a rate a few times Adam's. It costs about the same as [Adam].
type ScheduleFree struct {
	Rate        float64 // default 0.0025
	WeightDecay float64 // as in AdamW, of y; default none
	Beta1       float64 // default 0.9
	Beta2       float64 // as in Adam; default 0.999
	Epsilon     float64 // default 1e-8
	BatchSize   int     // default 32
	Seed        uint64  // of the shuffle
	Schedule    Schedule
	Clip        float64 // as in SGD
}

func (ScheduleFree) traits() traits {
	return traits{name: "schedule-free", kind: miniBatch, stochastic: true, rated: true, adaptive: true, defaultRate: 0.0025, averages: true}
}

func (m ScheduleFree) recipe() recipe {
	return recipe{mover: byScheduleFree, beta1: orOff(m.Beta1, 0.9), beta2: cmp.Or(m.Beta2, 0.999), epsilon: cmp.Or(m.Epsilon, 1e-8), weightDecay: orOff(m.WeightDecay, 0)}
}

func (m ScheduleFree) edit(change func(fields)) Method {
	change(fields{rate: &m.Rate, momentum: &m.Beta1, batchSize: &m.BatchSize, seed: &m.Seed, schedule: &m.Schedule,
		beta2: &m.Beta2, clip: &m.Clip, weightDecay: &m.WeightDecay})
	return m
}

func (m ScheduleFree) validate() error {
	if m.Beta1 == Off {
		return invalid("schedule-free needs a momentum above zero")
	}
	return validateBatchMethod(m)
}

func (m ScheduleFree) start(r *run) iterator { return newEpochs(r, m) }

// scheduleFree keeps z − y, from which both z and x follow. The tensors hold y.
type scheduleFree[T float32 | float64] struct {
	*update[T]
	recipe
	offset, square []T
	weight2        float64 // as in moments
	weights        float64 // the sum of the squared rates
	share          float64 // of the newest z in the mean
	task           func(worker, task int)
}

func newScheduleFree[T float32 | float64](u *update[T], r recipe) rule {
	s := &scheduleFree[T]{update: u, recipe: r, offset: u.vector(), square: u.vector()}
	u.ledger.keep(&s.weight2, &s.weights)
	s.task = s.move
	return s
}

func (s *scheduleFree[T]) apply() {
	s.weight2 = s.beta2*s.weight2 + (1 - s.beta2)
	if s.weights += s.rate * s.rate; s.weights > 0 {
		s.share = s.rate * s.rate / s.weights
	}
	s.forEach(s.dense, s.task)
}

func (s *scheduleFree[T]) move(worker, task int) {
	y, grad, at := s.view(s.dense[task])
	n, root := len(y), math.Sqrt(s.weight2)
	offset, change, unused := s.offset[at:][:n], s.scratch[worker][:n], s.scratch[worker][n:2*n]
	copy(change, y)
	clear(unused)
	kernel.Adam(change, unused, s.square[at:][:n], grad, kernel.AdamStep{Beta2: s.beta2, GradScale: s.gradScale,
		Rate: s.rate * root, Epsilon: s.epsilon * root, Shrink: -s.rate * s.decay})
	// z has moved by change, and x by a share of the way to it.
	kept := 1 - s.share
	kernel.Axpy(y, T(s.share), offset)
	kernel.Axpy(y, T(1-s.beta1*kept), change)
	kernel.Axpby(offset, T(s.beta1*kept), change, T(kept))
}

func (s *scheduleFree[T]) average(y []T) { kernel.Axpy(y, T(1-1/s.beta1), s.offset) }
func (s *scheduleFree[T]) restart()      { clear(s.offset) }
