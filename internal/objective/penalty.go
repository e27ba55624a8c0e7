package objective

import "github.com/descent/descent/internal/kernel"

// Block is a named run of variables, from Lo to Hi-1.
type Block struct {
	Name   string
	Lo, Hi int
}

// Len returns the number of variables.
func (b Block) Len() int { return b.Hi - b.Lo }

// Of returns the block's part of a vector.
func (b Block) Of(x []float64) []float64 { return x[b.Lo:b.Hi] }

// Penalty is a quadratic form ½·xᵀSx that is added to the mean loss. It must not
// change once it has been given to a Function.
type Penalty interface {
	// Add returns the penalty at x and adds S·x to grad, unless that is empty.
	Add(grad, x []float64) float64
	// AddHessian adds S to a square matrix with rows of the given size.
	AddHessian(h []float64, size int)
	// AddDiagonal adds the diagonal of S to d.
	AddDiagonal(d []float64)
	// Floor returns a curvature that the penalty has at least, in every direction
	// within a block.
	Floor(Block) float64
}

// Ridge is (Strength/2)·‖x‖² on a block.
type Ridge struct {
	Block
	Strength float64
}

// Add implements Penalty.
func (r Ridge) Add(grad, x []float64) float64 {
	if len(grad) > 0 {
		kernel.Axpy(r.Of(grad), r.Strength, r.Of(x))
	}
	return r.Strength / 2 * kernel.Dot(r.Of(x), r.Of(x))
}

// AddHessian implements Penalty.
func (r Ridge) AddHessian(h []float64, size int) {
	for i := r.Lo; i < r.Hi; i++ {
		h[i*size+i] += r.Strength
	}
}

// AddDiagonal implements Penalty.
func (r Ridge) AddDiagonal(d []float64) { kernel.Affine(r.Of(d), r.Of(d), 1, r.Strength) }

// Floor implements Penalty.
func (r Ridge) Floor(b Block) float64 {
	if b.Lo < r.Lo || b.Hi > r.Hi {
		return 0
	}
	return r.Strength
}

// Penalties is a sum of penalties. An empty one is no penalty.
type Penalties []Penalty

// Add implements Penalty.
func (all Penalties) Add(grad, x []float64) (sum float64) {
	for _, p := range all {
		sum += p.Add(grad, x)
	}
	return sum
}

// AddHessian implements Penalty.
func (all Penalties) AddHessian(h []float64, size int) {
	for _, p := range all {
		p.AddHessian(h, size)
	}
}

// AddDiagonal implements Penalty.
func (all Penalties) AddDiagonal(d []float64) {
	for _, p := range all {
		p.AddDiagonal(d)
	}
}

// Floor implements Penalty.
func (all Penalties) Floor(b Block) (sum float64) {
	for _, p := range all {
		sum += p.Floor(b)
	}
	return sum
}

// Penalty returns the function's penalties, and a number that changes whenever they do.
func (f *Function) Penalty() (penalty Penalties, version int) { return f.penalty, f.penaltyVersion }

// SetPenalty replaces the function's penalties.
func (f *Function) SetPenalty(penalties ...Penalty) {
	f.penalty = penalties
	f.penaltyVersion++
}

// SetRidge replaces the function's penalties by a ridge on all weights.
func (f *Function) SetRidge(strength float64) {
	if f.SetPenalty(); strength > 0 {
		f.SetPenalty(Ridge{f.Shape.WeightBlock(), strength})
	}
}

// Penalized reports whether there is a penalty.
func (f *Function) Penalized() bool { return len(f.penalty) > 0 }

// PenaltyFloor returns the curvature that the penalty gives the weights at least.
func (f *Function) PenaltyFloor() float64 { return f.penalty.Floor(f.Shape.WeightBlock()) }

// AddHessian takes the loss's Hessian to the objective's.
func (f *Function) AddHessian(h []float64) {
	f.penalty.AddHessian(h, f.Shape.Size())
	f.addAnchorHessian(h)
}

// penalize takes the loss's gradient at x, or its Hessian times x, to the
// objective's, and returns what it adds to the value at x. grad may be empty.
func (f *Function) penalize(grad, x []float64) float64 {
	return f.penalty.Add(grad, x) + f.anchor(grad, x)
}
