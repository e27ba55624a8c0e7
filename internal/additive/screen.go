package additive

import (
	"cmp"
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/parallel"
)

// candidate is a pair of sides that might earn a term.
type candidate struct {
	a, b   *view
	offset int // of its histogram
	gain   float64
}

func (c candidate) cells() int { return (c.a.size + 1) * (c.b.size + 1) }

const mostSides = 40

// leastPairEvidence is what a pair must show: it grows with the log of the number of
// candidates, as the best of so many that are useless does.
func (f *Fit) leastPairEvidence() float64 {
	sides := float64(min(len(f.sides), mostSides))
	return max(2, 0.7*math.Log(sides*sides/2))
}

// candidates returns the pairs of the sides that matter most, but for those that
// have been tried.
func (f *Fit) candidates() (all []candidate, size int) {
	const mostLevels, mostNumbers = 32, 1 << 22
	importance := map[*side]float64{}
	for _, t := range f.terms {
		variance := t.variance(t.of(f.x, f.scores), f.scores)
		switch b := t.basis.(type) {
		case line:
			importance[b.side] += variance
		case grid:
			importance[b.outer.side] += variance / 2
			importance[b.inner.side] += variance / 2
		}
	}
	sides := slices.Clone(f.sides)
	slices.SortStableFunc(sides, func(a, b *side) int { return cmp.Compare(importance[b], importance[a]) })
	bins := 16
	if f.totals.Count < 2000*math.Sqrt(float64(f.scores)) {
		bins = 8
	}
	var views []*view
	for _, s := range sides[:min(len(sides), mostSides)] {
		v := s.at(bins)
		if v.isLevels() {
			v = s.at(mostLevels)
		}
		for _, earlier := range views {
			if c := (candidate{a: earlier, b: v, offset: size}); !f.tried[[2]*side{earlier.side, s}] && size < mostNumbers {
				all, size = append(all, c), size+c.cells()*2*f.scores
			}
		}
		views = append(views, v)
	}
	return all, size
}

// screen ranks the candidates by what a table of bins would gain on the residuals.
func (f *Fit) screen() ([]candidate, error) {
	all, size := f.candidates()
	if len(all) == 0 {
		return nil, nil
	}
	width := 2 * f.scores
	sums, err := f.rows.sum(size, float64(len(all)*width), func(id int, sums []float64, t *tile) {
		w := f.workers[id]
		slopes, curvatures := f.expect(w, t)
		w.wide = sized(w.wide, t.Len()*width)
		for k, lane := range curvatures {
			for i, d := range lane {
				w.wide[i*width+k], w.wide[i*width+f.scores+k] = slopes[k][i], d
			}
		}
		bins := map[*view][]uint8{}
		for _, c := range all {
			for _, v := range []*view{c.a, c.b} {
				if bins[v] == nil {
					bins[v] = nearest(t.spotsOf(v), v.size)
				}
			}
			addToBins(sums[c.offset:], bins[c.a], bins[c.b], c.b.size+1, w.wide)
		}
	})
	if err != nil {
		return nil, err
	}
	parallel.For(f.rows.Threads, len(all), func(_, i int) {
		c := &all[i]
		table := histogram{c.a.size + 1, c.b.size + 1, f.scores, sums[c.offset:][:c.cells()*width]}
		c.gain = table.bestGain(!c.a.isLevels(), !c.b.isLevels(), f.dispersion*f.discount*math.Sqrt(f.caution))
	})
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(b.gain, a.gain) })
	return all, nil
}

// nearest returns each row's nearest column, or else the given one.
func nearest(spots []spot, otherwise int) []uint8 {
	bins := make([]uint8, len(spots))
	for i, s := range spots {
		bin := s.low
		if s.highShare > 0.5 {
			bin = s.high
		}
		if bins[i] = uint8(bin); s.lowShare+s.highShare == 0 {
			bins[i] = uint8(otherwise)
		}
	}
	return bins
}

func addToBins(table []float64, a, b []uint8, columns int, values []float64) {
	width := len(values) / len(a)
	if b = b[:len(a)]; width == 2 {
		for i, row := range a {
			at := 2 * (int(row)*columns + int(b[i]))
			table[at] += values[2*i]
			table[at+1] += values[2*i+1]
		}
		return
	}
	for i, row := range a {
		cell := table[(int(row)*columns+int(b[i]))*width:][:width]
		kernel.Add(cell, cell, values[i*width:])
	}
}

// histogram has, for each cell of a table, the sum of the slopes by each score and
// then that of the curvatures.
type histogram struct {
	rows, columns, scores int
	sums                  []float64
}

// bestGain returns the greatest gain at any of the coarser resolutions.
func (h histogram) bestGain(mergeRows, mergeColumns bool, dispersion float64) (best float64) {
	for {
		best = max(best, h.gain(dispersion))
		rowShift, columnShift := 0, 0
		if mergeRows && h.rows > 3 {
			rowShift = 1
		}
		if mergeColumns && h.columns > 3 {
			columnShift = 1
		}
		if rowShift+columnShift == 0 {
			return best
		}
		width := 2 * h.scores
		coarse := histogram{rows: (h.rows-1)>>rowShift + 1, columns: (h.columns-1)>>columnShift + 1, scores: h.scores}
		coarse.sums = make([]float64, coarse.rows*coarse.columns*width)
		for i := range h.rows {
			for j := range h.columns {
				axpy(coarse.sums[(i>>rowShift*coarse.columns+j>>columnShift)*width:][:width], 1, h.sums[(i*h.columns+j)*width:])
			}
		}
		h = coarse
	}
}

// gain returns the log of how much likelier the rows become with a shrunken effect
// for each cell, at the best of a few strengths of its ridge.
func (h histogram) gain(dispersion float64) (best float64) {
	var squares, curvatures []float64
	for cell := range slices.Chunk(h.sums, 2*h.scores) {
		for k, d := range cell[h.scores:] {
			if d > 0 {
				squares, curvatures = append(squares, cell[k]*cell[k]/dispersion), append(curvatures, d)
			}
		}
	}
	if len(squares) == 0 {
		return 0
	}
	typical, ratios := kernel.Dot(curvatures, curvatures)/kernel.Sum(curvatures), make([]float64, len(squares))
	for ridge := 8 * typical; ridge > typical/1000; ridge /= 3 {
		kernel.Affine(ratios, curvatures, 1, ridge)
		kernel.Div(ratios, squares, ratios)
		gain := kernel.Sum(ratios)
		kernel.Affine(ratios, curvatures, 1/ridge, 1)
		kernel.Log(ratios, ratios)
		if gain = (gain - kernel.Sum(ratios)) / 2; gain <= best {
			break
		}
		best = gain
	}
	return best
}
