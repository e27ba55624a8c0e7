package saved

import (
	"slices"
	"testing"

	"github.com/descent/descent/internal/matrix"
)

func TestKnotsInterpolateAndAreFlatBeyond(t *testing.T) {
	// A curve through (0, 10), (1, 20) and (3, 60), a plain column, and two levels.
	layout := matrix.Layout{Cols: 4, Dense: 2, Coded: 1}
	n := Network{Knots: [][]float64{{0, 1, 3}, {}}, Layers: []Layer{{Units: 1, Weights: []float64{10, 20, 60, 100, 1000, 2000}}}}
	b := &matrix.Block{Rows: 5, Dense: []float64{-5, 0, 0.5, 1, 1, 0, 2.5, 0, 9, -1}, Codes: []int32{-1, -1, 2, 3, -1}}
	got := make([]float64, b.Rows)
	for i := range got {
		n.mulKnots(got[i:i+1], layout, b, i)
	}
	if rows, err := n.inputs(layout); !slices.Equal(got, []float64{10, 115, 1020, 2050, -40}) || rows != 6 || err != nil {
		t.Errorf("the scores are %v, from %d rows of weights (%v)", got, rows, err)
	}
	for _, knots := range [][][]float64{{{0, 1}}, {{0}, {}}, {{1, 1}, {}}, {{2, 1}, {}}} {
		if _, err := (&Network{Knots: knots}).inputs(layout); err == nil {
			t.Errorf("the knots %v were accepted", knots)
		}
	}
}
