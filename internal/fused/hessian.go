package fused

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/linalg"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
)

// The Hessian is gathered as one square [X 1]ᵀ·D·[X 1] for each pair of
// outputs. Products of two dense columns lie above a square's diagonal, where
// linalg.Gram puts them; all others lie below it, where a coded or sparse
// entry adds to a contiguous row. A pair with an extra parameter needs only the
// last row of its square, and these border rows follow the squares.

// Economy trades the accuracy of a Hessian for time, as a preconditioner may.
type Economy struct {
	// Single multiplies dense columns in float32, which is twice as fast.
	Single bool
	// Share, if above zero, is about the share of the rows whose products are
	// formed. A row's chance is in proportion to its curvature, so the estimate
	// is unbiased and keeps the rows that matter. It needs a loss of one variable.
	Share float64
}

// Hessian writes the Hessian at theta to dst, row-major and in full.
func (e *Engine) Hessian(dst, theta []float64) error {
	return e.EvalHessian(nil, dst, theta, Economy{})
}

// EvalHessian is Hessian with an economy. In the same pass it writes the exact
// value and then the gradient to sums, unless that is empty.
func (e *Engine) EvalHessian(sums, dst, theta []float64, economy Economy) error {
	side, pairs := e.layout.Cols+1, e.cfg.Outputs*(e.cfg.Outputs+1)/2
	size := pairs*side*side + e.cfg.variables()*e.cfg.Extra*side
	work := float64(e.Rows()) * e.rowCost * e.rowCost * float64(pairs) / 8
	parts := min(parallel.Parts(work, size), mostHessianParts)
	if e.layout.Dense > linalg.NarrowColumns && e.Rows() < 2*e.layout.Dense {
		parts = 1 // threads share the columns, as a square for each would cost more than its products
	}
	e.hessians.Resize(parts, size+1+e.Size())
	threshold, err := e.thinningThreshold(theta, economy.Share)
	if err != nil {
		return err
	}
	gram := linalg.GramOptions{Single: economy.Single, Threads: max(1, e.cfg.Threads/parts)}
	total, err := e.hessians.Run(e.cfg.Threads, size+len(sums), func(id, part int, partial []float64) error {
		w, squares := e.worker(id), partial[:size]
		defer w.flush(squares, gram)
		return e.eachTile(id, part, parts, func(tile matrix.Span, last bool) {
			if len(sums) > 0 {
				partial[size] += w.evalTile(partial[size+1:], theta, tile)
			}
			w.addToSquares(squares, theta, tile, threshold)
			full := len(w.pending.rows)*pairs >= maxPendingWeights || len(w.pending.rows) >= maxPendingRows
			if full || last && tile.Borrowed {
				w.flush(squares, gram)
			}
		})
	})
	if err == nil {
		copy(sums, total[size:])
		e.assemble(dst, total)
		e.assembleBorders(dst, total)
	}
	return err
}

// mostHessianParts leaves each part enough rows for linalg.Gram.
const mostHessianParts = 32

// thinningThreshold returns the curvature above which a row is always kept, or 0
// to keep all. It estimates the mean curvature from a few tiles of each block.
func (e *Engine) thinningThreshold(theta []float64, share float64) (float64, error) {
	const stride = 32
	if share == 0 {
		return 0, nil
	}
	total, err := e.sum(2, func(w *worker, sums []float64, tile matrix.Span) {
		if tile.Row/e.tileRows%stride == 0 {
			w.curvatures(theta, tile, func(_, _ int, d []float64) { sums[0] += kernel.Sum(d) })
			sums[1] += float64(tile.Len())
		}
	})
	if err != nil || !(total[0] > 0) {
		return 0, err
	}
	return total[0] / total[1] / share, nil
}

// thin raises the curvatures below threshold to it, or drops them to zero.
func thin(d []float64, firstRow int, threshold float64) {
	for i, curvature := range d {
		size, kept := math.Abs(curvature), 0.0
		if size > threshold*matrix.Draw(^(firstRow+i)) {
			kept = max(size, threshold)
		}
		d[i] = math.Copysign(kept, curvature)
	}
}

// pendingRows collects dense rows until there are enough for linalg.Gram to
// run at full speed.
type pendingRows struct {
	rows    [][]float64
	weights [][]float64 // by pair of outputs
}

const (
	maxPendingRows    = 2048
	maxPendingWeights = 1 << 20
)

func (w *worker) addToSquares(squares, theta []float64, tile matrix.Span, threshold float64) {
	side, dense := w.layout.Cols+1, w.layout.Dense
	pair := 0
	w.curvatures(theta, tile, func(k, l int, d []float64) {
		if l >= w.cfg.Outputs {
			border := w.border(squares, k, l)
			if border[side-1] += kernel.Sum(d); k < w.cfg.Outputs {
				w.layout.AddTransposedVec(border, tile, d)
			}
			return
		}
		if threshold > 0 {
			d = append(w.r.flat[:0], d...)
			thin(d, tile.Row, threshold)
		}
		square := squares[pair*side*side : (pair+1)*side*side]
		last := square[(side-1)*side:]
		w.layout.AddTransposedVec(last, tile, d)
		last[side-1] += kernel.Sum(d)
		w.layout.AddScatteredProducts(square, side, tile, d)
		if pair == len(w.pending.weights) {
			w.pending.weights = append(w.pending.weights, nil)
		}
		if dense > 0 {
			w.pending.weights[pair] = append(w.pending.weights[pair], d...)
		}
		pair++
	})
	if dense > 0 {
		for i := tile.Lo; i < tile.Hi; i++ {
			w.pending.rows = append(w.pending.rows, tile.Block.Dense[i*dense:(i+1)*dense])
		}
	}
}

func (w *worker) flush(squares []float64, opts linalg.GramOptions) {
	if len(w.pending.rows) == 0 {
		return
	}
	side := w.layout.Cols + 1
	for pair, weights := range w.pending.weights {
		linalg.Gram(squares[pair*side*side:], side, w.pending.rows, weights, opts)
		w.pending.weights[pair] = weights[:0]
	}
	w.pending.rows = w.pending.rows[:0]
}

const strip = 16 // rows of a Hessian at a time, so that reading down a column uses whole cache lines

// assemble spreads the squares over the Hessian, in the order of θ.
func (e *Engine) assemble(dst, squares []float64) {
	side, outputs, size := e.layout.Cols+1, e.cfg.Outputs, e.Size()
	cols := e.coefficients() / outputs
	if outputs == 1 {
		e.mirror(dst, squares)
		return
	}
	parallel.For(e.threadsFor(len(dst)), (cols+strip-1)/strip, func(_, task int) {
		square := squares
		for k := range outputs {
			for l := k; l < outputs; l++ {
				for j := range cols {
					for i := task * strip; i < min(cols, (task+1)*strip); i++ {
						lo, hi := min(i, j), max(i, j)
						value := square[hi*side+lo]
						if hi < e.layout.Dense {
							value = square[lo*side+hi]
						}
						dst[(i*outputs+k)*size+j*outputs+l] = value
						dst[(i*outputs+l)*size+j*outputs+k] = value
					}
				}
				square = square[side*side:]
			}
		}
	})
}

// mirror is assemble for one output, whose rows can be copied whole.
func (e *Engine) mirror(dst, square []float64) {
	side, size, cols, dense := e.layout.Cols+1, e.Size(), e.coefficients(), e.layout.Dense
	// flip fills the given rows and columns from the other side of the diagonal.
	flip := func(top, bottom, left, right int) {
		if top < bottom && left < right {
			kernel.TransposeBlock(dst[top*size+left:], size, square[left*side+top:], side, right-left, bottom-top)
		}
	}
	parallel.For(e.threadsFor(len(dst)), (cols+strip-1)/strip, func(_, task int) {
		top, bottom := task*strip, min(cols, (task+1)*strip)
		lastDense := max(top, min(bottom, dense))
		flip(top, lastDense, 0, lastDense)
		flip(top, bottom, max(top, dense), cols)
		for i := top; i < lastDense; i++ {
			copy(dst[i*size+i:i*size+dense], square[i*side+i:])
		}
		for i := lastDense; i < bottom; i++ {
			copy(dst[i*size:i*size+i], square[i*side:])
		}
	})
}

// border returns the row that pairs variable k with the extra parameter l.
func (e *Engine) border(squares []float64, k, l int) []float64 {
	side, outputs := e.layout.Cols+1, e.cfg.Outputs
	return squares[outputs*(outputs+1)/2*side*side+(k*e.cfg.Extra+l-outputs)*side:][:side]
}

func (e *Engine) assembleBorders(dst, squares []float64) {
	outputs, size, first := e.cfg.Outputs, e.Size(), e.coefficients()
	for i := first; i < size; i++ {
		for j := range i + 1 {
			k, column := j%outputs, j/outputs
			if j >= first {
				k, column = outputs+j-first, e.layout.Cols
			}
			value := e.border(squares, k, outputs+i-first)[column]
			dst[i*size+j], dst[j*size+i] = value, value
		}
	}
}

func (e *Engine) threadsFor(elements int) int {
	if elements < 1<<16 {
		return 1
	}
	return e.cfg.Threads
}
