package optim

import (
	"math"
	"slices"
)

// FiniteDiff adapts a function without a gradient to [Function], by central
// differences. A gradient costs 2n + 1 calls and has about ten correct digits
// if the variables are of size 1 or more. Where the function is not finite on
// one side, the other side is used alone.
type FiniteDiff func(x []float64) float64

// cubeRootEpsilon balances the two errors of a central difference.
const cubeRootEpsilon = 6e-6

// Eval calls f.
func (f FiniteDiff) Eval(grad, x []float64) (float64, error) {
	value := f(x)
	if grad == nil || !finite(value) {
		return value, nil
	}
	shifted := slices.Clone(x)
	for i, xi := range x {
		h := cubeRootEpsilon * max(math.Abs(xi), 1)
		right, left := xi+h, xi-h
		shifted[i] = right
		above := f(shifted)
		shifted[i] = left
		below := f(shifted)
		shifted[i] = xi
		if !finite(above) {
			above, right = value, xi
		}
		if !finite(below) {
			below, left = value, xi
		}
		grad[i] = (above - below) / (right - left)
	}
	return value, nil
}
