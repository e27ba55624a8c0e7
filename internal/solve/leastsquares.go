package solve

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/optim"
)

// isLeastSquares reports whether the Basis is a factor of the objective's Hessian.
func (s *Solver) isLeastSquares() bool { return s.Basis != nil && s.F.Loss.LeastSquares }

// leastSquares minimizes the unpenalized linear model, by iterative refinement
// with the Basis. Where it matters or is cheap, residuals and gradient are summed
// in twice the working precision, so the coefficients are as good as the rounding
// of the data allows.
func (s *Solver) leastSquares(x0 []float64, observe func(optim.Iteration) error) (*Result, error) {
	basis := s.Basis
	const mostSteps, cheapEntries = 12, 1e6
	eval, choice := s.F.Eval, "least squares by Cholesky factorization, with refinement"
	if basis.refined() || s.F.Totals.Entries <= cheapEntries {
		eval = s.preciseSquares
	}
	if basis.refined() {
		choice = "least squares by QR factorization, with refinement, as the columns are close to collinear"
	}
	began := time.Now()
	x, grad, step := slices.Clone(x0), make([]float64, len(x0)), make([]float64, len(x0))
	res := &Result{Result: &optim.Result{}, Choice: choice, Gap: math.Inf(1)}
	for iter := range mostSteps {
		f, err := eval(grad, x)
		if err != nil {
			return nil, err
		}
		if math.IsNaN(f) || math.IsInf(f, 0) {
			return nil, fmt.Errorf("the sum of squares is %w", optim.ErrNotFinite)
		}
		copy(step, grad)
		basis.Solve(step)
		gap := kernel.Dot(grad, step) / 2
		res.Evaluations++
		if iter > 0 && !(gap < res.Gap) {
			break
		}
		progress := gap / res.Gap
		res.X, res.Grad, res.F, res.Gap = slices.Clone(x), slices.Clone(grad), f, gap
		res.Iterations, res.GradNorm, res.Elapsed = iter, math.Sqrt(kernel.Dot(grad, grad)), time.Since(began)
		if observe != nil {
			it := optim.Iteration{Iter: iter, X: x, Grad: grad, F: f, GradNorm: res.GradNorm, Step: min(1, float64(iter)),
				Evaluations: res.Evaluations, Total: res.Counts, Elapsed: res.Elapsed}
			if err := observe(it); errors.Is(err, optim.ErrStop) {
				res.Status, res.Message = optim.Stopped, err.Error()
				return res, nil
			} else if err != nil {
				res.Status, res.Message = optim.Failed, err.Error()
				return res, err
			}
		}
		if progress > 0.25 || gap <= 1e-30*f {
			break
		}
		kernel.Sub(x, x, step)
	}
	res.Status, res.Test = optim.Converged, optim.CallerTest
	res.Message = describeGap(res.Gap)
	// Coefficients that cancel cannot be written precisely enough to do better.
	reach := 0.0
	for i, value := range res.X {
		reach += math.Abs(value) * basis.lengths[basis.position(i)]
	}
	if !(res.Gap <= s.allowedGap(res.F)+1e-30*reach*reach) {
		res.Status, res.Test = optim.PrecisionLimit, ""
	}
	return res, nil
}

// preciseSquares evaluates the linear model's objective with compensated sums.
func (s *Solver) preciseSquares(grad, x []float64) (float64, error) {
	layout, weight := s.F.Data.Source.Layout(), s.F.Totals.Weight
	var squares compensated
	sums := make([]compensated, layout.Cols+1)
	err := matrix.NewWalk(s.F.Data.Source, 1).Until(0, 0, 1, func(span matrix.Span) error {
		b := span.Block
		for i := span.Lo; i < span.Hi; i++ {
			residual := compensated{sum: -b.Target[i]}
			if b.Offset != nil {
				residual.addProduct(b.Offset[i], 1)
			}
			if s.F.Shape.Intercept {
				residual.addProduct(x[layout.Cols], 1)
			}
			layout.Entries(b, i, func(column int, value float64) { residual.addProduct(value, x[column]) })
			r := residual.value() * b.WeightOf(i)
			squares.addProduct(r, residual.value())
			sums[layout.Cols].addProduct(r, 1)
			layout.Entries(b, i, func(column int, value float64) { sums[column].addProduct(r, value) })
		}
		return s.F.Data.Stopped()
	})
	if err != nil {
		return 0, err
	}
	totals := make([]float64, len(grad)+1)
	for i := range grad {
		totals[i] = sums[i].value() / weight
	}
	totals[len(grad)] = squares.value() / weight / 2
	err = s.F.Data.Reduce(totals)
	copy(grad, totals)
	for _, i := range s.F.Pinned {
		grad[i] = 0
	}
	s.F.CountPass()
	return totals[len(grad)], err
}

// compensated is a sum that carries its own rounding error.
type compensated struct{ sum, lost float64 }

func (c *compensated) addProduct(a, b float64) {
	product := float64(a * b) // the conversion forbids fusing
	sum := c.sum + product
	added := sum - c.sum
	c.lost += (c.sum - (sum - added)) + (product - added) + math.FMA(a, b, -product)
	c.sum = sum
}

func (c compensated) value() float64 { return c.sum + c.lost }
