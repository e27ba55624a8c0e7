package models

import "gorgonia.org/gorgonia"

// Ordinal returns the proportional odds model for classes that have an order,
// as MASS's polr does in R. See [Ordered] for what it predicts. The order is
// that of data.Spec.Order, or else that of the classes as numbers.
func Ordinal() Model {
	return Model{family: Family{Name: "ordinal", Output: Ordered, Loss: proportionalOdds, Likelihood: true}}
}

// For a class between the cut points l and u, −log(σ(u − z) − σ(l − z)) is
// softplus(z − u) + softplus(l − z) − log(1 − e^(l − u)). The first class and
// the last have one of these terms each.
func proportionalOdds(r Row) node {
	cuts := r.Extra
	upper, lower := mul(column(r.Y, 0), cuts[0]), mul(column(r.Y, 1), cuts[0])
	for k := 1; k < len(cuts); k++ {
		upper, lower = add(upper, mul(column(r.Y, k), cuts[k])), add(lower, mul(column(r.Y, k+1), cuts[k]))
	}
	first, last := column(r.Y, 0), column(r.Y, len(cuts))
	outer := add(first, last)
	inner := oneMinus(outer)
	// The outer classes get a width of 1, which keeps the unused logarithm finite.
	narrowness := sub(mul(inner, sub(lower, upper)), outer)
	tails := add(mul(oneMinus(last), softplus(sub(r.Z, upper))), mul(oneMinus(first), softplus(sub(lower, r.Z))))
	return sub(tails, mul(inner, log(scale(-1, must(gorgonia.Expm1(narrowness))))))
}
