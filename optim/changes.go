package optim

import (
	"math"
	"slices"
)

// shortLife is the most steps that a loop is thought to take on one mini-batch.
const shortLife = 20

// changes is what a Stepper knows of how its function comes and goes. From that
// it tells a stream of mini-batches from a function that is replaced now and then.
type changes struct {
	life, lastLife int // calls of Step on this function, and on the one before
	brief          int // successive functions that had a short life

	// knownF is the old function's value at cur, or at next if the caller has
	// moved since. It is NaN unless a change has been announced.
	knownF float64
	moved  bool
	origin []float64 // where the first of the brief functions began

	sampled *sampledDescent // nil unless the functions are taken for mini-batches
}

// announce is called by Changed, before cur becomes x.
func (s *Stepper) announce(x []float64) {
	c := &s.changes
	if !s.stale {
		c.knownF, c.moved = s.cur.f, false
	}
	if x == nil || slices.Equal(x, s.cur.x) {
		return
	}
	if c.sampled != nil {
		c.sampled.shift(s.cur.x, x)
	} else if !c.moved {
		c.moved = true
		copy(s.next.x, s.cur.x)
	}
}

// followChanges chooses between the method itself and its form for mini-batches.
// It evaluates cur if the method itself is to go on from a stale point.
func (s *Stepper) followChanges() error {
	c := &s.changes
	defer func() { c.life++ }()
	switch {
	case c.sampled == nil && s.stale:
		return s.examineChange()
	case c.sampled == nil:
	case s.stale:
		c.life, c.lastLife = 0, c.life
	case c.life >= shortLife/2+2*c.lastLife: // the function has come to stay
		c.sampled, c.brief, c.knownF, c.life = nil, 0, math.NaN(), shortLife
		s.method, s.stale = s.settings.start(&s.run), true
		return s.evaluate(s.cur)
	}
	return nil
}

func (s *Stepper) examineChange() error {
	c := &s.changes
	if err := s.evaluate(s.cur); err != nil || !s.cur.finite() || c.origin == nil {
		return err
	}
	f, knownF := s.cur.f, c.knownF
	if c.knownF = math.NaN(); math.IsNaN(knownF) {
		copy(c.origin, s.cur.x)
		return nil
	}
	if c.moved {
		if err := s.evaluate(s.next); err != nil {
			return err
		}
		f = s.next.f
	}
	if math.Abs(f-knownF) <= s.noise(knownF) {
		return nil
	}
	c.life, c.lastLife = 0, c.life
	if c.brief++; c.lastLife > shortLife {
		c.brief = 0
		copy(c.origin, s.cur.x)
	}
	if c.lastLife > 1 && c.brief < 2 {
		return nil
	}
	err := s.undoOverfit()
	c.sampled = newSampledDescent(&s.run, s.watch.traits)
	return err
}

// undoOverfit takes back the steps that trusted the first batches, if the new
// batch shows that they did harm.
func (s *Stepper) undoOverfit() error {
	if s.changes.moved {
		return nil
	}
	copy(s.next.x, s.changes.origin)
	err := s.evaluate(s.next)
	if err == nil && s.next.finite() && s.next.f < s.cur.f {
		s.cur, s.next = s.next, s.cur
	}
	return err
}

// stepOnSample is an iteration on a mini-batch. Of the tests, only those that
// the caller set for a single point apply: one batch proves nothing else.
func (s *Stepper) stepOnSample() error {
	if err := firstError(s.iterationLimit(), s.interrupted()); err != nil {
		return err
	}
	if err := s.changes.sampled.search(s.stale); err != nil {
		return err
	}
	s.cur, s.next, s.stale = s.next, s.cur, false
	s.iter++
	s.counts.Backtracks += s.rejected
	if err := s.observe(); err != nil {
		return err
	}
	if s.opts.Converged != nil || s.opts.GradTol > 0 {
		if err := s.watch.checkPoint(); err != nil {
			return err
		}
	}
	return s.iterationLimit()
}

// searchesLine reports whether the method finds its own steps. A rate that the
// caller set, or a rule of the caller's, is followed on mini-batches as it is.
func (t traits) searchesLine() bool {
	if _, ours := t.rule.(builtinRule); !ours {
		return t.rule == nil
	}
	_, preset := t.rule.(presetRule)
	return !preset
}
