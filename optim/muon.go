package optim

import (
	"cmp"
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/parallel"
)

// Muon is the method of Jordan and others (2024). For each matrix it takes
// Nesterov's momentum and brings all its singular values near 1, by five
// Newton-Schulz steps. As in Liu and others (2025) the result is multiplied by
// 0.2·√max(rows, columns), so that AdamW's rates and decay suit it.
//
// Use it for networks, on which it often needs fewer steps than [AdamW]. An r×c
// matrix with r ≤ c costs 10r²(2c + r) operations an update, so prefer batches
// of several hundred rows. Options.Shapes tells it the matrices, and a tensor of
// more dimensions has its first as rows. Vectors and embeddings get AdamW's steps.
type Muon struct {
	Rate        float64 // default 0.001
	WeightDecay float64 // as in AdamW; default none
	Momentum    float64 // also the Beta1 of AdamW's steps; default 0.95, and Off for none
	Beta2       float64 // of AdamW's steps; default 0.999
	Epsilon     float64 // of AdamW's steps; default 1e-8
	BatchSize   int     // default 32
	Seed        uint64  // of the shuffle
	Schedule    Schedule
	Clip        float64 // as in SGD
	EMA         float64 // as in SGD
}

func (Muon) traits() traits {
	return traits{name: "muon", kind: miniBatch, stochastic: true, rated: true, adaptive: true, defaultRate: 0.001}
}

func (m Muon) recipe() recipe {
	return recipe{mover: byMuon, beta1: orOff(m.Momentum, 0.95), beta2: cmp.Or(m.Beta2, 0.999), epsilon: cmp.Or(m.Epsilon, 1e-8), weightDecay: orOff(m.WeightDecay, 0)}
}

func (m Muon) edit(change func(fields)) Method {
	change(fields{rate: &m.Rate, momentum: &m.Momentum, batchSize: &m.BatchSize, seed: &m.Seed, schedule: &m.Schedule,
		beta2: &m.Beta2, clip: &m.Clip, ema: &m.EMA, weightDecay: &m.WeightDecay})
	return m
}

func (m Muon) validate() error       { return validateBatchMethod(m) }
func (m Muon) start(r *run) iterator { return newEpochs(r, m) }

// muon keeps each matrix's momentum where moments would keep its mean.
type muon[T float32 | float64] struct {
	*moments[T]
	matrices []*orthogonalizer[T] // by tensor; nil for a vector
	workers  int
	whole    func(worker, task int)
}

func newMuon[T float32 | float64](u *update[T], r recipe) rule {
	m := &muon[T]{moments: makeMoments(u, r), matrices: make([]*orthogonalizer[T], len(u.shapes)), workers: len(u.scratch)}
	m.task = func(_, task int) {
		if p := m.lazy[task]; !m.isMatrix(p.tensor) {
			m.move(p)
		}
	}
	m.whole = func(_, tensor int) {
		if m.isMatrix(tensor) {
			m.moveMatrix(tensor)
		}
	}
	return m
}

func (m *muon[T]) isMatrix(tensor int) bool {
	s := m.shapes[tensor]
	return min(s.rows, s.cols) > 1 && m.tensors[tensor].Rows == nil
}

func (m *muon[T]) apply() {
	m.moments.apply()
	parallel.Brief(m.workers, len(m.shapes), m.whole)
}

func (m *muon[T]) moveMatrix(tensor int) {
	s, t := m.shapes[tensor], m.tensors[tensor]
	if m.matrices[tensor] == nil {
		m.matrices[tensor] = newOrthogonalizer[T](s.rows, s.cols)
	}
	o, mean, fresh := m.matrices[tensor], m.mean[s.at:][:s.size()], T((1-m.beta1)*m.gradScale)
	kernel.Axpby(mean, fresh, t.Grad, T(m.beta1))
	copy(o.x, mean)
	kernel.Axpby(o.x, fresh, t.Grad, T(m.beta1))
	o.orthogonalize()
	kernel.Axpby(t.Values, T(-m.rate*0.2*math.Sqrt(float64(max(s.rows, s.cols)))), o.x, T(m.shrink()))
}

// orthogonalizer works on the transpose of a wide matrix, so that XᵀX is small.
type orthogonalizer[T float32 | float64] struct {
	rows, cols   int
	x, next      []T
	gram, factor []T
}

func newOrthogonalizer[T float32 | float64](rows, cols int) *orthogonalizer[T] {
	short := min(rows, cols)
	return &orthogonalizer[T]{rows: rows, cols: cols, x: make([]T, rows*cols), next: make([]T, rows*cols),
		gram: make([]T, short*short), factor: make([]T, short*short)}
}

// orthogonalize scales x to length 1, and then five times maps each singular
// value σ to aσ + bσ³ + cσ⁵.
func (o *orthogonalizer[T]) orthogonalize() {
	const a, b, c = 3.4445, -4.7750, 2.0315
	length := math.Sqrt(float64(kernel.Dot(o.x, o.x)))
	if length < 1e-18 { // the squares would be lost in float32
		clear(o.x)
		return
	}
	kernel.Affine(o.x, o.x, T(1/length), 0)
	long, n := max(o.rows, o.cols), min(o.rows, o.cols)
	if o.rows < o.cols {
		o.transpose(n, long)
		defer o.transpose(long, n)
	}
	for range 5 {
		kernel.Product(n, n, long, o.x, 1, n, o.x, n, o.gram, n)
		kernel.Product(n, n, n, o.gram, n, 1, o.gram, n, o.factor, n)
		kernel.Axpby(o.factor, b, o.gram, c)
		for i := range n {
			o.factor[i*n+i] += a
		}
		kernel.Product(long, n, n, o.x, n, 1, o.factor, n, o.next, n)
		o.x, o.next = o.next, o.x
	}
}

func (o *orthogonalizer[T]) transpose(rows, cols int) {
	kernel.Transpose(o.next, o.x, rows, cols)
	o.x, o.next = o.next, o.x
}
