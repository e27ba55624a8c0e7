package report

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// HeatMap is a table of signed values, drawn as colours. All must be finite.
type HeatMap struct {
	Title, RowLabel, ColumnLabel string
	Rows, Columns                []string
	Values                       []float64 // row by row; the first row is drawn lowest
}

func (HeatMap) curves() []Series { return nil }

func (h HeatMap) figure(*legend) figure {
	const shades = 12 // on either side of zero
	extreme := 0.0
	for _, value := range h.Values {
		extreme = max(extreme, math.Abs(value))
	}
	if !(extreme > 0) || len(h.Values) != len(h.Rows)*len(h.Columns) {
		return blankFigure(h.Title)
	}
	f := newFrame(namedRuler(h.ColumnLabel, h.Columns, namesAcross(h.Columns)), namedRuler(h.RowLabel, h.Rows, 16), chartHeight)
	// One path for each shade keeps the file small.
	var paths [2*shades + 1]vg.Path
	for at, value := range h.Values {
		x, y := float64(at%len(h.Columns)), float64(at/len(h.Columns))
		path := &paths[shades+int(math.Round(shades*value/extreme))]
		*path = append(*path, vg.Rectangle{Min: f.point(x-0.5, y-0.5), Max: f.point(x+0.5, y+0.5)}.Path()...)
	}
	f.layer(`class="heat" shape-rendering="crispEdges"`, h.Title, func(c draw.Canvas) {
		for shade, path := range paths {
			if shade != shades && path != nil {
				c.SetColor(tint(float64(shade-shades) / shades))
				c.Fill(path)
			}
		}
	})
	return f.figure(h.Title, fmt.Sprintf("Blue raises the score and orange lowers it, by %s at the deepest.", number(extreme, 3)))
}

// tint returns the colour of a value from -1 to 1, in the colours of bars.
func tint(value float64) color.Color {
	full := palette[0]
	if value < 0 {
		full = palette[1]
	}
	r, g, b, _ := full.RGBA()
	mix := func(channel uint32) uint8 { return uint8(255 - math.Abs(value)*float64(255-channel>>8)) }
	return color.NRGBA{mix(r), mix(g), mix(b), 0xff}
}
