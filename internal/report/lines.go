package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Lines is a chart of curves. A value that is not finite breaks its curve. On
// a log Y axis zero and negative values lie on the lower edge, and a curve that
// climbs far above the others runs off the top instead of flattening them.
type Lines struct {
	Title   string
	X, Y    Axis
	Series  []Series
	Markers []Marker
}

// A Series is one curve. Those of a family share a colour and differ in dashes.
type Series struct {
	Name, Family string
	X, Y         []float64 // with no X, the points stand at 0, 1, 2, ...
	Error        []float64 // optional: bars reach from Y-Error to Y+Error
}

// A Marker is a labelled vertical line.
type Marker struct {
	Label string
	X     float64
}

const (
	runawayDecades = 6   // above the typical curve's peak
	maxErrorBars   = 120 // for one series
)

func (l Lines) curves() []Series { return l.Series }

func (s Series) len() int {
	if s.X == nil {
		return len(s.Y)
	}
	return min(len(s.X), len(s.Y))
}

func (s Series) x(i int) float64 {
	if s.X == nil {
		return float64(i)
	}
	return s.X[i]
}

func (l Lines) figure(key *legend) figure {
	x, y := l.extent()
	if x.empty() {
		return blankFigure(l.Title)
	}
	for _, marker := range l.Markers {
		x.include(l.X.position(marker.X))
	}
	f := newFrame(l.X.ruler(x), l.Y.ruler(y), chartHeight)
	var lost omissions
	// Drawn last to first, so that the first series lies on top.
	for _, s := range slices.Backward(l.Series) {
		e := key.entry(s)
		f.layer(fmt.Sprintf(`class="curve" data-series="%d"`, e.ID), s.Name, func(c draw.Canvas) {
			l.drawErrorBars(c, f, s, e.style)
			drawCurve(c, l.vertices(f, s, &lost), e.style)
		})
	}
	f.layer(`class="markers"`, "", func(c draw.Canvas) { l.drawMarkers(c, f) })
	return f.figure(l.Title, lost.notes()...)
}

// extent returns the positions that the axes should cover.
func (l Lines) extent() (x, y span) {
	x, y = emptySpan(), emptySpan()
	var peaks []float64
	for _, s := range l.Series {
		own := emptySpan()
		for i := range s.len() {
			at := l.X.position(s.x(i))
			if math.IsNaN(at) || !(math.Abs(s.Y[i]) <= math.MaxFloat64) {
				continue
			}
			x.include(at)
			own.include(l.Y.position(s.Y[i]))
			if i < len(s.Error) {
				own.include(l.Y.position(s.Y[i]-s.Error[i]), l.Y.position(s.Y[i]+s.Error[i]))
			}
		}
		if !own.empty() {
			y.include(own.low, own.high)
			peaks = append(peaks, own.high)
		}
	}
	if l.Y.Log && len(peaks) > 1 {
		y.high = min(y.high, l.ceiling(peaks))
	}
	return x, y
}

// ceiling returns a height, in decades, that leaves out only runaway curves
// and still shows where each of them starts.
func (l Lines) ceiling(peaks []float64) float64 {
	slices.Sort(peaks)
	limit := peaks[(len(peaks)-1)/2] + runawayDecades
	shown := emptySpan()
	for _, peak := range peaks {
		if peak <= limit {
			shown.include(peak)
		}
	}
	for _, s := range l.Series {
		if s.len() > 0 {
			shown.include(l.Y.position(s.Y[0]))
		}
	}
	return shown.high + 1
}

// omissions records the ways in which a chart departs from its data.
type omissions struct{ floored, cut, broken bool }

func (o omissions) notes() []string {
	var notes []string
	if o.floored {
		notes = append(notes, "Values of zero or less lie on the lower edge.")
	}
	if o.cut {
		notes = append(notes, "Some values lie beyond the axes.")
	}
	if o.broken {
		notes = append(notes, "Values that are not finite are left out.")
	}
	return notes
}

func (l Lines) vertices(f *frame, s Series, lost *omissions) []vertex {
	var path []vertex
	lifted := true
	for i := range s.len() {
		x, y := l.X.position(s.x(i)), l.Y.position(s.Y[i])
		if l.Y.Log && s.Y[i] <= 0 && !math.IsInf(s.Y[i], 0) {
			y, lost.floored = f.y.low, true
		}
		if math.IsNaN(x) || math.IsNaN(y) {
			// A log X axis that lacks iteration 0 needs no apology.
			lost.broken = lost.broken || math.IsNaN(y)
			lifted = true
			continue
		}
		lost.cut = lost.cut || !f.x.contains(x) || !f.y.contains(y)
		path = append(path, vertex{Point: f.point(x, y), starts: lifted})
		lifted = false
	}
	return path
}

// drawCurve strokes a path and puts a dot where each of its pieces ends, which
// also makes a lone point visible.
func drawCurve(c draw.Canvas, path []vertex, style draw.LineStyle) {
	for _, piece := range pieces(thin(path)) {
		c.StrokeLines(style, c.ClipLinesXY(piece)...)
		dot(c, style.Color, 2.2, piece[len(piece)-1])
	}
}

func (l Lines) drawErrorBars(c draw.Canvas, f *frame, s Series, style draw.LineStyle) {
	style.Width, style.Dashes = 0.7, nil
	count := min(s.len(), len(s.Error))
	for i := 0; i < count; i += 1 + count/maxErrorBars {
		x, reach := l.X.position(s.x(i)), math.Abs(s.Error[i])
		low, middle, high := l.Y.position(s.Y[i]-reach), l.Y.position(s.Y[i]), l.Y.position(s.Y[i]+reach)
		if math.IsNaN(x + middle + high) {
			continue
		}
		if math.IsNaN(low) {
			low = f.y.low
		}
		c.StrokeLines(style, c.ClipLinesXY([]vg.Point{f.point(x, low), f.point(x, high)})...)
		dot(c, style.Color, 1.7, f.point(x, middle))
	}
}

// drawMarkers gives each label a line of its own, on the side with more room.
func (l Lines) drawMarkers(c draw.Canvas, f *frame) {
	for i, marker := range l.Markers {
		x := l.X.position(marker.X)
		if !f.x.contains(x) {
			continue
		}
		c.StrokeLines(guideStyle, f.vertical(x))
		at := f.point(x, f.y.high)
		align, gap := draw.XLeft, vg.Length(4)
		if at.X > c.Center().X {
			align, gap = draw.XRight, -gap
		}
		c.FillText(f.textStyle(align), at.Add(vg.Point{X: gap, Y: -2 - 14*vg.Length(i)}), shorten(marker.Label, 30))
	}
}
