package optim

import (
	"context"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
)

// point is an evaluated point.
type point struct {
	x, g  []float64
	sub   []float64 // the least subgradient; g itself without a penalty
	f     float64   // with the L1 term
	gnorm float64   // ‖sub‖₂
}

func (p *point) finite() bool { return finite(p.f) && finite(p.gnorm) }

func (p *point) set(q *point) {
	copy(p.x, q.x)
	copy(p.g, q.g)
	if &p.sub[0] != &p.g[0] {
		copy(p.sub, q.sub)
	}
	p.f, p.gnorm = q.f, q.gnorm
}

// objective is the only way to the caller's function. It counts the calls,
// enforces the budgets and supplies the derivatives that the function lacks.
type objective struct {
	fn        Function
	hessVecer HessVecer
	hessianer Hessianer
	liner     Liner
	batcher   Batcher
	dealer    Dealer
	penalty   *penalty
	n         int

	ctx      context.Context
	began    time.Time
	maxEvals int
	maxTime  time.Duration
	counts   Counts

	shifted, unit []float64 // scratch for differences, made on first use
}

func newObjective(f Function, n int, opts Options) *objective {
	return &objective{
		fn: f, n: n, penalty: newPenalty(opts),
		hessVecer: optional[HessVecer](f, CanHessVec),
		hessianer: optional[Hessianer](f, CanHessian),
		liner:     optional[Liner](f, CanLine),
		batcher:   optional[Batcher](f, CanBatch),
		dealer:    optional[Dealer](f, CanDeal),
		ctx:       context.Background(), began: time.Now(),
		maxEvals: opts.MaxEvals, maxTime: opts.MaxTime,
	}
}

func (o *objective) newPoint() *point {
	p := &point{x: vector(o.n), g: vector(o.n), f: math.NaN(), gnorm: math.NaN()}
	p.sub = p.g
	if o.penalty != nil {
		p.sub = vector(o.n)
	}
	return p
}

// interrupted is checked before every costly call. The limits spare the first
// evaluation, so that a result always has a value.
func (o *objective) interrupted() error {
	if o.maxEvals > 0 && o.counts.Evaluations >= o.maxEvals && o.ctx.Err() == nil {
		return ended(EvaluationLimit, "reached the limit of %d evaluations", o.maxEvals)
	}
	return o.outOfTime()
}

// outOfTime is also checked within long computations.
func (o *objective) outOfTime() error {
	if err := o.ctx.Err(); err != nil {
		return err
	}
	if o.maxTime > 0 && o.counts.Evaluations > 0 && time.Since(o.began) >= o.maxTime {
		return ended(TimeLimit, "reached the time limit of %v", o.maxTime)
	}
	return nil
}

func (o *objective) eval(grad, x []float64) (float64, error) {
	if err := o.interrupted(); err != nil {
		return 0, err
	}
	o.counts.Evaluations++
	if grad != nil {
		o.counts.Gradients++
	}
	f, err := o.fn.Eval(grad, x)
	return f, failure("evaluating the function", err)
}

func failure(doing string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", doing, err)
}

// evaluate fills in p from p.x.
func (o *objective) evaluate(p *point) error {
	f, err := o.eval(p.g, p.x)
	if err != nil {
		return err
	}
	p.f, p.gnorm = f+o.penalty.value(p.x), norm(p.g)
	if o.penalty != nil && finite(p.gnorm) {
		for i, g := range p.g {
			p.sub[i] = o.penalty.subgradient(i, p.x[i], g)
		}
		p.gnorm = norm(p.sub)
	}
	return nil
}

// hessVec writes H·v at p, by a forward difference of gradients if it must.
func (o *objective) hessVec(dst []float64, p *point, v []float64) error {
	if o.hessVecer != nil {
		if err := o.interrupted(); err != nil {
			return err
		}
		o.counts.HessVecs++
		return failure("multiplying by the Hessian", o.hessVecer.HessVec(dst, p.x, v))
	}
	length := norm(v)
	if length == 0 {
		clear(dst)
		return nil
	}
	size := 0.0 // of the coordinates that v moves
	for i, vi := range v {
		size += math.Abs(p.x[i] * (vi / length))
	}
	h := math.Sqrt(epsilon) * max(size, 1e-2) / length
	if ok, err := o.difference(dst, p, v, h); ok || err != nil {
		return err
	}
	_, err := o.difference(dst, p, v, -h) // p may lie at the edge of f's domain
	return err
}

func (o *objective) difference(dst []float64, p *point, v []float64, h float64) (ok bool, err error) {
	if o.shifted == nil {
		o.shifted = vector(o.n)
	}
	floats.AddScaledTo(o.shifted, p.x, h, v)
	f, err := o.eval(dst, o.shifted)
	floats.Sub(dst, p.g)
	floats.Scale(1/h, dst)
	return finite(f) && finite(norm(dst)), err
}

// hessian writes the Hessian at p, a column at a time if it must. A Hessian
// that is not finite says nothing about curvature and becomes zero.
func (o *objective) hessian(dst []float64, p *point) error {
	var err error
	if o.hessianer == nil {
		err = o.hessianByColumns(dst, p)
	} else if err = o.interrupted(); err == nil {
		o.counts.Hessians++
		err = failure("computing the Hessian", o.hessianer.Hessian(dst, p.x))
	}
	if !finite(floats.Sum(dst)) {
		clear(dst)
	}
	return err
}

func (o *objective) hessianByColumns(dst []float64, p *point) error {
	n := o.n
	if o.unit == nil {
		o.unit = vector(n)
	}
	for i := range n {
		o.unit[i] = 1
		err := o.hessVec(dst[i*n:(i+1)*n], p, o.unit)
		o.unit[i] = 0
		if err != nil {
			return err
		}
		for j := range i {
			mean := (dst[i*n+j] + dst[j*n+i]) / 2
			dst[i*n+j], dst[j*n+i] = mean, mean
		}
	}
	return nil
}
