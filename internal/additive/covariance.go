package additive

import (
	"slices"

	"github.com/descent/descent/internal/saved"
)

// Covariance returns the posterior covariance of the weights and the intercept of a
// model with one score, given its penalties. Up to so many coefficients it is exact.
// Beyond that, or if some columns repeat others, it leaves out how terms vary
// together, and holds just the elements that the variance of a row's score needs.
func (f *Fit) Covariance(mostExact int, df float64) (c *saved.Covariance, exact bool, err error) {
	positions, size := f.positions(), len(f.Variables())-f.extras
	if size <= mostExact {
		at, err := f.jointCovariance(f.terms)
		if err != nil {
			return nil, false, err
		}
		if at != nil {
			return saved.NewCovariance(size, at, df), true, nil
		}
	}
	own := make(map[*term]*[]saved.Element, len(f.terms))
	for _, t := range f.terms {
		own[t] = new([]saved.Element)
	}
	f.each(f.terms, func(t *term, s *scratch) {
		places := t.neighbours()
		values := make([]float64, len(places))
		t.posterior[0].addCovariance(values, f.dispersion, places, s)
		for n, p := range places {
			*own[t] = append(*own[t], element(positions[t][p.row], positions[t][p.column], values[n]/p.times()))
		}
	})
	var elements []saved.Element
	for _, t := range f.terms {
		elements = append(elements, *own[t]...)
	}
	if elements == nil {
		return nil, false, nil
	}
	return saved.NewSparseCovariance(elements, df), false, nil
}

// element keeps rounding from making a variance negative.
func element(row, column int, value float64) saved.Element {
	if row == column {
		value = max(0, value)
	}
	return saved.Element{Row: row, Column: column, Value: value}
}

// neighbours returns the places of the columns that can share a row.
func (t *term) neighbours() (places []place) {
	margins := t.margins()
	for i, from := range t.shape.first {
		for j := from; j <= i; j++ {
			near, a, b := true, i, j
			for k := len(margins) - 1; k >= 0 && near; k-- {
				size := margins[k].Size()
				apart := max(a%size-b%size, b%size-a%size)
				near = apart <= 1 || margins[k].Period > 0 && apart == len(margins[k].Knots)-1
				a, b = a/size, b/size
			}
			if near {
				places = append(places, place{int32(i), int32(j), int32(t.shape.origin[i] + j)})
			}
		}
	}
	return places
}

// SingleVariances returns, by column of Schema, the variances of the curves and
// categories when they all vary together. A band needs that where columns repeat each
// other. The other columns have 0, as all have if there are too many.
func (f *Fit) SingleVariances() ([]float64, error) {
	const most = 2500
	singles, size := slices.DeleteFunc(slices.Clone(f.terms), func(t *term) bool { return t.isPair() || t.diagonal }), 0
	for _, t := range singles {
		size += t.size
	}
	variances := make([]float64, len(f.Variables())-f.extras)
	if size > most {
		return variances, nil
	}
	at, err := f.jointCovariance(singles)
	for i := 0; at != nil && i < len(variances); i++ {
		variances[i] = at(i, i)
	}
	return variances, err
}

// jointCovariance returns that of some terms, with the others held as they are, by
// the model's columns. It is nil if their Hessian is singular.
func (f *Fit) jointCovariance(some []*term) (func(i, j int) float64, error) {
	positions, variableOf := f.positions(), slices.Repeat([]int{-1}, len(f.Variables()))
	offsets, size := make([]int, len(some)), 0
	for k, t := range some {
		offsets[k] = size
		for _, column := range positions[t] {
			variableOf[column], size = size, size+1
		}
	}
	whole := &term{shape: denseEnvelope(size)}
	h, err := f.rows.sum(whole.shape.length, f.rowCost()*float64(len(some)), func(id int, sums []float64, t *tile) {
		_, curvatures := f.expect(f.workers[id], t)
		whole.addProducts(sums, joinEntries(t, some, offsets), curvatures[0], 0)
	})
	if err != nil {
		return nil, err
	}
	g := gaussian{envelope: whole.shape, l: slices.Clone(h)}
	var vectors [][]float64
	for k, t := range some {
		first := offsets[k]
		for n, p := range t.places {
			g.l[g.origin[first+int(p.row)]+first+int(p.column)] += t.combined[n]
		}
		// Stiffening what the constraints forbid anyway spares the factor a near singularity.
		stiffness, count := f.survey.curvature/float64(t.size), t.centring.count
		for n := range count {
			v := make([]float64, size)
			own := gather(v[first:][:t.size], t.centring.matrix, n, count)
			for i, value := range own {
				axpy(g.row(g.l, first+i, first, first+i+1), stiffness*value, own)
			}
			vectors = append(vectors, v)
		}
	}
	s := &f.workers[0].scratch
	if g.settle(newConstraints(vectors), s); g.singular {
		return nil, nil
	}
	places, values := whole.neighbours(), make([]float64, g.length)
	g.addCovariance(values, f.dispersion, places, s)
	return func(i, j int) float64 {
		a, b := max(variableOf[i], variableOf[j]), min(variableOf[i], variableOf[j])
		if b < 0 {
			return 0
		}
		return element(a, b, values[g.origin[a]+b]/places[g.origin[a]+b].times()).Value
	}, nil
}

// joinEntries returns a tile's rows over the columns of some terms, which start at the offsets.
func joinEntries(t *tile, some []*term, offsets []int) *sparseRows {
	parts := make([]*sparseRows, len(some))
	for k, term := range some {
		parts[k] = term.entries(t, new(sparseRows))
	}
	all := &sparseRows{start: []int32{0}}
	for i := range t.Len() {
		for k, part := range parts {
			index, value := part.row(i)
			for _, column := range index {
				all.index = append(all.index, column+int32(offsets[k]))
			}
			all.value = append(all.value, value...)
		}
		all.start = append(all.start, int32(len(all.index)))
	}
	return all
}
