package report

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Curve is a fitted curve with its band, above the density of the data. All its
// numbers must be finite.
type Curve struct {
	Title, XLabel, YLabel string
	X, Y                  []float64 // X rises
	Reach                 []float64 // optional: the band runs from Y-Reach to Y+Reach
	Rows                  []int     // optional: the rows nearest each X
	// Name, if set, writes a value of X for the axis.
	Name func(float64) string
	Note string
}

func (Curve) curves() []Series { return nil }

func (c Curve) figure(*legend) figure {
	if len(c.X) < 2 || len(c.Y) != len(c.X) {
		return blankFigure(c.Title)
	}
	positions, x, notes := c.axis()
	if c.Note != "" {
		notes = append(notes, c.Note)
	}
	heights, reach := span{}, append(slices.Clone(c.Reach), make([]float64, len(c.X))...)
	for i, y := range c.Y {
		heights.include(y-reach[i], y+reach[i])
	}
	const densityShare = 0.16
	heights = heights.resolvable()
	room := (heights.high - heights.low) * densityShare
	heights.low -= room
	f := newFrame(x, Axis{Label: c.YLabel}.ruler(heights), chartHeight*4/5)
	f.layer(`class="density"`, "density of the training rows", func(canvas draw.Canvas) { c.drawDensity(canvas, f, positions, room) })
	f.layer(`class="fitted"`, c.Title, func(canvas draw.Canvas) {
		var line, above, below []vg.Point
		for i, at := range positions {
			line, above, below = append(line, f.point(at, c.Y[i])), append(above, f.point(at, c.Y[i]+reach[i])), append(below, f.point(at, c.Y[i]-reach[i]))
		}
		slices.Reverse(below)
		canvas.FillPolygon(color.NRGBA{0x00, 0x72, 0xb2, 0x38}, append(above, below...))
		canvas.StrokeLines(guideStyle, f.horizontal(0))
		canvas.StrokeLines(draw.LineStyle{Color: palette[0], Width: 1.6}, line)
	})
	return f.figure(c.Title, notes...)
}

// axis spaces the points evenly if a few far ones would squeeze all the others.
func (c Curve) axis() (positions []float64, x ruler, notes []string) {
	name, last := c.Name, len(c.X)-1
	if name == nil {
		name = func(v float64) string { return number(v, 4) }
	}
	if bulk := c.X[last-(last+5)/10] - c.X[(last+5)/10]; last < 4 || bulk > (c.X[last]-c.X[0])/6 {
		x = Axis{Label: c.XLabel}.ruler(span{c.X[0], c.X[last]})
		for i := 0; c.Name != nil && i < len(x.ticks); i++ {
			if x.ticks[i].Label = name(x.ticks[i].Value); len(x.ticks[i].Label) > 5 && len(x.ticks) > 4 && i%2 == 1 {
				x.ticks[i].Label = ""
			}
		}
		return c.X, x, nil
	}
	names := make([]string, len(c.X))
	for i, v := range c.X {
		positions, names[i] = append(positions, float64(i)), name(v)
	}
	return positions, namedRuler(c.XLabel, names, namesAcross(names)), []string{"The axis is stretched where the rows are dense."}
}

// namesAcross returns how many of the names fit side by side.
func namesAcross(names []string) int {
	longest := 1
	for _, name := range names {
		longest = max(longest, min(len([]rune(name)), longestTick))
	}
	return 52 / (longest + 2)
}

const longestTick = 14

// namedRuler has a point at 0, 1, 2 and so on, and shows at most so many of their names.
func namedRuler(label string, names []string, most int) ruler {
	r := ruler{label: label, span: span{-0.5, float64(len(names)) - 0.5}}
	step := max(1, (len(names)+most-1)/most)
	for i := (len(names) - 1) % step / 2; i < len(names); i += step {
		r.ticks = append(r.ticks, plot.Tick{Value: float64(i), Label: shorten(names[i], longestTick)})
	}
	return r
}

// drawDensity draws a histogram of the given height along the lower edge.
func (c Curve) drawDensity(canvas draw.Canvas, f *frame, positions []float64, height float64) {
	if len(c.Rows) != len(positions) {
		return
	}
	last := len(positions) - 1
	bins := make([]float64, min(40, len(positions)))
	width := (positions[last] - positions[0]) / float64(len(bins))
	for i, rows := range c.Rows {
		from, to := (positions[max(0, i-1)]+positions[i])/2, (positions[i]+positions[min(last, i+1)])/2
		if len(bins) == len(positions) && positions[last]-positions[0] == float64(last) {
			bins[i] = float64(rows) // each whole number has its own bar
			continue
		}
		for k := range bins {
			left := positions[0] + float64(k)*width
			if overlap := min(to, left+width) - max(from, left); overlap > 0 {
				bins[k] += float64(rows) * overlap / (to - from)
			}
		}
	}
	outline, tallest := []vg.Point{f.point(positions[0], f.y.low)}, math.Max(1, slices.Max(bins))
	for k, rows := range bins {
		left, top := positions[0]+float64(k)*width, f.y.low+height*rows/tallest
		outline = append(outline, f.point(left, top), f.point(left+width, top))
	}
	canvas.FillPolygon(color.NRGBA{0xc4, 0xca, 0xd2, 0xff}, append(outline, f.point(positions[last], f.y.low)))
}
