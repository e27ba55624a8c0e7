package solve

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/slab"
)

// diagonalCurvature approximates the Hessian by the diagonal that it would have
// if every column were centred. Sparse columns are never centred in fact, and
// their common overlap with the intercept is the worst of their conditioning.
//
// A smooth problem gets two corrections: a full block for a core of columns, and
// a further step along each nest of levels, where only the penalty gives curvature.
type diagonalCurvature struct {
	f        *objective.Function
	diagonal []float64 // of the loss, after centring
	center   []float64 // each column's mean, weighted by curvature
	inverse  []float64 // with the penalty; zero for the core
	penalty  int       // the version of that penalty
	smooth   bool      // there is no L1 term and no bound

	scratch, sums, tiles []float64

	core         core
	rowCurvature []float64
	nests        []objective.Nest
	nestsKnown   bool
	nestLoss     []float64 // the loss's curvature along each nest, for each output
	nestInverse  []float64 // with the penalty
}

// ensure takes the diagonal at x unless one is at hand.
func (c *diagonalCurvature) ensure(x []float64) error {
	if c.diagonal != nil {
		return nil
	}
	return c.refresh(x)
}

func (c *diagonalCurvature) refresh(x []float64) error { return c.refreshWithin(x, 0, 0) }

// refreshWithin is refresh that may spend so much on a core of dense columns, and on
// one with sparse columns too.
func (c *diagonalCurvature) refreshWithin(x []float64, denseBudget, sparseBudget float64) (err error) {
	f := c.f
	if c.diagonal == nil {
		c.diagonal, c.center, c.inverse = slab.Make[float64](len(x)), slab.Make[float64](len(x)), slab.Make[float64](len(x))
	}
	// Both corrections rest on the penalty, since columns may repeat each other.
	corrects := c.smooth && f.PenaltyFloor() > 0 && len(f.Pinned) == 0
	hasCore := corrects && f.Data.InMemory() && (f.Loss.Gradual || f.Loss.LeastSquares)
	if !hasCore {
		c.core = core{}
	} else if c.core.columns == nil {
		c.core.chooseDense(f, denseBudget)
	}
	if hasCore && c.rowCurvature == nil && (c.core.columns != nil || sparseBudget > 0) {
		c.rowCurvature = slab.Make[float64](matrix.Rows(f.Data.Source))
	}
	if err := f.PooledDiagonal(c.diagonal, c.center, c.rowCurvature, x); err != nil {
		return err
	}
	if corrects && !c.nestsKnown {
		if c.nests, err = f.Nests(); err != nil {
			return err
		}
		c.nestsKnown = true
	}
	c.measureNests()
	c.centerColumns()
	if hasCore && sparseBudget > 0 {
		err = c.core.addHeaviest(f, c.diagonal, sparseBudget)
	}
	if len(c.core.columns) > 0 && err == nil {
		err = c.core.refresh(f, c.rowCurvature, c.diagonal, c.center)
	}
	c.invert()
	return err
}

// eachRun calls do for runs of whole columns' weights, from several threads, with scratch
// space as long as the run. It returns the total of the sums, one for each output.
func (c *diagonalCurvature) eachRun(do func(lo, hi int, scratch, sums []float64)) []float64 {
	outputs, weights := c.f.Shape.Outputs(), c.f.Shape.Weights()
	length, threads := c.runLength(), parallel.Threads(c.f.Data.Threads)
	if weights < 16*parallel.RunLength {
		threads = 1
	}
	runs := (weights + length - 1) / length
	if c.scratch == nil {
		c.scratch = make([]float64, threads*length)
	}
	scratch, sums := c.scratch, slab.Zeroed(&c.sums, (runs+1)*outputs)
	parallel.For(threads, runs, func(worker, run int) {
		lo, hi := run*length, min(weights, (run+1)*length)
		do(lo, hi, scratch[worker*length:][:hi-lo], sums[(run+1)*outputs:][:outputs])
	})
	for run := range runs {
		kernel.Add(sums[:outputs], sums, sums[(run+1)*outputs:])
	}
	return sums[:outputs]
}

func (c *diagonalCurvature) runLength() int {
	return max(1, min(c.f.Shape.Cols(), parallel.RunLength/2/c.f.Shape.Outputs())) * c.f.Shape.Outputs()
}

// tiled repeats a vector's intercepts, times factor, to the length of a run. Without
// intercepts it holds zeros. The result is valid until the next call.
func (c *diagonalCurvature) tiled(v []float64, factor float64) []float64 {
	tiles, intercepts := slab.Zeroed(&c.tiles, c.runLength()), c.f.Shape.Biases().Of(v)
	kernel.Affine(tiles[:len(intercepts)], intercepts, factor, 0)
	for done := c.f.Shape.Outputs(); done < len(tiles); done *= 2 {
		copy(tiles[done:], tiles[:done])
	}
	return tiles
}

// centerColumns turns the cross terms in center into means, and centres the diagonal.
func (c *diagonalCurvature) centerColumns() {
	masses := c.tiled(c.diagonal, 1)
	c.eachRun(func(lo, hi int, _, _ []float64) {
		center, diagonal := c.center[lo:hi], c.diagonal[lo:hi]
		for i, cross := range center {
			if center[i] = 0; masses[i] > 0 {
				center[i] = cross / masses[i]
				diagonal[i] = max(diagonal[i]-cross*center[i], 1e-12*diagonal[i])
			}
		}
	})
}

// measureNests needs the diagonal before centring. Along a nest, only the rows of the
// parent that are in no child change their scores.
func (c *diagonalCurvature) measureNests() {
	outputs := c.f.Shape.Outputs()
	c.nestLoss = c.nestLoss[:0]
	for _, nest := range c.nests {
		for k := range outputs {
			parent := c.diagonal[nest.Parent*outputs+k]
			rest := parent - childSum(c.diagonal[k:], nest, outputs)
			c.nestLoss = append(c.nestLoss, max(rest, 0)+1e-12*math.Abs(parent))
		}
	}
}

func childSum(v []float64, nest objective.Nest, outputs int) (sum float64) {
	for _, child := range nest.Children {
		sum += v[int(child)*outputs]
	}
	return sum
}

func (c *diagonalCurvature) invert() {
	penalty, version := c.f.Penalty()
	c.penalty = version
	weights, outputs := c.f.Shape.Weights(), c.f.Shape.Outputs()
	clear(c.inverse)
	penalty.AddDiagonal(c.inverse)
	c.core.factorize(c.f, c.diagonal, c.inverse)
	c.nestInverse = c.nestInverse[:0]
	for n, loss := range c.nestLoss {
		nest, own := c.nests[n/outputs], c.inverse[n%outputs:]
		inverse := 0.0
		if added := own[nest.Parent*outputs] + childSum(own, nest, outputs); added > 0 && c.smooth {
			inverse = 1 / (loss + added)
		}
		c.nestInverse = append(c.nestInverse, inverse)
	}
	// With more columns than rows, most directions have the penalty's curvature
	// alone. Scaling them apart would spread that one eigenvalue into many.
	trust := math.Min(1, math.Pow(c.f.Totals.Rows/float64(2*c.f.Shape.Cols()), 2))
	if !c.smooth {
		trust = 1 // only the few free columns count
	}
	parallel.Runs(c.f.Data.Threads, len(c.inverse), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			d := c.diagonal[i]
			if i < weights {
				d *= trust
			}
			if d += c.inverse[i]; !(d > 0) {
				d = 1
			}
			c.inverse[i] = 1 / d
		}
	})
	for _, i := range c.f.Pinned {
		c.inverse[i], c.center[i] = 0, 0
	}
	if len(c.core.factor) > 0 {
		for n := range c.core.columns {
			clear(c.inverse[c.core.columns[n]*outputs:][:outputs])
		}
	}
}

// solve writes about H⁻¹r to dst.
func (c *diagonalCurvature) solve(dst, r []float64) {
	if _, version := c.f.Penalty(); version != c.penalty {
		c.invert()
	}
	shape, shifts := c.f.Shape, c.tiled(r, -1)
	weights, outputs := shape.Weights(), shape.Outputs()
	moved := c.eachRun(func(lo, hi int, scratch, sums []float64) {
		kernel.MulAdd(scratch, c.center[lo:], shifts, r[lo:])
		kernel.Mul(dst[lo:hi], scratch, c.inverse[lo:])
		kernel.Mul(scratch, dst[lo:], c.center[lo:])
		addRows(sums, scratch)
	})
	if len(c.core.factor) > 0 {
		c.core.solve(dst, r, c.center, shape.Biases().Of(r))
		for _, j := range c.core.columns {
			kernel.Axpy(moved, c.center[j*outputs], dst[j*outputs:])
		}
	}
	kernel.Mul(dst[weights:], r[weights:], c.inverse[weights:])
	kernel.Sub(shape.Biases().Of(dst), dst[weights:], moved)
	for n, inverse := range c.nestInverse {
		nest, k := c.nests[n/outputs], n%outputs
		step := inverse * (childSum(r[k:], nest, outputs) - r[nest.Parent*outputs+k])
		dst[nest.Parent*outputs+k] -= step
		for _, child := range nest.Children {
			dst[int(child)*outputs+k] += step
		}
	}
}

// addRows writes to sums the sum of the rows of a matrix that is as wide, which it overwrites.
func addRows(sums, rows []float64) {
	width := len(sums)
	for count := len(rows) / width; count > 1; count -= count / 2 {
		kernel.Add(rows[:count/2*width], rows, rows[(count-count/2)*width:])
	}
	copy(sums, rows)
}

// bound returns an upper bound on ½·rᵀH⁻¹r: once the intercept is eliminated,
// the penalty is a floor under the curvature of the weights.
func (c *diagonalCurvature) bound(r []float64) float64 {
	floor := c.f.PenaltyFloor()
	if floor == 0 {
		return math.Inf(1)
	}
	shifts := c.tiled(r, -1)
	sum := c.eachRun(func(lo, _ int, scratch, sums []float64) {
		kernel.MulAdd(scratch, c.center[lo:], shifts, r[lo:])
		sums[0] = kernel.Dot(scratch, scratch)
	})[0] / floor
	for i := c.f.Shape.Weights(); i < len(r); i++ {
		sum += r[i] * r[i] * c.inverse[i]
	}
	return sum / 2
}

// Precondition applies solve. An L2 softmax has its minimum where each column's
// weights sum to zero, and a step out of that subspace meets the penalty's curvature
// alone, so the result is kept inside.
func (c *diagonalCurvature) Precondition(dst, r, _ []float64) error {
	if c.solve(dst, r); !c.f.CenterBiases || !c.smooth {
		return nil
	}
	outputs := c.f.Shape.Outputs()
	center := func(rows []float64) {
		for row := range slices.Chunk(rows, outputs) {
			kernel.Affine(row, row, 1, -kernel.Sum(row)/float64(outputs))
		}
	}
	c.eachRun(func(lo, hi int, _, _ []float64) { center(dst[lo:hi]) })
	center(c.f.Shape.Biases().Of(dst))
	return nil
}
