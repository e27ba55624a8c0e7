package optim

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

// SGD is the stochastic gradient descent of Robbins and Monro (1951), with
// Polyak's momentum: v ← Momentum·v + g, then x ← x − rate·v, where g is the
// gradient of a mini-batch.
//
// Use it for many rows of well-scaled columns, when two or three digits are
// enough. An update costs one gradient of a batch, and it keeps one vector.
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

	WeightDecay float64 // as in AdamW; default none
	// Clip, if positive, scales down any gradient that is longer than this.
	Clip float64
	// EMA, if positive, makes the iterate an exponential moving average of the
	// weights, which keeps this share of itself at each update, such as 0.99.
	EMA float64
}

func (m SGD) traits() traits {
	return traits{name: "sgd", kind: miniBatch, stochastic: true, rated: !m.LineSearch, defaultRate: 0.01}
}

func (m SGD) recipe() recipe {
	return recipe{mover: byMomentum, beta1: orOff(m.Momentum, 0), weightDecay: orOff(m.WeightDecay, 0)}
}

func (m SGD) edit(change func(fields)) Method {
	change(fields{rate: &m.Rate, momentum: &m.Momentum, batchSize: &m.BatchSize, seed: &m.Seed, schedule: &m.Schedule,
		lineSearch: &m.LineSearch, clip: &m.Clip, ema: &m.EMA, weightDecay: &m.WeightDecay})
	return m
}

func (m SGD) validate() error { return validateBatchMethod(m) }

func (m SGD) start(r *run) iterator {
	e := newEpochs(r, m)
	if m.LineSearch {
		e.searcher = &rateSearch{epochs: e, rate: m.Rate, damping: 1 - m.Momentum, trial: vector(r.n)}
		r.ledger.keep(&e.searcher.rate, &e.searcher.searched)
	}
	return e
}

// rateSearch is the stochastic line search of Vaswani and others (2019).
type rateSearch struct {
	*epochs
	rate, damping float64
	trial         []float64
	searched      bool
}

func (s *rateSearch) searchRate(x []float64, b batch) error {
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
		f, err := s.evalBatch(nil, floats.AddScaledTo(s.trial, x, -rate, b.g), b)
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
