package report

import (
	"fmt"
	"image/color"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// palette is Okabe and Ito's colour-blind-safe set without its yellow, which
// is too faint on white, followed by three of Paul Tol's muted colours.
var palette = [...]color.NRGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
	{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x22, 0x22, 0x22, 0xff}, {0x88, 0x22, 0x55, 0xff},
	{0x99, 0x99, 0x33, 0xff}, {0x33, 0x22, 0x88, 0xff},
}

var dashes = [...][]vg.Length{nil, {6, 3}, {1.5, 2.5}, {8, 2.5, 1.5, 2.5}, {13, 4}, {3.5, 5}, {7, 2, 1.5, 2, 1.5, 2}}

// A legend gives every series of a section its colour and dash pattern.
type legend struct {
	Families []*family
	entries  map[seriesKey]*entry
}

type seriesKey struct{ family, name string }

type family struct {
	Name    string
	Entries []*entry
}

type entry struct {
	ID    int
	Name  string
	style draw.LineStyle
}

func newLegend(charts []Chart) *legend {
	l := &legend{entries: map[seriesKey]*entry{}}
	for _, chart := range charts {
		if chart == nil {
			continue
		}
		for _, series := range chart.curves() {
			if l.entry(series) == nil {
				l.add(series)
			}
		}
	}
	l.assignStyles()
	return l
}

// Needed reports whether there are curves to tell apart.
func (l *legend) Needed() bool { return len(l.entries) > 1 }

func (l *legend) entry(s Series) *entry { return l.entries[seriesKey{s.Family, s.Name}] }

func (l *legend) add(s Series) {
	e := &entry{ID: len(l.entries), Name: s.Name}
	l.entries[seriesKey{s.Family, s.Name}] = e
	for _, f := range l.Families {
		if f.Name == s.Family {
			f.Entries = append(f.Entries, e)
			return
		}
	}
	l.Families = append(l.Families, &family{Name: s.Family, Entries: []*entry{e}})
}

// assignStyles spends one colour on each family and one on each series that
// has none. When colours run out they come round again with another dash.
func (l *legend) assignStyles() {
	colours := 0
	for _, f := range l.Families {
		for i, e := range f.Entries {
			colour, dash := colours, i
			if f.Name == "" {
				colour, dash = colours+i, 0
			}
			dash += colour / len(palette)
			e.style = draw.LineStyle{Color: palette[colour%len(palette)], Width: 1.5, Dashes: dashes[dash%len(dashes)]}
		}
		if f.Name == "" {
			colours += len(f.Entries)
		} else {
			colours++
		}
	}
}

// Colour returns the entry's colour as SVG writes it.
func (e *entry) Colour() string {
	r, g, b, _ := e.style.Color.RGBA()
	return fmt.Sprintf("#%02x%02x%02x", r>>8, g>>8, b>>8)
}

// Dashes returns the entry's dash pattern as SVG writes it.
func (e *entry) Dashes() string {
	if len(e.style.Dashes) == 0 {
		return "none"
	}
	return strings.Trim(fmt.Sprint(e.style.Dashes), "[]")
}
