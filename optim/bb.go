package optim

import (
	"cmp"
	"slices"
)

// BB is the rule of Barzilai and Borwein, for [GD]. With s and y the last
// changes in x and g, it proposes sᵀs/sᵀy (BB1) or sᵀy/yᵀy (BB2), and then
// backtracks as [ArmijoV3] does, measuring the decrease from the highest of the
// last few values. In the first search, and when sᵀy ≤ 0, it proposes the step
// of [Auto].
type BB struct {
	Short  bool    // propose BB2, the shorter step
	Memory int     // values to compare with; default 10, and 1 makes f fall every time
	C      float64 // default 1e-4
}

// Search implements [StepRule].
func (r BB) Search(l *Line) (float64, error) {
	if l.recent == nil {
		l.recent = make([]float64, 0, min(cmp.Or(r.Memory, 10), 1<<16))
	}
	// recent holds how far f has fallen since each earlier iterate. Unlike
	// values, differences survive both rounding and a change of function.
	for i := range l.recent {
		l.recent[i] += l.Decrease
	}
	if len(l.recent) == cap(l.recent) {
		l.recent = slices.Delete(l.recent, 0, 1)
	}
	l.recent = append(l.recent, 0)

	alpha := l.ss / l.sy
	if r.Short {
		alpha = l.sy / l.yy
	}
	if !(l.sy > 0 && alpha > 0 && finite(alpha)) {
		alpha = l.guess()
	}
	return l.backtrack(alpha, interpolate, r.C, slices.Max(l.recent))
}

func (r BB) validate(t traits, _ bool) error {
	if !t.steepest {
		return invalid("a Barzilai-Borwein step is a step along the gradient at the last iterate, which %s does not take; use gd", t.name)
	}
	return firstError(positive("the memory", r.Memory), validateC(r.C))
}

// measureSecant records the products of the last changes in x and g.
func (l *Line) measureSecant(from, to *point) {
	var ss, sy, yy float64
	for i, x := range to.x {
		if s := x - from.x[i]; s != 0 { // the gradient of a coordinate held at a bound does not count
			y := to.g[i] - from.g[i]
			ss, sy, yy = ss+s*s, sy+s*y, yy+y*y
		}
	}
	l.ss, l.sy, l.yy = ss, sy, yy
}
