package train

import "github.com/descent/descent/data"

// Plots holds what it takes to draw a model's curves or its residuals.
type Plots struct {
	// Rows is how many of the rows are described: all, or an even sample
	// of about 100,000 (fewer with many classes).
	Rows int
	// Predicted, Residuals and Weights are set for a numeric target.
	Predicted, Residuals, Weights []float64
	// ROC holds the positive class's curve, or with more than two classes that of
	// each against the rest.
	ROC []ROC
}

// ROC is the receiver operating characteristic of one class. Its slices have an
// element for each threshold, from the highest down.
type ROC struct {
	Class                               string
	FalsePositiveRate, TruePositiveRate []float64
	AUC                                 float64
	// Flagged is the share of all rows above the threshold, and Precision the share
	// of those that are of the class. Lift is TruePositiveRate over Flagged.
	Precision, Flagged []float64
	AveragePrecision   float64
}

// Plots describes the model on a table as [Model.Evaluate] takes it.
func (m *Model) Plots(table *data.Table) (*Plots, error) {
	rows, _, err := m.labelled(table)
	if err != nil {
		return nil, err
	}
	return m.plots(rows)
}

func (m *Model) plots(rows labelled) (*Plots, error) {
	sample, err := m.measurable().Plots(rows.Data, rows.totals)
	if err != nil {
		return nil, err
	}
	plots := &Plots{Rows: sample.Rows, Predicted: sample.Predicted, Residuals: sample.Residuals, Weights: sample.Weights}
	for _, curve := range sample.Curves {
		plots.ROC = append(plots.ROC, ROC(curve))
	}
	return plots, nil
}
