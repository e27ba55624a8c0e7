package stats

import (
	"maps"
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/models"
)

// Metrics is as train.Metrics describes. What does not apply is NaN.
type Metrics struct {
	Accuracy, LogLoss, Brier                     float64
	AUC, AveragePrecision, Precision, Recall, F1 float64
	Classes                                      []ClassMetrics
	CalibrationError                             float64
	Calibration                                  []CalibrationBin

	RMSE, MAE, R2 float64
	Deviance      float64
	Family        map[string]float64

	// Pearson is the weighted sum of squared residuals, each over its variance.
	Pearson float64
	// ConstantTarget says that a numeric target has one value, to rounding.
	ConstantTarget bool
}

// ClassMetrics has the fields of train.ClassMetrics.
type ClassMetrics struct {
	Class                      string
	AUC, Precision, Recall, F1 float64
	Predicted                  []float64
	AveragePrecision           float64
}

// CalibrationBin has the fields of train.CalibrationBin.
type CalibrationBin struct{ Predicted, Observed, Weight float64 }

// Unknown returns metrics that are all NaN.
func Unknown() Metrics {
	nan := math.NaN()
	return Metrics{Accuracy: nan, LogLoss: nan, Brier: nan, AUC: nan, AveragePrecision: nan, Precision: nan, Recall: nan, F1: nan,
		CalibrationError: nan, RMSE: nan, MAE: nan, R2: nan, Deviance: nan, Pearson: nan}
}

// Measure makes one pass over rows. With ranked it also measures how well classes
// are ranked, which keeps a score for each row and class in this process's memory.
func (m Model) Measure(rows objective.Data, totals objective.Totals, ranked bool) (Metrics, error) {
	if rows.Classes == 0 {
		return m.measureNumbers(rows, totals)
	}
	return m.measureClasses(rows, totals, ranked)
}

func (m Model) measureNumbers(rows objective.Data, totals objective.Totals) (Metrics, error) {
	const squared, absolute, deviation, spread, deviance, pearson, own = 0, 1, 2, 3, 4, 5, 6
	names, family := slices.Sorted(maps.Keys(m.Family.Metrics)), m.Family
	var measures []func(models.Observation) float64
	for _, name := range names {
		measures = append(measures, family.Metrics[name])
	}
	mean := totals.Target / totals.Weight
	sums, err := m.sum(rows, own+len(names), func(_ int, sums []float64, t *tile) {
		for n := range t.Len() {
			o := m.observe(t, n)
			residual := o.Y - o.Mean
			sums[squared] += o.Weight * residual * residual
			sums[absolute] += o.Weight * math.Abs(residual)
			sums[deviation] += o.Weight * (o.Y - mean)
			sums[spread] += o.Weight * (o.Y - mean) * (o.Y - mean)
			if family.Deviance != nil {
				sums[deviance] += o.Weight * family.Deviance(o)
			}
			if family.Variance != nil && residual != 0 {
				sums[pearson] += o.Weight * residual * residual / family.Variance(o)
			}
			for k, measure := range measures {
				sums[own+k] += o.Weight * measure(o)
			}
		}
	})
	out := Unknown()
	if err != nil {
		return out, err
	}
	out.RMSE, out.MAE = math.Sqrt(sums[squared]/totals.Weight), sums[absolute]/totals.Weight
	// This takes out what the rounding of the mean has added.
	variation := sums[spread] - sums[deviation]*sums[deviation]/totals.Weight
	if out.ConstantTarget = variation <= 1e-31*totals.TargetSquared+1e-10*sums[spread]; !out.ConstantTarget {
		out.R2 = 1 - sums[squared]/variation
	}
	if family.Deviance != nil {
		out.Deviance = sums[deviance]
	}
	if family.Variance != nil {
		out.Pearson = sums[pearson]
	}
	for k, name := range names {
		if out.Family == nil {
			out.Family = map[string]float64{}
		}
		out.Family[name] = sums[own+k] / totals.Weight
	}
	return out, nil
}

// calibrationBins divide the probabilities from 0 to 1 evenly.
const calibrationBins = 10

func (m Model) measureClasses(rows objective.Data, totals objective.Totals, ranked bool) (Metrics, error) {
	const logLoss, brier, bins, confusion = 0, 1, 2, 2 + 3*calibrationBins
	k := rows.Classes
	ranking := make([][]scoredRow, k)
	if ranked {
		for class := range k {
			ranking[class] = make([]scoredRow, int(totals.Rows))
		}
	}
	sums, err := m.sum(rows, confusion+k*k, func(_ int, sums []float64, t *tile) {
		likelihoods := t.perRow[:t.Len()]
		m.classify(t)
		for n := range likelihoods {
			actual, p := t.row(n)
			predicted, weight := t.predicted[n], t.Block.WeightOf(t.Lo+n)
			likelihoods[n] = max(p[actual], 0x1p-52)
			sums[confusion+actual*k+predicted] += weight
			// Of two classes the positive one is judged, and of more the likeliest.
			judged, squares := 1, (1-p[actual])*(1-p[actual])
			if k > 2 {
				judged, squares = predicted, squares+kernel.Dot(p, p)-p[actual]*p[actual]
			}
			sums[brier] += weight * squares
			bin := sums[bins+3*min(max(int(math.Ceil(p[judged]*calibrationBins))-1, 0), calibrationBins-1):]
			bin[0], bin[1] = bin[0]+weight, bin[1]+weight*p[judged]
			hit := 0 // a branch on this would often be mispredicted
			if judged == actual {
				hit = 1
			}
			bin[2] += weight * float64(hit)
			if ranked {
				for class := range k {
					ranking[class][t.Row+n] = scoredRow{score: rankingScore(t, n, class), weight: weight, positive: class == actual}
				}
			}
		}
		kernel.Log(likelihoods, likelihoods)
		sums[logLoss] -= t.WeightedSum(likelihoods)
	})
	out := Unknown()
	if err != nil {
		return out, err
	}
	out.LogLoss, out.Deviance, out.Brier = sums[logLoss]/totals.Weight, 2*sums[logLoss], sums[brier]/totals.Weight
	out.CalibrationError = 0
	for bin := range slices.Chunk(sums[bins:confusion], 3) {
		if bin[0] > 0 {
			out.Calibration = append(out.Calibration, CalibrationBin{Predicted: bin[1] / bin[0], Observed: bin[2] / bin[0], Weight: bin[0]})
			out.CalibrationError += math.Abs(bin[1]-bin[2]) / totals.Weight
		}
	}
	out.summarize(m.Schema.Classes, slices.Collect(slices.Chunk(sums[confusion:], k)), ranking)
	if objective.OutputOf(models.Output(m.Output)).Cuts {
		out.Family = map[string]float64{"class_distance": out.classDistance() / totals.Weight}
	}
	return out, nil
}

// summarize derives the measures that follow from the confusion matrix and the
// rankings, which may be empty.
func (m *Metrics) summarize(classes []string, confusion [][]float64, ranking [][]scoredRow) {
	ratio := func(part, whole float64) float64 { return part / math.Max(whole, math.SmallestNonzeroFloat64) }
	var right, total float64
	var auc, averagePrecision, precision, recall, f1 []float64
	predicted := make([]float64, len(classes))
	for _, row := range confusion {
		kernel.Add(predicted, predicted, row)
	}
	for class, row := range confusion {
		actual, curve := kernel.Sum(row), newCurve(ranking[class])
		own := ClassMetrics{Class: classes[class], Predicted: row, AUC: curve.AUC, AveragePrecision: curve.AveragePrecision,
			Precision: ratio(row[class], predicted[class]), Recall: ratio(row[class], actual), F1: ratio(2*row[class], actual+predicted[class])}
		m.Classes, right, total = append(m.Classes, own), right+row[class], total+actual
		if len(classes) == 2 && class == 0 || len(classes) > 2 && actual+predicted[class] == 0 {
			continue
		}
		precision, recall, f1 = append(precision, own.Precision), append(recall, own.Recall), append(f1, own.F1)
		if !math.IsNaN(own.AUC) {
			auc, averagePrecision = append(auc, own.AUC), append(averagePrecision, own.AveragePrecision)
		}
	}
	mean := func(values []float64) float64 { return kernel.Sum(values) / float64(len(values)) }
	m.Accuracy, m.Precision, m.Recall, m.F1 = right/total, mean(precision), mean(recall), mean(f1)
	m.AUC, m.AveragePrecision = mean(auc), mean(averagePrecision)
}

// classDistance sums how many places each predicted class lies from the actual one.
func (m *Metrics) classDistance() (sum float64) {
	for actual, class := range m.Classes {
		for predicted, weight := range class.Predicted {
			sum += weight * math.Abs(float64(actual-predicted))
		}
	}
	return sum
}
