package fused

import (
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/linalg"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
)

// The Hessian is gathered as one square [X 1]ᵀ·D·[X 1] for each pair of
// outputs. Products of two dense columns lie above a square's diagonal, where
// linalg.Gram puts them; all others lie below it, where a coded or sparse
// entry adds to a contiguous row.

// Hessian writes the Hessian at theta to dst, row-major and in full.
func (e *Engine) Hessian(dst, theta []float64) error { return e.hessian(dst, theta, false) }

// RoughHessian is Hessian with the products of dense columns in float32, which
// is twice as fast and good enough for a preconditioner.
func (e *Engine) RoughHessian(dst, theta []float64) error { return e.hessian(dst, theta, true) }

func (e *Engine) hessian(dst, theta []float64, single bool) error {
	side, pairs := e.layout.Cols+1, e.cfg.Outputs*(e.cfg.Outputs+1)/2
	size := pairs * side * side
	if e.hessians == nil {
		entries := e.walk.RowEntries() + lossCost
		work := float64(e.Rows()) * entries * entries * float64(pairs) / 8
		e.hessians = parallel.NewSums(parallel.Parts(work, size), size)
	}
	parts := e.hessians.Parts()
	gram := linalg.GramOptions{Single: single, Threads: max(1, e.cfg.Threads/parts)}
	squares, err := e.hessians.Run(e.cfg.Threads, size, func(id, part int, squares []float64) error {
		w := e.worker(id)
		defer w.flush(squares, gram)
		return e.walk.Part(id, part, parts, func(span matrix.Span) {
			for tile := range span.Tiles(e.tileRows) {
				w.addToSquares(squares, theta, tile)
				if len(w.pending.rows)*pairs >= maxPendingWeights || len(w.pending.rows) >= maxPendingRows {
					w.flush(squares, gram)
				}
			}
			if span.Borrowed {
				w.flush(squares, gram)
			}
		})
	})
	if err == nil {
		e.assemble(dst, squares)
	}
	return err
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

func (w *worker) addToSquares(squares, theta []float64, tile matrix.Span) {
	side, dense := w.layout.Cols+1, w.layout.Dense
	pair := 0
	w.curvatures(theta, tile, func(_, _ int, d []float64) {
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
	for i := tile.Lo; i < tile.Hi && dense > 0; i++ {
		w.pending.rows = append(w.pending.rows, tile.Block.Dense[i*dense:(i+1)*dense])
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

// assemble spreads the squares over the Hessian, in the order of θ.
func (e *Engine) assemble(dst, squares []float64) {
	side, outputs, size := e.layout.Cols+1, e.cfg.Outputs, e.Size()
	cols := size / outputs
	const strip = 16 // rows at a time, so that reading down a column uses whole cache lines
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

func (e *Engine) threadsFor(elements int) int {
	if elements < 1<<16 {
		return 1
	}
	return e.cfg.Threads
}

// Diagonal writes the Hessian's diagonal to diagonal. To cross it writes each
// parameter's mixed derivative with the intercept of the same output.
func (e *Engine) Diagonal(diagonal, cross, theta []float64) error {
	side, outputs := e.layout.Cols+1, e.cfg.Outputs
	size := 2 * side * outputs
	sums := parallel.NewSums(min(e.vectors.Parts(), max(2, e.vectors.Parts()/4)), size)
	total, err := e.sumInto(sums, size, func(w *worker, sums []float64, tile matrix.Span) {
		w.curvatures(theta, tile, func(k, l int, d []float64) {
			if k == l {
				moments := sums[2*side*k : 2*side*(k+1)]
				w.layout.AddMoments(moments, tile, d)
				mass := kernel.Sum(d)
				moments[2*side-2] += mass
				moments[2*side-1] += mass
			}
		})
	})
	if err != nil {
		return err
	}
	for i := range diagonal {
		at := 2 * (i%outputs*side + i/outputs)
		cross[i], diagonal[i] = total[at], total[at+1]
	}
	return nil
}
