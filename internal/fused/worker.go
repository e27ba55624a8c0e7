package fused

import (
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
)

// worker holds what one goroutine needs for a tile.
type worker struct {
	*Engine
	id   int
	loss Loss

	z, u, r, columns lanes
	byRow            []float64 // rows × outputs, as the matrix products want it
	curved           []float64 // for the diagonal
	pending          pendingRows
}

func (e *Engine) worker(id int) *worker {
	if e.workers[id] == nil {
		rows, outputs := e.tileRows, e.cfg.Outputs
		e.workers[id] = &worker{
			Engine:  e,
			id:      id,
			loss:    e.cfg.NewLoss(rows),
			z:       newLanes(e.cfg.variables(), rows),
			u:       newLanes(e.cfg.variables(), rows),
			r:       newLanes(e.cfg.variables(), rows),
			columns: newLanes(e.cfg.Lanes, rows),
			byRow:   make([]float64, outputs*rows),
		}
	}
	return e.workers[id]
}

// lanes is a list of per-row vectors that lie end to end in flat.
type lanes struct {
	flat  []float64
	views [][]float64
}

func newLanes(count, rows int) lanes {
	// The spare capacity keeps two workers' headers off one cache line.
	return lanes{flat: make([]float64, count*rows), views: make([][]float64, count, count+8)}
}

// cut returns the lanes at the given length.
func (l lanes) cut(rows int) [][]float64 {
	for k := range l.views {
		l.views[k] = l.flat[k*rows : (k+1)*rows]
	}
	return l.views
}

func (w *worker) feed(tile matrix.Span) [][]float64 {
	columns := w.columns.cut(tile.Len())
	if len(columns) > 0 {
		w.cfg.Feed(columns, tile)
	}
	return columns
}

// scores returns X·W + b + offset for the tile.
func (w *worker) scores(theta []float64, tile matrix.Span) [][]float64 {
	z := w.product(w.z, theta, tile)
	if offset := tile.Block.Offset; offset != nil {
		for _, lane := range z[:w.cfg.Outputs] {
			kernel.Add(lane, lane, offset[tile.Lo:tile.Hi])
		}
	}
	return z
}

// product writes X·W + b for the tile into dst, and below it the extra parameters.
func (w *worker) product(dst lanes, theta []float64, tile matrix.Span) [][]float64 {
	rows, outputs := tile.Len(), w.cfg.Outputs
	z := dst.cut(rows)
	switch {
	case w.few != nil:
		w.layout.MulFew(z[0], tile, theta, w.few)
	case outputs == 1:
		w.layout.MulVec(z[0], tile, theta)
	default:
		w.layout.Mul(w.byRow[:rows*outputs], tile, theta, outputs)
		kernel.Transpose(dst.flat[:rows*outputs], w.byRow[:rows*outputs], rows, outputs)
	}
	for k, b := range theta[w.layout.Cols*outputs : w.coefficients()] {
		kernel.Affine(z[k], z[k], 1, b)
	}
	for k, value := range theta[w.coefficients():] {
		fill(z[outputs+k], value)
	}
	return z
}

func fill(lane []float64, value float64) {
	clear(lane)
	kernel.Affine(lane, lane, 1, value)
}

// weighted returns r times the row weights, with its lanes end to end.
func (w *worker) weighted(r [][]float64, tile matrix.Span) []float64 {
	weight := tile.Block.Weight
	if weight == nil && len(r) == 1 {
		return r[0]
	}
	for k, lane := range w.r.cut(tile.Len()) {
		if weight == nil {
			copy(lane, r[k])
		} else {
			kernel.Mul(lane, r[k], weight[tile.Lo:tile.Hi])
		}
	}
	return w.r.flat[:len(r)*tile.Len()]
}

// addTransposed adds [X 1]ᵀ·r to dst. The lanes of r lie end to end.
func (w *worker) addTransposed(dst, r []float64, tile matrix.Span) {
	rows, outputs := tile.Len(), w.cfg.Outputs
	if outputs == 1 {
		w.layout.AddTransposedVec(dst, tile, r[:rows])
	} else {
		kernel.Transpose(w.byRow[:rows*outputs], r[:rows*outputs], outputs, rows)
		w.layout.AddTransposed(dst, tile, w.byRow[:rows*outputs], outputs)
	}
	if w.cfg.Intercept {
		for k := range outputs {
			dst[w.layout.Cols*outputs+k] += kernel.Sum(r[k*rows : (k+1)*rows])
		}
	}
	for k := range w.cfg.Extra {
		dst[w.coefficients()+k] += kernel.Sum(r[(outputs+k)*rows:][:rows])
	}
}
