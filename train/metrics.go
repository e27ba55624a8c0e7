package train

import (
	"fmt"
	"math"
	"slices"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/saved"
)

// Metrics measures a model on labelled rows, by scikit-learn's definitions.
// A measure that does not apply to the model or to the rows is NaN.
type Metrics struct {
	Rows int
	// Weighted says that rows count by their weights.
	Weighted bool

	Accuracy float64
	// LogLoss takes no probability to be below 2⁻⁵².
	LogLoss float64
	// AUC, Precision, Recall and F1 are those of the positive class if there are
	// two, and otherwise plain means over the classes that occur.
	AUC, Precision, Recall, F1 float64
	// Classes is empty unless the model is a classifier.
	Classes []ClassMetrics

	RMSE, MAE, R2 float64

	// Deviance is a total, as in R: twice the log loss, Poisson's deviance for
	// counts, or the squared error. MeanDeviance is per unit of weight.
	Deviance, MeanDeviance float64

	Warnings []string
}

// ClassMetrics measures one class against the rest. A ratio of no rows is zero.
type ClassMetrics struct {
	Class                      string
	AUC, Precision, Recall, F1 float64
	// Predicted is a row of the confusion matrix: how many rows of this class
	// were predicted as each class.
	Predicted []float64
}

// Evaluate measures the model on a table that has its target, and its weights
// if it was fitted with any. A label that the model does not know is an error.
func (m *Model) Evaluate(table *data.Table) (*Metrics, error) {
	schema := m.Schema()
	if schema == nil {
		return nil, errNotFitted
	}
	encoded, notes, err := encodeLabelled(schema, m.Info().Output, table, data.EncodeOptions{RejectUnseen: m.strict})
	if err != nil {
		return nil, err
	}
	rows := objective.Data{Source: encoded, Classes: len(schema.Classes)}
	totals, err := rows.Totals()
	if err != nil {
		return nil, err
	}
	if totals.Rows == 0 {
		return nil, fmt.Errorf("%w: no row has a value of %q", data.ErrEmpty, schema.Target)
	}
	metrics, err := m.measure(rows, totals, true)
	if err != nil {
		return nil, err
	}
	metrics.Weighted, metrics.Warnings = totals.LeastWeight() != 1, notes.Warnings()
	return metrics, nil
}

// measure makes one pass over rows. Ranking them for the AUC needs them all in
// this process's memory.
func (m *Model) measure(rows objective.Data, totals objective.Totals, ranked bool) (*Metrics, error) {
	nan := math.NaN()
	metrics := &Metrics{Rows: int(totals.Rows), Accuracy: nan, LogLoss: nan, AUC: nan, Precision: nan, Recall: nan, F1: nan,
		RMSE: nan, MAE: nan, R2: nan}
	scorers := make([]*saved.Scorer, parallel.Threads(rows.Threads))
	for i := range scorers {
		scorers[i] = m.file.NewScorer()
	}
	var err error
	if rows.Classes == 0 {
		err = metrics.measureNumbers(m.file, scorers, rows, totals)
	} else {
		err = metrics.measureClasses(m.file, scorers, rows, totals, ranked)
	}
	metrics.MeanDeviance = metrics.Deviance / totals.Weight
	return metrics, err
}

func (m *Metrics) measureNumbers(model *saved.Model, scorers []*saved.Scorer, rows objective.Data, totals objective.Totals) error {
	const squared, absolute, spread, deviance, size = 0, 1, 2, 3, 4
	mean, counts := totals.Target/totals.Weight, model.Output == saved.Count
	sums, err := rows.Sum(size, func(worker int, sums []float64, span matrix.Span) {
		for i := span.Lo; i < span.Hi; i++ {
			weight, y, predicted := span.Block.WeightOf(i), span.Block.Target[i], model.Mean(scorers[worker].Row(span.Block, i)[0])
			sums[squared] += weight * (y - predicted) * (y - predicted)
			sums[absolute] += weight * math.Abs(y-predicted)
			sums[spread] += weight * (y - mean) * (y - mean)
			if counts {
				sums[deviance] += weight * poissonDeviance(y, predicted)
			}
		}
	})
	if err != nil {
		return err
	}
	m.RMSE, m.MAE, m.Deviance = math.Sqrt(sums[squared]/totals.Weight), sums[absolute]/totals.Weight, sums[squared]
	if sums[spread] > 0 {
		m.R2 = 1 - sums[squared]/sums[spread]
	}
	if counts {
		m.Deviance = sums[deviance]
	}
	return nil
}

func poissonDeviance(y, mean float64) float64 {
	if y == 0 {
		return 2 * mean
	}
	return 2 * (y*math.Log(y/mean) - y + mean)
}

func (m *Metrics) measureClasses(model *saved.Model, scorers []*saved.Scorer, rows objective.Data, totals objective.Totals, ranked bool) error {
	k := rows.Classes
	var ranking [][]scoredRow
	for class := 0; ranked && class < k; class++ {
		ranking = append(ranking, make([]scoredRow, m.Rows))
	}
	sums, err := rows.Sum(1+k*k, func(worker int, sums []float64, span matrix.Span) {
		const tileRows = 256
		probabilities, buffer := make([]float64, k), make([]float64, tileRows)
		for tile := range span.Tiles(tileRows) {
			likelihoods := buffer[:tile.Len()]
			for n := range likelihoods {
				i := tile.Lo + n
				weight, actual := tile.Block.WeightOf(i), int(tile.Block.Target[i])
				predicted := model.Classify(probabilities, scorers[worker].Row(tile.Block, i))
				likelihoods[n] = max(probabilities[actual], 0x1p-52)
				sums[1+actual*k+predicted] += weight
				for class := range ranking {
					ranking[class][tile.Row+n] = scoredRow{score: probabilities[class], weight: weight, positive: class == actual}
				}
			}
			kernel.Log(likelihoods, likelihoods)
			sums[0] -= tile.WeightedSum(likelihoods)
		}
	})
	if err != nil {
		return err
	}
	m.LogLoss, m.Deviance = sums[0]/totals.Weight, 2*sums[0]
	m.summarize(model.Schema.Classes, slices.Collect(slices.Chunk(sums[1:], k)), ranking)
	return nil
}

// summarize derives the measures that follow from the confusion matrix and the
// ranking, which may be empty.
func (m *Metrics) summarize(classes []string, confusion [][]float64, ranking [][]scoredRow) {
	ratio := func(part, whole float64) float64 { return part / math.Max(whole, math.SmallestNonzeroFloat64) }
	var right, total float64
	var auc, precision, recall, f1 []float64
	for class, row := range confusion {
		actual, predicted := kernel.Sum(row), 0.0
		for _, other := range confusion {
			predicted += other[class]
		}
		own := ClassMetrics{Class: classes[class], Predicted: row, AUC: math.NaN(),
			Precision: ratio(row[class], predicted), Recall: ratio(row[class], actual), F1: ratio(2*row[class], actual+predicted)}
		if ranking != nil {
			_, _, own.AUC = rocCurve(ranking[class])
		}
		m.Classes, right, total = append(m.Classes, own), right+row[class], total+actual
		if len(classes) == 2 && class == 0 || len(classes) > 2 && actual+predicted == 0 {
			continue
		}
		precision, recall, f1 = append(precision, own.Precision), append(recall, own.Recall), append(f1, own.F1)
		if !math.IsNaN(own.AUC) {
			auc = append(auc, own.AUC)
		}
	}
	mean := func(values []float64) float64 { return kernel.Sum(values) / float64(len(values)) }
	m.Accuracy, m.AUC, m.Precision, m.Recall, m.F1 = right/total, mean(auc), mean(precision), mean(recall), mean(f1)
}
