package stats

import (
	"cmp"
	"math"
	"slices"

	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/parallel"
)

// scoredRow is one row's score for a class, and whether the row belongs to it.
type scoredRow struct {
	score, weight float64
	positive      bool
}

// Curve has the fields of train.ROC.
type Curve struct {
	Class                               string
	FalsePositiveRate, TruePositiveRate []float64
	AUC                                 float64
	Precision, Flagged                  []float64
	AveragePrecision                    float64
}

// newCurve sorts rows and lowers a threshold through their scores, taking tied ones
// together. The curve is empty, and its areas are NaN, unless both kinds of row
// are present.
func newCurve(rows []scoredRow) Curve {
	slices.SortFunc(rows, func(a, b scoredRow) int { return cmp.Compare(b.score, a.score) })
	c := Curve{FalsePositiveRate: []float64{0}, TruePositiveRate: []float64{0}, Precision: []float64{1}, Flagged: []float64{0}}
	var negatives, positives float64
	for i, row := range rows {
		if row.positive {
			positives += row.weight
		} else {
			negatives += row.weight
		}
		if i+1 == len(rows) || rows[i+1].score != row.score {
			last, precision := len(c.Flagged)-1, positives/(positives+negatives)
			c.AUC += (negatives - c.FalsePositiveRate[last]) * (positives + c.TruePositiveRate[last]) / 2
			c.AveragePrecision += (positives - c.TruePositiveRate[last]) * precision
			c.FalsePositiveRate, c.TruePositiveRate = append(c.FalsePositiveRate, negatives), append(c.TruePositiveRate, positives)
			c.Precision, c.Flagged = append(c.Precision, precision), append(c.Flagged, positives+negatives)
		}
	}
	if negatives == 0 || positives == 0 {
		return Curve{AUC: math.NaN(), AveragePrecision: math.NaN()}
	}
	for i := range c.Flagged {
		c.FalsePositiveRate[i] /= negatives
		c.TruePositiveRate[i] /= positives
		c.Flagged[i] /= positives + negatives
	}
	c.AUC, c.AveragePrecision = c.AUC/(negatives*positives), c.AveragePrecision/positives
	return c
}

// Plots holds an even sample of the rows, ready to be drawn.
type Plots struct {
	Rows                          int
	Predicted, Residuals, Weights []float64
	Curves                        []Curve
}

type plottedRow struct {
	position       int
	target, weight float64
	predicted      []float64 // a number, or a ranking score for each class
}

// Plots makes one pass over the rows, and describes those of this process.
func (m Model) Plots(rows objective.Data, totals objective.Totals) (Plots, error) {
	sample, err := m.sampleRows(rows, min(1e5, 1e6/float64(rows.Classes+1))/totals.Rows)
	if err != nil {
		return Plots{}, err
	}
	plots, classes := Plots{Rows: len(sample)}, m.Schema.Classes
	if len(classes) == 0 {
		for _, row := range sample {
			plots.Predicted, plots.Weights = append(plots.Predicted, row.predicted[0]), append(plots.Weights, row.weight)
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
		curve := newCurve(scored)
		curve.Class = name
		plots.Curves = append(plots.Curves, curve)
	}
	return plots, nil
}

// sampleRows scores a share of the rows. Multiples of the golden ratio pick them
// evenly, and in step with no period that the data may have.
func (m Model) sampleRows(rows objective.Data, share float64) ([]plottedRow, error) {
	found := make([][]plottedRow, parallel.Threads(rows.Threads))
	_, err := m.sum(rows, 1, func(worker int, _ []float64, t *tile) {
		if rows.Classes > 0 {
			m.classify(t)
		}
		for n := range t.Len() {
			if _, draw := math.Modf(float64(t.Row+n) * math.Phi); draw >= share {
				continue
			}
			row := plottedRow{t.Row + n, t.Block.Target[t.Lo+n], t.Block.WeightOf(t.Lo + n), make([]float64, max(1, rows.Classes))}
			if rows.Classes == 0 {
				row.predicted[0] = m.Mean(t.z[n])
			}
			for class := range rows.Classes {
				row.predicted[class] = rankingScore(t, n, class)
			}
			found[worker] = append(found[worker], row)
		}
	})
	sample := slices.Concat(found...)
	slices.SortFunc(sample, func(a, b plottedRow) int { return cmp.Compare(a.position, b.position) })
	return sample, err
}
