package optim

import (
	"gonum.org/v1/gonum/floats"
)

// proximalNewton minimizes the model gᵀd + dᵀHd/2 + penalty(x + d) over z = x + d.
//
// It alternates two moves. Coordinate descent, if H is dense, soon finds which
// coordinates rest at zero or at a bound but converges slowly on the others when
// H is ill-conditioned. A Newton step on the others, among which the penalty is
// linear, does not mind that. Without a dense H that step is solved by conjugate
// gradients and also frees the coordinates that want to move.
type proximalNewton struct {
	*run
	reach
	forcing
	line    *Line
	dense   *denseHessian // or nil
	cg      *linearCG     // or nil
	damping float64       // added to the diagonal of H when it is not dense

	z, grad, sub []float64 // the model's point, smooth gradient and least subgradient
	free         []int     // the coordinates of the Newton step
	step         []float64
	trial        []float64
	move, hMove  []float64 // trial − z, and H times it
}

func newProximalNewton(r *run, preconditioner Preconditioner) *proximalNewton {
	n := r.n
	p := &proximalNewton{
		run: r, z: vector(n), grad: vector(n), sub: vector(n), free: make([]int, 0, n),
		step: vector(n), trial: vector(n), move: vector(n), hMove: vector(n),
	}
	if r.hessianer != nil && n <= maxDenseProximal {
		p.dense = newDenseHessian(r.objective)
	} else {
		p.useProducts(preconditioner)
	}
	return p
}

func (p *proximalNewton) direct(d []float64) (float64, error) {
	x, radius := p.cur.x, p.radius(p.cur)
	solve := p.solveByProducts
	if p.dense != nil {
		solve = p.solveDense
	}
	trusted, err := solve(radius)
	if err != nil {
		return 0, err
	}
	slope := p.penalty.linearChange(p.cur.g, x, p.z)
	if !(slope < 0 && finite(slope)) {
		alpha := radius / p.cur.gnorm
		for i, g := range p.cur.g {
			p.z[i] = p.penalty.prox(i, x[i]-alpha*g, alpha)
		}
		slope, trusted = p.penalty.linearChange(p.cur.g, x, p.z), false
	}
	floats.SubTo(d, p.z, x)
	p.line.snapStep = 0
	if curvature := floats.Dot(floats.SubTo(p.move, p.grad, p.cur.g), d); curvature > 0 {
		p.line.snapStep = 0.1 * floats.Dot(d, d) / curvature
	}
	return slope, p.checkDecrement(slope, trusted)
}

func (p *proximalNewton) restart() {
	copy(p.z, p.cur.x)
	copy(p.grad, p.cur.g)
}

// residual updates sub and returns its length.
func (p *proximalNewton) residual() float64 {
	for i, g := range p.grad {
		p.sub[i] = p.penalty.subgradient(i, p.z[i], g)
	}
	return norm(p.sub)
}

// chooseFree selects the coordinates that rest neither at zero nor at a bound,
// and if asked those that want to leave.
func (p *proximalNewton) chooseFree(leaving bool) {
	p.free = p.free[:0]
	for i, z := range p.z {
		if lo, hi := p.penalty.piece(i, z, p.sub[i]); lo < z && z < hi || leaving && p.sub[i] != 0 {
			p.free = append(p.free, i)
		}
	}
}

func (p *proximalNewton) multiply(dst, v []float64) error {
	if h := p.dense; h != nil {
		mulVec(dst, h.h, v)
		for i, s := range h.scale {
			dst[i] += h.shift * s * v[i]
		}
		return nil
	}
	err := p.hessVecHere(dst, v)
	floats.AddScaled(dst, p.damping, v)
	return err
}

// follow moves z along step, stopping each coordinate where its penalty has a
// corner, and returns the share of the step taken. It shortens the step until
// the model falls, as it must once no coordinate is stopped.
func (p *proximalNewton) follow() (float64, error) {
	corner := p.firstCorner()
	for alpha, k := 1.0, 0; k < 12; k++ {
		copy(p.trial, p.z)
		for _, i := range p.free {
			lo, hi := p.penalty.piece(i, p.z[i], p.sub[i])
			p.trial[i] = clamp(p.z[i]+alpha*p.step[i], lo, hi)
		}
		floats.SubTo(p.move, p.trial, p.z)
		if linear := floats.Dot(p.sub, p.move); linear < 0 {
			if err := p.multiply(p.hMove, p.move); err != nil {
				return 0, err
			}
			if floats.Dot(p.move, p.hMove)/2 <= -0.99*linear {
				copy(p.z, p.trial)
				floats.Add(p.grad, p.hMove)
				return alpha, nil
			}
		}
		if alpha > corner && (alpha/3 < corner || k >= 5) {
			alpha = corner
		} else {
			alpha /= 3
		}
	}
	return 0, nil
}

// firstCorner returns the share of step that just takes a coordinate past a corner.
func (p *proximalNewton) firstCorner() float64 {
	first := 1.0
	for _, i := range p.free {
		lo, hi := p.penalty.piece(i, p.z[i], p.sub[i])
		if share := max((lo-p.z[i])/p.step[i], (hi-p.z[i])/p.step[i]); share > 0 && share < first {
			first = share
		}
	}
	return first * (1 + 8*epsilon)
}
