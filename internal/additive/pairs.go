package additive

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/terms"
)

// candidate is a pair of sides that might earn a term.
type candidate struct {
	a, b   *view
	offset int // of its histogram
	gain   float64
}

func (c candidate) cells() int { return (c.a.size + 1) * (c.b.size + 1) }

// candidates returns the pairs of the sides that matter most, but for those that
// have been tried.
func (f *Fit) candidates() (all []candidate, size int) {
	const mostSides, mostLevels, mostNumbers = 40, 32, 1 << 22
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
		slopes, curvatures := f.differentiate(w, t)
		w.wide = sized(w.wide, t.Len()*width)
		for k, lane := range curvatures {
			for i, d := range lane {
				if f.evenCurvature() {
					d = t.Block.WeightOf(t.Lo+i) * f.survey.curvature / f.totals.Weight
				}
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
		c.gain = table.bestGain(!c.a.isLevels(), !c.b.isLevels(), f.dispersion*f.discount)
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

// resolutions are those that pairs use, which are few so that pairs share views.
var resolutions = []int{4, 6, 8, 12, 16, 24, 32, 48, 64, 96}

// pairOf returns the basis of two sides with at most about so many coefficients.
func pairOf(a, b *side, cells float64) grid {
	if a.resolution() > b.resolution() {
		a, b = b, a
	}
	within := func(most float64) int {
		at, _ := slices.BinarySearch(resolutions, int(most)+1)
		return resolutions[max(0, at-1)]
	}
	// Levels cannot stand in for their neighbours as knots can, so they get more.
	share := math.Sqrt(cells)
	if a.Basis == terms.Levels && b.Basis != terms.Levels {
		share *= 2
	} else if a.Basis != terms.Levels && b.Basis == terms.Levels {
		share /= 2
	}
	small := a.at(within(share))
	large := b.at(within(cells / float64(small.size)))
	if small.isLevels() && !large.isLevels() || small.isLevels() == large.isLevels() && small.size > large.size {
		return grid{small, large}
	}
	return grid{large, small}
}

func newPair(g grid) (*term, error) {
	product := terms.Pair(g.outer.Margin, g.inner.Margin)
	t, err := newTerm(terms.Effect{Size: product.Size(), Product: &product, Shrunk: true}, g)
	if err == nil {
		t.pure = [2]bool{true, true}
	}
	return t, err
}

// grow adds at most so many pairs, and gives more knots to those that use most of
// theirs. It reports whether it changed anything.
func (f *Fit) grow(most int) (grown bool, err error) {
	candidates, err := f.screen()
	if err != nil {
		return false, err
	}
	mostCells := min(1024, max(64, f.totals.Count/2)) / math.Sqrt(float64(f.scores))
	var grids []grid
	var coarser []*term
	kept := slices.DeleteFunc(slices.Clone(f.terms), func(t *term) bool {
		g, found := t.basis.(grid)
		if !found {
			return false
		}
		finer := pairOf(g.outer.side, g.inner.side, min(mostCells, 12*t.freedom/float64(f.scores)))
		if finer.outer.size*finer.inner.size < 2*t.size {
			return false
		}
		grids, coarser = append(grids, finer), append(coarser, t)
		return true
	})
	for _, c := range candidates[:min(most, len(candidates))] {
		if c.gain < max(3, 0.0003*f.totals.Count, 0.03*candidates[0].gain) {
			break
		}
		a, b := c.a.side, c.b.side
		f.tried[[2]*side{a, b}], f.tried[[2]*side{b, a}] = true, true
		grids = append(grids, pairOf(a, b, min(mostCells, 36+16*math.Sqrt(c.gain)/float64(f.scores))))
	}
	if len(grids) == 0 {
		return false, nil
	}
	fresh, errs := make([]*term, len(grids)), make([]error, len(grids))
	parallel.For(f.rows.Threads, len(grids), func(_, i int) { fresh[i], errs[i] = newPair(grids[i]) })
	if err := cmp.Or(errs...); err != nil {
		return false, err
	}
	for i, t := range coarser {
		fresh[i].coarser = t
	}
	return true, f.rearrange(kept, fresh)
}

// inherit returns a new pair's first coefficients. They are zero, unless it takes
// the place of a coarser one, whose surface it then starts from.
func (t *term) inherit(x []float64, scores int) []float64 {
	w, old := make([]float64, t.size*scores), t.coarser
	if t.coarser = nil; old == nil {
		return w
	}
	fine, coarse, heights := t.basis.(grid), old.basis.(grid), old.of(x, scores)
	outer, inner, strides := coarse.outer, coarse.inner, [2]int{coarse.inner.size, 1}
	if outer.side != fine.outer.side {
		outer, inner, strides = inner, outer, [2]int{1, coarse.inner.size}
	}
	for i := range fine.outer.size {
		for j := range fine.inner.size {
			own := w[(i*fine.inner.size+j)*scores:][:scores]
			for a, rowShare := range outer.shares(fine.outer, i) {
				for b, columnShare := range inner.shares(fine.inner, j) {
					axpy(own, rowShare*columnShare, heights[(a*strides[0]+b*strides[1])*scores:])
				}
			}
		}
	}
	t.centring.remove(w, scores)
	t.freedom, t.uncertainty = old.freedom, old.uncertainty
	return w
}

// shares yields the columns of v, with their shares, at a column of another view of its side.
func (v *view) shares(other *view, column int) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		switch {
		case v.isLevels():
			if at, found := slices.BinarySearch(v.Levels, other.Levels[column]); found {
				yield(at, 1)
			}
		case column == len(other.Knots):
			yield(len(v.Knots), 1)
		default:
			low, high, share := v.Locate(other.Knots[column])
			_ = yield(low, 1-share) && yield(high, share)
		}
	}
}
