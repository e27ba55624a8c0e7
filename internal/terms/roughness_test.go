package terms

import (
	"math"
	"slices"
	"testing"
)

func penalty(r Roughness, w []float64) (sum float64) {
	for _, d := range r.Differences {
		difference := 0.0
		for k, column := range d.Columns {
			difference += d.Factors[k] * w[column]
		}
		sum += difference * difference
	}
	return sum
}

func TestRoughnessOfKnownShapes(t *testing.T) {
	uneven := Margin{Basis: Hats, Knots: []float64{0, 1, 4, 6}, HasMissing: true}
	cycle := Margin{Basis: Hats, Knots: []float64{0, 1, 2, 3}, Period: 4}
	ends := Margin{Basis: Hats, Knots: []float64{0, 1}}
	two := Margin{Basis: Levels, Levels: []string{"a", "b"}}
	for name, c := range map[string]struct {
		margins []Margin
		w, want []float64
	}{
		"a line has slope, no bend, and a gap": {[]Margin{uneven}, []float64{0, 1, 4, 6, 7}, []float64{1 + 9 + 4, 0, 9}},
		"a cycle joins its ends":               {[]Margin{cycle}, []float64{1, 0, 0, 0}, []float64{2, 4 + 1 + 1}},
		"a pair is a curve for each level":     {[]Margin{cycle, two}, []float64{1, 3, 0, 3, 0, 3, 0, 3}, []float64{37, 2}},
		"a sum of two curves has no twist":     {[]Margin{ends, ends}, []float64{0, 1, 2, 3}, []float64{14, 8, 2, 0}},
		"a corner has":                         {[]Margin{ends, ends}, []float64{0, 0, 0, 2}, []float64{4, 4, 4, 4}},
		"in either order":                      {[]Margin{two, cycle}, []float64{1, 0, 0, 0, 3, 3, 3, 3}, []float64{37, 2}},
	} {
		var got []float64
		for _, r := range (Effect{Size: len(c.w), Product: &Product{Margins: c.margins}, Shrunk: true}).Roughness() {
			got = append(got, math.Round(1e9*penalty(r, c.w))/1e9)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestKnotsLieAtQuantilesBesideACrowdedValue(t *testing.T) {
	var h histogram
	h.add(bucket{orderedBits(0), 1_000_000})
	for i := range 100_000 {
		h.add(bucket{orderedBits(1e9 + float64(i)), 1})
	}
	values, counts := h.sorted()
	knots, nearest := thin(values, counts, 11)
	if knots[0] != 0 || nearest[0] != 1_000_000 || len(values) > mostBuckets {
		t.Fatal(knots, nearest, len(values))
	}
	for k := 2; k < len(knots); k++ {
		if gap := knots[k] - knots[k-1]; gap < 10_000 || gap > 11_200 {
			t.Errorf("the knots %v are not even", knots)
		}
	}
}
