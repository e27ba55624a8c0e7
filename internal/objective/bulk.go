package objective

import (
	"slices"

	"github.com/descent/descent/internal/matrix"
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
	var sample matrix.Block
	if err := walk.Gather(&sample, rows); err != nil {
		return nil, err
	}
	// Processes average their estimates, by the rows that each has.
	sums, values, weight := make([]float64, 2*dense+1), make([]float64, len(rows)), float64(walk.Rows())
	for j := 0; j < dense && len(rows) > 0; j++ {
		for i := range values {
			values[i] = sample.Dense[i*dense+j]
		}
		bulk := bulkOf(values)
		sums[2*j], sums[2*j+1] = weight*bulk.Center, weight*bulk.Spread
	}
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

// bulkOf takes the widest range of quantiles that does not dwarf a narrower one.
func bulkOf(values []float64) Bulk {
	slices.Sort(values)
	last, width := len(values)-1, 0.0
	for _, tail := range []int{last / 3, last / 10, 0} {
		if wider := values[last-tail] - values[tail]; width == 0 || tail > 0 && wider < 100*width {
			width = wider
		}
	}
	return Bulk{Center: values[last/2], Spread: width / 2.5}
}
