package solve

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/optim"
)

// The pinball loss is linear on either side of its kink. So near the minimum, the rows
// that are well above the fit act as their mean does, and so do those well below
// (Portnoy and Koenker, 1997). Lumping them can only lower the objective, so the
// minimum of the small problem bounds that of the whole from below.

// nearRows is about how many rows may still change sides after a rough fit.
func (s *Solver) nearRows() float64 { return 4 * math.Sqrt(s.F.Totals.Rows*float64(s.F.Shape.Size())) }

func (s *Solver) canLump() bool {
	return s.F.Loss.Quantile > 0 && !s.rough && s.F.Data.InMemory() && s.nearRows() < s.F.Totals.Rows/4
}

func (s *Solver) minimizeLumped(ctx context.Context, x0 []float64, opts optim.Options) (*Result, error) {
	best, err := s.roughQuantileFit(ctx, x0)
	if err != nil {
		return nil, err
	}
	var counts *optim.Result
	for near := s.nearRows(); near < s.F.Totals.Rows/2; near *= 3 {
		lumped, err := s.lumped(best.X, near)
		if err != nil {
			return nil, err
		}
		res, err := lumped.sequel(ctx, counts, best.X, nil, opts)
		if res == nil {
			return nil, err
		}
		counts = res.Result
		least := res.F - res.Gap
		if err == nil {
			err = s.keepLower(best, res.X)
		}
		res.X, res.F, res.Gap = best.X, best.F, max(0, best.F-least)
		res.Choice += ", with the rows far from the fit lumped together"
		if err != nil || res.Status != optim.Converged {
			res.Gap = math.NaN()
			return res, err
		}
		if res.Gap <= s.allowedAtKinks(res.F) {
			s.warm, res.Message = true, describeGap(res.Gap)
			return res, nil
		}
	}
	return s.allRows().sequel(ctx, counts, best.X, nil, opts)
}

// allRows returns a solver for the same problem that does not lump.
func (s *Solver) allRows() *Solver {
	whole := s.helper(s.F)
	whole.Tol, whole.Watch, whole.warm = s.Tol, s.Watch, true
	return whole
}

// roughQuantileFit returns the minimum of a well smoothed loss, with its true objective.
func (s *Solver) roughQuantileFit(ctx context.Context, x0 []float64) (*Result, error) {
	best, err := s.Unmoved(x0)
	if err != nil {
		return nil, err
	}
	reach, err := s.firstReach(best.X, best.F)
	if err != nil {
		return nil, err
	}
	if !s.warm {
		reach /= 3
	}
	smoothed, err := s.F.With(s.F.Loss.Smoothed(reach))
	if err != nil {
		return nil, err
	}
	rough := s.helper(smoothed)
	rough.warm, rough.Tol = s.warm, 0.5*float64(s.F.Shape.Size())/s.F.Totals.Rows
	x, err := rough.roughFit(ctx, best.X)
	if x == nil {
		return best, err
	}
	return best, s.keepLower(best, x)
}

// residuals writes y − z for the rows of a span.
func (s *Solver) residuals(dst []float64, span matrix.Span, x []float64) []float64 {
	dst = dst[:span.Len()]
	s.F.Data.Source.Layout().MulVec(dst, span, x)
	kernel.Affine(dst, dst, 1, kernel.Sum(s.F.Shape.Biases().Of(x)))
	if offset := span.Block.Offset; offset != nil {
		kernel.Add(dst, dst, offset[span.Lo:span.Hi])
	}
	kernel.Sub(dst, span.Block.Target[span.Lo:span.Hi], dst)
	return dst
}

// band estimates the size of residual at x below which a share of this process's rows lie.
func (s *Solver) band(x []float64, share float64) (float64, error) {
	walk := matrix.NewWalk(s.F.Data.Source, 1)
	rows := make([]int, min(walk.Rows(), int(200/share)))
	if len(rows) == 0 {
		return 0, nil
	}
	for i := range rows {
		rows[i] = int((float64(i) + matrix.Draw(i)) * float64(walk.Rows()) / float64(len(rows)))
	}
	var sample matrix.Block
	if err := walk.Gather(&sample, rows); err != nil {
		return 0, err
	}
	sizes := s.residuals(make([]float64, len(rows)), sample.All(), x)
	kernel.Abs(sizes, sizes)
	slices.Sort(sizes)
	return sizes[int(share*float64(len(sizes)))], nil
}

// lumped returns a solver for about so many rows, those nearest the fit x, and the
// means of the others.
func (s *Solver) lumped(x []float64, near float64) (*Solver, error) {
	const parts, tileRows = 2, 128
	band, err := s.band(x, near/s.F.Totals.Rows)
	if err != nil {
		return nil, err
	}
	source, threads := s.F.Data.Source, s.F.Data.Threads
	layout, walk := source.Layout(), matrix.NewWalk(source, parallel.Threads(threads))
	blocks, errs := make([]*matrix.Block, 2*parts), make([]error, parts)
	parallel.For(threads, parts, func(worker, part int) {
		kept, residuals := new(matrix.Block), make([]float64, tileRows)
		sides := [2]*lump{newLump(layout, tileRows), newLump(layout, tileRows)}
		errs[part] = walk.Until(worker, part, parts, func(span matrix.Span) error {
			for tile := range span.Tiles(tileRows) {
				for n, residual := range s.residuals(residuals, tile, x) {
					switch weight := tile.Block.WeightOf(tile.Lo + n); {
					case residual < -band:
						sides[0].weights[n] = weight
					case residual > band:
						sides[1].weights[n] = weight
					default:
						layout.AppendRow(kept, tile.Block, tile.Lo+n, weight)
					}
				}
				sides[0].add(tile)
				sides[1].add(tile)
			}
			return s.F.Data.Stopped()
		})
		means := &matrix.Block{Start: []int32{0}}
		sides[0].appendTo(means)
		sides[1].appendTo(means)
		// All blocks of a matrix must have the same parts.
		if kept.Count, kept.Cluster = nil, nil; s.F.Totals.Offsets > 0 {
			means.Offset = make([]float64, means.Rows)
		}
		if layout.Cols == layout.Dense {
			means.Start = nil
		} else if kept.Start == nil {
			kept.Start = make([]int32, kept.Rows+1)
		}
		blocks[2*part], blocks[2*part+1] = kept, means
	})
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	s.F.CountPass()
	f, err := s.F.On(matrix.New(layout, slices.DeleteFunc(blocks, func(b *matrix.Block) bool { return b.Rows == 0 })))
	if err != nil {
		return nil, err
	}
	lumped := s.helper(f)
	lumped.Tol, lumped.Watch, lumped.warm = cmp.Or(s.Tol, DefaultTol)/2, s.Watch, true
	return lumped, nil
}

// lump holds the weighted sums of some rows.
type lump struct {
	layout         matrix.Layout
	x              []float64
	target, weight float64   // the target is less the offset
	weights        []float64 // of the next tile's rows; zero for those that are not in the lump
}

func newLump(layout matrix.Layout, tileRows int) *lump {
	return &lump{layout: layout, x: make([]float64, layout.Cols), weights: make([]float64, tileRows)}
}

func (l *lump) add(tile matrix.Span) {
	weights := l.weights[:tile.Len()]
	l.layout.AddTransposedVec(l.x, tile, weights)
	l.target, l.weight = l.target+kernel.Dot(weights, tile.Block.Target[tile.Lo:tile.Hi]), l.weight+kernel.Sum(weights)
	if offset := tile.Block.Offset; offset != nil {
		l.target -= kernel.Dot(weights, offset[tile.Lo:tile.Hi])
	}
	clear(weights)
}

// appendTo adds the mean row, whose levels are fractions and so go in as sparse entries.
func (l *lump) appendTo(b *matrix.Block) {
	if l.weight == 0 {
		return
	}
	kernel.Affine(l.x, l.x, 1/l.weight, 0)
	b.Rows++
	b.Dense = append(b.Dense, l.x[:l.layout.Dense]...)
	b.Codes = append(b.Codes, slices.Repeat([]int32{matrix.NoColumn}, l.layout.Coded)...)
	for column := l.layout.Dense; column < l.layout.Cols; column++ {
		if l.x[column] != 0 {
			b.Index, b.Value = append(b.Index, int32(column)), append(b.Value, l.x[column])
		}
	}
	b.Start, b.Target, b.Weight = append(b.Start, int32(len(b.Index))), append(b.Target, l.target/l.weight), append(b.Weight, l.weight)
}
