package optim_test

import (
	"math"
	"slices"
	"testing"

	"github.com/descent/descent/optim"
)

// arwhead sums terms of order one that cancel at the minimum, where f is zero.
var arwhead = optim.Func(func(grad, x []float64) (f float64) {
	clear(grad)
	n := len(x) - 1
	for i, v := range x[:n] {
		q := v*v + x[n]*x[n]
		f += q*q - 4*v + 3
		if grad != nil {
			grad[i] += 4*q*v - 4
			grad[n] += 4 * q * x[n]
		}
	}
	return f
})

// dqrtic has a Hessian of zero at its minimum, which is far from the origin.
var dqrtic = optim.Func(func(grad, x []float64) (f float64) {
	for i, v := range x {
		r := v - float64(i+1)
		f += math.Pow(r, 4)
		if grad != nil {
			grad[i] = 4 * r * r * r
		}
	}
	return f
})

func TestAMinimumOfZeroThroughCancellation(t *testing.T) {
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		for n, factor := range map[int]float64{10: 1, 50: 1e6, 120: 1} {
			res := minimize(t, affine(arwhead, factor, 0), slices.Repeat(vec(1), n), m, optim.Options{})
			wantStatus(t, res, optim.Converged)
			wantNear(t, "x", res.X, 1e-6, append(slices.Repeat(vec(1), n-1), 0)...)
		}
	})
}

func TestCancellationExcusesNoWrongGradient(t *testing.T) {
	wrong := optim.Func(func(grad, x []float64) float64 {
		f := arwhead(grad, x)
		grad[0] += 1e-3
		return f
	})
	wantStatus(t, minimize(t, wrong, append(slices.Repeat(vec(1), 20), 1e-5), optim.LBFGS{}, optim.Options{}), optim.Stalled)
}

func TestAMinimumWithoutCurvature(t *testing.T) {
	forEach(t, defaults, func(t *testing.T, m optim.Method) {
		res := minimize(t, dqrtic, slices.Repeat(vec(2), 30), m, optim.Options{MaxEvals: 3000})
		if wantStatus(t, res, optim.Converged); res.F > 1e-20 {
			t.Errorf("f = %g", res.F)
		}
	})
}
