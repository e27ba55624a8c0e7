package optim

import (
	"cmp"
	"errors"
	"math"
)

// Wolfe finds a step that meets the strong Wolfe conditions,
//
//	φ(α) ≤ φ(0) + C1·α·φ′(0)  and  |φ′(α)| ≤ C2·|φ′(0)|,
//
// by bracketing and cubic interpolation. If no step meets both, as at the edge
// of f's domain, it takes the best that meets the first.
type Wolfe struct {
	C1 float64 // default 1e-4
	C2 float64 // default 0.9, or 0.2 for CG
}

func (r Wolfe) validate(t traits, nonsmooth bool) error {
	if nonsmooth {
		return needsSmooth("wolfe")
	}
	if err := firstError(validateC(r.C1), fraction("the curvature constant c2", r.C2)); err != nil {
		return err
	}
	if c1, c2 := cmp.Or(r.C1, defaultC), cmp.Or(r.C2, t.curvature, defaultC2); c1 >= c2 {
		return invalid("the Wolfe conditions need c1 < c2, not %g and %g", c1, c2)
	}
	return nil
}

const defaultC2 = 0.9

func needsSmooth(rule string) error {
	return invalid("the %s step needs a smooth function; with an L1 penalty or bounds use auto, armijo or a fixed step", rule)
}

// Search implements [StepRule].
func (r Wolfe) Search(l *Line) (float64, error) {
	c1, c2 := cmp.Or(r.C1, defaultC), cmp.Or(r.C2, l.curvature, defaultC2)
	b := newBracket(l)
	for alpha := l.guess(); l.trials < 60 && !b.collapsed(); alpha = b.propose() {
		t, err := l.Try(alpha)
		if err != nil {
			return b.salvage(err)
		}
		decreased := t.Change < 0 && t.Change <= c1*t.linear
		if decreased && math.Abs(t.Slope) <= c2*-l.Slope {
			return alpha, nil
		}
		b.add(t, decreased && t.Change <= b.low.Change)
	}
	return b.salvage(ErrNoStep)
}

// bracket closes in on a minimum along a line.
type bracket struct {
	low    Trial // the best step so far, or zero
	other  Trial // if closed, the far end, towards which low's slope falls; else the previous low
	closed bool
	// The widths after the last two trials, to notice slow shrinking.
	width, widthBefore float64
}

func newBracket(l *Line) bracket {
	return bracket{low: Trial{Slope: l.Slope}, width: math.Inf(1), widthBefore: math.Inf(1)}
}

func (b *bracket) add(t Trial, better bool) {
	switch {
	case !better:
		b.other, b.closed = t, true
	case t.Slope*(t.Step-b.low.Step) >= 0:
		b.low, b.other, b.closed = t, b.low, true
	case b.closed:
		b.low = t
	default:
		b.low, b.other = t, b.low
	}
}

func (b *bracket) collapsed() bool {
	return b.closed && math.Abs(b.other.Step-b.low.Step) <= 4*epsilon*b.low.Step
}

func (b *bracket) salvage(err error) (float64, error) {
	if b.low.Step > 0 && errors.Is(err, ErrNoStep) {
		return b.low.Step, nil
	}
	return 0, err
}

// propose returns the next step to try.
func (b *bracket) propose() float64 {
	span := b.other.Step - b.low.Step
	share := cubicMinimum(b.low, b.other)
	if !b.closed {
		if !(share < 0) {
			share = -9
		}
		return b.low.Step + span*clamp(share, -100, -0.1)
	}
	slow := b.slow()
	switch {
	case math.IsInf(b.other.Change, 1) && b.low.Step == 0:
		share = 0.1
	case slow || !(share > 0 && share < 1):
		share = 0.5
	case b.other.Change > b.low.Change:
		// Against a steep wall the cubic stays too far out and the parabola
		// falls too short; Moré and Thuente take their mean.
		fall := -b.low.Slope * span
		if parabola := fall / (2 * (b.other.Change - b.low.Change + fall)); parabola < share {
			share = (share + parabola) / 2
		}
	}
	return b.low.Step + span*clamp(share, 1e-3, 0.95)
}

// slow reports whether the last two trials failed to shrink the bracket well.
func (b *bracket) slow() bool {
	width := math.Abs(b.other.Step - b.low.Step)
	slow := width > 0.66*b.widthBefore
	b.width, b.widthBefore = width, b.width
	return slow
}

// cubicMinimum returns the local minimum of the cubic with the values and
// slopes of a and b, as a share of the way from a to b, or NaN if it has none.
func cubicMinimum(a, b Trial) float64 {
	span := b.Step - a.Step
	p, q, rise := a.Slope*span, b.Slope*span, b.Change-a.Change
	size := max(math.Abs(p), math.Abs(q), math.Abs(rise))
	p, q, rise = p/size, q/size, rise/size
	cubic, square := p+q-2*rise, 3*rise-2*p-q
	root := math.Sqrt(square*square - 3*cubic*p)
	if square > 0 {
		return -p / (square + root)
	}
	return (root - square) / (3 * cubic)
}
