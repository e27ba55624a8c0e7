package optim

import "math"

func (p *proximalNewton) useProducts(preconditioner Preconditioner) {
	p.cg = newLinearCG(p.n, 0, func(dst, v []float64) error {
		err := p.multiply(p.hMove, v)
		p.restrict(dst, p.hMove)
		return err
	})
	p.cg.strayed = p.strayed
	if !isNil(preconditioner) {
		p.cg.setPreconditioner(func(dst, v []float64) error {
			err := p.precondition(preconditioner, p.hMove, v)
			p.restrict(dst, p.hMove)
			return err
		})
	}
}

// restrict copies the free coordinates of v and zeroes the others.
func (p *proximalNewton) restrict(dst, v []float64) {
	clear(dst)
	for _, i := range p.free {
		dst[i] = v[i]
	}
}

// solveByProducts minimizes the model as far as the forcing term asks, and
// reports whether it got there.
func (p *proximalNewton) solveByProducts(radius float64) (solved bool, err error) {
	const rounds = 50
	// The damping bounds the step where H is singular, and vanishes with g.
	p.damping = 1e-3 * p.cur.gnorm / radius
	goal := p.tolerance(p.cur) * p.cur.gnorm
	p.restart()
	for range rounds {
		residual := p.residual()
		if residual <= goal {
			return true, nil
		}
		p.chooseProportionally(residual)
		p.restrict(p.move, p.sub)
		outcome, err := p.cg.solve(p.step, p.move, max(0.9*goal/residual, 0.05), math.Inf(1))
		if err != nil {
			return false, err
		}
		if outcome == cgFlat {
			p.cg.leaveFlat(p.step, radius)
		}
		if alpha, err := p.follow(); err != nil || alpha == 0 || outcome == cgFlat {
			return false, err
		}
	}
	return false, nil
}

// chooseProportionally frees resting coordinates only when they hold most of
// the residual. Freed any sooner, the same ones leave and return many times.
func (p *proximalNewton) chooseProportionally(residual float64) {
	p.chooseFree(false)
	p.restrict(p.move, p.sub)
	if norm(p.move) < residual/math.Sqrt2 {
		p.chooseFree(true)
	}
}

// strayed reports whether so much of the step lies beyond corners, where it will
// be cut off, that refining it would be wasted.
func (p *proximalNewton) strayed() bool {
	var beyond, all float64
	for _, i := range p.free {
		lo, hi := p.penalty.piece(i, p.z[i], p.sub[i])
		to := p.z[i] + p.step[i]
		excess := to - clamp(to, lo, hi)
		beyond, all = beyond+excess*excess, all+p.step[i]*p.step[i]
	}
	return beyond > 0.1*all
}
