package optim

import "math"

// leastShift, times its diagonal, makes a singular Hessian safely positive
// definite.
const leastShift = 1e-12

// denseHessian factorizes H + shift·diag(scale) for a small shift that works.
//
// A singular H is shifted in proportion to its diagonal, which keeps the step
// independent of the variables' units. An indefinite one is shifted by a
// multiple of the identity, because its diagonal may be near zero just where the
// curvature is most negative.
type denseHessian struct {
	*objective
	h, factor  []float64
	scale      []float64
	shift      float64
	indefinite bool
	guess      float64 // the least shift worth trying if H is indefinite
	needed     float64 // the shift that last cured an indefinite H

	pooled bool // h is a running mean over mini-batches
	loaded int
}

func newDenseHessian(o *objective) *denseHessian {
	n := o.n
	return &denseHessian{objective: o, h: vector(n * n), factor: vector(n * n), scale: vector(n)}
}

// load computes the Hessian at r.cur.
func (d *denseHessian) load(r *run, radius float64) error {
	if err := d.compute(r); err != nil {
		return err
	}
	typical := max(r.cur.gnorm/radius, math.SmallestNonzeroFloat64*1e16) // the curvature that gives a step of radius
	d.shift, d.indefinite, d.guess = 0, false, max(1e-3*typical, d.needed/16)
	for i := range d.scale {
		h := d.h[i*d.n+i]
		d.guess = max(d.guess, -1.01*h)
		if d.scale[i] = math.Abs(h); d.scale[i] <= 1e-8*math.Abs(r.cur.sub[i])/radius {
			d.scale[i] = typical
		}
	}
	return nil
}

func (d *denseHessian) compute(r *run) error {
	if !d.pooled {
		return r.hessian(d.h, r.cur)
	}
	if err := r.hessian(d.factor, r.cur); err != nil {
		return err
	}
	d.loaded++
	share := max(2/float64(d.loaded+1), 0.01)
	for i, h := range d.factor {
		d.h[i] += share * (h - d.h[i])
	}
	return nil
}

// faithful reports whether the factor is that of H, to rounding error.
func (d *denseHessian) faithful() bool { return !d.indefinite && d.shift <= 100*leastShift }

func (d *denseHessian) try() bool {
	copy(d.factor, d.h)
	for i, s := range d.scale {
		d.factor[i*d.n+i] += d.shift * s
	}
	return d.cholesky(d.factor, d.n)
}

// factorize raises the shift until the factorization succeeds.
func (d *denseHessian) factorize() bool {
	if d.shift > 0 {
		return finite(d.shift) && d.try()
	}
	for _, d.shift = range [...]float64{0, leastShift, 100 * leastShift} {
		if d.outOfTime() == nil && d.try() {
			return true
		}
	}
	d.indefinite = true
	for i := range d.scale {
		d.scale[i] = 1
	}
	for d.shift = d.guess; finite(d.shift) && d.outOfTime() == nil; d.shift *= 4 {
		if d.try() {
			d.needed = d.shift
			d.shift *= 2 // well clear of the least eigenvalue
			return d.try()
		}
	}
	return false
}

// tooLong raises the shift if it was needed and yet gave too long a step.
func (d *denseHessian) tooLong(length, radius float64) bool {
	if finite(length) && (d.shift == 0 || length <= radius) {
		return false
	}
	growth := 1e6
	if finite(length) {
		growth = max(2, length/radius)
	}
	d.shift = max(d.shift*growth, leastShift)
	return true
}
