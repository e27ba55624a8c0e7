package additive

import (
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
)

// basis is the columns X of one term, which count from 0.
type basis interface {
	// addScores adds X·w to z, and addGradient adds Xᵀ·r to g.
	addScores(z []float64, t *tile, w []float64)
	addGradient(g []float64, t *tile, r []float64)
	// entries returns the rows of X, which it may write to buffer.
	entries(t *tile, buffer *sparseRows) *sparseRows
}

// sparseRows holds the entries of row i from start[i] up to start[i+1], by rising column.
type sparseRows struct {
	start, index []int32
	value        []float64
}

func (s *sparseRows) row(i int) ([]int32, []float64) {
	return s.index[s.start[i]:s.start[i+1]], s.value[s.start[i]:s.start[i+1]]
}

// resize makes room for rows of equal width.
func (s *sparseRows) resize(rows, width int) {
	s.start, s.index, s.value = sized(s.start, rows+1), sized(s.index, rows*width), sized(s.value, rows*width)
	for i := range s.start {
		s.start[i] = int32(i * width)
	}
}

// line is the basis of a curve or a category.
type line struct{ *view }

func (l line) addScores(z []float64, t *tile, w []float64) {
	spots := t.spotsOf(l.view)[:len(z)]
	for i := range spots {
		s := &spots[i]
		z[i] += float64(s.lowShare)*w[s.low] + float64(s.highShare)*w[s.high]
	}
}

func (l line) addGradient(g []float64, t *tile, r []float64) {
	spots := t.spotsOf(l.view)[:len(r)]
	if l.isLevels() {
		for i := range spots {
			g[spots[i].low] += float64(spots[i].lowShare) * r[i]
		}
		return
	}
	for i := range spots {
		s, r := &spots[i], r[i]
		g[s.low] += float64(s.lowShare) * r
		g[s.high] += float64(s.highShare) * r
	}
}

func (l line) entries(t *tile, rows *sparseRows) *sparseRows {
	width := l.Entries()
	rows.resize(t.Len(), width)
	for i, s := range t.spotsOf(l.view) {
		rows.index[i*width+width-1], rows.value[i*width+width-1] = int32(s.high), float64(s.highShare)
		rows.index[i*width], rows.value[i*width] = int32(s.low), float64(s.lowShare)
	}
	return rows
}

// grid is the basis of a pair. If only one side is a category, it is the outer one.
type grid struct{ outer, inner *view }

func (p grid) addScores(z []float64, t *tile, w []float64) {
	outer, inner, stride := t.spotsOf(p.outer)[:len(z)], t.spotsOf(p.inner)[:len(z)], p.inner.size
	if p.outer.isLevels() {
		for i := range outer {
			a, b := &outer[i], &inner[i]
			low := int(a.low) * stride
			z[i] += float64(a.lowShare) * (float64(b.lowShare)*w[low+int(b.low)] + float64(b.highShare)*w[low+int(b.high)])
		}
		return
	}
	for i := range outer {
		a, b := &outer[i], &inner[i]
		low, high, left, right := int(a.low)*stride, int(a.high)*stride, float64(b.lowShare), float64(b.highShare)
		z[i] += float64(a.lowShare)*(left*w[low+int(b.low)]+right*w[low+int(b.high)]) +
			float64(a.highShare)*(left*w[high+int(b.low)]+right*w[high+int(b.high)])
	}
}

func (p grid) addGradient(g []float64, t *tile, r []float64) {
	outer, inner, stride := t.spotsOf(p.outer)[:len(r)], t.spotsOf(p.inner)[:len(r)], p.inner.size
	if p.outer.isLevels() {
		for i := range outer {
			a, b := &outer[i], &inner[i]
			low, r := int(a.low)*stride, float64(a.lowShare)*r[i]
			g[low+int(b.low)] += float64(b.lowShare) * r
			g[low+int(b.high)] += float64(b.highShare) * r
		}
		return
	}
	for i := range outer {
		a, b := &outer[i], &inner[i]
		low, high, left, right := int(a.low)*stride, int(a.high)*stride, float64(b.lowShare)*r[i], float64(b.highShare)*r[i]
		below, above := float64(a.lowShare), float64(a.highShare)
		g[low+int(b.low)] += below * left
		g[low+int(b.high)] += below * right
		g[high+int(b.low)] += above * left
		g[high+int(b.high)] += above * right
	}
}

func (p grid) entries(t *tile, rows *sparseRows) *sparseRows {
	width, stride, inner := p.outer.Entries()*p.inner.Entries(), int32(p.inner.size), t.spotsOf(p.inner)
	rows.resize(t.Len(), width)
	for i, a := range t.spotsOf(p.outer) {
		b, index, value := inner[i], rows.index[i*width:][:width], rows.value[i*width:][:width]
		low, below := int32(a.low)*stride, float64(a.lowShare)
		index[0], value[0] = low+int32(b.low), below*float64(b.lowShare)
		if width > 1 {
			index[1], value[1] = low+int32(b.high), below*float64(b.highShare)
		}
		if width > 3 {
			high, above := int32(a.high)*stride, float64(a.highShare)
			index[2], value[2] = high+int32(b.low), above*float64(b.lowShare)
			index[3], value[3] = high+int32(b.high), above*float64(b.highShare)
		}
	}
	return rows
}

// selection is the basis of some columns of the encoded rows, such as words.
type selection struct {
	position []int32 // by column of the matrix; -1 for those of other terms
	ones     int32   // the position of a last column of ones, or -1
}

func (s *selection) addScores(z []float64, t *tile, w []float64) {
	rows := s.entries(t, nil)
	kernel.SparseMatVec(z, rows.start, rows.index, rows.value, w)
}

func (s *selection) addGradient(g []float64, t *tile, r []float64) {
	rows := s.entries(t, nil)
	kernel.SparseMatTVec(g, rows.start, rows.index, rows.value, r)
}

func (s *selection) entries(t *tile, _ *sparseRows) *sparseRows {
	rows := t.sparse[s]
	if rows == nil {
		rows = s.extract(t.Span, t.layout)
		t.sparse[s] = rows
	}
	return rows
}

func (s *selection) extract(span matrix.Span, layout matrix.Layout) *sparseRows {
	rows := &sparseRows{start: make([]int32, 1, span.Len()+1)}
	add := func(column int, value float64) {
		if at := s.position[column]; at >= 0 && value != 0 {
			rows.index, rows.value = append(rows.index, at), append(rows.value, value)
		}
	}
	for i := span.Lo; i < span.Hi; i++ {
		if s.position != nil {
			layout.Entries(span.Block, i, add)
		}
		if s.ones >= 0 {
			rows.index, rows.value = append(rows.index, s.ones), append(rows.value, 1)
		}
		rows.start = append(rows.start, int32(len(rows.index)))
	}
	return rows
}
