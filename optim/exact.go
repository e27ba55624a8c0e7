package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Exact minimizes f along the line: it brackets a local minimum and refines it
// to rounding level. It takes about ten evaluations, or two if f is a [Liner].
type Exact struct{}

func (Exact) validate(_ traits, nonsmooth bool) error {
	if nonsmooth {
		return needsSmooth("exact")
	}
	return nil
}

// Search implements [StepRule].
func (Exact) Search(l *Line) (float64, error) {
	l.direct = 0
	resolution := l.resolution()
	b := newBracket(l)
	previous := b.low
	for alpha := l.guess(); l.trials < 200 && !b.collapsed() && (b.closed || l.trials < 60); {
		t, err := l.Try(alpha)
		if err != nil {
			return b.salvage(err)
		}
		better := t.Change < 0 && t.Change <= b.low.Change+l.run.noise(math.Abs(l.F)-b.low.Change)
		b.add(t, better)
		// Values locate a minimum to half the digits that slopes do, so the
		// secant method on the slope has the last word.
		correction := t.Slope * (t.Step - previous.Step) / (previous.Slope - t.Slope)
		near := better && math.Abs(t.Slope) <= 0.01*-l.Slope
		tolerance := 4*epsilon*alpha + resolution
		if better && t.Slope == 0 || near && math.Abs(correction) <= tolerance && math.Abs(previous.Slope) <= -l.Slope {
			return alpha, nil
		}
		if b.closed && b.low.Step > 0 && math.Abs(b.other.Step-b.low.Step) <= tolerance {
			break
		}
		// Secant steps must shrink fast, or the root is multiple or the slope noise.
		fast := math.Abs(correction) < 0.5*math.Abs(t.Step-previous.Step)
		previous = t
		if alpha += correction; !near || !fast || !b.contains(alpha) {
			alpha = b.propose()
		}
	}
	return b.salvage(ErrNoStep)
}

func (b *bracket) contains(alpha float64) bool {
	if !b.closed {
		return alpha > b.low.Step
	}
	return alpha > min(b.low.Step, b.other.Step) && alpha < max(b.low.Step, b.other.Step)
}

// resolution is the change in α that moves the point by one rounding error.
func (l *Line) resolution() float64 {
	sum := 0.0
	for i, d := range l.Dir {
		sum += math.Abs(d * l.X[i])
	}
	if squares := floats.Dot(l.Dir, l.Dir); squares > 0 {
		return epsilon * sum / squares
	}
	return 0
}
