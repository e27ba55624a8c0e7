package solve

import (
	"math"

	"github.com/descent/descent/internal/objective"
)

// planKind is how curvature is obtained.
type planKind int

const (
	exactNewton planKind = iota // a Hessian is so cheap that every step gets its own
	keptHessian                 // one Hessian, often of a sample, serves many steps
	iterative                   // only the Hessian's diagonal and its products are affordable
)

// plan follows from the shape of a problem alone, never from timings, so that
// a fit gives the same bits on every run.
type plan struct {
	kind        planKind
	warmRows    float64 // rows of the sample that is fitted first; 0 for none
	hessianRows float64 // rows of the sample that gives the Hessian; 0 for all
	passCost    float64
	rowCost     float64 // of a Hessian, per row
	factorCost  float64
}

// Costs are in units of one entry of X read from memory, about 0.3 ns on two cores.
const (
	lossCost        = 10  // a loss and its derivative, per row and output
	scatterCost     = 3   // an indexed update
	productsPerUnit = 24  // multiply-adds of the float32 Hessian kernel
	factorsPerUnit  = 10  // multiply-adds of the Cholesky factorization
	trivialCost     = 6e6 // two milliseconds
	modestCost      = 1e8
	// mostHessianPasses is about what an iterative method needs on a hard problem.
	mostHessianPasses = 100
)

func choosePlan(f *objective.Function) plan {
	rows, size, outputs := f.Totals.Rows, float64(f.Shape.Size()), float64(f.Shape.Outputs())
	dense := float64(f.Data.Source.Layout().Dense)
	scattered := f.Totals.Entries/rows - dense
	p := plan{
		kind:     iterative,
		passCost: rows * outputs * (dense + scatterCost*scattered + lossCost),
		rowCost: outputs * (outputs + 1) / 2 * (dense*dense/2/productsPerUnit + 2*dense + lossCost +
			scattered*(dense/2+scatterCost*(scattered/2+4))),
		factorCost: factorCost(size),
	}
	// An extra parameter costs a derivative of the loss, and a row of the Hessian.
	extra := float64(f.Shape.Extra)
	p.passCost += rows * extra * lossCost
	p.rowCost += extra * (outputs*(dense+scatterCost*scattered) + (outputs+extra)*lossCost)
	if f.Shape.IsNetwork() || size > objective.MaxHessianSize {
		return p
	}
	if p.hessianCost(rows) <= trivialCost {
		p.kind = exactNewton
		return p
	}
	sample := math.Max(math.Min(rows/16, 2000*size), math.Max(10*size, 2000))
	if !f.Data.InMemory() {
		sample = math.Min(sample, mostSampleEntries/(dense+scattered+2))
	}
	if sample <= rows/4 {
		p.warmRows = sample
	}
	// A sample would miss rare levels and rare sparse columns, whose part of the
	// Hessian is cheap on all rows anyway.
	if f.Shape.Scalar() {
		// More rows than the warm start's pay until they cost as much as a pass.
		sample = math.Max(10*size, math.Min(p.passCost/p.rowCost, 2000*size))
	}
	if sample <= 0.6*rows && scattered == 0 {
		p.hessianRows = sample
	}
	if cost := p.hessianCost(math.Min(sample, rows)); cost <= math.Max(modestCost, mostHessianPasses*p.passCost) {
		p.kind = keptHessian
	}
	return p
}

// mostSampleEntries bounds the sample of data that do not fit in memory.
const mostSampleEntries = 1 << 21

func factorCost(size float64) float64 { return size * size * (size/6/factorsPerUnit + 4) }

func (p plan) hessianCost(rows float64) float64 { return rows*p.rowCost + p.factorCost }
