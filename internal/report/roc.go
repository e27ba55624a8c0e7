package report

import (
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// ROC is a receiver operating characteristic, drawn over the diagonal of chance.
type ROC struct {
	Title                       string
	FalsePositive, TruePositive []float64 // the rates at each threshold, in order
}

func (ROC) curves() []Series { return nil }

func (r ROC) figure(*legend) figure {
	var chart Lines
	series := Series{X: r.FalsePositive, Y: r.TruePositive}
	if len(series.X) == 0 || len(series.Y) == 0 {
		return blankFigure(r.Title)
	}
	unit := span{0, 1}
	f := newFrame(Axis{Label: "false positive rate"}.ruler(unit), Axis{Label: "true positive rate"}.ruler(unit), chartHeight)
	var lost omissions
	f.layer(`class="roc"`, "", func(c draw.Canvas) {
		c.StrokeLines(guideStyle, []vg.Point{f.point(0, 0), f.point(1, 1)})
		c.StrokeLines(draw.LineStyle{Color: palette[0], Width: 1.8}, c.ClipLinesXY(pieces(thin(chart.vertices(f, series, &lost)))...)...)
	})
	return f.figure(r.Title, lost.notes()...)
}
