package stats

import (
	"math"
	"slices"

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
		sample, err := rows.Sample(totals, size)
		if err != nil {
			return nil, err
		}
		correlations, err := targetCorrelations(sample, totals)
		if err != nil || !slices.ContainsFunc(correlations, func(r float64) bool { return r > 0.99 }) {
			return nil, err
		}
	}
	correlations, err := targetCorrelations(rows, totals)
	for column, correlation := range correlations {
		if correlation > leakCorrelation {
			columns = append(columns, column)
		}
	}
	return columns, err
}

// targetCorrelations returns the size of each column's correlation with a numeric
// target. For classes it is the correlation ratio, which is 1 when the class
// fixes the column's value.
func targetCorrelations(rows objective.Data, totals objective.Totals) ([]float64, error) {
	// For each column, and last for a column of ones: Σx², then Σx and Σxy for a
	// number, or Σx in each class. The very last element is Σy².
	layout, width := rows.Source.Layout(), 1+max(2, rows.Classes)
	mean := totals.Target / totals.Weight
	sums, err := rows.Sum((layout.Cols+1)*width+1, func(_ int, sums []float64, span matrix.Span) {
		for i := span.Lo; i < span.Hi; i++ {
			y := span.Block.Target[i] - mean
			add := func(column int, x float64) {
				own := sums[column*width:]
				own[0] += x * x
				if rows.Classes > 0 {
					own[1+int(y)] += x
				} else {
					own[1], own[2] = own[1]+x, own[2]+x*y
				}
			}
			layout.Entries(span.Block, i, add)
			add(layout.Cols, 1)
			sums[len(sums)-1] += y * y
		}
	})
	if err != nil {
		return nil, err
	}
	ones := sums[layout.Cols*width:]
	n, correlations := ones[0], make([]float64, layout.Cols)
	for j := range correlations {
		own := sums[j*width : (j+1)*width]
		var total, explained float64
		if rows.Classes == 0 {
			total = own[1]
			covariance := own[2] - total*ones[2]/n
			explained = covariance * covariance / (ones[width] - ones[2]*ones[2]/n)
		} else {
			for class, sum := range own[1:] {
				total, explained = total+sum, explained+sum*sum/math.Max(1, ones[1+class])
			}
			explained -= total * total / n
		}
		if spread := own[0] - total*total/n; spread > 1e-10*own[0] {
			correlations[j] = math.Sqrt(explained / spread)
		}
	}
	return correlations, nil
}
