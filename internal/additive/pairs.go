package additive

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/terms"
)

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
	// A surface needs many more coefficients than it has degrees of freedom, and a
	// new one gets them by its gain.
	const cellsPerFreedom, leastCells = 16, 36
	mostCells := min(1200, max(64, f.totals.Count/2)) / math.Sqrt(float64(f.scores))
	var grids []grid
	var coarser []*term
	kept := slices.DeleteFunc(slices.Clone(f.terms), func(t *term) bool {
		g, found := t.basis.(grid)
		if !found {
			return false
		}
		finer := pairOf(g.outer.side, g.inner.side, min(mostCells, cellsPerFreedom*t.freedom/float64(f.scores)))
		if finer.outer.size*finer.inner.size < 2*t.size {
			return false
		}
		grids, coarser = append(grids, finer), append(coarser, t)
		return true
	})
	for _, c := range candidates[:min(most, len(candidates))] {
		// Bins find less than a surface will. A gain that is tiny for each row is not worth
		// its time, and one far below the best may be only its echo.
		if c.gain < max(0.7*f.leastPairEvidence(), 1e-4*f.totals.Count, 0.03*candidates[0].gain) {
			break
		}
		a, b := c.a.side, c.b.side
		f.tried[[2]*side{a, b}], f.tried[[2]*side{b, a}] = true, true
		grids = append(grids, pairOf(a, b, min(mostCells, leastCells+cellsPerFreedom*math.Sqrt(c.gain)/float64(f.scores))))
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
// the place of a coarser one, whose surface and strengths it then starts from.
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
	for k := range t.penalties {
		t.penalties[k].strength = old.penalties[k].strength
	}
	if outer != coarse.outer && len(t.penalties) > 2 { // the two slopes have changed places
		t.penalties[1].strength, t.penalties[2].strength = t.penalties[2].strength, t.penalties[1].strength
	}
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
