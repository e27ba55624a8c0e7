package main

import "github.com/descent/descent/train"

type metricsJSON struct {
	Rows     int  `json:"rows"`
	Weighted bool `json:"weighted"`
	*classifierJSON
	*regressionJSON
	Deviance     number            `json:"deviance"`
	MeanDeviance number            `json:"mean_deviance"`
	Family       map[string]number `json:"family,omitempty"`
	Warnings     []string          `json:"warnings,omitempty"`
}

type classifierJSON struct {
	Accuracy number `json:"accuracy"`
	LogLoss  number `json:"log_loss"`
	Brier    number `json:"brier_score"`
	ratesJSON
	CalibrationError number      `json:"calibration_error"`
	Calibration      []binJSON   `json:"calibration"`
	Classes          []string    `json:"classes"`
	Confusion        [][]number  `json:"confusion_matrix"`
	PerClass         []ratesJSON `json:"per_class"`
}

type binJSON struct {
	Predicted number `json:"predicted"`
	Observed  number `json:"observed"`
	Weight    number `json:"weight"`
}

type ratesJSON struct {
	AUC              number `json:"roc_auc"`
	AveragePrecision number `json:"average_precision"`
	Precision        number `json:"precision"`
	Recall           number `json:"recall"`
	F1               number `json:"f1"`
}

type regressionJSON struct {
	RMSE number `json:"rmse"`
	MAE  number `json:"mae"`
	R2   number `json:"r2"`
}

func newMetricsJSON(m *train.Metrics) *metricsJSON {
	if m == nil {
		return nil
	}
	out := &metricsJSON{Rows: m.Rows, Weighted: m.Weighted, Deviance: number(m.Deviance), MeanDeviance: number(m.MeanDeviance), Warnings: allWithFlags(m.Warnings)}
	out.Family = map[string]number{}
	for name, value := range m.Family {
		out.Family[name] = number(value)
	}
	if len(m.Classes) == 0 {
		out.regressionJSON = &regressionJSON{number(m.RMSE), number(m.MAE), number(m.R2)}
		return out
	}
	out.classifierJSON = &classifierJSON{Accuracy: number(m.Accuracy), LogLoss: number(m.LogLoss), Brier: number(m.Brier), CalibrationError: number(m.CalibrationError),
		ratesJSON: ratesJSON{number(m.AUC), number(m.AveragePrecision), number(m.Precision), number(m.Recall), number(m.F1)}}
	for _, bin := range m.Calibration {
		out.Calibration = append(out.Calibration, binJSON{number(bin.Predicted), number(bin.Observed), number(bin.Weight)})
	}
	for _, c := range m.Classes {
		out.Classes, out.Confusion = append(out.Classes, c.Class), append(out.Confusion, numbers(c.Predicted))
		out.PerClass = append(out.PerClass, ratesJSON{number(c.AUC), number(c.AveragePrecision), number(c.Precision), number(c.Recall), number(c.F1)})
	}
	return out
}
