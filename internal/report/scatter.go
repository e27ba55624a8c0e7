package report

import (
	"fmt"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Scatter is a cloud of points. Of many points it draws an even sample, and
// every point that stands apart from that sample.
type Scatter struct {
	Title    string
	X, Y     Axis
	Points   Series // only X and Y are used
	ZeroLine bool   // draw y = 0, as residuals need
}

const (
	scatterSample           = 1500
	scatterCell   vg.Length = 8
)

func (Scatter) curves() []Series { return nil }

func (s Scatter) figure(*legend) figure {
	var positions [][2]float64
	x, y := emptySpan(), emptySpan()
	for i := range s.Points.len() {
		px, py := s.X.position(s.Points.x(i)), s.Y.position(s.Points.Y[i])
		if !math.IsNaN(px + py) {
			positions = append(positions, [2]float64{px, py})
			x.include(px)
			y.include(py)
		}
	}
	if len(positions) == 0 {
		return blankFigure(s.Title)
	}
	zero := s.Y.position(0)
	if s.ZeroLine {
		y.include(zero)
	}
	f := newFrame(s.X.ruler(x), s.Y.ruler(y), chartHeight)
	points := samplePoints(f, positions)
	f.layer(`class="points"`, "", func(c draw.Canvas) {
		colour := palette[0]
		colour.A = 0x73
		for _, p := range points {
			dot(c, colour, 2, p)
		}
		if s.ZeroLine && f.y.contains(zero) {
			c.StrokeLines(guideStyle, f.horizontal(zero))
		}
	})
	if len(points) < s.Points.len() {
		return f.figure(s.Title, fmt.Sprintf("%d of %d points are shown.", len(points), s.Points.len()))
	}
	return f.figure(s.Title)
}

// samplePoints keeps evenly spaced points, which show the density, and one
// from each grid cell that those leave empty, which shows the outliers.
func samplePoints(f *frame, positions [][2]float64) []vg.Point {
	var points []vg.Point
	filled := map[[2]int]bool{}
	stride := (len(positions) + scatterSample - 1) / scatterSample
	for _, sampling := range []bool{true, false} {
		for i, position := range positions {
			if sampling != (i%stride == 0) || !f.x.contains(position[0]) || !f.y.contains(position[1]) {
				continue
			}
			p := f.point(position[0], position[1])
			if cell := [2]int{int(p.X / scatterCell), int(p.Y / scatterCell)}; sampling || !filled[cell] {
				filled[cell] = true
				points = append(points, p)
			}
		}
	}
	return points
}
