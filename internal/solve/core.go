package solve

import (
	"cmp"
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/linalg"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/slab"
)

// core is the block of the Hessian for the columns that overlap most: the dense ones,
// and the heaviest of the others. All outputs share it, up to a factor for each.
type core struct {
	columns []int
	share   float64 // of the rows that it is formed from; 0 for all

	products []float64 // of the centred columns, with a spare last row and column
	factor   []float64 // empty if there is none
	scale    []float64 // of each output
	work     []float64
}

const (
	mostCoreColumns = 2048
	// coreRows is how many rows for each column give products that are good enough.
	coreRows = 8
)

// chooseDense takes the dense columns if that costs at most budget.
func (c *core) chooseDense(f *objective.Function, budget float64) {
	dense, rows := f.Data.Source.Layout().Dense, f.Totals.Rows
	size := float64(dense)
	sample := min(rows, max(coreRows*size, 4000))
	if dense < 2 || dense > mostCoreColumns || sample*size*size/2/productsPerUnit+factorCost(size) > budget {
		return
	}
	c.columns = make([]int, dense)
	for j := range c.columns {
		c.columns[j] = j
	}
	if sample < 0.6*rows && dense == f.Shape.Cols() {
		c.share = sample / rows
	}
}

// addHeaviest adds the sparse columns of most curvature, for about budget.
func (c *core) addHeaviest(f *objective.Function, diagonal []float64, budget float64) error {
	dense, outputs, rows := f.Data.Source.Layout().Dense, f.Shape.Outputs(), f.Totals.Rows
	if len(c.columns) < dense && dense > 1 || dense == f.Shape.Cols() {
		return nil
	}
	entries, _, err := f.ColumnSizes()
	if err != nil {
		return err
	}
	var heavy []candidate
	for j := dense; j < f.Shape.Cols(); j++ {
		if curvature := kernel.Sum(diagonal[j*outputs:(j+1)*outputs]) / float64(outputs); curvature > f.PenaltyFloor() {
			heavy = append(heavy, candidate{j, curvature})
		}
	}
	heavy = mostUrgent(heavy, mostCoreColumns-dense)
	slices.SortFunc(heavy, func(a, b candidate) int { return cmp.Or(cmp.Compare(b.urge, a.urge), a.column-b.column) })
	c.columns = c.columns[:0]
	for j := range dense {
		c.columns = append(c.columns, j)
	}
	perRow := 0.0
	for _, next := range heavy {
		perRow += entries[next.column] / rows
		size := float64(len(c.columns) + 1)
		// The factor is used in every iteration, and must not cost more than a part of one.
		if rows*perRow*(float64(dense)/2+scatterCost*perRow/2)+factorCost(size) > budget || size*size*(4+float64(outputs)) > budget/2 {
			break
		}
		c.columns = append(c.columns, next.column)
	}
	slices.Sort(c.columns)
	return nil
}

// refresh forms the products from each row's curvature, and gives the core's columns
// their common centre.
func (c *core) refresh(f *objective.Function, curvature, diagonal, center []float64) error {
	size, outputs := len(c.columns), f.Shape.Outputs()
	side := size + 1
	if len(c.products) != side*side {
		c.products = slab.Make[float64](side * side)
	}
	if err := f.PooledProducts(c.products, c.columns, curvature, c.share); err != nil {
		return err
	}
	sums := c.products[size*side:]
	for at, j := range c.columns {
		row, mean := c.products[at*side:][:size], 0.0
		whole := row[at]
		if f.Shape.Intercept && sums[size] > 0 {
			mean = sums[at] / sums[size]
			kernel.Axpy(row, -mean, sums)
		}
		// A sample may have missed a column, and float32 has blurred the rest.
		row[at] = max(row[at], kernel.Sum(diagonal[j*outputs:(j+1)*outputs])/float64(outputs)/2) + 1e-5*whole
		for i := j * outputs; i < (j+1)*outputs; i++ {
			center[i] = mean
		}
	}
	return nil
}

// factorize adds the penalty's diagonal to the products.
func (c *core) factorize(f *objective.Function, diagonal, penalty []float64) {
	size, outputs := len(c.columns), f.Shape.Outputs()
	if c.factor = c.factor[:0]; len(c.products) != (size+1)*(size+1) || size == 0 {
		return
	}
	slab.Zeroed(&c.factor, size*size)
	slab.Zeroed(&c.scale, outputs)
	for at, j := range c.columns {
		row, own, added := c.factor[at*size:][:size], diagonal[j*outputs:(j+1)*outputs], penalty[j*outputs]
		copy(row, c.products[at*(size+1):])
		if row[at] += added; row[at] == 0 {
			row[at] = 1
		}
		mean := kernel.Sum(own) / float64(outputs)
		for k, d := range own {
			c.scale[k] += (d + added + math.SmallestNonzeroFloat64) / (mean + added + math.SmallestNonzeroFloat64) / float64(size)
		}
	}
	if !linalg.Cholesky(c.factor, size, f.Data.Threads) || !(slices.Min(c.scale) > 0) {
		c.factor = c.factor[:0]
	}
}

// solve writes the block's inverse times the centred r to the core's part of dst.
func (c *core) solve(dst, r, center, intercepts []float64) {
	outputs := len(c.scale)
	c.work = c.work[:0]
	for _, j := range c.columns {
		c.work = append(c.work, r[j*outputs:(j+1)*outputs]...)
		kernel.Axpy(c.work[len(c.work)-outputs:][:len(intercepts)], -center[j*outputs], intercepts)
	}
	linalg.SolveColumns(c.work, c.factor, len(c.columns), outputs)
	for at, j := range c.columns {
		kernel.Div(dst[j*outputs:(j+1)*outputs], c.work[at*outputs:], c.scale)
	}
}
