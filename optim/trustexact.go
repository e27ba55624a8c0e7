package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// exactModel solves the trust-region subproblem as Moré and Sorensen do: it
// seeks the shift at which H + shift·I is positive definite and the step just
// reaches the radius. Cholesky factors, unlike eigenvectors, stay accurate when
// the variables differ in scale by many orders of magnitude.
type exactModel struct {
	*run
	h, factor []float64
	work      []float64
	shift     float64 // the last answer, a good first guess
}

func newExactModel(r *run) *exactModel {
	return &exactModel{run: r, h: vector(r.n * r.n), factor: vector(r.n * r.n), work: vector(r.n)}
}

func (e *exactModel) build() error { return e.hessian(e.h, e.cur) }

// stepFor writes the step for a shift, if that makes H positive definite.
func (e *exactModel) stepFor(d []float64, shift float64) (length float64, ok bool) {
	copy(e.factor, e.h)
	for i := range e.n {
		e.factor[i*e.n+i] += shift
	}
	if !e.cholesky(e.factor, e.n) {
		return 0, false
	}
	choleskySolve(floats.ScaleTo(d, -1, e.cur.g), e.factor)
	length = norm(d)
	return length, finite(length)
}

func (e *exactModel) minimize(d []float64, radius float64) (length, change float64, err error) {
	if length, ok := e.stepFor(d, 0); ok && length <= radius {
		return length, floats.Dot(e.cur.g, d) / 2, nil
	}
	length, ok := e.findShift(d, radius)
	if !ok {
		return 0, 0, ErrNoStep
	}
	change = (floats.Dot(e.cur.g, d) - e.shift*length*length) / 2
	if length < 0.9*radius {
		change += e.followLowestCurvature(d, radius)
	}
	return norm(d), change, nil
}

func (e *exactModel) findShift(d []float64, radius float64) (length float64, ok bool) {
	lo, hi := 0.0, e.cur.gnorm/radius+1.01*norm(e.h)
	shift := e.shift
	for range 100 {
		if !(shift > lo && shift < hi) {
			shift = math.Sqrt(max(lo, 1e-8*hi)) * math.Sqrt(hi)
		}
		if length, ok = e.stepFor(d, shift); ok && math.Abs(length-radius) <= 0.01*radius {
			e.shift = shift
			return length, true
		}
		if ok && length < radius {
			hi = shift
		} else {
			lo = shift
		}
		if hi-lo <= 1e-6*hi {
			break
		}
		if ok { // Newton's method on 1/length, which is nearly linear in the shift
			choleskySolve(floats.ScaleTo(e.work, 1/length, d), e.factor)
			shift += (length - radius) / radius * length / floats.Dot(d, e.work)
		}
	}
	e.shift = hi
	return e.stepFor(d, hi)
}

// followLowestCurvature serves the hard case, in which g has no part along the
// lowest eigenvector and so no shift reaches the radius. If that vector curves
// downwards it extends d along it. It returns the change in the model.
func (e *exactModel) followLowestCurvature(d []float64, radius float64) float64 {
	z := e.work
	for i := range z {
		z[i] = uneven(i)
	}
	for range 3 { // inverse iteration on a factor that is all but singular
		choleskySolve(z, e.factor)
		floats.Scale(1/norm(z), z)
	}
	curvature, size := 0.0, 0.0
	for i, zi := range z {
		curvature += zi * floats.Dot(e.h[i*e.n:(i+1)*e.n], z)
		size += zi * zi * math.Abs(e.h[i*e.n+i])
	}
	if !(curvature < -1e-7*size) {
		return 0
	}
	if floats.Dot(d, z) < 0 {
		floats.Scale(-1, z)
	}
	t := toBoundary(d, z, radius)
	change := t * (t*curvature/2 - e.shift*floats.Dot(d, z))
	floats.AddScaled(d, t, z)
	return change
}
