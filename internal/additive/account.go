package additive

import (
	"slices"

	"github.com/descent/descent/internal/saved"
)

// Account describes one of the effects of the model's schema.
type Account struct {
	// Variance is that of its part of the scores over the training rows.
	Variance float64
	Freedom  float64
}

// Accounts describes the effects of Schema, in their order.
func (f *Fit) Accounts() ([]Account, error) {
	effects, positions := f.Schema().Effects(), f.positions()
	accounts := make([]Account, len(effects))
	var effectOf []int // by column
	for i, e := range effects {
		effectOf = append(effectOf, slices.Repeat([]int{i}, e.Size)...)
	}
	var summed []*term // those whose Gram matrix cannot tell
	for _, t := range f.terms {
		if t == f.plain {
			for _, column := range positions[t][:len(t.columns)] {
				accounts[effectOf[column]].Freedom += float64(f.scores) * f.distinct
			}
		} else {
			accounts[effectOf[positions[t][0]]] = Account{t.variance(t.of(f.x, f.scores), f.scores) / f.totals.Weight, t.freedom}
		}
		if (t == f.plain || t.diagonal) && len(t.columns) > 0 {
			summed = append(summed, t)
		}
	}
	if summed == nil {
		return accounts, nil
	}
	width := f.scores + 1 // the sum of each score, and that of all squares
	sums, err := f.rows.sum(len(effects)*width, f.rowCost(), func(id int, sums []float64, t *tile) {
		z := make([]float64, f.scores)
		for _, term := range summed {
			entries, w, columns := term.entries(t, &f.workers[id].buffer), term.of(f.x, f.scores), positions[term]
			for i := range t.Len() {
				index, value := entries.row(i)
				for n := 0; n < len(index) && int(index[n]) < len(term.columns); {
					effect, weight := effectOf[columns[index[n]]], t.Block.WeightOf(t.Lo+i)/f.totals.Weight
					for clear(z); n < len(index) && int(index[n]) < len(term.columns) && effectOf[columns[index[n]]] == effect; n++ {
						axpy(z, value[n], w[int(index[n])*f.scores:])
					}
					axpy(sums[effect*width:][:f.scores], weight, z)
					sums[effect*width+f.scores] += weight * dot(z, z)
				}
			}
		}
	})
	for i := 0; err == nil && i < len(accounts); i++ {
		if means, squares := sums[i*width:][:f.scores], sums[i*width+f.scores]; squares > 0 {
			accounts[i].Variance = max(0, squares-dot(means, means))
		}
	}
	return accounts, err
}

// Covariance returns the posterior covariance of the weights and the intercept of a
// model with one score, given its penalties. Up to so many coefficients it is exact.
// Beyond that, or if some columns repeat others, it leaves out how terms vary
// together, and holds just the elements that the variance of a row's score needs.
func (f *Fit) Covariance(mostExact int, df float64) (c *saved.Covariance, exact bool, err error) {
	positions, size := f.positions(), len(f.Variables())-f.extras
	if size <= mostExact {
		if c, err = f.exactCovariance(positions, size, df); c != nil || err != nil {
			return c, true, err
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

// exactCovariance returns nil if the Hessian is singular.
func (f *Fit) exactCovariance(positions map[*term][]int, size int, df float64) (*saved.Covariance, error) {
	live := len(f.x) - f.extras
	whole := &term{shape: denseEnvelope(live)}
	h, err := f.rows.sum(whole.shape.length, f.rowCost()*float64(len(f.terms)), func(id int, sums []float64, t *tile) {
		_, curvatures := f.expect(f.workers[id], t)
		whole.addProducts(sums, f.allEntries(t), curvatures[0], 0)
	})
	if err != nil {
		return nil, err
	}
	g := gaussian{envelope: whole.shape, l: slices.Clone(h)}
	var vectors [][]float64
	columns := make([]int, 0, live)
	for _, t := range f.terms {
		columns = append(columns, positions[t]...)
		for n, p := range t.places {
			g.l[g.origin[t.offset+int(p.row)]+t.offset+int(p.column)] += t.combined[n]
		}
		// Stiffening what the constraints forbid anyway spares the factor a near singularity.
		stiffness, count := f.survey.curvature/float64(t.size), t.centring.count
		for k := range count {
			v := make([]float64, live)
			own := gather(v[t.offset:][:t.size], t.centring.matrix, k, count)
			for i, value := range own {
				axpy(g.row(g.l, t.offset+i, t.offset, t.offset+i+1), stiffness*value, own)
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
	variableOf := slices.Repeat([]int{-1}, size)
	for variable, column := range columns {
		variableOf[column] = variable
	}
	return saved.NewCovariance(size, func(i, j int) float64 {
		a, b := max(variableOf[i], variableOf[j]), min(variableOf[i], variableOf[j])
		if b < 0 {
			return 0
		}
		return element(a, b, values[g.origin[a]+b]/places[g.origin[a]+b].times()).Value
	}, df), nil
}

// allEntries returns a tile's rows over the columns of all terms.
func (f *Fit) allEntries(t *tile) *sparseRows {
	parts := make([]*sparseRows, len(f.terms))
	for k, term := range f.terms {
		parts[k] = term.entries(t, new(sparseRows))
	}
	all := &sparseRows{start: []int32{0}}
	for i := range t.Len() {
		for k, part := range parts {
			index, value := part.row(i)
			for _, column := range index {
				all.index = append(all.index, column+int32(f.terms[k].offset))
			}
			all.value = append(all.value, value...)
		}
		all.start = append(all.start, int32(len(all.index)))
	}
	return all
}
