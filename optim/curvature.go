package optim

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
)

// Curvature estimates the smallest and largest eigenvalues of f's Hessian at x.
// The largest is the L for which fixed gradient steps below 2/L are stable near
// x, and their ratio is the condition number.
//
// It runs the Lanczos method, which gets more from the same products than power
// iteration does, on at most 300 Hessian-vector products or differences of
// gradients. Both estimates lie inside the true range. The largest is accurate
// to many digits; the smallest may be too high if there are hundreds of
// variables and the Hessian is ill-conditioned.
func Curvature(ctx context.Context, f Function, x []float64) (smallest, largest float64, err error) {
	o, p, err := evaluatedAt(f, x)
	if err != nil {
		return 0, 0, err
	}
	if ctx != nil {
		o.ctx = ctx
	}
	return o.extremeEigenvalues(p, 300)
}

// evaluatedAt serves the tools that examine a function at a single point.
func evaluatedAt(f Function, x []float64) (*objective, *point, error) {
	if isNil(f) {
		return nil, nil, invalid("no function was given")
	}
	if err := validatePoint(x); err != nil {
		return nil, nil, err
	}
	o := newObjective(f, len(x), Options{})
	p := o.newPoint()
	copy(p.x, x)
	if err := o.evaluate(p); err != nil {
		return nil, nil, err
	}
	if !p.finite() {
		return nil, nil, fmt.Errorf("f = %g and ‖g‖ = %g: %w", p.f, p.gnorm, ErrNotFinite)
	}
	return o, p, nil
}

// randomDirection fills v with a unit vector.
func randomDirection(v []float64, rng *rand.Rand) {
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	floats.Scale(1/norm(v), v)
}

func (o *objective) extremeEigenvalues(p *point, products int) (lo, hi float64, err error) {
	// Small problems keep the whole basis orthogonal, which makes n steps
	// exact. Large ones keep two vectors, which only slows convergence.
	keep := 2
	if o.n <= 10000 {
		keep = products
	}
	basis := [][]float64{vector(o.n)}
	randomDirection(basis[0], rand.New(rand.NewPCG(1, 2)))
	var diagonal, beside []float64
	w := vector(o.n)
	for k := range min(products, o.n) {
		v := basis[len(basis)-1]
		if err := o.hessVec(w, p, v); err != nil {
			return 0, 0, err
		}
		diagonal = append(diagonal, floats.Dot(w, v))
		for range 2 {
			for _, u := range basis {
				floats.AddScaled(w, -floats.Dot(w, u), u)
			}
		}
		rest := norm(w)
		if !finite(rest) {
			return 0, 0, fmt.Errorf("a Hessian-vector product: %w", ErrNotFinite)
		}
		lastLo, lastHi := lo, hi
		lo, hi = tridiagonalRange(diagonal, beside)
		steady := k > 0 && lastLo-lo <= 1e-7*math.Abs(lo) && hi-lastHi <= 1e-7*math.Abs(hi)
		if steady && o.n > products || rest <= 1e-14*max(hi, -lo) {
			break
		}
		beside = append(beside, rest)
		floats.Scale(1/rest, w)
		if basis = append(basis, w); len(basis) > keep {
			w, basis = basis[0], basis[1:]
		} else {
			w = vector(o.n)
		}
	}
	return lo, hi, nil
}

func tridiagonalRange(diagonal, beside []float64) (lo, hi float64) {
	d := append([]float64(nil), diagonal...)
	gonum.Implementation{}.Dsterf(len(d), d, append([]float64(nil), beside...))
	return floats.Min(d), floats.Max(d)
}
