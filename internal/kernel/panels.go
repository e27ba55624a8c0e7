package kernel

import "slices"

// A tile of PᵀP is tileHeight rows by up to tilePanels panels.
const (
	tileHeight = 4
	tilePanels = 3
)

// panelKernels packs and multiplies Panels in one precision. Packed values
// are passed as []float64, with strides to match, whatever they really are.
type panelKernels struct {
	width int // columns in a panel

	// pack writes factor[i]·(rows[i][j] − center[j]), for cols values of j
	// starting at from, to panels that begin at dst and lie stride apart.
	pack func(dst []float64, stride int, rows [][]float64, from, cols int, factor, center, scale, peak []float64)

	// tile adds AᵀB to c, where A is four columns of the panel a, starting at
	// lane, and B is whole panels starting at b.
	tile func(c []float64, ldc int, a []float64, lane int, b []float64, stride, panels, rows int)
}

// Panels is a block P of centred and weighted rows, laid out for forming PᵀP:
// cut into panels one vector wide, each of them contiguous.
//
// The work is split into strips of a few panels. Different strips may be
// packed at the same time, and then multiplied at the same time.
type Panels struct {
	// In single precision, Pack raises Peak[j] to the largest magnitude that it
	// meets in column j, multiplies the column by Scale[j], and rounds to a
	// multiple of 2⁻⁵⁰. The caller sets Scale to keep the values near 1.
	Scale, Peak []float64

	kernels      panelKernels
	single       bool
	cols, panels int
	capacity     int // rows
	stride       int
	center       []float64
	buffer       []float64
	data         []float64 // the aligned part of buffer
}

// Reset prepares for rows of cols values, from which center is subtracted
// unless it is nil. Single precision is used if it is asked for and is faster.
// Unlike the rest of this package, Reset may allocate.
func (p *Panels) Reset(cols int, center []float64, single bool) {
	const (
		panelValues = 1024 // three panels and a stream fit the first-level cache
		lineValues  = 8
	)
	p.kernels, p.single = active.double, single && active.single.width > 0
	if p.single {
		p.kernels = active.single
	}
	p.cols, p.panels = cols, (cols+p.kernels.width-1)/p.kernels.width
	p.capacity = panelValues / active.double.width
	p.stride = panelValues + lineValues // a power of two would map all panels to one cache set
	p.buffer = slices.Grow(p.buffer[:0], p.panels*p.stride+lineValues)
	p.data = p.buffer[-address(p.buffer)/8%lineValues:][:p.panels*p.stride]
	p.center, p.Scale, p.Peak = zeroed(p.center, p.Padded()), zeroed(p.Scale, p.Padded()), zeroed(p.Peak, p.Padded())
	copy(p.center[:cols], center)
	Affine(p.Scale, p.Scale, 0, 1)
}

func zeroed(x []float64, n int) []float64 { return append(x[:0], make([]float64, n)...) }

// Single reports whether the panels hold float32 values.
func (p *Panels) Single() bool { return p.single }

// Capacity returns the most rows that the panels hold.
func (p *Panels) Capacity() int { return p.capacity }

// Padded returns the number of columns, rounded up to whole panels.
func (p *Panels) Padded() int { return p.panels * p.kernels.width }

// Strips returns the number of strips. They are numbered from the right, so
// the first ones take longest to multiply.
func (p *Panels) Strips() int { return (p.panels + tilePanels - 1) / tilePanels }

// edge returns the panel after the last one of a strip.
func (p *Panels) edge(strip int) int { return max(p.panels-strip*tilePanels, 0) }

// Pack sets row i of P to factor[i]·(rows[i] − center), within count strips
// starting at the given one.
func (p *Panels) Pack(rows [][]float64, factor []float64, strip, count int) {
	if len(rows) > p.capacity {
		panic("kernel: too many rows for the panels")
	}
	for _, row := range rows {
		_ = row[:p.cols]
	}
	first := p.edge(strip + count)
	from, to := first*p.kernels.width, min(p.edge(strip)*p.kernels.width, p.cols)
	if len(rows) > 0 && from < to {
		p.kernels.pack(p.data[first*p.stride:], p.stride, rows, from, to-from, factor[:len(rows)], p.center, p.Scale, p.Peak)
	}
}

// Multiply adds one strip of the upper triangle of PᵀP, formed from the first
// rows of P, to the square matrix c of side Padded. It leaves unspecified
// values below the diagonal and in the padding.
func (p *Panels) Multiply(c []float64, rows, strip int) {
	width, ldc := p.kernels.width, p.Padded()
	c, rows = c[:ldc*ldc], min(rows, p.capacity)
	begin, end := p.edge(strip+1), p.edge(strip)
	for panel := range end {
		first := max(begin, panel) // panels to its left lie below the diagonal
		a, b := p.data[panel*p.stride:], p.data[first*p.stride:]
		for lane := 0; lane < min(width, p.cols-panel*width); lane += tileHeight {
			p.kernels.tile(c[(panel*width+lane)*ldc+first*width:], ldc, a, lane, b, p.stride, end-first, rows)
		}
	}
}
