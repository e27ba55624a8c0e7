package train

import (
	"fmt"
	"math"
	"slices"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/stats"
	"github.com/descent/descent/models"
)

// Metrics measures a model on labelled rows, by scikit-learn's definitions.
// A measure that does not apply to the model or to the rows is NaN.
type Metrics struct {
	// Rows counts each row as often as Spec.Counts says.
	Rows int
	// Weighted says that rows count by their weights.
	Weighted bool

	Accuracy float64
	// LogLoss takes no probability to be below 2⁻⁵².
	LogLoss float64
	// AUC, Precision, Recall and F1 are those of the positive class if there are
	// two, and otherwise plain means over the classes that occur.
	AUC, Precision, Recall, F1 float64
	// AveragePrecision is the area below the precision-recall curve, likewise.
	AveragePrecision float64
	// Brier is the mean squared error of the positive class's probability, or with
	// more than two classes the sum of that over all.
	Brier float64
	// Calibration compares the positive class's probability, or with more classes
	// that of the likeliest, with how often it came true. It has an element for each
	// tenth of the probabilities that holds any row. CalibrationError is the mean
	// difference.
	Calibration      []CalibrationBin
	CalibrationError float64
	// Classes is empty unless the model is a classifier.
	Classes []ClassMetrics

	RMSE, MAE, R2 float64

	// Deviance is a total, as in R: twice the log loss, or else the family's own.
	// MeanDeviance is per unit of weight. A model file does not hold the functions
	// of a family of your own, so after Load both are NaN for a numeric target.
	Deviance, MeanDeviance float64
	// Family holds the family's own metrics. For ordered classes that is
	// "class_distance", the mean number of places by which a prediction is off.
	Family map[string]float64

	Warnings []string
}

// ClassMetrics measures one class against the rest. A ratio of no rows is zero.
type ClassMetrics struct {
	Class                      string
	AUC, Precision, Recall, F1 float64
	// Predicted is a row of the confusion matrix: how many rows of this class
	// were predicted as each class.
	Predicted        []float64
	AveragePrecision float64
}

// CalibrationBin describes the rows whose probability lies in one range.
type CalibrationBin struct {
	// Predicted is their mean probability, and Observed the share that came true.
	Predicted, Observed float64
	Weight              float64
}

// Evaluate measures the model on a table that has its target, and its weights
// if it was fitted with any. A label that the model does not know is an error.
func (m *Model) Evaluate(table *data.Table) (*Metrics, error) {
	rows, notes, err := m.labelled(table)
	if err != nil {
		return nil, err
	}
	measured, err := m.measurable().Measure(rows.Data, rows.totals, true)
	if err != nil {
		return nil, err
	}
	metrics := newMetrics(measured, rows.totals)
	metrics.Weighted, metrics.Warnings = rows.totals.Weighted, notes.Warnings()
	return metrics, nil
}

// WithTarget returns the same model, except that it looks for its target in a column
// of another name. Read the table with the Schema of the new model.
func (m *Model) WithTarget(name string) (*Model, error) {
	if m.file == nil {
		return nil, errNotFitted
	}
	schema := *m.Schema()
	if slices.Contains(schema.Columns, name) && name != schema.Target {
		if slices.Contains(append(schema.Needs(), schema.Weights, schema.Counts), name) {
			return nil, configError("the model reads %q for another purpose, so it cannot be the target", name)
		}
	} else if at := slices.Index(schema.Columns, schema.Target); at >= 0 {
		schema.Columns = slices.Clone(schema.Columns)
		schema.Columns[at] = name
	}
	schema.Target = name
	changed := *m
	changed.file = m.file.WithSchema(schemas.Inner(&schema))
	return &changed, nil
}

// labelled is encoded rows that have their targets.
type labelled struct {
	objective.Data
	totals objective.Totals
}

func (m *Model) labelled(table *data.Table) (rows labelled, notes *data.Notes, err error) {
	if m.file == nil {
		return rows, nil, errNotFitted
	}
	encoded, notes, err := m.encode(table, data.EncodeOptions{Labelled: true})
	if err != nil {
		return rows, nil, err
	}
	family, schema := m.measurable().Family, m.Schema()
	if err := domainOf(family).Check(encoded, schema.Target, table, notes); err != nil {
		return rows, nil, err
	}
	rows.Data = objective.Data{Source: encoded, Classes: len(schema.Classes)}
	if rows.totals, err = rows.Totals(); err == nil && rows.totals.Rows == 0 {
		err = fmt.Errorf("%w: no row has a value of %q", data.ErrEmpty, schema.Target)
	}
	return rows, notes, err
}

// measurable returns the model with as much of its family as is known.
func (m *Model) measurable() stats.Model {
	if m.family != nil {
		return stats.Model{Model: m.file, Family: *m.family}
	}
	builtin, found := models.Lookup(m.file.Model, m.file.Settings)
	family := builtin.For(len(m.file.Schema.Classes)).Family()
	if !found || family.Output != m.Info().Output || len(family.Extra) != len(m.file.Extra) {
		family = models.Family{Name: m.file.Model, Output: m.Info().Output}
	}
	return stats.Model{Model: m.file, Family: family}
}

func newMetrics(m stats.Metrics, totals objective.Totals) *Metrics {
	out := &Metrics{
		Rows: int(math.Round(totals.Count)), Accuracy: m.Accuracy, LogLoss: m.LogLoss, Brier: m.Brier, CalibrationError: m.CalibrationError,
		AUC: m.AUC, AveragePrecision: m.AveragePrecision, Precision: m.Precision, Recall: m.Recall, F1: m.F1,
		RMSE: m.RMSE, MAE: m.MAE, R2: m.R2, Deviance: m.Deviance, MeanDeviance: m.Deviance / totals.Weight, Family: m.Family,
	}
	for _, class := range m.Classes {
		out.Classes = append(out.Classes, ClassMetrics(class))
	}
	for _, bin := range m.Calibration {
		out.Calibration = append(out.Calibration, CalibrationBin(bin))
	}
	return out
}
