package solve

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/linalg"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/slab"
)

// denseCurvature keeps a Hessian and its factor. It starts with the cheapest
// Hessian that may do, of a sample and in float32, and gives up either
// economy when the result looks unreliable.
type denseCurvature struct {
	f          *objective.Function
	sample     *objective.Function
	sampleRows float64 // 0 once all rows are used
	double     bool

	loss []float64 // the Hessian of the mean loss
	at   []float64 // where it was taken; empty if it is not what a refresh would give

	factor        []float64 // empty when out of date
	jitter        float64   // the share by which its diagonal had to be raised
	factorPenalty int       // the version of the penalty in it
	factorHeld    []int
	step          []float64
}

// inheritSpace takes the memory of a Hessian that is no longer needed. A refresh
// must follow.
func (c *denseCurvature) inheritSpace(old *denseCurvature) {
	if c.loss == nil && c.step == nil {
		c.loss, c.factor, c.step = old.loss, old.factor[:0], old.step
	}
}

func (c *denseCurvature) useAllRows() {
	if c.sampleRows > 0 {
		c.sampleRows, c.sample, c.at = 0, nil, c.at[:0]
	}
}

// improve moves to a better choice of rows: from the warm start's sample to rows
// drawn by their curvature, and then, if those too are unrepresentative, to all.
func (c *denseCurvature) improve(unrepresentative bool) {
	if c.sample != nil && c.f.Shape.Scalar() {
		c.sample, c.at = nil, c.at[:0]
	} else if unrepresentative {
		c.useAllRows()
	}
}

func (c *denseCurvature) makeExact() {
	c.useAllRows()
	if !c.double {
		c.double, c.at = true, c.at[:0]
	}
}

// refresh takes the Hessian at x.
func (c *denseCurvature) refresh(x []float64) (err error) {
	if slices.Equal(c.at, x) {
		return nil
	}
	f, economy := c.f, fused.Economy{Single: !c.double}
	switch {
	case c.sampleRows == 0:
	case c.f.Shape.Scalar() && c.sample == nil:
		economy.Share = c.sampleRows / c.f.Totals.Rows
	default:
		// A sample that is at hand spares the pass. With many outputs, even finding
		// each row's curvature is too costly.
		if c.sample == nil {
			if c.sample, err = c.f.Sample(c.sampleRows); err != nil {
				return err
			}
		}
		f = c.sample
	}
	if c.loss == nil {
		c.loss = slab.Make[float64](len(x) * len(x))
	}
	c.at, c.factor = c.at[:0], c.factor[:0]
	if err = f.LossHessian(c.loss, x, economy); err == nil {
		c.at = append(c.at, x...)
	}
	return err
}

// hessian writes the objective's Hessian as it is known.
func (c *denseCurvature) hessian(dst []float64) {
	copy(dst, c.loss)
	c.f.AddHessian(dst)
}

// factorize brings the factor up to date, for the variables that are not held.
func (c *denseCurvature) factorize(held []int) error {
	_, penalty := c.f.Penalty()
	if len(c.factor) > 0 && c.factorPenalty == penalty && slices.Equal(c.factorHeld, held) {
		return nil
	}
	const leastRoughPivot, leastPivot = 1e-5, 1e-15
	c.factorPenalty, c.factorHeld, c.jitter = penalty, append(c.factorHeld[:0], held...), 0
	for {
		pivot := c.tryFactor(held, 0)
		if pivot >= leastRoughPivot || c.double && pivot >= leastPivot {
			return nil
		}
		if len(c.at) == 0 || c.double && c.sampleRows == 0 {
			break
		}
		x := slices.Clone(c.at)
		if c.double {
			c.useAllRows()
		}
		c.double, c.at = true, c.at[:0]
		if err := c.refresh(x); err != nil {
			return err
		}
	}
	for c.jitter = 1e-13; c.jitter < 1e6; c.jitter *= 30 {
		if err := c.f.Data.Stopped(); err != nil || c.tryFactor(held, c.jitter) > 0 {
			return err
		}
	}
	// The Hessian is not finite. An infinite gap keeps the fit from converging.
	size := c.f.Shape.Size()
	clear(c.factor)
	for i := range size {
		c.factor[i*size+i] = 1e-30
	}
	return nil
}

// tryFactor factors the Hessian with its diagonal raised by the given share. It
// returns the least share of a diagonal element that the earlier variables
// leave unexplained, which is 0 if the matrix is not positive definite.
func (c *denseCurvature) tryFactor(held []int, jitter float64) float64 {
	size := c.f.Shape.Size()
	if c.step == nil {
		c.factor, c.step = slab.Make[float64](size*size), make([]float64, size)
	}
	c.factor = c.factor[:size*size]
	c.hessian(c.factor)
	for _, i := range held {
		objective.Isolate(c.factor, size, i, 1)
	}
	diagonal := c.step
	for i := range diagonal {
		diagonal[i] = math.Abs(c.factor[i*size+i])
		if diagonal[i] == 0 {
			diagonal[i] = 1
		}
		c.factor[i*size+i] += jitter * diagonal[i]
	}
	if !linalg.Cholesky(c.factor, size, c.f.Data.Threads) {
		return 0
	}
	least := 1.0
	for i, d := range diagonal {
		least = math.Min(least, c.factor[i*size+i]*c.factor[i*size+i]/d)
	}
	return least
}

// gap returns ½·rᵀH⁻¹r and leaves H⁻¹r in c.step.
func (c *denseCurvature) gap(r []float64, held []int) (float64, error) {
	if err := c.factorize(held); err != nil {
		return 0, err
	}
	copy(c.step, r)
	linalg.SolveCholesky(c.step, c.factor, len(r))
	return kernel.Dot(r, c.step) / 2, nil
}

// Precondition applies the inverse of the kept Hessian.
func (c *denseCurvature) Precondition(dst, r, _ []float64) error {
	if err := c.factorize(nil); err != nil {
		return err
	}
	copy(dst, r)
	linalg.SolveCholesky(dst, c.factor, len(r))
	return nil
}

// learn corrects the kept Hessian by the BFGS formula, so that it takes the
// step s to the change y in the loss's gradient.
func (c *denseCurvature) learn(s, y []float64) {
	size := len(s)
	hs := make([]float64, size)
	kernel.MatVec(hs, c.loss, size, s)
	sy, shs := kernel.Dot(s, y), kernel.Dot(s, hs)
	// A pair that contradicts the Hessian this much is rounding error, or comes
	// from too long a step to say anything about its end.
	if !(sy > shs/100 && sy < shs*100) {
		return
	}
	for i := range size {
		row := c.loss[i*size : (i+1)*size]
		kernel.Axpy(row, y[i]/sy, y)
		kernel.Axpy(row, -hs[i]/shs, hs)
	}
	c.at, c.factor = c.at[:0], c.factor[:0]
}

// withKeptHessian is an objective that gives Newton's method the kept Hessian.
type withKeptHessian struct {
	*objective.Function
	curvature *denseCurvature
	fresh     bool // take a new one at every point
}

func (f withKeptHessian) Hessian(dst, x []float64) error {
	if f.fresh {
		if err := f.curvature.refresh(x); err != nil {
			return err
		}
	}
	f.curvature.hessian(dst)
	return nil
}
