package train_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/descent/descent/data"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

func TestLassoPathMatchesScikitLearn(t *testing.T) {
	res, err := train.TunePenalty(t.Context(), shops(t), train.Config{Data: onSizeAndAge("sales"), L2: new(0.0)},
		train.PenaltySearch{L1Ratio: 1, Count: 9, Folds: optim.Off})
	noError(t, err)
	var got []float64
	for _, point := range res.Path {
		got = append(append(got, point.L1), parameters(point.Model)[:2]...)
	}
	want := sklearn(t, "lasso")
	want[1], want[2] = 0, 0 // by the definition of the first λ, which scikit-learn misses by a rounding error
	agree(t, "λ and coefficients", 1e-7, want, got...)
}

// With a fold for each row, the folds are known whatever the seed.
func TestCrossValidationIsLeaveOneOutByHand(t *testing.T) {
	x, y := []float64{1, 2, 4, 5, 7, 11, 12, 20}, []float64{2.5, 1, 6, 3, 9, 5.5, 12, 10}
	var rows [][]float64
	for i := range x {
		rows = append(rows, []float64{x[i], y[i]})
	}
	table, err := data.FromRows([]string{"x", "y"}, rows)
	noError(t, err)
	res, err := train.TunePenalty(t.Context(), table, train.Config{Data: data.Spec{Target: "y"}},
		train.PenaltySearch{Values: []float64{0.01, 100, 0.3, 1}, Folds: len(x), OneStdErr: true})
	noError(t, err)
	var means, errs []float64
	for i, lambda := range []float64{100, 1, 0.3, 0.01} {
		var losses []float64
		for out := range x {
			xs, ys := slices.Delete(slices.Clone(x), out, out+1), slices.Delete(slices.Clone(y), out, out+1)
			// Ridge on a standardized column shrinks the slope by 1 + λ.
			_, slope := stat.LinearRegression(xs, ys, nil, false)
			residual := stat.Mean(ys, nil) + slope/(1+lambda)*(x[out]-stat.Mean(xs, nil)) - y[out]
			losses = append(losses, residual*residual/2)
		}
		means, errs = append(means, stat.Mean(losses, nil)), append(errs, stat.StdDev(losses, nil)/math.Sqrt(float64(len(x))))
		agree(t, "λ, loss and its error", 1e-9, []float64{lambda, means[i], errs[i]}, res.Path[i].L2, res.Path[i].Loss, res.Path[i].StdErr)
	}
	best := slices.Index(means, slices.Min(means))
	simplest := slices.IndexFunc(means, func(mean float64) bool { return mean <= means[best]+errs[best] })
	if res.Best != best || res.OneStdErr != simplest || simplest == best || res.Fit.Model.Info().L2 != res.Path[simplest].L2 {
		t.Errorf("chose %d and %d, refitted %v; want %d and %d", res.Best, res.OneStdErr, res.Fit.Model.Info().L2, best, simplest)
	}
}

func TestFoldsSurviveALoneClass(t *testing.T) {
	table := tableOf(t, "x,y 1,a 2,b 3,a 4,b 5,a 6,b 7,a 8,b 9,a 10,b 11,a 12,b 13,c")
	res, err := train.TunePenalty(t.Context(), table, train.Config{Data: data.Spec{Target: "y"}}, train.PenaltySearch{Count: 3, Folds: 3})
	noError(t, err)
	if loss := res.Path[res.Best].Loss; !(loss > 0 && loss < math.Log(3)) {
		t.Errorf("held-out loss %v", loss)
	}
}
