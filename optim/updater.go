package optim

import (
	"fmt"

	"github.com/descent/descent/internal/parallel"
)

// Tensor is one of the parameters that an [Updater] moves, in row-major order.
type Tensor[T float32 | float64] struct {
	Values, Grad []T
	// Rows, unless it is nil, lists without repeats the only rows in which Grad
	// is not zero, as for an embedding. SGD, Adam, AdamW and Muon then leave the
	// other rows and their moments alone, so that a step costs only those rows.
	Rows []int32
}

// Updater applies a mini-batch method to gradients that the caller computes, in
// either precision. An update allocates nothing, and its result does not depend
// on the number of threads. An Updater serves one call at a time.
type Updater[T float32 | float64] struct {
	update[T]
	rules    []rule
	averager averager[T] // or nil
	schedule scheduler
	rate     float64
	steps    int
}

// A rule is one link in the chain that makes up a method. It either prepares
// the update for the rules after it, or moves the weights.
type rule interface{ apply() }

// An averager is a rule whose result is not the point at which it wants gradients.
type averager[T float32 | float64] interface {
	// average replaces x, which holds all weights, by the result.
	average(x []T)
	restart()
}

// update is what the rules share: the tensors, and the numbers of this step.
type update[T float32 | float64] struct {
	tensors []Tensor[T]
	shapes  []shape
	size    int
	threads int
	ledger  ledger

	rate      float64 // with the schedule's factor
	gradScale float64 // multiplies the gradient
	decay     float64 // the share of x to remove, per unit of rate

	dense, lazy []piece // all values, and those with a gradient
	scratch     [][]T   // two pieces' worth for each worker
}

// shape sees a tensor as a matrix, which starts at a position among all weights.
type shape struct{ at, rows, cols int }

func (s shape) size() int { return s.rows * s.cols }

// piece is a task: a run of a tensor's values that fits the first-level cache.
type piece struct{ tensor, from, to int }

const pieceSize = 4096

// NewUpdater prepares a mini-batch method for tensors of the shapes in
// opts.Shapes. Of the other options it reads State, Threads, and MaxIter, which
// counts updates here and only tells a schedule how long the run is.
func NewUpdater[T float32 | float64](m Method, opts Options) (*Updater[T], error) {
	if err := Validate(m, opts); err != nil {
		return nil, err
	}
	method, ok := m.(batchMethod)
	if d := Describe(m); !ok || d.LineSearch {
		return nil, invalid("%s searches along a line, so it needs a Stepper", d.Name)
	}
	if len(opts.Shapes) == 0 {
		return nil, invalid("an Updater needs Options.Shapes")
	}
	u := newUpdater[T](method, opts, Describe(m).Schedule.StepsPerEpoch)
	return u, u.ledger.restore(opts.State)
}

// newUpdater takes opts.MaxIter to count iterations, of which so many make an epoch.
func newUpdater[T float32 | float64](m batchMethod, opts Options, perEpoch int) *Updater[T] {
	d := Describe(m)
	u := &Updater[T]{schedule: newScheduler(d.Schedule, opts.MaxIter, perEpoch), rate: d.Rate}
	if u.rate == 0 {
		u.rate = d.DefaultRate
	}
	u.layOut(opts.Shapes, opts.Threads)
	u.ledger.title = fmt.Sprintf("%s in %T on %v", d.Name, T(0), u.shapes)
	u.ledger.keep(&u.steps)
	u.schedule.register(&u.ledger)
	u.rules = chain(&u.update, m.recipe(), d.Settings)
	for _, r := range u.rules {
		if a, ok := r.(averager[T]); ok {
			u.averager = a
		}
	}
	return u
}

func (u *update[T]) layOut(shapes [][]int, threads int) {
	for i, dims := range shapes {
		s := shape{at: u.size, rows: 1}
		if len(dims) > 0 {
			s.rows = dims[0]
		}
		s.cols = product(dims) / s.rows
		u.shapes, u.size = append(u.shapes, s), u.size+s.size()
		u.dense = appendPieces(u.dense, i, 0, s.size())
	}
	if u.threads = 1; u.size > 8*pieceSize {
		u.threads = parallel.Threads(threads)
	}
	u.scratch = make([][]T, parallel.Threads(threads))
	for i := range u.scratch {
		u.scratch[i] = make([]T, 2*min(pieceSize, u.size))
	}
}

func product(dims []int) int {
	size := 1
	for _, dim := range dims {
		size *= dim
	}
	return size
}

func appendPieces(pieces []piece, tensor, from, to int) []piece {
	for ; from < to; from += pieceSize {
		pieces = append(pieces, piece{tensor, from, min(from+pieceSize, to)})
	}
	return pieces
}

// vector returns a number for each weight, as a part of the saved state.
func (u *update[T]) vector() []T {
	v := make([]T, u.size)
	u.ledger.keep(v)
	return v
}

// view returns a piece's weights and gradient, and its position among all weights.
func (u *update[T]) view(p piece) (x, grad []T, at int) {
	t := &u.tensors[p.tensor]
	return t.Values[p.from:p.to], t.Grad[p.from:p.to], u.shapes[p.tensor].at + p.from
}

func (u *update[T]) forEach(pieces []piece, do func(worker, task int)) {
	parallel.Brief(u.threads, len(pieces), do)
}

// Update moves the tensors' Values by one step, and leaves Grad as it is.
func (u *Updater[T]) Update(tensors []Tensor[T]) error {
	if err := u.check(tensors); err != nil {
		return err
	}
	u.step(tensors, u.rate*u.schedule.factorAt(u.steps, u.schedule.perEpoch))
	return nil
}

func (u *Updater[T]) check(tensors []Tensor[T]) error {
	if len(tensors) != len(u.shapes) {
		return invalid("there are %d tensors but %d shapes", len(tensors), len(u.shapes))
	}
	for i, t := range tensors {
		s := u.shapes[i]
		if len(t.Values) != s.size() || len(t.Grad) != s.size() {
			return invalid("tensor %d has %d values and a gradient of %d, but its shape holds %d", i, len(t.Values), len(t.Grad), s.size())
		}
		for _, row := range t.Rows {
			if row < 0 || int(row) >= s.rows {
				return invalid("tensor %d has no row %d", i, row)
			}
		}
	}
	return nil
}

func (u *Updater[T]) step(tensors []Tensor[T], rate float64) {
	u.tensors, u.update.rate, u.gradScale, u.decay = tensors, rate, 1, 0
	u.lazy = u.lazy[:0]
	for i, t := range tensors {
		s := u.shapes[i]
		if t.Rows == nil {
			u.lazy = appendPieces(u.lazy, i, 0, s.size())
		}
		for _, row := range t.Rows {
			u.lazy = appendPieces(u.lazy, i, int(row)*s.cols, int(row+1)*s.cols)
		}
	}
	for _, r := range u.rules {
		r.apply()
	}
	u.steps++
}

// Rate returns the rate of the last update, with the schedule's factor.
func (u *Updater[T]) Rate() float64 { return u.update.rate }

// Steps returns the number of updates so far.
func (u *Updater[T]) Steps() int { return u.steps }

// Record tells a [Plateau] schedule the loss of the batch that the last update
// used. The schedule goes by the mean of each epoch.
func (u *Updater[T]) Record(loss float64) { u.schedule.recordStep(u.steps, loss) }

// Average turns x, a copy of all tensors' Values joined in order, into the
// weights to predict with. They differ only if Description.Averages holds.
func (u *Updater[T]) Average(x []T) error {
	if len(x) != u.size {
		return invalid("x has %d elements but the shapes hold %d", len(x), u.size)
	}
	if u.averager != nil {
		u.averager.average(x)
	}
	return nil
}

// RestartAverage forgets earlier weights. Call it after replacing the Values.
func (u *Updater[T]) RestartAverage() {
	if u.averager != nil {
		u.averager.restart()
	}
}

// State returns the moments, the averages and the schedule's place, for
// Options.State. The tensors' Values are not in it.
func (u *Updater[T]) State() []byte { return u.ledger.save() }
