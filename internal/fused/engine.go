// Package fused sums a per-row loss h(X·W + b) and its derivatives over the
// rows of a matrix. It works tile by tile, so X is read from memory once per
// call, and adds partial sums in an order that no thread count changes.
//
// The parameters θ are W (columns × outputs, row-major) followed, when there
// is an intercept, by b, and then by any extra parameters of the loss. A block's weights and offsets are applied here.
package fused

import (
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
)

// Loss evaluates h on one tile. Each argument is a list of vectors with one
// element per row: z and u have one vector per output, and then one per extra
// parameter. Results are borrowed
// until the next call.
type Loss interface {
	Value(z, columns [][]float64) (h []float64)
	Gradient(z, columns [][]float64) (h []float64, dz [][]float64)
	// HessVec returns ∂²h/∂z²·u for each row.
	HessVec(z, u, columns [][]float64) (hu [][]float64)
	// Curvature returns ∂²h/∂z² for a loss with one output and no extra parameter.
	Curvature(z, columns [][]float64) (d2 []float64)
}

// Config describes the function that an Engine sums.
type Config struct {
	Outputs   int
	Intercept bool
	// Extra counts the parameters that the loss reads beside the scores.
	Extra   int
	Threads int
	// Stop, if set, is asked before each tile. An error ends the call.
	Stop func() error

	// NewLoss makes one worker's evaluator.
	NewLoss func(maxRows int) Loss
	// Lanes is the number of per-row vectors that the loss reads besides z.
	Lanes int
	// Feed supplies them for a tile. On entry each lane is scratch space of the
	// tile's length: Feed fills it, or replaces it with a view of its own data.
	// It is called concurrently.
	Feed func(lanes [][]float64, tile matrix.Span)

	// Static promises that the data never change and that a number per row
	// fits in memory, so curvatures are kept between Hessian-vector products.
	Static bool
}

// variables counts what the loss is differentiated by.
func (c Config) variables() int { return c.Outputs + c.Extra }

// Engine sums over one source. It serves one call at a time.
type Engine struct {
	cfg      Config
	layout   matrix.Layout
	walk     *matrix.Walk
	tileRows int
	rowCost  float64 // in entries of X
	workers  []*worker
	vectors  *parallel.Sums // a value and a vector of the size of θ

	few       []int // during a call, if set, the only dense columns that have a weight
	curvature curvatureCache
	line      line
	hessians  *parallel.Sums
	moments   *parallel.Sums // nil until a diagonal is asked for
}

// New returns an engine for source. The source's shape must stay as it is; the
// numbers in it may change between calls unless cfg.Static is set.
func New(source matrix.Source, cfg Config) *Engine {
	cfg.Threads = parallel.Threads(cfg.Threads)
	e := &Engine{cfg: cfg, layout: source.Layout(), walk: matrix.NewWalk(source, cfg.Threads), hessians: new(parallel.Sums)}
	e.tileRows = kernel.TileRows(max(1, e.layout.Dense))
	if cfg.variables() > 1 {
		e.tileRows = multiOutputTileRows
	}
	e.tileRows = min(e.tileRows, max(e.walk.Rows(), multiOutputTileRows)) // small data need small buffers
	e.workers = make([]*worker, cfg.Threads)
	e.rowCost = e.walk.RowEntries() + lossCost
	work := float64(e.walk.Rows()) * (e.rowCost*float64(cfg.Outputs) + lossCost*float64(cfg.Extra))
	e.vectors = parallel.NewSums(parallel.Parts(work, e.Size()), 2+e.Size())
	return e
}

const (
	// multiOutputTileRows keeps the many vectors of a softmax in the L1 cache.
	multiOutputTileRows = 96
	// lossCost is the time of a typical loss, in entries of X.
	lossCost = 8
)

// ShareSpace has e form Hessians in the memory that other uses for that. The two
// then serve one call at a time between them.
func (e *Engine) ShareSpace(other *Engine) { e.hessians = other.hessians }

// Size returns the length of θ.
func (e *Engine) Size() int { return e.coefficients() + e.cfg.Extra }

// coefficients returns the length of W and b.
func (e *Engine) coefficients() int {
	if e.cfg.Intercept {
		return (e.layout.Cols + 1) * e.cfg.Outputs
	}
	return e.layout.Cols * e.cfg.Outputs
}

// Rows returns the number of rows summed over.
func (e *Engine) Rows() int { return e.walk.Rows() }

// Eval returns the sum of the losses and, unless grad is nil, writes its gradient.
func (e *Engine) Eval(grad, theta []float64) (float64, error) {
	if len(grad) == 0 && e.cfg.Outputs == 1 {
		e.few = fewNonzero(theta[:e.layout.Dense])
		defer func() { e.few = nil }()
	}
	total, err := e.sum(1+len(grad), func(w *worker, sums []float64, tile matrix.Span) {
		sums[0] += w.evalTile(sums[1:], theta, tile)
	})
	if err != nil {
		return 0, err
	}
	parallel.Runs(e.cfg.Threads, len(grad), func(lo, hi int) { copy(grad[lo:hi], total[1+lo:]) })
	return total[0], nil
}

// fewNonzero lists the nonzero weights, if they are so few that most cache lines of a row have none.
func fewNonzero(weights []float64) []int {
	const share = 32
	if len(weights) < share {
		return nil
	}
	few := make([]int, 0, len(weights)/share)
	for j, weight := range weights {
		if weight == 0 {
			continue
		}
		if len(few) == cap(few) {
			return nil
		}
		few = append(few, j)
	}
	return few
}

// EvalThrough writes the value and then the gradient to sums, at a point whose weights
// are zero but for some columns. part is an engine for a copy of those in memory, in
// the same blocks, and theta is the point in its variables.
func (e *Engine) EvalThrough(sums []float64, part *Engine, theta []float64) error {
	total, err := e.sum(len(sums), func(w *worker, sums []float64, tile matrix.Span) {
		scorer, same := part.worker(w.id), tile
		same.Block = part.walk.BlockAt(tile.Row)
		for piece := range same.Tiles(part.tileRows) {
			own := tile.Tile(piece.Lo, piece.Len())
			h, dz := w.loss.Gradient(scorer.scores(theta, piece), w.feed(own))
			w.addTransposed(sums[1:], w.weighted(dz, own), own)
			sums[0] += own.WeightedSum(h)
		}
	})
	copy(sums, total)
	return err
}

// EvalBlock is Eval over the rows of one block, which need not belong to the
// source, on the calling goroutine.
func (e *Engine) EvalBlock(grad, theta []float64, block *matrix.Block) (float64, error) {
	clear(grad)
	w, total := e.worker(0), 0.0
	for tile := range block.All().Tiles(e.tileRows) {
		total += w.evalTile(grad, theta, tile)
	}
	return total, nil
}

// evalTile returns the tile's loss and adds its gradient to grad, if not empty.
func (w *worker) evalTile(grad, theta []float64, tile matrix.Span) float64 {
	z, columns := w.scores(theta, tile), w.feed(tile)
	if len(grad) == 0 {
		return tile.WeightedSum(w.loss.Value(z, columns))
	}
	h, dz := w.loss.Gradient(z, columns)
	w.addTransposed(grad, w.weighted(dz, tile), tile)
	return tile.WeightedSum(h)
}

// sum runs add on every tile and returns the first size totals.
func (e *Engine) sum(size int, add func(w *worker, sums []float64, tile matrix.Span)) ([]float64, error) {
	return e.sumInto(e.vectors, size, add)
}

func (e *Engine) sumInto(into *parallel.Sums, size int, add func(*worker, []float64, matrix.Span)) ([]float64, error) {
	return into.Run(e.cfg.Threads, size, func(id, part int, sums []float64) error {
		w := e.worker(id)
		return e.eachTile(id, part, into.Parts(), func(tile matrix.Span, _ bool) { add(w, sums, tile) })
	})
}

// eachTile visits the tiles of one part of the rows, and says which end a span.
func (e *Engine) eachTile(id, part, parts int, visit func(tile matrix.Span, last bool)) error {
	return e.walk.Until(id, part, parts, func(span matrix.Span) error {
		for lo := span.Lo; lo < span.Hi; lo += e.tileRows { // Tiles would allocate here
			tile := span.Tile(lo, e.tileRows)
			if e.cfg.Stop != nil {
				if err := e.cfg.Stop(); err != nil {
					return err
				}
			}
			visit(tile, tile.Hi == span.Hi)
		}
		return nil
	})
}

// RowGradients calls visit with the derivatives of each row's weighted loss by
// its scores and the extra parameters, in lanes that lie end to end. The tiles
// come in order, on the calling goroutine.
func (e *Engine) RowGradients(theta []float64, visit func(tile matrix.Span, lanes []float64)) error {
	w := e.worker(0)
	return e.eachTile(0, 0, 1, func(tile matrix.Span, _ bool) {
		_, dz := w.loss.Gradient(w.scores(theta, tile), w.feed(tile))
		visit(tile, w.weighted(dz, tile))
	})
}
