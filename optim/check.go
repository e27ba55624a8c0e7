package optim

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// ErrDerivative is wrapped by the errors with which [CheckGradient] and
// [CheckHessian] report a mismatch.
var ErrDerivative = errors.New("wrong derivative")

// CheckGradient compares f's gradient at x with central differences, and returns
// nil if they agree as well as the differences' own error allows. Up to 200
// variables it checks each and names the first that is wrong; beyond that it
// checks ten random directions. Choose an x without special structure, since many
// mistakes vanish at zero.
func CheckGradient(f Function, x []float64) error {
	o, p, err := evaluatedAt(f, x)
	if err != nil {
		return err
	}
	value := func(dst, x []float64) (err error) {
		dst[0], err = o.eval(nil, x)
		return err
	}
	return forDirections(x, func(name string, v []float64) error {
		claimed := []float64{floats.Dot(p.g, v)}
		i, measured, err := compareWithDifferences(claimed, value, x, v)
		if err != nil || i < 0 {
			return err
		}
		return fmt.Errorf("%w: along %s the gradient gives %.8g but differences of f give %.8g", ErrDerivative, name, claimed[0], measured)
	})
}

// CheckHessian compares f's HessVec and Hessian at x, whichever it has, with
// central differences of its gradient, in the manner of [CheckGradient].
func CheckHessian(f Function, x []float64) error {
	o, p, err := evaluatedAt(f, x)
	if err != nil {
		return err
	}
	if o.hessVecer == nil && o.hessianer == nil {
		return invalid("the function has neither HessVec nor Hessian")
	}
	if o.hessVecer != nil {
		err := o.checkProducts("HessVec", x, func(dst, v []float64) error { return o.hessVec(dst, p, v) })
		if err != nil || o.hessianer == nil {
			return err
		}
	}
	if o.n > maxDenseNewton {
		return invalid("a Hessian of %d variables is too large to check", o.n)
	}
	h := vector(o.n * o.n)
	if err := o.hessianer.Hessian(h, x); err != nil {
		return failure("computing the Hessian", err)
	}
	return o.checkProducts("Hessian", x, func(dst, v []float64) error { mulVec(dst, h, v); return nil })
}

func (o *objective) checkProducts(source string, x []float64, multiply func(dst, v []float64) error) error {
	gradient := func(dst, x []float64) error {
		_, err := o.eval(dst, x)
		return err
	}
	claimed := vector(o.n)
	return forDirections(x, func(name string, v []float64) error {
		if err := multiply(claimed, v); err != nil {
			return err
		}
		i, measured, err := compareWithDifferences(claimed, gradient, x, v)
		if err != nil || i < 0 {
			return err
		}
		return fmt.Errorf("%w: for the change in g[%d] along %s, %s gives %.8g but differences of the gradient give %.8g",
			ErrDerivative, i, name, source, claimed[i], measured)
	})
}

func forDirections(x []float64, check func(name string, v []float64) error) error {
	v := vector(len(x))
	if len(x) <= 200 {
		for i := range v {
			clear(v)
			v[i] = 1
			if err := check(fmt.Sprintf("x[%d]", i), v); err != nil {
				return err
			}
		}
		return nil
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 10 {
		randomDirection(v, rng)
		if err := check("a random direction", v); err != nil {
			return err
		}
	}
	return nil
}

// compareWithDifferences returns the index of an element in which claimed is not
// the derivative of fn along v, or −1. Since no step suits every function, it
// tries many and trusts the one whose result differs least from its neighbour's.
func compareWithDifferences(claimed []float64, fn func(dst, x []float64) error, x, v []float64) (int, float64, error) {
	m := len(claimed)
	above, below, shifted := vector(m), vector(m), vector(len(x))
	slope, previous, best := vector(m), vector(m), vector(m)
	previous[0] = math.NaN()
	leastError := math.Inf(1)
	size := max(1, math.Abs(floats.Dot(x, v)))
	for h := 1e-2 * size; h > 1e-13*size; h /= 8 {
		err := firstError(fn(above, floats.AddScaledTo(shifted, x, h, v)), fn(below, floats.AddScaledTo(shifted, x, -h, v)))
		if err != nil {
			return -1, 0, err
		}
		floats.Scale(1/(2*h), floats.SubTo(slope, above, below))
		estimate := floats.Distance(slope, previous, 2) + 16*epsilon*norm(above)/h
		if estimate < leastError {
			leastError = estimate
			copy(best, slope)
		}
		if floats.Distance(slope, claimed, 2) < 1e-7*norm(claimed) {
			return -1, 0, nil
		}
		slope, previous = previous, slope
	}
	if !finite(leastError) {
		return -1, 0, fmt.Errorf("close to x the function is %w", ErrNotFinite)
	}
	for i, c := range claimed {
		if !(math.Abs(c-best[i]) <= 10*leastError+1e-6*math.Abs(best[i])) {
			return i, best[i], nil
		}
	}
	return -1, 0, nil
}
