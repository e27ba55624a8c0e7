package additive

import (
	"slices"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/kernel"
)

// worker holds what one goroutine needs for a tile, and for a term's algebra.
type worker struct {
	scratch
	loss fused.Loss
	// Each has a vector for every score and then for every extra parameter.
	z, slopes, curvatures, direction lanes
	columns                          lanes
	byRow                            []float64 // rows × scores
	buffer                           sparseRows
}

// lanes are vectors with an element for each row, which lie end to end.
type lanes struct {
	flat  []float64
	views [][]float64
}

func (l *lanes) cut(count, rows int) [][]float64 {
	l.flat, l.views = sized(l.flat, count*rows), sized(l.views, count)
	for k := range l.views {
		l.views[k] = l.flat[k*rows:][:rows]
	}
	return l.views
}

func fill(x []float64, value float64) {
	for i := range x {
		x[i] = value
	}
}

// score returns the scores and the extra parameters of a tile, and what else the loss reads.
func (f *Fit) score(w *worker, t *tile, x []float64) (z, columns [][]float64) {
	rows, scores := t.Len(), f.scores
	z = w.z.cut(scores+f.extras, rows)
	if scores == 1 {
		clear(z[0])
		for _, term := range f.terms {
			term.addScores(z[0], t, term.of(x, 1))
		}
	} else {
		w.byRow = sized(w.byRow, rows*scores)
		clear(w.byRow)
		for _, term := range f.terms {
			entries, own := term.entries(t, &w.buffer), term.of(x, scores)
			for i := range rows {
				index, value := entries.row(i)
				kernel.GatherRows(w.byRow[i*scores:][:scores], index, value, own, scores)
			}
		}
		kernel.Transpose(w.z.flat, w.byRow, rows, scores)
	}
	if offset := t.Block.Offset; offset != nil {
		kernel.Add(z[0], z[0], offset[t.Lo:t.Hi])
	}
	for k, value := range x[len(x)-f.extras:] {
		fill(z[scores+k], value)
	}
	columns = w.columns.cut(f.loss.Lanes(), rows)
	f.loss.Feed(columns, t.Span)
	return z, columns
}

// weigh writes vectors times the rows' weights.
func weigh(dst *lanes, vectors [][]float64, t *tile) [][]float64 {
	for k, lane := range dst.cut(len(vectors), t.Len()) {
		if copy(lane, vectors[k]); t.Block.Weight != nil {
			kernel.Mul(lane, lane, t.Block.Weight[t.Lo:t.Hi])
		}
	}
	return dst.views
}

func (f *Fit) rowCost() float64 { return float64(8 * (len(f.terms) + 2) * f.scores) }

// evaluate returns the weighted sum of the losses, and writes its gradient.
func (f *Fit) evaluate(grad, x []float64) (float64, error) {
	sums, err := f.rows.sum(len(x)+1, f.rowCost(), func(id int, sums []float64, t *tile) {
		w, scores := f.workers[id], f.scores
		losses, dz := w.loss.Gradient(f.score(w, t, x))
		sums[len(x)] += t.WeightedSum(losses)
		slopes := weigh(&w.slopes, dz, t)
		for k, lane := range slopes[scores:] {
			sums[len(x)-f.extras+k] += kernel.Sum(lane)
		}
		if scores == 1 {
			for _, term := range f.terms {
				term.addGradient(term.of(sums, 1), t, slopes[0])
			}
			return
		}
		kernel.Transpose(w.byRow, w.slopes.flat, scores, t.Len())
		for _, term := range f.terms {
			entries, own := term.entries(t, &w.buffer), term.of(sums, scores)
			for i := range t.Len() {
				index, value := entries.row(i)
				kernel.ScatterRows(own, scores, index, value, w.byRow[i*scores:][:scores])
			}
		}
	})
	if err != nil {
		return 0, err
	}
	f.Evaluations++
	copy(grad, sums)
	return sums[len(x)], nil
}

// differentiate returns the weighted slopes of a tile's losses, and their weighted
// curvatures by each score alone.
func (f *Fit) differentiate(w *worker, t *tile) (slopes, curvatures [][]float64) {
	z, columns := f.score(w, t, f.x)
	_, dz := w.loss.Gradient(z, columns)
	slopes, curvatures = weigh(&w.slopes, dz, t), w.curvatures.cut(f.scores, t.Len())
	direction := w.direction.cut(len(z), t.Len())
	clear(w.direction.flat)
	for k, lane := range curvatures {
		fill(direction[k], 1)
		for i, value := range w.loss.HessVec(z, direction, columns)[k] {
			lane[i] = max(0, value) * t.Block.WeightOf(t.Lo+i) / f.distinct
		}
		clear(direction[k])
	}
	return slopes, curvatures
}

// expect is differentiate, with the curvature that evenCurvature gives.
func (f *Fit) expect(w *worker, t *tile) (slopes, curvatures [][]float64) {
	slopes, curvatures = f.differentiate(w, t)
	for i := 0; i < t.Len() && f.evenCurvature(); i++ {
		curvatures[0][i] = t.Block.WeightOf(t.Lo+i) * f.survey.curvature / f.totals.Weight
	}
	return slopes, curvatures
}

// measureGrams finds the products of new terms' columns under the row weights.
func (f *Fit) measureGrams(fresh []*term) error {
	size := 0
	for _, term := range fresh {
		size += term.shape.length + term.size
	}
	sums, err := f.rows.sum(size, float64(32*len(fresh)), func(id int, sums []float64, t *tile) {
		w := f.workers[id]
		ones := w.direction.cut(1, t.Len())
		fill(ones[0], 1)
		weights := weigh(&w.slopes, ones, t)[0]
		for _, term := range fresh {
			term.addProducts(sums, term.entries(t, &w.buffer), weights, 0)
			term.addGradient(sums[term.shape.length:], t, weights)
			sums = sums[term.shape.length+term.size:]
		}
	})
	if err != nil {
		return err
	}
	own := map[*term][]float64{}
	for _, term := range fresh {
		own[term], sums = sums[:term.shape.length+term.size], sums[term.shape.length+term.size:]
	}
	f.each(fresh, func(t *term, _ *scratch) {
		if t.gram = slices.Clone(own[t][:t.shape.length]); len(t.penalties) > 0 {
			t.centre(own[t][t.shape.length:], f.totals.Weight/f.totals.Count)
		}
	})
	return nil
}
