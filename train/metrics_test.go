package train_test

import (
	"math"
	"testing"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/train"
)

func TestMetricsMatchScikitLearn(t *testing.T) {
	for target, model := range map[string]models.Model{"open": {}, "grade": {}, "visits": models.Poisson()} {
		spec := data.Spec{Target: target, Features: []string{"size"}, Weights: "weight", NoStandardize: true}
		m, err := fitTable(t, shops(t), train.Config{Data: spec, Model: model}, train.Converged).Model.Evaluate(shops(t))
		noError(t, err)
		got := []float64{m.Accuracy, m.LogLoss, m.AUC, m.Precision, m.Recall, m.F1}
		for _, class := range m.Classes {
			got = append(got, class.Predicted...)
		}
		if len(m.Classes) == 0 {
			got = []float64{m.RMSE, m.MAE, m.R2, m.MeanDeviance}
		}
		agree(t, target, 1e-8, sklearn(t, target), got...)
	}
}

func TestProbabilitiesAreJudgedAsByScikitLearn(t *testing.T) {
	spec := data.Spec{Target: "open", Features: []string{"size"}, NoStandardize: true}
	m, err := fitTable(t, shops(t), train.Config{Data: spec}, train.Converged).Model.Evaluate(shops(t))
	noError(t, err)
	got, distance := []float64{m.Brier, m.AveragePrecision}, 0.0
	for _, bin := range m.Calibration {
		got, distance = append(got, bin.Predicted, bin.Observed), distance+bin.Weight*math.Abs(bin.Predicted-bin.Observed)
	}
	agree(t, "Brier score, average precision and calibration", 1e-8, sklearn(t, "probabilities"), got...)
	agree(t, "calibration error", 1e-12, []float64{distance / float64(m.Rows)}, m.CalibrationError)
}

func TestAUCOfOneClassIsUndefined(t *testing.T) {
	model := fitTable(t, tableOf(t, "x,y 1,a 2,a 3,b 4,b"), train.Config{Data: data.Spec{Target: "y"}}, train.Converged).Model
	m, err := model.Evaluate(tableOf(t, "x,y 1,a 4,a"))
	noError(t, err)
	if !math.IsNaN(m.AUC) || m.Accuracy != 0.5 || m.Precision != 0 || m.Recall != 0 {
		t.Errorf("got %+v", m)
	}
}
