package report

import (
	"fmt"
	"html"
	"html/template"
	"image/color"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A Chart is one of Lines, Bars, Scatter, ROC, Curve and HeatMap.
type Chart interface {
	curves() []Series
	figure(*legend) figure
}

// A figure is a drawn chart. Its notes own up to whatever was left out.
type figure struct {
	Title string
	SVG   template.HTML
	Notes []string
}

// Charts are scaled to the page; at this size their text is legible on a phone.
const (
	chartWidth  vg.Length = 440
	chartHeight vg.Length = 300
)

var (
	inkColour   = color.NRGBA{0x3d, 0x46, 0x52, 0xff}
	guideColour = color.NRGBA{0x7b, 0x85, 0x92, 0xff}
	gridStyle   = draw.LineStyle{Color: color.NRGBA{0xe6, 0xe9, 0xed, 0xff}, Width: 0.7}
	guideStyle  = draw.LineStyle{Color: guideColour, Width: 0.9, Dashes: []vg.Length{4, 3}}
)

// A frame is a pair of axes, and the SVG drawn on them so far.
type frame struct {
	plot   *plot.Plot
	x, y   span
	height vg.Length
	area   vg.Rectangle // inside the axes
	body   strings.Builder
}

// A ruler is an axis ready to draw.
type ruler struct {
	label string
	span  span
	ticks []plot.Tick
	grid  bool
}

func (a Axis) ruler(data span) ruler {
	s := a.cover(data)
	return ruler{label: a.Label, span: s, ticks: a.ticks(s), grid: true}
}

func (r ruler) configure(axis *plot.Axis) {
	axis.Min, axis.Max = r.span.low, r.span.high
	axis.Padding = 0
	axis.Color, axis.Tick.Color = guideColour, guideColour
	axis.Label.Text, axis.Label.Padding = shorten(r.label, 50), 6
	axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = sans(12), inkColour
	axis.Tick.Label.Font, axis.Tick.Label.Color = sans(11), inkColour
	axis.Tick.Length, axis.Tick.Marker = 4, plot.ConstantTicks(r.ticks)
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func newFrame(x, y ruler, height vg.Length) *frame {
	f := &frame{plot: plot.New(), x: x.span, y: y.span, height: height}
	f.plot.BackgroundColor = nil
	x.configure(&f.plot.X)
	y.configure(&f.plot.Y)
	f.area = vg.Rectangle{Min: vg.Point{X: 3, Y: 3}, Max: vg.Point{X: chartWidth - 6, Y: height - 5}}
	f.layer(`class="axes"`, "", func(c draw.Canvas) {
		f.area = f.plot.DataCanvas(c).Rectangle
		f.drawGrid(c, x, y)
		f.plot.Draw(c)
	})
	return f
}

func (f *frame) drawGrid(c draw.Canvas, x, y ruler) {
	for _, tick := range x.ticks {
		if x.grid && f.x.contains(tick.Value) {
			c.StrokeLines(gridStyle, f.vertical(tick.Value))
		}
	}
	for _, tick := range y.ticks {
		if y.grid && f.y.contains(tick.Value) {
			c.StrokeLines(gridStyle, f.horizontal(tick.Value))
		}
	}
}

// point maps axis positions to the canvas. Far-off points are pulled in, so
// that clipping a line to them cannot overflow.
func (f *frame) point(x, y float64) vg.Point {
	const far = 1e6
	size := f.area.Size()
	return vg.Point{
		X: f.area.Min.X + size.X*vg.Length(min(max(f.plot.X.Norm(x), -far), far)),
		Y: f.area.Min.Y + size.Y*vg.Length(min(max(f.plot.Y.Norm(y), -far), far)),
	}
}

func (f *frame) vertical(x float64) []vg.Point {
	return []vg.Point{f.point(x, f.y.low), f.point(x, f.y.high)}
}

func (f *frame) horizontal(y float64) []vg.Point {
	return []vg.Point{f.point(f.x.low, y), f.point(f.x.high, y)}
}

func (f *frame) textStyle(align text.XAlignment) text.Style {
	style := f.plot.X.Tick.Label
	style.XAlign, style.YAlign = align, draw.YTop
	return style
}

// layer adds what paint draws as one SVG group, which the page's script can
// address. gonum's canvas cannot label a group, so each layer gets a canvas of
// its own.
func (f *frame) layer(attributes, tooltip string, paint func(draw.Canvas)) {
	c := &canvas{Canvas: vgsvg.New(chartWidth, f.height)}
	paint(draw.Canvas{Canvas: c, Rectangle: f.area})
	fmt.Fprintf(&f.body, "<g %s>", attributes)
	if tooltip != "" {
		fmt.Fprintf(&f.body, "<title>%s</title>", html.EscapeString(tooltip))
	}
	f.body.WriteString(c.elements() + "</g>")
}

// figure closes the drawing. It is safe as markup because the canvas escapes
// the text it draws, and layer and figure escape the rest.
func (f *frame) figure(title string, notes ...string) figure {
	svg := fmt.Sprintf(`<svg viewBox="0 0 %g %g" role="img" aria-label="%s">%s</svg>`,
		chartWidth, f.height, html.EscapeString(title), f.body.String())
	return figure{Title: title, SVG: template.HTML(svg), Notes: notes}
}

func blankFigure(title string) figure {
	return figure{Title: title, Notes: []string{"There is nothing to plot."}}
}

// shorten makes s one line of at most limit characters. It cuts from the
// middle, since names such as "column=level" differ at either end.
func shorten(s string, limit int) string {
	runes := []rune(s)
	for i, r := range runes {
		if unicode.IsControl(r) {
			runes[i] = ' '
		}
	}
	if len(runes) <= limit {
		return string(runes)
	}
	head := limit / 2
	return string(runes[:head]) + "…" + string(runes[len(runes)-(limit-head-1):])
}

func dot(c draw.Canvas, colour color.Color, radius vg.Length, at vg.Point) {
	c.DrawGlyph(draw.GlyphStyle{Color: colour, Radius: radius, Shape: draw.CircleGlyph{}}, at)
}
