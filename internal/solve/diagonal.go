package solve

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/objective"
)

// diagonalCurvature approximates the Hessian by the diagonal that it would have
// if every column were centred. Sparse columns are never centred in fact, and
// their common overlap with the intercept is the worst of their conditioning.
type diagonalCurvature struct {
	f        *objective.Function
	diagonal []float64 // of the loss, after centring
	center   []float64 // each column's mean, weighted by curvature
	inverse  []float64 // with the penalty
	penalty  int       // the version of that penalty
	smooth   bool      // there is no L1 term and no bound
	scratch  []float64
}

// ensure takes the diagonal at x unless one is at hand.
func (c *diagonalCurvature) ensure(x []float64) error {
	if c.diagonal != nil {
		return nil
	}
	return c.refresh(x)
}

func (c *diagonalCurvature) refresh(x []float64) error {
	if c.diagonal == nil {
		c.diagonal, c.center = make([]float64, len(x)), make([]float64, len(x))
		c.inverse, c.scratch = make([]float64, len(x)), make([]float64, len(x))
	}
	if err := c.f.LossDiagonal(c.diagonal, c.center, x); err != nil {
		return err
	}
	weights, outputs := c.f.Shape.Weights(), c.f.Shape.Outputs()
	for i, cross := range c.center[:weights] {
		c.center[i] = 0
		if c.f.Shape.Intercept && c.diagonal[weights+i%outputs] > 0 {
			c.center[i] = cross / c.diagonal[weights+i%outputs]
			c.diagonal[i] = math.Max(c.diagonal[i]-cross*c.center[i], 1e-12*c.diagonal[i])
		}
	}
	c.invert()
	return nil
}

func (c *diagonalCurvature) invert() {
	penalty, version := c.f.Penalty()
	c.penalty = version
	weights := c.f.Shape.Weights()
	// With more columns than rows, most directions have the penalty's curvature
	// alone. Scaling them apart would spread that one eigenvalue into many.
	trust := math.Min(1, math.Pow(c.f.Totals.Rows/float64(2*c.f.Shape.Cols()), 2))
	if !c.smooth {
		trust = 1 // only the few free columns count
	}
	copy(c.inverse, c.diagonal)
	kernel.Affine(c.inverse[:weights], c.inverse[:weights], trust, 0)
	penalty.AddDiagonal(c.inverse)
	for i, d := range c.inverse {
		c.inverse[i] = 1 / d
		if !(d > 0) {
			c.inverse[i] = 1
		}
	}
	for _, i := range c.f.Pinned {
		c.inverse[i], c.center[i] = 0, 0
	}
}

// centered writes the gradient r as it would be with centred columns.
func (c *diagonalCurvature) centered(dst, r []float64) {
	copy(dst, r)
	weights, outputs := c.f.Shape.Weights(), c.f.Shape.Outputs()
	for k, intercept := range c.f.Shape.Biases().Of(r) {
		for i := k; i < weights; i += outputs {
			dst[i] -= c.center[i] * intercept
		}
	}
}

// solve writes about H⁻¹r to dst.
func (c *diagonalCurvature) solve(dst, r []float64) {
	if _, version := c.f.Penalty(); version != c.penalty {
		c.invert()
	}
	c.centered(dst, r)
	kernel.Mul(dst, dst, c.inverse)
	weights, outputs := c.f.Shape.Weights(), c.f.Shape.Outputs()
	for k := range c.f.Shape.Biases().Len() {
		sum := 0.0
		for i := k; i < weights; i += outputs {
			sum += c.center[i] * dst[i]
		}
		dst[weights+k] -= sum
	}
}

// bound returns an upper bound on ½·rᵀH⁻¹r: once the intercept is eliminated,
// the penalty is a floor under the curvature of the weights.
func (c *diagonalCurvature) bound(r []float64) float64 {
	floor := c.f.PenaltyFloor()
	if floor == 0 {
		return math.Inf(1)
	}
	c.centered(c.scratch, r)
	weights := c.f.Shape.Weights()
	sum := kernel.Dot(c.scratch[:weights], c.scratch[:weights]) / floor
	for i := weights; i < len(r); i++ {
		sum += r[i] * r[i] * c.inverse[i]
	}
	return sum / 2
}

// Precondition applies the inverse of the centred diagonal. An L2 softmax has
// its minimum where each column's weights sum to zero, and a step out of that
// subspace meets the penalty's curvature alone, so the result is kept inside.
func (c *diagonalCurvature) Precondition(dst, r, _ []float64) error {
	c.solve(dst, r)
	if outputs := c.f.Shape.Outputs(); c.f.CenterBiases && c.smooth {
		for lo := 0; lo < c.f.Shape.Biases().Hi; lo += outputs {
			row := dst[lo : lo+outputs]
			kernel.Affine(row, row, 1, -kernel.Sum(row)/float64(outputs))
		}
	}
	return nil
}
