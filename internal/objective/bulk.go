package objective

import (
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/slab"
)

// Bulk says where most values of a dense column lie, however extreme the others
// are. Spread is like a standard deviation, and is zero if none was seen.
type Bulk struct{ Center, Spread float64 }

// Bulks estimates the bulk of each dense column from a few rows.
func (d Data) Bulks() ([]Bulk, error) {
	const mostRows = 50
	walk, dense := matrix.NewWalk(d.Source, 1), d.Source.Layout().Dense
	if dense == 0 {
		return nil, nil
	}
	rows := make([]int, min(mostRows, walk.Rows()))
	for i := range rows {
		from, to := i*walk.Rows()/len(rows), (i+1)*walk.Rows()/len(rows)
		rows[i] = from + int(matrix.Draw(i)*float64(to-from))
	}
	sorted := slab.Make[float64](len(rows) * dense)
	var one matrix.Block
	for i := range rows {
		if err := walk.Gather(&one, rows[i:i+1]); err != nil {
			return nil, err
		}
		copy(sorted[i*dense:], one.Dense)
	}
	// Processes average their estimates, by the rows that each has.
	sums, weight := make([]float64, 2*dense+1), float64(walk.Rows())
	const strip = 256
	parallel.For(d.Threads, (dense+strip-1)/strip*min(1, len(rows)), func(_, task int) {
		lo, hi := task*strip, min(dense, (task+1)*strip)
		sortColumns(len(rows), func(i int) []float64 { return sorted[i*dense+lo : i*dense+hi] })
		for j := lo; j < hi; j++ {
			bulk := bulkOf(len(rows), func(i int) float64 { return sorted[i*dense+j] })
			sums[2*j], sums[2*j+1] = weight*bulk.Center, weight*bulk.Spread
		}
	})
	sums[2*dense] = weight
	if err := d.Reduce(sums); err != nil {
		return nil, err
	}
	bulks := make([]Bulk, dense)
	for j := range bulks {
		bulks[j] = Bulk{sums[2*j] / sums[2*dense], sums[2*j+1] / sums[2*dense]}
	}
	return bulks, nil
}

// sortColumns sorts many columns side by side, by Batcher's odd-even merges.
func sortColumns(rows int, row func(i int) []float64) {
	for run := 1; run < rows; run *= 2 {
		for gap := run; gap > 0; gap /= 2 {
			for first := gap % run; first+gap < rows; first += 2 * gap {
				for i := first; i < min(first+gap, rows-gap); i++ {
					if i/(2*run) == (i+gap)/(2*run) {
						kernel.Order(row(i), row(i+gap))
					}
				}
			}
		}
	}
}

// bulkOf takes the widest range of quantiles that does not dwarf a narrower one.
func bulkOf(count int, sorted func(i int) float64) Bulk {
	last, width := count-1, 0.0
	for _, tail := range []int{last / 3, last / 10, 0} {
		if wider := sorted(last-tail) - sorted(tail); width == 0 || tail > 0 && wider < 100*width {
			width = wider
		}
	}
	return Bulk{Center: sorted(last / 2), Spread: width / 2.5}
}
