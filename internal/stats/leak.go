package stats

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
)

// leakCorrelation is where a feature is more likely a copy of the target than a
// predictor of it.
const leakCorrelation = 0.999

// Leaks returns the columns that all but equal the target. A sample of a large table
// is searched first, and all rows only if that finds a suspect.
func Leaks(rows objective.Data, totals objective.Totals) (columns []int, err error) {
	const sampleEntries, leastRows = 200_000, 10
	if totals.Rows < max(leastRows, 3*float64(rows.Classes)) || rows.Source.Layout().Cols*(2+rows.Classes) > 1<<22 {
		return nil, nil
	}
	if size := math.Max(200, totals.Rows*sampleEntries/totals.Entries); size < totals.Rows/2 {
		correlations, err := targetCorrelations(rows, totals, totals.SamplingRates(size))
		if err != nil || !slices.ContainsFunc(correlations, func(r float64) bool { return r > 0.99 }) {
			return nil, err
		}
	}
	correlations, err := targetCorrelations(rows, totals, nil)
	for column, correlation := range correlations {
		if correlation > leakCorrelation {
			columns = append(columns, column)
		}
	}
	return columns, err
}

// targetCorrelations returns the size of each column's correlation with a numeric
// target. For classes it is the correlation ratio, which is 1 when the class
// fixes the column's value. Unless rates is nil, rows are drawn at their class's rate.
func targetCorrelations(rows objective.Data, totals objective.Totals, rates []float64) ([]float64, error) {
	// Each plane has a sum for each column, and last for a column of ones: Σx², then Σx
	// and Σxy for a number, or Σx in each class. The very last element is Σy².
	layout, planes := rows.Source.Layout(), 1+max(2, rows.Classes)
	side, mean := layout.Cols+1, totals.Target/totals.Weight
	sums, err := rows.Sum(planes*side+1, func(_ int, sums []float64, span matrix.Span) {
		for i := span.Lo; i < span.Hi; i++ {
			y, class := span.Block.Target[i]-mean, 0
			if rows.Classes > 0 {
				class = int(y)
			}
			if rates != nil && matrix.Draw(span.Row+i-span.Lo) >= rates[class] {
				continue
			}
			own, products := sums[(1+class)*side:], sums[2*side:]
			add := func(column int, x float64) {
				sums[column] += x * x
				if own[column] += x; rows.Classes == 0 {
					products[column] += x * y
				}
			}
			dense := span.Block.Dense[i*layout.Dense:][:layout.Dense]
			kernel.MulAdd(sums[:len(dense)], dense, dense, sums)
			if kernel.Axpy(own[:len(dense)], 1, dense); rows.Classes == 0 {
				kernel.Axpy(products[:len(dense)], y, dense)
			}
			layout.Scattered(span.Block, i, add)
			add(layout.Cols, 1)
			sums[len(sums)-1] += y * y
		}
	})
	if err != nil {
		return nil, err
	}
	ones := sums[layout.Cols:]
	n, correlations := ones[0], make([]float64, layout.Cols)
	for j := range correlations {
		own := sums[j:]
		var total, explained float64
		if rows.Classes == 0 {
			total = own[side]
			covariance := own[2*side] - total*ones[2*side]/n
			explained = covariance * covariance / (sums[len(sums)-1] - ones[2*side]*ones[2*side]/n)
		} else {
			for at := side; at <= rows.Classes*side; at += side {
				total, explained = total+own[at], explained+own[at]*own[at]/math.Max(1, ones[at])
			}
			explained -= total * total / n
		}
		if spread := own[0] - total*total/n; spread > 1e-10*own[0] {
			correlations[j] = math.Sqrt(explained / spread)
		}
	}
	return correlations, nil
}
