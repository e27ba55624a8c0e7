package optim

import "gonum.org/v1/gonum/floats"

// solveDense minimizes the model and reports whether H served unchanged.
func (p *proximalNewton) solveDense(radius float64) (trusted bool, err error) {
	h := p.dense
	if err := h.load(p.run, radius); err != nil {
		return false, err
	}
	p.restart()
	for h.factorize() {
		if err := p.minimizeDense(); err != nil {
			return false, err
		}
		if !h.tooLong(floats.Distance(p.z, p.cur.x, 2), radius) {
			return h.faithful(), nil
		}
		p.restart()
	}
	return false, p.outOfTime()
}

func (p *proximalNewton) minimizeDense() error {
	const rounds = 30
	goal := 1e-10 * p.cur.gnorm
	if p.n > 200 {
		// An exact minimum takes many factorizations, which now cost more than
		// the further iterations that a close one needs.
		goal = 1e-3 * p.cur.gnorm
	}
	for range rounds {
		for sweeps := 0; sweeps < 5+p.n/5 && p.residual() > goal; sweeps++ {
			if err := p.outOfTime(); err != nil {
				return err
			}
			p.sweep()
		}
		if p.residual() <= goal {
			break
		}
		solved, err := p.minimizeFree()
		if err != nil {
			return err
		}
		if norm(p.sub) <= goal || solved && p.settled() {
			break
		}
	}
	return nil
}

// minimizeFree takes Newton steps on the free coordinates until one of them
// brings no coordinate to rest.
func (p *proximalNewton) minimizeFree() (solved bool, err error) {
	p.chooseFree(false)
	for range 20 {
		if err := p.interrupted(); err != nil || !p.solveFreeDense() {
			return false, err
		}
		alpha, err := p.follow()
		if err != nil {
			return false, err
		}
		before := len(p.free)
		p.residual()
		p.chooseFree(false)
		if alpha == 0 || alpha == 1 && len(p.free) == before {
			return true, nil
		}
	}
	return false, nil
}

// settled reports whether no resting coordinate wants to move.
func (p *proximalNewton) settled() bool {
	p.chooseFree(false)
	moving := len(p.free)
	p.chooseFree(true)
	return len(p.free) == moving
}

// sweep minimizes the model over each coordinate in turn.
func (p *proximalNewton) sweep() {
	h, n := p.dense, p.n
	for i, z := range p.z {
		row, extra := h.h[i*n:(i+1)*n], h.shift*h.scale[i]
		step := 1 / (row[i] + extra)
		if to := p.penalty.prox(i, z-step*p.grad[i], step); to != z {
			p.z[i] = to
			floats.AddScaled(p.grad, to-z, row)
			p.grad[i] += (to - z) * extra
		}
	}
}

// solveFreeDense writes the Newton step on the free coordinates to step.
func (p *proximalNewton) solveFreeDense() bool {
	h, k := p.dense, len(p.free)
	rhs := p.move[:k]
	for a, i := range p.free {
		for b, j := range p.free[:a+1] {
			h.factor[a*k+b] = h.h[i*p.n+j]
		}
		h.factor[a*k+a] += h.shift * h.scale[i]
		rhs[a] = -p.sub[i]
	}
	if k == 0 || !p.cholesky(h.factor, k) {
		return false
	}
	choleskySolve(rhs, h.factor)
	for a, i := range p.free {
		p.step[i] = rhs[a]
	}
	return true
}
