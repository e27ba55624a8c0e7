package report

import (
	"encoding/xml"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg"
)

func drawn(chart Chart) figure { return chart.figure(newLegend([]Chart{chart})) }

// chartsOf plots the same values in every kind of chart.
func chartsOf(x, y []float64) []Chart {
	s := Series{Name: tagName, X: x, Y: y, Error: x}
	bars := Bars{Title: tagName, Label: tagName}
	for i := range min(len(x), len(y)) {
		bars.Bars = append(bars.Bars, Bar{tagName, y[i], x[i]})
	}
	charts := []Chart{bars, ROC{tagName, x, y}}
	for _, axis := range []Axis{{Label: tagName}, {Log: true}, {Min: 1, Max: 2}} {
		charts = append(charts,
			Lines{tagName, axis, axis, []Series{s, {Name: "empty"}, {Name: "x", Y: x}}, []Marker{{tagName, 1}, {"", math.NaN()}}},
			Scatter{tagName, axis, axis, s, true})
	}
	return charts
}

func TestAwkwardValuesGiveSoundSVG(t *testing.T) {
	awkward := []float64{0, -1, 1, 1 + 1e-15, 1.001, 3, 5e-324, 1e-300, 1e300, -1e300, math.MaxFloat64, math.NaN(), math.Inf(1), math.Inf(-1)}
	random := rand.New(rand.NewPCG(3, 4))
	pick := func() []float64 {
		values := make([]float64, random.IntN(4))
		for i := range values {
			values[i] = awkward[random.IntN(len(awkward))]
		}
		return values
	}
	unsound := regexp.MustCompile(`NaN|Inf|<img|[ML,]-?[\d.]+e\+`)
	for range 300 {
		x, y := pick(), pick()
		for _, chart := range chartsOf(x, y) {
			svg := string(drawn(chart).SVG)
			if bad := unsound.FindString(svg); bad != "" {
				t.Fatalf("%+v: the SVG holds %q", chart, bad)
			}
			if err := xml.Unmarshal([]byte("<figure>"+svg+"</figure>"), new(struct{})); err != nil {
				t.Fatalf("%+v: %v", chart, err)
			}
		}
	}
}

func TestLongSeriesStaySmall(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	x, y := make([]float64, 100_000), make([]float64, 100_000)
	for i := range x {
		x[i], y[i] = random.Float64(), random.ExpFloat64()
		if i%3 == 0 {
			y[i] = math.NaN()
		}
	}
	for _, chart := range chartsOf(x, y) {
		if size := len(drawn(chart).SVG); size > 600_000 {
			t.Errorf("%T takes %d bytes", chart, size)
		}
	}
}

func TestThinKeepsEndsAndSpikes(t *testing.T) {
	path := make([]vertex, 100_000)
	for i := range path {
		path[i].X = 400 * vg.Length(i) / vg.Length(len(path))
	}
	path[31_234].Y, path[77_777].Y = 90, -90
	kept := thin(path)
	if len(kept) > maxVertices {
		t.Errorf("kept %d points", len(kept))
	}
	for _, i := range []int{0, 31_234, 77_777, len(path) - 1} {
		if !slices.Contains(kept, path[i]) {
			t.Errorf("point %d is lost", i)
		}
	}
}

func TestRunawayCurveLeavesTheScaleAlone(t *testing.T) {
	chart := Lines{Y: Axis{Log: true}, Series: []Series{{Name: "good", Y: []float64{1, 1e-8, 0}}, {Name: "bad", Y: []float64{1, 1e200, math.Inf(1)}}}}
	if _, y := chart.extent(); math.Abs(y.low+8) > 1e-9 || y.high != 1 {
		t.Errorf("the axis covers exponents %v, want -8 to 1", y)
	}
	if notes := drawn(chart).Notes; len(notes) != 3 {
		t.Errorf("notes %q, want one each for the zero, the runaway and the infinity", notes)
	}
}

func TestTicks(t *testing.T) {
	for _, c := range []struct {
		axis Axis
		want string
	}{
		{Axis{Min: 0, Max: 1}, "0 0.2 0.4 0.6 0.8 1"},
		{Axis{Min: -3e6, Max: 3e6}, "-2e6 0 2e6"},
		{Axis{Min: 0.5, Max: 2000, Log: true}, "1 10 100 1000"},
		{Axis{Min: 1e-13, Max: 2, Log: true}, "1e-12 1e-10 1e-8 1e-6 1e-4 1e-2 1"},
		{Axis{Min: 0.09, Max: 1.1, Log: true}, "0.1 0.2 0.5 1"},
		{Axis{Min: 0.29, Max: 0.41, Log: true}, "0.3 0.32 0.34 0.36 0.38 0.4"},
	} {
		var labels []string
		for _, tick := range c.axis.ruler(emptySpan()).ticks {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%+v: ticks %s, want %s", c.axis, got, c.want)
		}
	}
}

func TestEverySeriesLooksDifferent(t *testing.T) {
	unrelated := Lines{}
	for i := range 25 {
		unrelated.Series = append(unrelated.Series, Series{Name: fmt.Sprint(i)})
	}
	for _, charts := range [][]Chart{raceSection().Charts, {unrelated}} {
		looks := map[string]bool{}
		for _, e := range newLegend(charts).entries {
			looks[e.Colour()+e.Dashes()] = true
		}
		if len(looks) != 25 {
			t.Errorf("25 series have %d looks", len(looks))
		}
	}
}
