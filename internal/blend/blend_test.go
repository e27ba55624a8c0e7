package blend_test

import (
	"math"
	"slices"
	"testing"

	"github.com/descent/descent/internal/blend"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/models"
)

// choose has two candidates predict a target of zero under the loss z²/2.
func choose(t *testing.T, rows int, scores func(row int) (first, second float64)) blend.Choice {
	t.Helper()
	b := &matrix.Block{Rows: rows, Target: make([]float64, rows)}
	for row := range rows {
		first, second := scores(row)
		b.Dense = append(b.Dense, first, second)
	}
	loss, err := objective.Compile(models.Linear(), 0)
	if err != nil {
		t.Fatal(err)
	}
	source := matrix.New(matrix.Layout{Cols: 2, Dense: 2}, []*matrix.Block{b})
	choice, err := blend.Choose([]blend.Fold{{Rows: objective.Data{Source: source}, Loss: loss, Extra: make([][]float64, 2)}})
	if err != nil {
		t.Fatal(err)
	}
	return choice
}

func sign(bit int) float64 { return float64(2*(bit&1) - 1) }

func TestIndependentErrorsAreWeighedByTheirPrecision(t *testing.T) {
	// Variances of 4 and 1 want the weights 1/5 and 4/5.
	c := choose(t, 400, func(row int) (float64, float64) { return 2 * sign(row), sign(row / 2) })
	if !slices.Equal(c.Weights, []float64{0.2, 0.8}) || !slices.Equal(c.Losses, []float64{2, 0.5}) {
		t.Errorf("got %+v", c)
	}
	// The sum's losses are 0.72 and 0.08 by turns, so each difference deviates by 0.32.
	if math.Abs(c.StdErrs[1]-0.32/20) > 1e-12 {
		t.Errorf("the standard error is %v", c.StdErrs[1])
	}
}

func TestTheSimplerWinsWithinTheNoise(t *testing.T) {
	// The second is better in one row of a hundred, and elsewhere differs by chance.
	scores := func(row int) (float64, float64) {
		if row%100 == 0 {
			return 1, 0.8
		}
		return 1, 1 + 0.01*sign(row/2)*float64(row%7)
	}
	if c := choose(t, 100, scores); !slices.Equal(c.Weights, []float64{1, 0}) || !c.Simpler {
		t.Errorf("on few rows: %+v", c)
	}
	if c := choose(t, 50_000, scores); c.Weights[1] < 0.5 || c.Simpler {
		t.Errorf("on many rows: %+v", c)
	}
}

func TestACandidateThatOverflowsIsPassedOver(t *testing.T) {
	if c := choose(t, 10, func(int) (float64, float64) { return math.NaN(), 1 }); !slices.Equal(c.Weights, []float64{0, 1}) {
		t.Errorf("got %+v", c)
	}
}
