package train_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// fallingRows returns a table in which y, from 0 to top, tends to fall as x rises.
func fallingRows(rows int, top float64) string {
	r, text := rand.New(rand.NewPCG(1, 2)), strings.Builder{}
	text.WriteString("x,u,y")
	for range rows {
		x, u := r.NormFloat64(), r.NormFloat64()
		fmt.Fprintf(&text, " %.4f,%.4f,%v", x, u, min(top, max(0, math.Ceil(u/2-x+r.NormFloat64()))))
	}
	return text.String()
}

// A row with a huge x and y = 0 costs nothing at the optimum of the other rows,
// so their summed objective is the minimum with it too.
func TestAnExtremeValueDoesNotPassForConvergence(t *testing.T) {
	for _, c := range []struct {
		model models.Model
		top   float64
	}{{models.Logistic(), 1}, {models.SVM(), 1}, {models.Softmax(), 2}, {models.Poisson(), 9}} {
		for _, rows := range []int{300, 40_000} {
			text := fallingRows(rows, c.top)
			for _, penalty := range []float64{0, 1} {
				cfg := train.Config{Data: data.Spec{Target: "y", NoStandardize: true}, Model: c.model, L2: new(penalty / float64(rows))}
				least := fitTable(t, tableOf(t, text), cfg, train.Converged).Objective * float64(rows) / float64(rows+1)
				cfg.L2 = new(penalty / float64(rows+1))
				for _, extreme := range []string{"999999999", "1e13", "3.4e38"} {
					cfg.Options = optim.Options{MaxIter: 100}
					res, err := train.Fit(t.Context(), tableOf(t, text+" "+extreme+",0,0"), cfg)
					noError(t, err)
					converged, gap := res.Status == train.Converged, (res.Objective-least)/math.Abs(least)
					if converged && gap > 1e-8 || !converged && extreme != "3.4e38" || res.Status == train.Separable {
						t.Errorf("%s, %d rows, penalty %v, x = %s: %s at a gap of %.1e", c.model, rows, penalty, extreme, res.Status, gap)
					}
					if !slices.ContainsFunc(res.Warnings, func(w string) bool { return strings.Contains(w, `"x": some values lie extremely far`) }) {
						t.Errorf("x = %s: warnings %q", extreme, res.Warnings)
					}
				}
			}
		}
	}
}
