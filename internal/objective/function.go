package objective

import (
	"errors"
	"fmt"
	"slices"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/slab"
	"github.com/descent/descent/optim"
)

// rowSums is the weighted sum of the loss over this process's rows.
type rowSums interface {
	Eval(grad, theta []float64) (float64, error)
	EvalBlock(grad, theta []float64, block *matrix.Block) (float64, error)
	HessVec(dst, theta, v []float64) error
}

// Function is the objective without its L1 term, in the variables that Shape
// describes. It serves one call at a time.
type Function struct {
	Data   Data
	Totals Totals
	Shape  Shape
	Loss   *Loss
	Anchors

	penalty        Penalties
	penaltyVersion int
	scratch        []float64

	sums   rowSums
	engine *fused.Engine // nil for a network

	passes *float64 // shared with samples
	share  float64  // of all rows
	last   evaluation
	line   struct{ x, d, at, grad []float64 }
	dealer dealer
	batch  struct {
		walk  *matrix.Walk
		block matrix.Block
	}
}

// evaluation remembers the mean loss at one point. It spares a pass whenever a
// run starts where another ended, as along a penalty path.
type evaluation struct {
	x    []float64
	sums []float64 // the value, then the gradient
}

// room returns space for the sums at a point of the given size.
func (e *evaluation) room(size int) []float64 {
	if cap(e.sums) <= size {
		e.x, e.sums = slab.Make[float64](size)[:0], slab.Make[float64](1+size)
	}
	return e.sums[:1+size]
}

// New returns the objective of a loss on data, with no penalty.
func New(loss *Loss, data Data, intercept bool) (*Function, error) {
	totals, err := data.Totals()
	if err != nil {
		return nil, err
	}
	return NewWithTotals(loss, data, totals, intercept)
}

// NewWithTotals is New for data whose totals are at hand.
func NewWithTotals(loss *Loss, data Data, totals Totals, intercept bool) (*Function, error) {
	if !(totals.Weight > 0) {
		return nil, errors.New("no row is left to fit")
	}
	f := &Function{Data: data, Totals: totals, Loss: loss, passes: new(float64), share: 1}
	f.Shape = NewShape(loss, data.Source.Layout().Cols, intercept)
	return f, f.prepare()
}

func (f *Function) prepare() (err error) {
	if !f.Shape.IsNetwork() {
		f.engine = fused.New(f.Data.Source, f.Loss.engineConfig(f.Data, f.Shape))
		f.sums = f.engine
	} else if f.sums, err = newNetwork(f.Loss.Model, f.Data, f.Shape); err != nil {
		return fmt.Errorf("the %s loss: %w", f.Loss.Model.Name(), err)
	}
	return nil
}

// sibling returns a function with f's settings and count of passes, which
// remembers nothing. The caller may change it, and must then call prepare.
func (f *Function) sibling() *Function {
	return &Function{
		Data: f.Data, Totals: f.Totals, Shape: f.Shape, Loss: f.Loss, Anchors: f.Anchors, penalty: f.penalty,
		passes: f.passes, share: f.share,
	}
}

// With returns f with a variant of its loss. Passes of either count for both.
func (f *Function) With(loss *Loss) (*Function, error) {
	variant := f.sibling()
	variant.Loss = loss
	return variant, variant.prepare()
}

// On returns f on another matrix of the same layout, which stands for its own. A pass
// over that counts for f too, by its share of the rows.
func (f *Function) On(source matrix.Source) (_ *Function, err error) {
	variant := f.sibling()
	variant.Data.Source = source
	if variant.Totals, err = variant.Data.Totals(); err != nil {
		return nil, err
	}
	variant.share *= variant.Totals.Rows / f.Totals.Rows
	return variant, variant.prepare()
}

// Fresh returns a copy of f that remembers no point and has made no pass.
func (f *Function) Fresh() (*Function, error) {
	fresh := f.sibling()
	fresh.passes = new(float64)
	return fresh, fresh.prepare()
}

// Passes returns how many times the data have been read, samples and batches
// counting for their share.
func (f *Function) Passes() float64 { return *f.passes }

// CountPass records one reading of the rows.
func (f *Function) CountPass() { *f.passes += f.share }

// Can tells optimizers which of the optional methods are cheap.
func (f *Function) Can(want optim.Capability) bool {
	have := optim.CanHessVec
	if f.engine != nil && f.Shape.Size() <= MaxHessianSize {
		have |= optim.CanHessian
	}
	if f.engine != nil && f.Data.InMemory() {
		have |= optim.CanLine
	}
	if f.Data.InMemory() && f.Data.Reducer == nil {
		have |= optim.CanBatch
	} else {
		have |= optim.CanDeal
	}
	return have&want == want
}

// MaxHessianSize is the most variables for which a Hessian is formed.
const MaxHessianSize = 4096

// mean turns this process's sums into means over all rows.
func (f *Function) mean(sums []float64) error {
	if err := f.Data.Reduce(sums); err != nil {
		return err
	}
	parallel.Runs(f.Data.Threads, len(sums), func(lo, hi int) { kernel.Affine(sums[lo:hi], sums[lo:], 1/f.Totals.Weight, 0) })
	return nil
}

// Eval returns the objective and, unless grad is nil, writes its gradient.
func (f *Function) Eval(grad, x []float64) (float64, error) {
	last := &f.last
	if len(last.sums) < 1+len(grad) || !slices.Equal(last.x, x) {
		last.x = last.x[:0]
		last.sums = last.room(len(x))[:1+len(grad)]
		f.CountPass()
		var err error
		if last.sums[0], err = f.sums.Eval(last.sums[1:], x); err != nil {
			return 0, err
		}
		if err := f.mean(last.sums); err != nil {
			return 0, err
		}
		last.x = last.x[:len(x)]
		f.copy(last.x, x)
	}
	f.copy(grad, last.sums[1:])
	return last.sums[0] + f.penalize(grad, x), nil
}

func (f *Function) copy(dst, src []float64) {
	parallel.Runs(f.Data.Threads, len(dst), func(lo, hi int) { copy(dst[lo:hi], src[lo:]) })
}

// HessVec writes the Hessian at x times v to dst.
func (f *Function) HessVec(dst, x, v []float64) error { return f.hessVec(f.sums.HessVec, dst, x, v) }

// RoughHessVec is as in fused.Engine. The model must have no hidden layers.
func (f *Function) RoughHessVec(dst, x, v []float64) error {
	return f.hessVec(f.engine.RoughHessVec, dst, x, v)
}

func (f *Function) hessVec(product func(dst, x, v []float64) error, dst, x, v []float64) error {
	f.CountPass()
	if err := product(dst, x, f.masked(v)); err != nil {
		return err
	}
	if err := f.mean(dst); err != nil {
		return err
	}
	f.penalize(dst, v)
	return nil
}

// Hessian writes the Hessian at x to dst.
func (f *Function) Hessian(dst, x []float64) error {
	if err := f.LossHessian(dst, x, fused.Economy{}); err != nil {
		return err
	}
	f.AddHessian(dst)
	return nil
}

// LossHessian writes the Hessian of the mean loss alone. The same pass serves a
// following Eval at x.
func (f *Function) LossHessian(dst, x []float64, economy fused.Economy) error {
	f.CountPass()
	last, sums := &f.last, []float64(nil)
	if !slices.Equal(last.x, x) {
		last.sums = last.room(len(x))
		last.x = last.x[:0]
		sums = last.sums
	}
	if err := f.engine.EvalHessian(sums, dst, x, economy); err != nil {
		return err
	}
	if sums != nil {
		if err := f.mean(sums); err != nil {
			return err
		}
		last.x = append(last.x, x...)
	}
	return f.mean(dst)
}

// LossDiagonal writes the diagonal of the mean loss's Hessian, and to cross
// each variable's mixed derivative with its output's intercept.
func (f *Function) LossDiagonal(diagonal, cross, x []float64) error {
	return f.PooledDiagonal(diagonal, cross, nil, x)
}

// SetLine prepares EvalLine for the points x + α·d.
func (f *Function) SetLine(x, d []float64) error {
	f.CountPass()
	f.line.x, f.line.d = append(f.line.x[:0], x...), append(f.line.d[:0], d...)
	f.line.grad = slices.Grow(f.line.grad[:0], len(x))[:len(x)]
	return f.engine.SetLine(x, d)
}

// EvalLine returns the objective and its slope on the line.
func (f *Function) EvalLine(alpha float64) (value, slope float64, err error) {
	if value, slope, err = f.engine.EvalLine(alpha); err != nil {
		return 0, 0, err
	}
	sums := []float64{value, slope}
	if err := f.mean(sums); err != nil {
		return 0, 0, err
	}
	line := &f.line
	line.at = append(line.at[:0], line.x...)
	kernel.Axpy(line.at, alpha, line.d)
	clear(line.grad)
	penalty := f.penalize(line.grad, line.at)
	return sums[0] + penalty, sums[1] + kernel.Dot(line.grad, line.d), nil
}

// NumRows returns the rows from which batches are drawn.
func (f *Function) NumRows() int { return int(f.Totals.Rows) }

// EvalBatch estimates the objective and its gradient from the given rows.
func (f *Function) EvalBatch(grad, x []float64, rows []int) (float64, error) {
	if f.batch.walk == nil {
		f.batch.walk = matrix.NewWalk(f.Data.Source, 1)
	}
	if err := f.batch.walk.Gather(&f.batch.block, rows); err != nil {
		return 0, err
	}
	share := float64(len(rows)) / f.Totals.Rows
	*f.passes += share
	sum, err := f.sums.EvalBlock(grad, x, &f.batch.block)
	if err != nil {
		return 0, err
	}
	scale := 1 / (share * f.Totals.Weight)
	kernel.Affine(grad, grad, scale, 0)
	return sum*scale + f.penalize(grad, x), nil
}
