package objective

import (
	"math"
	"slices"
)

// Traits say what a solver may assume of a loss. They are found by evaluating it
// along lines through the scores, at scales from 1e-12 to 1e15, for a range of
// targets. So they depend on neither its name nor the data.
type Traits struct {
	// LeastSquares says that the loss is ½(z − y)².
	LeastSquares bool
	// Convex holds for targets that are not negative, and ConvexBelowZero for the others.
	Convex, ConvexBelowZero bool
	// Kinked says that the slope jumps somewhere.
	Kinked bool
	// Gradual says that the curvature never vanishes or changes abruptly.
	Gradual bool
	// LinearTails says that, as in Huber's loss, only small residuals have curvature.
	LinearTails bool
	// ZeroAtTarget says that a score that predicts its target exactly costs nothing.
	ZeroAtTarget bool
	// ShiftInvariant says that adding one number to all scores changes nothing.
	ShiftInvariant bool
	// WrongSide is the least loss of a misclassified row, if the loss vanishes for a
	// row that is right by a wide margin. Otherwise it is 0.
	WrongSide float64
	// Quantile is τ if the loss is a multiple of the pinball loss, and otherwise 0.
	Quantile float64
}

func (l *Loss) examine() Traits {
	p := newProbe(l)
	plain := l.Output.InTargetUnits && len(l.Family.Extra) == 0
	t := Traits{LeastSquares: plain, LinearTails: plain, ZeroAtTarget: l.Output.Numeric, Gradual: true}
	// A loss that is convex in the score is so in its cut points too (Pratt, 1981),
	// but nothing is known of other extra parameters.
	t.Convex = l.FirstCut() == 0
	t.ConvexBelowZero = t.Convex
	var quantiles []float64
	for _, line := range p.lines() {
		c := p.trace(line, line.grid())
		if line.target < 0 {
			t.ConvexBelowZero = t.ConvexBelowZero && c.convex()
		} else {
			t.Convex = t.Convex && c.convex()
		}
		t.Kinked = t.Kinked || p.hasKink(c)
		t.Gradual = t.Gradual && c.gradual()
		t.LeastSquares = t.LeastSquares && c.equals(func(r float64) float64 { return r * r / 2 })
		t.LinearTails = t.LinearTails && c.points[0].curvature == 0 && c.points[len(c.points)-1].curvature == 0
		t.ZeroAtTarget = t.ZeroAtTarget && p.at(line, line.anchor).value == 0
		quantiles = append(quantiles, c.quantile())
	}
	t.ConvexBelowZero = t.ConvexBelowZero && t.Convex
	t.Gradual = t.Gradual && !t.Kinked
	t.LinearTails = t.LinearTails && t.Convex && !t.Kinked && !t.Gradual
	if plain && slices.Max(quantiles)-slices.Min(quantiles) < 1e-9 {
		t.Quantile = quantiles[0]
	}
	t.ShiftInvariant = l.Output.ScorePerClass && p.ignoresShift()
	if !l.Output.Numeric && t.Convex {
		t.WrongSide = p.wrongSide()
	}
	return t
}

// convex checks that each chord's slope lies between the slopes at its ends.
func (c curve) convex() bool {
	checked := 0
	for a, b := range c.neighbours() {
		width := b.t - a.t
		slopes := c.typicalSlope + math.Abs(a.slope) + math.Abs(b.slope)
		rounding := 1e-9*(math.Abs(a.value)+math.Abs(b.value)+slopes*(math.Abs(a.t)+math.Abs(b.t))) + 1e-13*c.typicalSlope
		if rise := b.value - a.value; rise < a.slope*width-rounding || rise > b.slope*width+rounding {
			return false
		}
		checked++
	}
	return checked > 0
}

// gradual allows the curvature to change as fast as a few exponentials do.
func (c curve) gradual() bool {
	for a, b := range c.neighbours() {
		less, more := min(a.curvature, b.curvature), max(a.curvature, b.curvature)
		if more > 1e-8*c.typicalCurvature && !(less > more*math.Exp(-4*(b.t-a.t))/4) {
			return false
		}
	}
	return true
}

// hasKink looks for a change of slope that the curvature does not explain, and
// halves its interval to see whether it stays so.
func (p *probe) hasKink(c curve) bool {
	unexplained := func(a, b point) float64 {
		rounding := 1e-7*(math.Abs(a.slope)+math.Abs(b.slope)) + 1e-12*(c.typicalSlope+math.Abs(c.target))
		return math.Abs(b.slope-a.slope) - 3*(b.t-a.t)*max(math.Abs(a.curvature), math.Abs(b.curvature)) - rounding
	}
	for a, b := range c.neighbours() {
		for halvings := 0; unexplained(a, b) > 0; halvings++ {
			t := (a.t + b.t) / 2
			if t == a.t || t == b.t || halvings == 400 {
				return true
			}
			if middle := p.at(c.line, t); unexplained(a, middle) > unexplained(middle, b) {
				b = middle
			} else {
				a = middle
			}
		}
	}
	return false
}

// equals compares the loss with a function of the residual z − y.
func (c curve) equals(loss func(residual float64) float64) bool {
	return !slices.ContainsFunc(c.points, func(p point) bool {
		want := loss(p.t - c.target)
		return !(math.Abs(p.value-want) <= 1e-12*math.Abs(want))
	})
}

func (c curve) quantile() float64 {
	left, right := c.points[0].slope, c.points[len(c.points)-1].slope
	if left < 0 && right > 0 && c.equals(func(r float64) float64 { return max(left*r, right*r) }) {
		return -left / (right - left)
	}
	return 0
}

func (p *probe) ignoresShift() bool {
	for _, line := range p.lines() {
		line.direction = slices.Repeat([]float64{1}, p.Outputs())
		if a, b := p.at(line, 0), p.at(line, 3); !(math.Abs(b.value-a.value) <= 1e-12*math.Abs(a.value)) {
			return false
		}
	}
	return true
}

// wrongSide follows each class's loss from a tie to a wide margin.
func (p *probe) wrongSide() float64 {
	const wide = 1e4
	if p.Output.Cuts {
		// Below this likelihood, a row's class is less likely than the others together.
		return math.Ln2 * vote(p.Family.Likelihood)
	}
	least := math.Inf(1)
	for class := range min(p.Classes, 3) {
		l := line{target: float64(class), base: []float64{0}, direction: []float64{2*float64(class) - 1}}
		if p.Output.ScorePerClass {
			l.base, l.direction = slices.Repeat([]float64{-wide}, p.Classes), make([]float64, p.Classes)
			l.base[class], l.base[(class+1)%p.Classes], l.direction[class] = 0, 0, 1
		}
		tie, right := p.at(l, 0).value, p.at(l, wide).value
		if !(math.Abs(right) < 1e-12*tie) || len(p.Family.Columns) > 0 {
			return 0
		}
		least = min(least, tie)
	}
	return least
}

func vote(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}
