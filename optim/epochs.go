package optim

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// batchMethod is a method that is a chain of rules, applied to each mini-batch.
type batchMethod interface {
	Method
	recipe() recipe
}

func validateBatchMethod(m batchMethod) error {
	s, r := Describe(m).Settings, m.recipe()
	return firstError(positive("the rate", s.Rate), fraction("the momentum (beta1)", r.beta1), fraction("beta2", r.beta2),
		positive("epsilon", r.epsilon), positive("the weight decay", r.weightDecay), positive("the clipping length", s.Clip),
		fraction("the moving average's decay", orOff(s.EMA, 0)), positive("the batch size", s.BatchSize), s.Schedule.validate())
}

// orOff resolves a setting in which zero means the default and Off means zero.
func orOff(v, preset float64) float64 {
	if v == Off {
		return 0
	}
	return cmp.Or(v, preset)
}

// batch is an evaluated mini-batch.
type batch struct {
	size  int   // 0 for the whole function
	rows  []int // nil for a Dealer's batch
	share float64
	f     float64
	g     []float64
}

// epochs is the one loop of the mini-batch methods.
type epochs struct {
	*run
	updater  *Updater[float64]
	tensors  []Tensor[float64]
	searcher *rateSearch // or nil

	// If the iterate is an average, live is where the updates happen, and shown
	// the last iterate, by which a move of the caller's is noticed.
	live, shown []float64

	size     int
	seed     uint64
	rng      *rand.Rand
	order    []int
	shuffles int // made so far, which lags behind passes after a restore
	passes   int
}

func newEpochs(r *run, m batchMethod) *epochs {
	d, opts := Describe(m), r.opts
	if len(opts.Shapes) == 0 {
		opts.Shapes = [][]int{{r.n}}
	}
	e := &epochs{run: r, size: cmp.Or(d.BatchSize, 32), seed: d.Seed, rng: rand.New(rand.NewPCG(d.Seed, 0)),
		tensors: make([]Tensor[float64], len(opts.Shapes))}
	perEpoch := d.Schedule.StepsPerEpoch
	if e.drawsBatches() {
		perEpoch = 1
	}
	e.updater = newUpdater[float64](m, opts, perEpoch)
	r.ledger = &e.updater.ledger
	r.ledger.keep(&e.passes)
	if d.Averages {
		e.live, e.shown = slices.Clone(r.cur.x), slices.Clone(r.cur.x)
		r.ledger.keep(e.live, e.shown)
	}
	return e
}

func (e *epochs) numRows() int {
	switch {
	case e.dealer != nil:
		return e.dealer.NumRows()
	case e.batcher != nil:
		return e.batcher.NumRows()
	}
	return 0
}

func (e *epochs) drawsBatches() bool { return e.numRows() > e.size }

func (e *epochs) search() error {
	x := e.next.x
	if e.live == nil {
		copy(x, e.cur.x)
	} else if x = e.live; !slices.Equal(e.cur.x, e.shown) {
		copy(x, e.cur.x)
		e.updater.RestartAverage()
	}
	step := e.updateOnce
	if e.drawsBatches() {
		step = e.pass
	}
	if err := step(x); err != nil {
		return err
	}
	if e.live != nil {
		copy(e.next.x, x)
		e.updater.averager.average(e.next.x)
		copy(e.shown, e.next.x)
	}
	if !finite(norm(e.next.x)) {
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
	return ended(Diverged, "f or its gradient ceased to be finite in epoch %d: the rate %.3g is too high",
		e.iter/e.updater.schedule.perEpoch+1, e.alpha)
}

// updateOnce takes the whole function for a batch.
func (e *epochs) updateOnce(x []float64) (err error) {
	perEpoch := e.updater.schedule.perEpoch
	b := batch{share: 1 / float64(perEpoch), f: e.cur.f, g: e.cur.g}
	if e.live != nil {
		b.g = e.next.g
		if b.f, err = e.eval(b.g, x); err != nil {
			return err
		}
	}
	return e.apply(x, b, e.iter, perEpoch)
}

// pass splits the rows evenly among the batches, because a last batch of a few
// rows would end every epoch with its noisiest update.
func (e *epochs) pass(x []float64) error {
	for e.passes++; e.shuffles < e.passes && e.dealer == nil; e.shuffles++ {
		e.shuffle()
	}
	rows := e.numRows()
	batches := (rows + e.size - 1) / e.size
	for k, start := 0, 0; k < batches; k++ {
		end := start + (rows-start)/(batches-k)
		b := batch{size: end - start, share: 1 / float64(batches), g: e.next.g}
		if e.dealer == nil {
			b.rows = e.order[start:end]
		} else if err := e.dealer.Deal(e.seed, e.passes, k, batches); err != nil {
			return failure("drawing a mini-batch", err)
		}
		var err error
		if b.f, err = e.evalBatch(b.g, x, b); err != nil {
			return err
		}
		if err := e.apply(x, b, e.iter*batches+k, batches); err != nil {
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

// apply makes the update with the given number, of which perEpoch make an epoch.
func (e *epochs) apply(x []float64, b batch, step, perEpoch int) error {
	if !finite(b.f) {
		return e.overflow()
	}
	u := e.updater
	rate, factor := u.rate, u.schedule.factorAt(step, perEpoch)
	if s := e.searcher; s != nil {
		if err := s.searchRate(x, b); err != nil {
			return err
		}
		rate, factor = s.rate, factor*s.damping
	}
	for i, s := range u.shapes {
		e.tensors[i] = Tensor[float64]{Values: x[s.at:][:s.size()], Grad: b.g[s.at:][:s.size()]}
	}
	u.step(e.tensors, rate*factor)
	e.alpha = u.Rate()
	e.average(x, e.iter+1)
	return nil
}

func (e *epochs) evalBatch(grad, x []float64, b batch) (f float64, err error) {
	if b.size == 0 {
		return e.eval(grad, x)
	}
	if err := e.interrupted(); err != nil {
		return 0, err
	}
	e.counts.Batches++
	e.counts.BatchRows += b.size
	if e.dealer != nil {
		f, err = e.dealer.EvalDealt(grad, x)
	} else {
		f, err = e.batcher.EvalBatch(grad, x, b.rows)
	}
	return f, failure("evaluating a mini-batch", err)
}

func (e *epochs) moved() { e.updater.schedule.recordStep(e.iter, e.cur.f) }
