package optim

import (
	"cmp"
	"math"

	"github.com/descent/descent/internal/kernel"
)

// Prodigy is Adam with the rate of Mishchenko and Defazio (2024): an estimate d
// of the distance to the minimum, which starts at 1e-6 and grows as long as the
// gradients keep pointing away from the start.
//
// Use it to avoid a search for the rate, with a falling [Schedule]. An update
// takes about twice as long as [Adam]'s, and it keeps four vectors.
type Prodigy struct {
	Rate        float64 // multiplies d; default 1
	WeightDecay float64 // as in AdamW, with d in the rate; default none
	Beta1       float64 // the decay of m; default 0.9, and Off for none
	Beta2       float64 // the decay of v; default 0.999
	Epsilon     float64 // default 1e-8
	BatchSize   int     // default 32
	Seed        uint64  // of the shuffle
	Schedule    Schedule
	Clip        float64 // as in SGD
	EMA         float64 // as in SGD
}

func (Prodigy) traits() traits {
	return traits{name: "prodigy", kind: miniBatch, stochastic: true, rated: true, adaptive: true, defaultRate: 1}
}

func (m Prodigy) recipe() recipe {
	return recipe{mover: byProdigy, beta1: orOff(m.Beta1, 0.9), beta2: cmp.Or(m.Beta2, 0.999), epsilon: cmp.Or(m.Epsilon, 1e-8), weightDecay: orOff(m.WeightDecay, 0)}
}

func (m Prodigy) edit(change func(fields)) Method {
	change(fields{rate: &m.Rate, momentum: &m.Beta1, batchSize: &m.BatchSize, seed: &m.Seed, schedule: &m.Schedule,
		beta2: &m.Beta2, clip: &m.Clip, ema: &m.EMA, weightDecay: &m.WeightDecay})
	return m
}

func (m Prodigy) validate() error       { return validateBatchMethod(m) }
func (m Prodigy) start(r *run) iterator { return newEpochs(r, m) }

const firstDistance = 1e-6

// prodigy measures d in units of firstDistance, which keeps the moments within
// the range of float32.
type prodigy[T float32 | float64] struct {
	*update[T]
	recipe
	mean, square, start, drift []T // drift is the paper's s
	started                    bool
	distance, progress         float64 // progress is the paper's r
	weight                     float64 // of this gradient in drift and progress
	sums                       []prodigySums
	task                       func(worker, task int)
}

type prodigySums struct{ progress, drift float64 }

func newProdigy[T float32 | float64](u *update[T], r recipe) rule {
	p := &prodigy[T]{update: u, recipe: r, distance: 1, sums: make([]prodigySums, len(u.dense)),
		mean: u.vector(), square: u.vector(), start: u.vector(), drift: u.vector()}
	u.ledger.keep(&p.started, &p.distance, &p.progress)
	p.task = p.move
	return p
}

func (p *prodigy[T]) apply() {
	keep := math.Sqrt(p.beta2)
	p.weight = (1 - keep) * p.rate * p.distance * p.distance * p.gradScale
	p.rate *= p.distance * firstDistance
	p.forEach(p.dense, p.task)
	p.started = true
	p.progress *= keep
	drift := 0.0
	for _, sum := range p.sums {
		p.progress += p.weight * sum.progress
		drift += sum.drift
	}
	if drift > 0 {
		p.distance = max(p.distance, p.progress/drift/firstDistance)
	}
}

func (p *prodigy[T]) move(worker, task int) {
	x, grad, at := p.view(p.dense[task])
	n := len(x)
	start, drift, work := p.start[at:][:n], p.drift[at:][:n], p.scratch[worker][:n]
	if !p.started {
		copy(start, x)
	}
	kernel.Sub(work, start, x)
	progress := kernel.Dot(grad, work)
	kernel.Axpby(drift, T(p.weight), grad, T(math.Sqrt(p.beta2)))
	kernel.Abs(work, drift)
	p.sums[task] = prodigySums{float64(progress), float64(kernel.Sum(work))}
	kernel.Adam(x, p.mean[at:][:n], p.square[at:][:n], grad, kernel.AdamStep{Beta1: p.beta1, Beta2: p.beta2,
		GradScale: p.gradScale * p.distance, Rate: p.rate, Epsilon: p.epsilon * p.distance, Shrink: p.shrink()})
}
