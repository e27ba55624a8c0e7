package optim

// State returns all that a mini-batch method needs to go on from this iterate,
// for Options.State. It is nil for the other methods, which learn their
// curvature anew. Like X, it must be taken before the run goes on.
func (it Iteration) State() []byte {
	if it.ledger == nil {
		return nil
	}
	return it.ledger.save()
}

// resume adds the loop's own variables to the method's, and restores them all.
func (s *Stepper) resume(state []byte) error {
	if s.ledger == nil {
		if len(state) > 0 {
			return invalid("Options.State is set, but %s keeps no state", s.watch.name)
		}
		return nil
	}
	w, best := &s.watch, s.watch.best
	s.ledger.keep(&s.iter, &s.cur, &w.firstF, &w.firstG, &w.bestIsOlder, best.x, best.g, &best.f, &best.gnorm)
	if s.opts.Average {
		s.mean.x = vector(s.n)
		s.ledger.keep(s.mean.x, &s.mean.count)
	}
	return s.ledger.restore(state)
}
