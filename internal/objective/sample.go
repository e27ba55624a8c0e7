package objective

import (
	"cmp"
	"math"
	"slices"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/slab"
)

// Sample returns an unbiased estimate of f from about the given number of rows.
func (f *Function) Sample(rows float64) (*Function, error) {
	data, err := f.Data.Sample(f.Totals, rows)
	if err != nil {
		return nil, err
	}
	totals, err := data.Totals()
	if err != nil {
		return nil, err
	}
	sample := &Function{
		Data: data, Totals: totals, Shape: f.Shape, Model: f.Model, Penalty: f.Penalty,
		engine: f.newEngine(data), passes: f.passes, share: totals.Rows / f.Totals.Rows,
	}
	sample.sums, sample.scratch = sample.engine, nil
	return sample, nil
}

// Sample returns about the given number of rows, reweighted to stand for all.
// Rows are drawn by a hash of their position, so the order of a file does not
// matter, and a rare class is drawn more often.
func (d Data) Sample(totals Totals, rows float64) (Data, error) {
	// Short rows are copied, to be summed a tile at a time. A long one makes a tile.
	const longRow = 256
	rates, layout, threads := totals.samplingRates(rows), d.Source.Layout(), parallel.Threads(d.Threads)
	views := d.InMemory() && layout.Dense >= longRow
	walk, pools := matrix.NewWalk(d.Source, threads), make([]slab.Pool[float64], threads)
	parts := make([][]*matrix.Block, max(2, min(64, int(rows/2048))))
	errs := make([]error, len(parts))
	parallel.For(threads, len(parts), func(worker, part int) {
		copied := new(matrix.Block)
		if !views {
			expected := int(1.1*rows*float64(walk.Rows())/totals.Rows)/len(parts) + 16
			copied.Dense = pools[worker].Take(expected * layout.Dense)[:0]
			copied.Target, copied.Weight = make([]float64, 0, expected), make([]float64, 0, expected)
			parts[part] = []*matrix.Block{copied}
		}
		errs[part] = walk.Part(worker, part, len(parts), func(span matrix.Span) {
			b := span.Block
			for i, target := range b.Target[span.Lo:span.Hi] {
				rate := rates[0]
				if d.Classes > 0 {
					rate = rates[int(target)]
				}
				switch row := span.Lo + i; {
				case uniform(span.Row+i) >= rate:
				case views:
					parts[part] = append(parts[part], layout.RowView(b, row, b.WeightOf(row)/rate))
				default:
					layout.AppendRow(copied, b, row, b.WeightOf(row)/rate)
				}
			}
		})
	})
	d.Source = matrix.New(layout, slices.Concat(parts...))
	return d, cmp.Or(errs...)
}

// samplingRates gives each class an equal part of the sample, as far as it has
// the rows.
func (t Totals) samplingRates(rows float64) []float64 {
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

// uniform maps a row to [0, 1) by the SplitMix64 finalizer.
func uniform(row int) float64 {
	h := (uint64(row) + 1) * 0x9e3779b97f4a7c15
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return float64(int64((h^h>>31)>>11)) / (1 << 53)
}
