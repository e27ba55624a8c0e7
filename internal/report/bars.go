package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Bars is a chart of horizontal bars, longest first. Of many bars, only the
// longest are drawn.
type Bars struct {
	Title string
	Label string // of the value axis
	Bars  []Bar
}

// A Bar is a named value. If Error is positive, a whisker reaches that far to either side.
type Bar struct {
	Name         string
	Value, Error float64
}

const (
	maxBars            = 20
	barPitch vg.Length = 15
)

func (Bars) curves() []Series { return nil }

func (b Bars) figure(*legend) figure {
	bars, notes := b.longest()
	if len(bars) == 0 {
		return blankFigure(b.Title)
	}
	axis, values := Axis{Label: b.Label}, span{}
	names := ruler{span: span{-float64(len(bars)) + 0.4, 0.6}}
	for i, bar := range bars {
		values.include(bar.Value, axis.position(bar.Value-bar.Error), axis.position(bar.Value+bar.Error))
		names.ticks = append(names.ticks, plot.Tick{Value: -float64(i), Label: shorten(bar.Name, 24)})
	}
	f := newFrame(axis.ruler(values), names, 56+barPitch*vg.Length(len(bars)))
	for i, bar := range bars {
		f.layer(`class="bar"`, bar.Name+": "+number(bar.Value, 6), func(c draw.Canvas) {
			bar.draw(c, f, -float64(i))
		})
	}
	f.layer(`class="guide"`, "", func(c draw.Canvas) {
		c.StrokeLines(draw.LineStyle{Color: inkColour, Width: 0.7}, f.vertical(0))
	})
	return f.figure(b.Title, notes...)
}

func (b Bars) longest() (bars []Bar, notes []string) {
	bars = slices.DeleteFunc(slices.Clone(b.Bars), func(bar Bar) bool { return math.IsNaN(Axis{}.position(bar.Value)) })
	notes = omissions{broken: len(bars) < len(b.Bars)}.notes()
	slices.SortStableFunc(bars, func(p, q Bar) int { return cmp.Compare(math.Abs(q.Value), math.Abs(p.Value)) })
	if len(bars) > maxBars {
		return bars[:maxBars], append(notes, fmt.Sprintf("The %d largest of %d are shown.", maxBars, len(bars)))
	}
	return bars, notes
}

func (b Bar) draw(c draw.Canvas, f *frame, y float64) {
	const half = 0.35
	colour := palette[0]
	if b.Value < 0 {
		colour = palette[1]
	}
	c.FillPolygon(colour, []vg.Point{
		f.point(0, y-half), f.point(b.Value, y-half), f.point(b.Value, y+half), f.point(0, y+half),
	})
	if b.Error > 0 && b.Error <= largest {
		whisker := []vg.Point{f.point(b.Value-b.Error, y), f.point(b.Value+b.Error, y)}
		c.StrokeLines(draw.LineStyle{Color: palette[6], Width: 1}, c.ClipLinesX(whisker)...)
	}
}
