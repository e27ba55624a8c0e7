package objective

import (
	"cmp"
	"math"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
)

// Sample returns an unbiased estimate of f from about the given number of rows.
func (f *Function) Sample(rows float64) (*Function, error) {
	data, err := f.Data.Sample(f.Totals, rows)
	if err != nil {
		return nil, err
	}
	sample, err := f.On(data.Source)
	if err != nil {
		return nil, err
	}
	sample.engine.ShareSpace(f.engine)
	return sample, nil
}

// Sample copies about the given number of rows, reweighted to stand for all.
// Rows are drawn by a hash of their position, so the order of a file does not
// matter, and a rare class is drawn more often.
func (d Data) Sample(totals Totals, rows float64) (Data, error) {
	rates, layout, threads := totals.SamplingRates(rows), d.Source.Layout(), parallel.Threads(d.Threads)
	walk := matrix.NewWalk(d.Source, threads)
	parts := max(2, min(64, int(rows/2048)))
	partRows := int(1.1*rows*float64(walk.Rows())/totals.Rows)/parts + 16
	blocks := layout.EmptyBlocks(parts, partRows, int(math.Ceil(totals.Entries/totals.Rows))-layout.Dense-layout.Coded)
	rateOf := func(b *matrix.Block, i int) float64 {
		if d.Classes == 0 {
			return rates[0]
		}
		return rates[int(b.Target[i])]
	}
	errs := make([]error, len(blocks))
	parallel.For(threads, len(blocks), func(worker, part int) {
		errs[part] = walk.Part(worker, part, len(blocks), func(span matrix.Span) {
			// Rows are drawn before any is copied, so that several are fetched from memory at once.
			var drawn [256]int
			for tile := range span.Tiles(len(drawn)) {
				count := 0
				for i := tile.Lo; i < tile.Hi; i++ {
					if drawn[count] = i; matrix.Draw(tile.Row+i-tile.Lo) < rateOf(tile.Block, i) {
						count++
					}
				}
				layout.Prefetch(tile.Block, drawn[:count])
				for _, i := range drawn[:count] {
					layout.AppendRow(blocks[part], tile.Block, i, tile.Block.WeightOf(i)/rateOf(tile.Block, i))
				}
			}
		})
	})
	d.Source = matrix.New(layout, blocks)
	return d, cmp.Or(errs...)
}

// SamplingRates gives each class an equal part of the sample, as far as it has
// the rows.
func (t Totals) SamplingRates(rows float64) []float64 {
	counts := t.ClassRows
	if len(counts) == 0 {
		return []float64{math.Min(1, rows/t.Rows)}
	}
	quota := rows / float64(len(counts))
	for range counts {
		drawn, open := 0.0, 0.0
		for _, count := range counts {
			drawn += math.Min(count, quota)
			if count > quota {
				open++
			}
		}
		quota += (rows - drawn) / math.Max(1, open)
	}
	rates := make([]float64, len(counts))
	for class, count := range counts {
		rates[class] = math.Min(1, quota/count)
	}
	return rates
}
