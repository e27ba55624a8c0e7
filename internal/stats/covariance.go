package stats

import (
	"errors"
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/slab"
	"github.com/descent/descent/internal/solve"
	"github.com/descent/descent/models"
)

// Fit is an unpenalized fit at its minimum.
type Fit struct {
	Model
	rows      objective.Data // as the model takes them
	objective float64
	training  Metrics
	basis     *solve.Basis

	// The objective and the minimum in their best variables: see solve.Solver.Conditioned.
	f       *objective.Function
	x       []float64
	convert func(form []float64) []float64
}

// NewFit describes a solver's minimum x, its objective, and the model made of it.
func NewFit(solver *solve.Solver, x []float64, objective float64, model Model, training Metrics) Fit {
	fit := Fit{Model: model, rows: solver.F.Data, objective: objective, training: training, basis: solver.Basis}
	fit.f, fit.x, fit.convert = solver.Conditioned(x)
	return fit
}

// Errors says which covariance is wanted. The zero value is the classic one.
type Errors struct {
	Robust bool
	// Clusters, if set, asks for clustered errors. Given this process's clusters,
	// it returns those of all processes in rising order.
	Clusters func(own []uint64) ([]uint64, error)
}

// ErrNoCovariance is wrapped by the error for a fit whose covariance does not exist.
var ErrNoCovariance = errors.New("there are no standard errors")

// HasClassicErrors reports whether theory gives a loss standard errors that need
// no more than its own assumptions.
func HasClassicErrors(loss *objective.Loss) bool {
	return loss.Quantile > 0 || !loss.Kinked && (loss.Family.Likelihood || loss.Family.Variance != nil)
}

// Covariance is that of a fit's variables: scale·A⁻¹, or the sandwich scale·A⁻¹BA⁻¹.
// Its methods are safe for concurrent use.
type Covariance struct {
	// DegreesOfFreedom is the rows less the Parameters that they are counted against.
	DegreesOfFreedom, Parameters int
	// Dispersion is 1 unless Estimated is set.
	Dispersion float64
	Estimated  bool
	Clusters   int

	blocks  []informationBlock // of A, which is block diagonal
	meat    []float64          // B, or nil
	scale   float64
	convert func(form []float64) []float64
}

type informationBlock struct {
	objective.Block
	solve.Factor
}

// Covariance estimates the covariance of the variables.
func (fit Fit) Covariance(want Errors) (c *Covariance, err error) {
	f, loss := fit.f, fit.f.Loss
	c = &Covariance{convert: fit.convert, Parameters: f.Shape.Size() - len(f.Pinned), Dispersion: 1, Estimated: loss.Family.Dispersion || loss.Quantile > 0}
	if fit.usesVariance() {
		c.Parameters -= f.Shape.Extra // as in R's glm.nb
	}
	rows := f.Totals.Count
	c.DegreesOfFreedom = int(rows) - c.Parameters
	if loss.Family.Dispersion {
		c.Dispersion = fit.pearson() / float64(c.DegreesOfFreedom)
	}
	if c.blocks, err = fit.information(); err != nil {
		return nil, err
	}
	// These corrections for small samples are those called HC1.
	switch {
	case want.Clusters != nil:
		c.meat, c.Clusters, err = fit.clusterProducts(want.Clusters)
		c.scale = (rows - 1) / float64(c.DegreesOfFreedom) * float64(c.Clusters) / float64(c.Clusters-1)
	case loss.Quantile > 0:
		c.meat, err = fit.quantileProducts()
		c.scale = 1
	case want.Robust:
		c.meat, err = f.GradientProducts(fit.x)
		c.scale = rows / float64(c.DegreesOfFreedom)
	default:
		c.scale = c.Dispersion
	}
	if c.scale /= f.Totals.Weight; c.DegreesOfFreedom <= 0 && (c.Estimated || c.meat != nil) {
		c.scale, c.Dispersion = math.NaN(), math.NaN()
	}
	for _, i := range f.Pinned {
		if c.meat != nil {
			objective.Isolate(c.meat, len(fit.x), i, 0)
		}
	}
	return c, err
}

func (fit Fit) usesVariance() bool {
	return fit.f.Loss.Family.Variance != nil && fit.f.Loss.Output.Numeric
}

func (fit Fit) pearson() float64 {
	if fit.f.Loss.LeastSquares {
		return 2 * fit.objective * fit.f.Totals.Weight // which was summed with more digits
	}
	return fit.training.Pearson
}

// information factors the mean information of a row.
func (fit Fit) information() ([]informationBlock, error) {
	f, loss := fit.f, fit.f.Loss
	extras := f.Shape.Extras()
	coefficients := objective.Block{Name: "coefficients", Hi: extras.Lo}
	switch {
	case loss.LeastSquares:
		return []informationBlock{{coefficients, fit.basis.Factor}}, nil
	case loss.Quantile > 0:
		density, err := fit.residualDensity()
		if err != nil {
			return nil, err
		}
		return fit.weightedInformation(coefficients, density)
	case !fit.usesVariance():
		return fit.observedInformation(objective.Block{Name: "all", Hi: extras.Hi})
	}
	// The expected information has nothing between a mean and a dispersion.
	extra := fit.newTile().observation.Extra
	blocks, err := fit.weightedInformation(coefficients, func(row objective.Row) float64 {
		mean := loss.Output.Mean(row.Z)
		slope := loss.Output.MeanSlope(mean)
		if slope == 0 {
			return 0
		}
		return slope * slope / loss.Family.Variance(models.Observation{Y: row.Y, Mean: mean, Weight: 1, Extra: extra, Columns: row.Columns})
	})
	if err != nil || extras.Len() == 0 {
		return blocks, err
	}
	more, err := fit.observedInformation(extras)
	return append(blocks, more...), err
}

func (fit Fit) weightedInformation(block objective.Block, factor func(objective.Row) float64) ([]informationBlock, error) {
	h, err := fit.f.WeightedProducts(fit.x, factor)
	if err != nil {
		return nil, err
	}
	for _, i := range fit.f.Pinned {
		objective.Isolate(h, block.Len(), i, 1)
	}
	return fit.factor(block, h)
}

func (fit Fit) observedInformation(block objective.Block) ([]informationBlock, error) {
	size := len(fit.x)
	h := slab.Make[float64](size * size)
	if err := fit.f.Hessian(h, fit.x); err != nil {
		return nil, err
	}
	for i := range block.Len() {
		copy(h[i*block.Len():], block.Of(h[(block.Lo+i)*size:]))
	}
	return fit.factor(block, h[:block.Len()*block.Len()])
}

func (fit Fit) factor(block objective.Block, h []float64) ([]informationBlock, error) {
	factor, regular := solve.NewFactor(h, fit.f.Data.Threads)
	if !regular {
		return nil, errorf("the loss has no curvature in some direction")
	}
	return []informationBlock{{block, factor}}, nil
}

// Root returns two vectors for a linear form a of the variables. The covariance of
// two forms is the left vector of one times the right vector of the other.
func (c *Covariance) Root(a []float64) (left, right []float64) {
	a, left = c.convert(a), make([]float64, len(a))
	for _, b := range c.blocks {
		if c.meat == nil {
			copy(b.Of(left), b.Whiten(b.Of(a)))
			continue
		}
		copy(b.Of(left), b.Of(a))
		b.Solve(b.Of(left))
	}
	right = make([]float64, len(a))
	if copy(right, left); c.meat != nil {
		kernel.MatVec(right, c.meat, len(a), left)
	}
	kernel.Affine(right, right, c.scale, 0)
	return left, right
}

// StdErr returns the standard error of a linear form of the variables.
func (c *Covariance) StdErr(a []float64) float64 { return math.Sqrt(max(0, kernel.Dot(c.Root(a)))) }

// Likelihood returns the log-likelihood and the AIC, or NaN if the loss is none.
func (fit Fit) Likelihood() (logLikelihood, aic float64, err error) {
	f, family := fit.f, fit.f.Loss.Family
	if !family.Likelihood {
		return math.NaN(), math.NaN(), nil
	}
	logLikelihood = -fit.objective * f.Totals.Weight
	if family.LogLikelihood != nil && f.Loss.Output.Numeric {
		deviance := fit.training.Deviance
		if f.Loss.LeastSquares {
			deviance = fit.pearson()
		}
		sums, err := fit.sum(fit.rows, 1, func(_ int, sums []float64, t *tile) {
			for n := range t.Len() {
				o, count := fit.observe(t, n), t.Block.CountOf(t.Lo+n)
				o.Weight, o.MeanDeviance, o.MeanWeight = o.Weight/count, deviance/f.Totals.Weight, f.Totals.Weight/f.Totals.Count
				sums[0] += count * family.LogLikelihood(o)
			}
		})
		if err != nil {
			return 0, 0, err
		}
		logLikelihood = sums[0]
	}
	parameters := f.Shape.Size() - len(f.Pinned)
	if family.Dispersion {
		parameters++
	}
	return logLikelihood, 2*float64(parameters) - 2*logLikelihood, nil
}
