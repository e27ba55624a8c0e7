package optim

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

// sampledDescent takes the place of a line-search method while each function is
// only a sample of the one to be minimized, such as a mini-batch.
//
// A walker steps along the method's directions. The length of its steps comes
// from the curvature of many batches, so that no single batch is fitted. The
// iterate that the caller sees is a mean of the walker's points, in which the
// noise cancels. Both that mean and a damping of the steps follow age, which
// grows while the mean does better than the walker on new batches.
type sampledDescent struct {
	outer    *run // its points are the means
	walker   run
	director director
	line     Line

	fall, bend float64 // running means of −φ′(0) and φ″ along the directions
	length     float64 // the undamped step
	age        float64 // about how many steps noise has dominated for
	caution    float64 // more damping, while the walker strays far from the mean
	// The running mean and mean square of f(mean) − f(walker) on new batches.
	lead, leadSquared float64
}

func newSampledDescent(outer *run, t traits) *sampledDescent {
	s := &sampledDescent{outer: outer, walker: run{objective: outer.objective, opts: outer.opts, iter: outer.iter}}
	w := &s.walker
	w.cur, w.next = w.newPoint(), w.newPoint()
	copy(w.cur.x, outer.cur.x)
	s.line = Line{run: w, Dir: vector(w.n)}
	if s.director = (steepest{w}); w.penalty == nil {
		s.director = t.onSamples(w)
	}
	return s
}

// shift moves the walker along when the caller moves the mean.
func (s *sampledDescent) shift(from, to []float64) {
	x := s.walker.cur.x
	floats.Sub(x, from)
	floats.Add(x, to)
	s.walker.penalty.project(x)
}

// search leaves the new mean in outer.next. A batch is fresh in its first step.
func (s *sampledDescent) search(fresh bool) error {
	w, mean := &s.walker, s.outer
	if err := s.evaluateWalker(); err != nil {
		return err
	}
	unseen := w.cur.f
	if err := s.walk(); err != nil {
		return err
	}
	mean.alpha, mean.rejected = w.alpha, w.rejected
	// These weights grow as the cube of time, so the start is soon forgotten.
	share := 4 / (s.age + 4)
	for i, x := range mean.cur.x {
		mean.next.x[i] = x + share*(w.cur.x[i]-x)
	}
	w.penalty.project(mean.next.x)
	if err := mean.evaluate(mean.next); err != nil {
		return err
	}
	if !mean.next.finite() {
		mean.next.set(w.cur)
		s.age = 0
		return nil
	}
	if !fresh {
		s.age++
		return nil
	}
	// The slope takes out what the mean has just learned from this batch.
	before := mean.next.f
	for i, g := range mean.next.sub {
		before += g * (mean.cur.x[i] - mean.next.x[i])
	}
	s.compare(before - unseen)
	return nil
}

// evaluateWalker calls the walker back to the mean if the batch is not finite
// where it stands.
func (s *sampledDescent) evaluateWalker() error {
	w := &s.walker
	if err := w.evaluate(w.cur); err != nil || w.cur.finite() {
		return err
	}
	copy(w.cur.x, s.outer.cur.x)
	s.director.forget()
	if err := w.evaluate(w.cur); err != nil || w.cur.finite() {
		return err
	}
	return notFiniteAt("on this batch", w.cur)
}

// walk takes a step, or none if the batch offers none.
func (s *sampledDescent) walk() error {
	w := &s.walker
	w.rejected, w.alpha, w.roughness = 0, 0, 0
	if w.cur.gnorm == 0 {
		return nil
	}
	slope, err := s.director.direct(s.line.Dir)
	if err == nil {
		err = s.line.search(s, w.cur, slope)
	}
	if errors.Is(err, ErrNoStep) {
		s.director.forget()
		s.fall, s.bend, s.length = 0, 0, 0
		return nil
	}
	if err != nil {
		return err
	}
	w.cur, w.next = w.next, w.cur
	w.iter++
	s.director.moved(&s.line)
	s.measure(s.line.heldTrial)
	return nil
}

// Search shortens the damped step only if it would overshoot on this batch.
func (s *sampledDescent) Search(l *Line) (float64, error) {
	reach := max(norm(s.outer.cur.x), 1) / norm(l.Dir)
	if s.length == 0 {
		s.length = 0.1 * reach
	}
	damped := s.length * 1.2 / math.Sqrt(1+s.age/30)
	return l.backtrack(min(damped, 0.3*reach)/(1+s.caution), interpolate, 0.25, 0)
}

// measure sets the length to the step that is best for recent batches together.
// The limits keep one wild direction from deciding it for long.
func (s *sampledDescent) measure(t Trial) {
	fall := -t.linear / t.Step
	curvature := min(math.Abs(t.Slope+fall)/(t.Step*fall), 30/s.length)
	if s.fall > 0 {
		fall = min(fall, 10*s.fall)
	}
	s.fall += 0.1 * (fall - s.fall)
	s.bend += 0.1 * (fall*curvature - s.bend)
	if s.length *= 2; s.fall < s.length*s.bend {
		s.length = s.fall / s.bend
	}
}

// compare lowers the age while the walker is ahead of the mean by more than
// chance, as it is far from the minimum or when the data drift.
func (s *sampledDescent) compare(lead float64) {
	share := 1 / (20 + s.age/4)
	s.lead += share * (lead - s.lead)
	s.leadSquared += share * (lead*lead - s.leadSquared)
	size := math.Sqrt(s.leadSquared)
	standardError := size * math.Sqrt(share/2)
	if s.age++; s.lead > 1.5*standardError {
		s.age *= 0.8
	}
	if s.lead < -size/2 {
		s.caution += 0.02 * (1 + s.caution)
	} else {
		s.caution *= 0.99
	}
}
