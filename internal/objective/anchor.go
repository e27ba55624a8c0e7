package objective

import "github.com/descent/descent/internal/kernel"

// Anchors make the minimum unique where the loss leaves a choice. They are terms
// that are zero wherever an optimizer goes, but make the Hessian regular.
type Anchors struct {
	// Pinned lists the variables that stay at zero: the first class of an
	// unpenalized softmax, and columns that repeat others.
	Pinned []int
	// CenterBiases settles the constant that could be added to every intercept
	// of a softmax, by penalizing their sum.
	CenterBiases bool
}

// idleCurvature is the curvature given to directions that the loss ignores. It
// is typical of standardized data, so that it leaves the conditioning alone.
const idleCurvature = 0.1

// anchor is Penalty.Add for the anchors, except that it overwrites the gradient
// of a pinned variable.
func (f *Function) anchor(grad, x []float64) float64 {
	value := 0.0
	if biases := f.Shape.Biases(); f.CenterBiases {
		mean := kernel.Sum(biases.Of(x)) / float64(biases.Len())
		if value = idleCurvature / 2 * float64(biases.Len()) * mean * mean; len(grad) > 0 {
			kernel.Affine(biases.Of(grad), biases.Of(grad), 1, idleCurvature*mean)
		}
	}
	if len(grad) > 0 {
		for _, i := range f.Pinned {
			grad[i] = idleCurvature * x[i]
		}
	}
	return value
}

func (f *Function) addAnchorHessian(h []float64) {
	size, biases := f.Shape.Size(), f.Shape.Biases()
	if f.CenterBiases {
		for i := biases.Lo; i < biases.Hi; i++ {
			row := biases.Of(h[i*size:])
			kernel.Affine(row, row, 1, idleCurvature/float64(biases.Len()))
		}
	}
	for _, i := range f.Pinned {
		Isolate(h, size, i, idleCurvature)
	}
}

// masked returns v with its pinned elements at zero.
func (f *Function) masked(v []float64) []float64 {
	if len(f.Pinned) == 0 {
		return v
	}
	f.scratch = append(f.scratch[:0], v...)
	for _, i := range f.Pinned {
		f.scratch[i] = 0
	}
	return f.scratch
}

// Normalize moves x to where the pinned variables and the sum of centred biases
// are zero, without changing a softmax's probabilities.
func (f *Function) Normalize(x []float64) {
	outputs := f.Shape.Outputs()
	if biases := f.Shape.Biases().Of(x); f.CenterBiases {
		kernel.Affine(biases, biases, 1, -kernel.Sum(biases)/float64(outputs))
	}
	for _, i := range f.Pinned {
		if i%outputs == 0 && f.Loss.ShiftInvariant {
			kernel.Affine(x[i:i+outputs], x[i:i+outputs], 1, -x[i])
		}
		x[i] = 0
	}
}

// Isolate cuts variable i out of a symmetric matrix and sets its diagonal element.
func Isolate(h []float64, size, i int, diagonal float64) {
	for j := range size {
		h[i*size+j], h[j*size+i] = 0, 0
	}
	h[i*size+i] = diagonal
}
