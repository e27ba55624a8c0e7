package matrix

import (
	"slices"

	"github.com/descent/descent/internal/kernel"
)

func (l Layout) dense(s Span) []float64 { return s.Block.Dense[s.Lo*l.Dense : s.Hi*l.Dense] }

// MulVec sets z to X·w, for the rows of s.
func (l Layout) MulVec(z []float64, s Span, w []float64) {
	if l.Dense > 0 {
		kernel.MatVec(z, l.dense(s), l.Dense, w[:l.Dense])
	} else {
		clear(z)
	}
	l.addScattered(z, s, w)
}

// MulFew is MulVec for a w that is zero in all dense columns but the given ones.
func (l Layout) MulFew(z []float64, s Span, w []float64, columns []int) {
	for i := range z {
		row, sum := s.Block.Dense[(s.Lo+i)*l.Dense:], 0.0
		for _, j := range columns {
			sum += row[j] * w[j]
		}
		z[i] = sum
	}
	l.addScattered(z, s, w)
}

func (l Layout) addScattered(z []float64, s Span, w []float64) {
	b := s.Block
	if l.Coded > 0 {
		gatherCodes(z, b.Codes[s.Lo*l.Coded:s.Hi*l.Coded], l.Coded, w)
	}
	if b.Start != nil {
		kernel.SparseMatVec(z, b.Start[s.Lo:s.Hi+1], b.Index, b.Value, w)
	}
}

// AddTransposedVec adds Xᵀ·r to g, for the rows of s, while it has the
// following rows fetched into the cache.
func (l Layout) AddTransposedVec(g []float64, s Span, r []float64) {
	b := s.Block
	if l.Dense > 0 {
		ahead := b.Dense[s.Hi*l.Dense : min(b.Rows, s.Hi+s.Len())*l.Dense]
		kernel.MatTVec(g[:l.Dense], l.dense(s), r, ahead)
	}
	if l.Coded > 0 {
		scatterCodes(g, b.Codes[s.Lo*l.Coded:s.Hi*l.Coded], l.Coded, r)
	}
	if b.Start != nil {
		kernel.SparseMatTVec(g, b.Start[s.Lo:s.Hi+1], b.Index, b.Value, r)
	}
}

// gatherCodes adds to z[i] the weights of row i's codes. One unsigned comparison
// both skips NoColumn and proves the index in range.
func gatherCodes(z []float64, codes []int32, perRow int, w []float64) {
	for i, sum := range z {
		for _, code := range codes[:perRow] {
			if uint(code) < uint(len(w)) {
				sum += w[uint(code)]
			}
		}
		z[i], codes = sum, codes[perRow:]
	}
}

// scatterCodes adds r[i] to g at each of row i's codes.
func scatterCodes(g []float64, codes []int32, perRow int, r []float64) {
	for _, ri := range r {
		for _, code := range codes[:perRow] {
			if uint(code) < uint(len(g)) {
				g[uint(code)] += ri
			}
		}
		codes = codes[perRow:]
	}
}

// Mul sets Z to X·W, where Z and W are row-major with the given width.
func (l Layout) Mul(z []float64, s Span, w []float64, width int) {
	w = w[:l.Cols*width] // the kernels check no index
	clear(z)
	if l.Dense > 0 {
		kernel.Gemm(s.Len(), width, l.Dense, l.dense(s), l.Dense, 1, w, width, z, width)
	}
	if l.Cols > l.Dense {
		for i := range s.Len() {
			l.scatteredRuns(s.Block, s.Lo+i, func(columns []int32, values []float64) {
				kernel.GatherRows(z[i*width:(i+1)*width], columns, values, w, width)
			})
		}
	}
}

// AddTransposed adds Xᵀ·R to G, where R and G are row-major with the given width.
func (l Layout) AddTransposed(g []float64, s Span, r []float64, width int) {
	g = g[:l.Cols*width]
	if l.Dense > 0 {
		kernel.Gemm(l.Dense, width, s.Len(), l.dense(s), 1, l.Dense, r, width, g, width)
	}
	if l.Cols > l.Dense {
		for i := range s.Len() {
			l.scatteredRuns(s.Block, s.Lo+i, func(columns []int32, values []float64) {
				kernel.ScatterRows(g, width, columns, values, r[i*width:(i+1)*width])
			})
		}
	}
}

// ones are the values of codes.
var ones = slices.Repeat([]float64{1}, 64)

// scatteredRuns visits the coded and sparse entries of row i, several at a time.
func (l Layout) scatteredRuns(b *Block, i int, visit func(columns []int32, values []float64)) {
	for codes := b.Codes[i*l.Coded : (i+1)*l.Coded]; len(codes) > 0; {
		n := 0
		for n < min(len(codes), len(ones)) && codes[n] != NoColumn {
			n++
		}
		visit(codes[:n], ones[:n])
		codes = codes[max(n, 1):]
	}
	if b.Start != nil {
		visit(b.Index[b.Start[i]:b.Start[i+1]], b.Value[b.Start[i]:b.Start[i+1]])
	}
}

// AddScatteredProducts adds the part of Xᵀ·diag(d)·X that involves a coded or
// sparse column to the lower triangle of square, whose rows are stride apart.
func (l Layout) AddScatteredProducts(square []float64, stride int, s Span, d []float64) {
	if l.Cols == l.Dense {
		return
	}
	type entry struct {
		column int
		value  float64
	}
	entries := make([]entry, 0, 64)
	for i, weight := range d {
		entries = entries[:0]
		l.Scattered(s.Block, s.Lo+i, func(column int, value float64) {
			entries = append(entries, entry{column, value})
		})
		dense := s.Block.Dense[(s.Lo+i)*l.Dense:][:l.Dense]
		for n, a := range entries {
			scale := weight * a.value
			if l.Dense > 0 {
				kernel.Axpy(square[a.column*stride:][:l.Dense], scale, dense)
			}
			for _, b := range entries[:n+1] {
				square[max(a.column, b.column)*stride+min(a.column, b.column)] += scale * b.value
			}
		}
	}
}

// Squared returns the rows of s with every entry squared, in the memory of dst.
func (l Layout) Squared(dst *Block, s Span) Span {
	b := s.Block
	squared := func(dst, values []float64) []float64 {
		dst = slices.Grow(dst[:0], len(values))[:len(values)]
		kernel.Mul(dst, values, values)
		return dst
	}
	dst.Rows, dst.Dense, dst.Codes = s.Len(), squared(dst.Dense, l.dense(s)), b.Codes[s.Lo*l.Coded:s.Hi*l.Coded]
	if b.Start == nil {
		dst.Start = nil
		return dst.All()
	}
	first, end := b.Start[s.Lo], b.Start[s.Hi]
	dst.Start, dst.Index, dst.Value = dst.Start[:0], b.Index[first:end], squared(dst.Value, b.Value[first:end])
	for _, start := range b.Start[s.Lo : s.Hi+1] {
		dst.Start = append(dst.Start, start-first)
	}
	return dst.All()
}

// MulRow sets z to row i of b times W, which is row-major and as wide as z.
// Unlike MulVec and Mul, it gives the same bits wherever the row stands.
func (l Layout) MulRow(z []float64, b *Block, i int, w []float64) {
	if len(z) > 1 {
		l.Mul(z, Span{Block: b, Lo: i, Hi: i + 1}, w, len(z))
		return
	}
	z[0] = kernel.Dot(b.Dense[i*l.Dense:(i+1)*l.Dense], w[:l.Dense])
	gatherCodes(z, b.Codes[i*l.Coded:], l.Coded, w)
	if b.Start != nil {
		kernel.SparseMatVec(z, b.Start[i:i+2], b.Index, b.Value, w)
	}
}
