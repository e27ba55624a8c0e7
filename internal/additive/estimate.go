package additive

import (
	"cmp"
	"math"

	"github.com/descent/descent/internal/kernel"
)

// setting is what a term must know of the rest of the fit.
type setting struct {
	scores int
	// distinct is the share of the scores that matter: a softmax ignores their mean.
	distinct   float64
	dispersion float64
	// discount scales the term's Hessian, for what the other terms could explain too.
	discount float64
	// fastest is the most by which steps of the strengths may be lengthened.
	fastest float64
	// caution scales the price of a degree of freedom.
	caution float64
	// straightness is added to the degrees of freedom of a curve's bends, so that it
	// bends only on evidence that would be unusual among so many curves.
	straightness float64
	// steady says that the Hessians never change.
	steady bool
}

// approximate factors the term's Hessians plus its penalties.
func (t *term) approximate(set setting, s *scratch) {
	t.combine()
	t.discount = set.discount
	t.posterior = sized(t.posterior, set.scores)
	for k := range t.posterior {
		g := &t.posterior[k]
		g.envelope, g.l = t.shape, sized(g.l, t.shape.length)
		kernel.Affine(g.l, t.hessians[k], set.discount, 0)
		for n, p := range t.places {
			g.l[p.at] += t.combined[n]
		}
		g.settle(t.centring, s)
	}
}

// The range of a penalty's strength, in its units.
const weakest, strongest = 1e-7, 1e8

// startPenalties finds the penalties' units, which are also their first strengths unless
// they have inherited others.
func (t *term) startPenalties() {
	information := 0.0
	for _, h := range t.hessians {
		for i, origin := range t.shape.origin {
			information += h[origin+i] / float64(len(t.hessians))
		}
	}
	for k := range t.penalties {
		p, trace := &t.penalties[k], 0.0
		for n, at := range t.places {
			if at.row == at.column {
				trace += p.values[n]
			}
		}
		p.unit = max(information, 1e-100) / max(trace, float64(t.size))
		p.strength = cmp.Or(p.strength, p.unit)
	}
}

// estimate takes so many steps towards the strengths that make the rows likeliest,
// with the other terms held as they are. w are the term's coefficients, and grad is
// the gradient of the loss by them. It returns the change in the degrees of freedom.
//
// A step is that of Wood and Fasiolo (2017): each strength becomes the dispersion
// times the degrees of freedom that the penalty governs, over the roughness.
func (t *term) estimate(w, grad []float64, steps int, set setting, s *scratch) (change float64) {
	if len(t.penalties) == 0 {
		t.freedom = float64(t.size*set.scores) * set.distinct
		t.approximate(set, s)
		return 0
	}
	// The last factors still serve if the Hessians have hardly changed.
	factored := set.steady && t.age > 0 && math.Abs(t.discount/set.discount-1) < 0.05
	if factored {
		set.discount = t.discount
	}
	// The loss is taken as quadratic, with its slope at zero in pull.
	pull, own := make([]float64, len(w)), make([]float64, t.size)
	for k, h := range t.hessians {
		part := pull[k*t.size:][:t.size]
		t.shape.multiply(part, h, gather(own, w, k, set.scores))
		kernel.Axpby(part, -1, gather(own, grad, k, set.scores), set.discount)
	}
	before, explained, squares := t.freedom, make([]float64, len(t.places)), make([]float64, len(t.places))
	for step := range steps {
		if step > 0 || !factored {
			t.approximate(set, s)
		}
		prior := t.prior(s)
		clear(explained)
		clear(squares)
		prior.addCovariance(explained, float64(set.scores)*set.distinct, t.places, s)
		t.evidence = 0
		for k := range t.posterior {
			g, part := &t.posterior[k], pull[k*t.size:][:t.size]
			g.addCovariance(explained, -set.distinct, t.places, s)
			copy(own, part)
			g.solve(own, s)
			for n, p := range t.places {
				squares[n] += p.times() * own[p.row] * own[p.column]
			}
			t.evidence += (dot(own, part)/set.dispersion - set.caution*set.distinct*(g.logDet-prior.logDet)) / 2
		}
		t.freedom = max(0, dot(explained, t.combined))
		for k := range t.penalties {
			p := &t.penalties[k]
			governed := p.strength * dot(explained, p.values)
			if p.bend {
				governed += set.straightness
			}
			p.step(set.caution*set.dispersion*governed/p.strength, dot(squares, p.values), set.fastest)
		}
	}
	t.age++
	t.approximate(set, s)
	return math.Abs(t.freedom - before)
}

// prior returns the distribution that the penalties stand for.
func (t *term) prior(s *scratch) *gaussian {
	g := &s.prior
	g.envelope, g.l, g.q = t.shape, sized(g.l, t.shape.length), g.q[:0]
	clear(g.l)
	for n, p := range t.places {
		g.l[p.at] = t.combined[n]
	}
	g.settle(t.centring, s)
	return g
}

// step moves the strength by the ratio of expected to found roughness. Steps
// lengthen while they keep their direction, and are bounded, since the loss is quadratic only nearby.
func (p *penalty) step(expected, found, fastest float64) {
	longest := 2.5 * min(1, fastest)
	step := math.Log(expected / found)
	switch {
	case !(expected > 0):
		return // the penalty governs nothing, up to rounding
	case !(found > 0):
		step = longest
	}
	if p.pace = min(fastest, p.pace*1.5); step*p.lastStep <= 0 {
		p.pace = min(1, fastest)
	}
	p.lastStep = min(max(p.pace*step, -longest), longest)
	p.strength = min(max(p.strength*math.Exp(p.lastStep), weakest*p.unit), strongest*p.unit)
}

// gather copies the elements of x that belong to score k.
func gather(dst, x []float64, k, scores int) []float64 {
	for i := range dst {
		dst[i] = x[i*scores+k]
	}
	return dst
}

// precondition multiplies the term's part of a vector by its covariance.
func (t *term) precondition(x []float64, s *scratch) {
	scores := len(t.posterior)
	s.vector = sized(s.vector, t.size)
	for k := range t.posterior {
		t.posterior[k].solve(gather(s.vector, x, k, scores), s)
		for i, value := range s.vector {
			x[i*scores+k] = value
		}
	}
}

// variance returns the weighted sum of the squares of the term's scores.
func (t *term) variance(w []float64, scores int) (sum float64) {
	own, product := make([]float64, t.size), make([]float64, t.size)
	for k := range scores {
		t.shape.multiply(product, t.gram, gather(own, w, k, scores))
		sum += dot(own, product)
	}
	return sum
}
