package train

import (
	"cmp"
	"math"
	"slices"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/parallel"
)

// Plots holds what it takes to draw a fit's ROC curves or its residuals.
type Plots struct {
	// Rows is how many of the fitted rows are described: all, or an even sample
	// of about 100,000 (fewer with many classes).
	Rows int
	// Predicted and Residuals are set for a numeric target.
	Predicted, Residuals []float64
	// ROC holds the positive class's curve, or with more than two classes that of
	// each against the rest.
	ROC []ROC
}

// ROC is the receiver operating characteristic of one class.
type ROC struct {
	Class                               string
	FalsePositiveRate, TruePositiveRate []float64
	AUC                                 float64
}

type plottedRow struct {
	position       int
	target, weight float64
	predicted      []float64 // a number, or the probabilities of the classes
}

// plots makes one pass over the rows, and describes those of this process.
func (m *Model) plots(rows objective.Data, totals objective.Totals) (*Plots, error) {
	sample, err := m.sampleRows(rows, min(1e5, 1e6/float64(rows.Classes+1))/totals.Rows)
	if err != nil {
		return nil, err
	}
	plots, classes := &Plots{Rows: len(sample)}, m.file.Schema.Classes
	if len(classes) == 0 {
		for _, row := range sample {
			plots.Predicted = append(plots.Predicted, row.predicted[0])
			plots.Residuals = append(plots.Residuals, row.target-row.predicted[0])
		}
	}
	scored := make([]scoredRow, len(sample))
	for class, name := range classes {
		if len(classes) == 2 && class == 0 {
			continue
		}
		for i, row := range sample {
			scored[i] = scoredRow{score: row.predicted[class], weight: row.weight, positive: int(row.target) == class}
		}
		curve := ROC{Class: name}
		curve.FalsePositiveRate, curve.TruePositiveRate, curve.AUC = rocCurve(scored)
		plots.ROC = append(plots.ROC, curve)
	}
	return plots, nil
}

// sampleRows scores a share of the rows. Multiples of the golden ratio pick them
// evenly, and in step with no period that the data may have.
func (m *Model) sampleRows(rows objective.Data, share float64) ([]plottedRow, error) {
	found := make([][]plottedRow, parallel.Threads(rows.Threads))
	_, err := rows.Sum(1, func(worker int, _ []float64, span matrix.Span) {
		scorer := m.file.NewScorer()
		for i := span.Lo; i < span.Hi; i++ {
			position := span.Row + i - span.Lo
			if _, draw := math.Modf(float64(position) * math.Phi); draw >= share {
				continue
			}
			row := plottedRow{position, span.Block.Target[i], span.Block.WeightOf(i), make([]float64, max(1, rows.Classes))}
			if rows.Classes == 0 {
				row.predicted[0] = m.file.Mean(scorer.Row(span.Block, i)[0])
			} else {
				m.file.Classify(row.predicted, scorer.Row(span.Block, i))
			}
			found[worker] = append(found[worker], row)
		}
	})
	sample := slices.Concat(found...)
	slices.SortFunc(sample, func(a, b plottedRow) int { return cmp.Compare(a.position, b.position) })
	return sample, err
}
