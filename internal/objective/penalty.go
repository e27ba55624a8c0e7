package objective

import "github.com/descent/descent/internal/kernel"

// Penalty is the quadratic part of the objective: the L2 term, and two terms
// that are zero wherever an optimizer goes but make the Hessian regular.
type Penalty struct {
	L2 float64
	// Pinned lists the variables that stay at zero: the first class of an
	// unpenalized softmax, and columns that repeat others.
	Pinned []int
	// CenterBiases settles the constant that could be added to every intercept
	// of a softmax, by penalizing their sum.
	CenterBiases bool

	shape   Shape
	scratch []float64
}

// idleCurvature is the curvature given to directions that the loss ignores. It
// is typical of standardized data, so that it leaves the conditioning alone.
const idleCurvature = 0.1

// penalize takes the loss's gradient at x, or its Hessian times x, to the
// objective's, and returns the penalty at x. grad may be empty.
func (p *Penalty) penalize(grad, x []float64) float64 {
	weights, biases := x[:p.shape.Weights()], x[p.shape.Weights():]
	value, mean := 0.0, 0.0
	if p.L2 != 0 {
		value = p.L2 / 2 * kernel.Dot(weights, weights)
	}
	if p.CenterBiases {
		mean = kernel.Sum(biases) / float64(len(biases))
		value += idleCurvature / 2 * float64(len(biases)) * mean * mean
	}
	if len(grad) == 0 {
		return value
	}
	kernel.Axpy(grad[:len(weights)], p.L2, weights)
	kernel.Affine(grad[len(weights):], grad[len(weights):], 1, idleCurvature*mean)
	for _, i := range p.Pinned {
		grad[i] = idleCurvature * x[i]
	}
	return value
}

// masked returns v with its pinned elements at zero.
func (p *Penalty) masked(v []float64) []float64 {
	if len(p.Pinned) == 0 {
		return v
	}
	p.scratch = append(p.scratch[:0], v...)
	for _, i := range p.Pinned {
		p.scratch[i] = 0
	}
	return p.scratch
}

// AddHessian takes the loss's Hessian to the objective's.
func (p *Penalty) AddHessian(h []float64) {
	size, weights := p.shape.Size(), p.shape.Weights()
	for i := range weights {
		h[i*size+i] += p.L2
	}
	for i := weights; i < size && p.CenterBiases; i++ {
		row := h[i*size+weights : (i+1)*size]
		kernel.Affine(row, row, 1, idleCurvature/float64(size-weights))
	}
	for _, i := range p.Pinned {
		Isolate(h, size, i, idleCurvature)
	}
}

// Isolate cuts variable i out of a symmetric matrix and sets its diagonal element.
func Isolate(h []float64, size, i int, diagonal float64) {
	for j := range size {
		h[i*size+j], h[j*size+i] = 0, 0
	}
	h[i*size+i] = diagonal
}
