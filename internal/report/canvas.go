package report

import (
	"fmt"
	"strings"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A canvas is gonum's SVG canvas, adapted to draw a part of an inline picture.
type canvas struct {
	*vgsvg.Canvas
	textWidths []vg.Length
}

// FillString draws text and notes the room that the layout gave it.
func (c *canvas) FillString(face font.Face, at vg.Point, text string) {
	c.textWidths = append(c.textWidths, face.Width(text))
	c.Canvas.FillString(face, at, text)
}

// elements returns what was drawn, without the document around it. Each text
// is held to its measured width, because the reader's font may be wider than
// the one gonum laid the chart out with.
func (c *canvas) elements() string {
	var document, out strings.Builder
	_, _ = c.WriteTo(&document) // a Builder cannot fail
	_, rest, _ := strings.Cut(document.String(), "<svg")
	_, rest, _ = strings.Cut(rest, ">")
	rest, _, _ = strings.Cut(rest, "</svg>")
	for _, width := range c.textWidths {
		var before string
		before, rest, _ = strings.Cut(rest, "<text ")
		fmt.Fprintf(&out, `%s<text textLength="%.1f" lengthAdjust="spacingAndGlyphs" `, before, width)
	}
	return out.String() + rest
}
