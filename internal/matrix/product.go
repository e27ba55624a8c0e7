package matrix

import "github.com/descent/descent/internal/kernel"

func (l Layout) dense(s Span) []float64 { return s.Block.Dense[s.Lo*l.Dense : s.Hi*l.Dense] }

// MulVec sets z to X·w, for the rows of s.
func (l Layout) MulVec(z []float64, s Span, w []float64) {
	b := s.Block
	if l.Dense > 0 {
		kernel.MatVec(z, l.dense(s), l.Dense, w[:l.Dense])
	} else {
		clear(z)
	}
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
	clear(z)
	if l.Dense > 0 {
		kernel.Gemm(s.Len(), width, l.Dense, l.dense(s), l.Dense, 1, w, width, z, width)
	}
	for i := 0; i < s.Len() && l.Cols > l.Dense; i++ {
		l.scattered(s.Block, s.Lo+i, func(column int, value float64) {
			kernel.Axpy(z[i*width:(i+1)*width], value, w[column*width:(column+1)*width])
		})
	}
}

// AddTransposed adds Xᵀ·R to G, where R and G are row-major with the given width.
func (l Layout) AddTransposed(g []float64, s Span, r []float64, width int) {
	if l.Dense > 0 {
		kernel.Gemm(l.Dense, width, s.Len(), l.dense(s), 1, l.Dense, r, width, g, width)
	}
	for i := 0; i < s.Len() && l.Cols > l.Dense; i++ {
		l.scattered(s.Block, s.Lo+i, func(column int, value float64) {
			kernel.Axpy(g[column*width:(column+1)*width], value, r[i*width:(i+1)*width])
		})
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
		l.scattered(s.Block, s.Lo+i, func(column int, value float64) {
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

// AddMoments adds Σ d·x to moments[2j] and Σ d·x² to moments[2j+1], for each column j.
func (l Layout) AddMoments(moments []float64, s Span, d []float64) {
	b := s.Block
	add := func(column int, weight, value float64) {
		pair := moments[2*column : 2*column+2]
		pair[0] += weight * value
		pair[1] += weight * value * value
	}
	// Entries would do, but its call for each entry makes this five times slower.
	for n, weight := range d {
		i := s.Lo + n
		for column, value := range b.Dense[i*l.Dense : (i+1)*l.Dense] {
			add(column, weight, value)
		}
		for _, code := range b.Codes[i*l.Coded : (i+1)*l.Coded] {
			if code != NoColumn {
				add(int(code), weight, 1)
			}
		}
		if b.Start != nil {
			values := b.Value[b.Start[i]:b.Start[i+1]]
			for at, column := range b.Index[b.Start[i]:b.Start[i+1]] {
				add(int(column), weight, values[at])
			}
		}
	}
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
