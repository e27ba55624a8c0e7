package optim

import (
	"math"
	"slices"
)

// penalty is the part of the objective that is not smooth: the L1 term and the
// bounds. A nil *penalty stands for none.
type penalty struct {
	l1, lower, upper []float64
}

// newPenalty returns nil if the options constrain nothing.
func newPenalty(o Options) *penalty {
	weighted := slices.ContainsFunc(o.L1, func(w float64) bool { return w > 0 })
	if !weighted && !slices.ContainsFunc(o.Lower, finite) && !slices.ContainsFunc(o.Upper, finite) {
		return nil
	}
	return &penalty{o.L1, o.Lower, o.Upper}
}

func (p *penalty) weight(i int) float64 {
	if len(p.l1) == 0 {
		return 0
	}
	return p.l1[i]
}

func (p *penalty) bounds(i int) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if len(p.lower) > 0 {
		lo = p.lower[i]
	}
	if len(p.upper) > 0 {
		hi = p.upper[i]
	}
	return lo, hi
}

func (p *penalty) value(x []float64) float64 {
	if p == nil {
		return 0
	}
	sum := 0.0
	for i, w := range p.l1 {
		sum += w * math.Abs(x[i])
	}
	return sum
}

// linearChange is gᵀ(to − from) plus the change in the L1 term, summed term by
// term because the two nearly cancel close to a minimum.
func (p *penalty) linearChange(g, from, to []float64) float64 {
	sum := 0.0
	for i, gi := range g {
		sum += gi*(to[i]-from[i]) + p.weight(i)*(math.Abs(to[i])-math.Abs(from[i]))
	}
	return sum
}

func (p *penalty) project(x []float64) {
	if p == nil {
		return
	}
	for i, v := range x {
		lo, hi := p.bounds(i)
		x[i] = clamp(v, lo, hi)
	}
}

// prox minimizes (z − v)²/(2·step) plus the penalty of coordinate i over z.
func (p *penalty) prox(i int, v, step float64) float64 {
	lo, hi := p.bounds(i)
	threshold := step * p.weight(i)
	return clamp(v-clamp(v, -threshold, threshold), lo, hi)
}

// subgradient is the element of least size in the subdifferential of
// coordinate i at x, where the smooth part has the derivative g.
func (p *penalty) subgradient(i int, x, g float64) float64 {
	if p == nil {
		return g
	}
	switch w := p.weight(i); {
	case x > 0:
		g += w
	case x < 0:
		g -= w
	default:
		g -= clamp(g, -w, w)
	}
	if lo, hi := p.bounds(i); x <= lo && g > 0 || x >= hi && g < 0 {
		return 0
	}
	return g
}

// piece returns the interval on which the penalty of coordinate i is linear and
// which a move from x against the subgradient s stays in.
func (p *penalty) piece(i int, x, s float64) (lo, hi float64) {
	lo, hi = p.bounds(i)
	switch {
	case p.weight(i) == 0:
		return lo, hi
	case x > 0 || x == 0 && s < 0:
		return max(lo, 0), hi
	}
	return lo, min(hi, 0)
}
