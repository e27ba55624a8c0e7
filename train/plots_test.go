package train_test

import (
	"testing"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

func TestPlots(t *testing.T) {
	cfg := train.Config{Data: data.Spec{Target: "y"}, L2: new(0.0)}
	numbers := tableOf(t, "x,y 0,1 0,3 1,4 1,8")
	if plots := fitTable(t, numbers, cfg, train.Converged).Plots; plots != nil {
		t.Errorf("got %+v without asking", plots)
	}
	cfg.Plots = true
	plots := fitTable(t, numbers, cfg, train.Converged).Plots
	agree(t, "predictions", 1e-12, []float64{2, 2, 6, 6}, plots.Predicted...)
	agree(t, "residuals", 1e-12, []float64{-1, 1, -2, 2}, plots.Residuals...)

	// Three of the four pairs of an a and a b are in order.
	roc := fitTable(t, tableOf(t, "x,y 1,a 2,b 3,a 4,b"), cfg, train.Converged).Plots.ROC
	if len(roc) != 1 || roc[0].Class != "b" || roc[0].AUC != 0.75 {
		t.Errorf("got %+v", roc)
	}
}

func TestPlotsSampleALargeTableEvenly(t *testing.T) {
	records := [][]string{{"x", "y"}}
	for range 100_000 {
		records = append(records, []string{"0", "0"}, []string{"1", "2"})
	}
	table, err := data.FromRecords(records)
	noError(t, err)
	cfg := train.Config{Data: data.Spec{Target: "y", TargetKind: data.TargetNumber}, Plots: true}
	plots, sum := fitTable(t, table, cfg, train.Converged).Plots, 0.0
	for _, predicted := range plots.Predicted {
		sum += predicted
	}
	agree(t, "rows and their mean", 0.01, []float64{100_000, 1}, float64(plots.Rows), sum/float64(plots.Rows))
}
