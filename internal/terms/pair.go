package terms

import (
	"math"
	"slices"
)

// Sides returns the margins from which pairs can be made: that of each curve,
// and the levels of each shrunken category. Only a learned schema has them.
func (s *Schema) Sides() []Margin { return s.derivedTerms().Sides }

// Coarsened returns a side with at most so many knots, which are some of its
// own, or with so many of its commonest levels. A missing value keeps its column.
func (m Margin) Coarsened(size int) Margin {
	size = max(2, size)
	if m.Basis == Hats {
		m.Knots, m.Counts = thin(m.Knots, m.Counts, size)
		return m
	}
	order := make([]int, len(m.Levels))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return m.Counts[b] - m.Counts[a] })
	order = order[:min(size, len(order))]
	slices.Sort(order)
	coarse := Margin{Basis: Levels, Column: m.Column, Partial: m.Partial || len(order) < len(m.Levels)}
	for _, i := range order {
		coarse.Levels, coarse.Counts = append(coarse.Levels, m.Levels[i]), append(coarse.Counts, m.Counts[i])
	}
	return coarse
}

// Pair returns the smooth term of two sides.
func Pair(a, b Margin) Product { return Product{Margins: []Margin{a, b}, Smooth: true} }

// WithProducts returns a copy of the schema with more products, which need no
// further look at the rows. Earlier columns keep their places, but for those of texts.
func (s *Schema) WithProducts(products ...Product) *Schema {
	wider, d := *s, *s.derivedTerms()
	d.Products, wider.Derived = slices.Concat(d.Products, products), &d
	return &wider
}

// Only returns a copy of the schema whose matrix has just the given products.
func (s *Schema) Only(products ...Product) *Schema {
	narrow, d := *s, *s.derivedTerms()
	narrow.Features, narrow.Derived, d.Products, d.Texts, d.Shrunk = nil, &d, products, nil, nil
	return &narrow
}

// pairKnots is how many knots a side of a pair in a formula gets on so many rows.
func pairKnots(rows int) int { return min(24, max(7, int(math.Sqrt(float64(rows))/8))) }

// pairLevels is how many levels it gets.
const pairLevels = 64
