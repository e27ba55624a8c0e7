package additive

import "slices"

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
