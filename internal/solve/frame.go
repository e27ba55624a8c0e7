package solve

import (
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/optim"
)

// Frame is a change of variables that stands for other units of the dense columns.
// The objective is evaluated and judged in the units that are best for rounding,
// while a method sees those in which its learning rate was meant. An empty Frame
// changes nothing.
type Frame []FrameColumn

// FrameColumn says that a weight w in the frame is the weight w·Scale of the
// objective, and adds w·Shift to its intercept.
type FrameColumn struct{ Scale, Shift float64 }

// View is a solver's problem in the variables of a frame.
type View struct {
	solver  *Solver
	frame   Frame
	x, grad []float64
}

// View returns the problem as a method sees it in a frame.
func (s *Solver) View(frame Frame) *View {
	frame = slices.Clone(frame)
	for j := range frame {
		// A column that is set aside must not move with the intercept.
		if _, pinned := slices.BinarySearch(s.F.Pinned, (j+1)*s.F.Shape.Outputs()-1); pinned || !s.F.Shape.Intercept {
			frame[j].Shift = 0
		}
	}
	if !slices.ContainsFunc(frame, func(c FrameColumn) bool { return c != FrameColumn{Scale: 1} }) {
		frame = nil
	}
	return &View{solver: s, frame: frame}
}

// eachColumn calls visit with each framed column's part of v and the intercepts' part.
func (v *View) eachColumn(vector []float64, visit func(c FrameColumn, weights, biases []float64)) {
	shape := v.solver.F.Shape
	outputs, biases := shape.Outputs(), shape.Biases().Of(vector)
	for j, column := range v.frame {
		visit(column, vector[j*outputs:(j+1)*outputs], biases)
	}
}

func (v *View) pointToOwn(x []float64) {
	v.eachColumn(x, func(c FrameColumn, weights, biases []float64) {
		kernel.Axpy(biases, c.Shift, weights[:len(biases)])
		kernel.Affine(weights, weights, c.Scale, 0)
	})
}

func (v *View) gradientToSeen(grad []float64) {
	v.eachColumn(grad, func(c FrameColumn, weights, biases []float64) {
		kernel.Affine(weights, weights, c.Scale, 0)
		kernel.Axpy(weights[:len(biases)], c.Shift, biases)
	})
}

// toOwn converts a point and its gradient, which may be nil, in place.
func (v *View) toOwn(x, grad []float64) {
	if v.pointToOwn(x); len(grad) == 0 {
		return
	}
	v.eachColumn(grad, func(c FrameColumn, weights, biases []float64) {
		kernel.Axpy(weights[:len(biases)], -c.Shift, biases)
		kernel.Affine(weights, weights, 1/c.Scale, 0)
	})
	// Scaling may have moved a variable off its bound by a rounding error.
	if v.solver.Lower != nil {
		for i := range len(v.frame) * v.solver.F.Shape.Outputs() {
			scale := v.frame[i/v.solver.F.Shape.Outputs()].Scale
			for _, bound := range []float64{v.solver.Lower[i], v.solver.Upper[i]} {
				if x[i] == bound/scale*scale {
					x[i] = bound
				}
			}
		}
	}
}

// Own returns a point of the frame in the objective's own variables.
func (v *View) Own(seen []float64) []float64 {
	x := slices.Clone(seen)
	v.pointToOwn(x)
	return x
}

// Seen is the inverse of Own.
func (v *View) Seen(own []float64) []float64 {
	if v.frame == nil {
		return own
	}
	x := slices.Clone(own)
	v.eachColumn(x, func(c FrameColumn, weights, biases []float64) {
		kernel.Affine(weights, weights, 1/c.Scale, 0)
		kernel.Axpy(biases, -c.Shift, weights[:len(biases)])
	})
	return x
}

// own returns the iterate in the objective's own variables, valid until the next call.
func (v *View) own(it optim.Iteration) optim.Iteration {
	if v.frame != nil {
		v.x, v.grad = append(v.x[:0], it.X...), append(v.grad[:0], it.Grad...)
		v.toOwn(v.x, v.grad)
		it.X, it.Grad = v.x, v.grad
	}
	return it
}

func (v *View) inOwnVariables(observe func(optim.Iteration) error) func(optim.Iteration) error {
	if observe == nil || v.frame == nil {
		return observe
	}
	return func(it optim.Iteration) error { return observe(v.own(it)) }
}

// Constrain adds the L1 term and the bounds to opts.
func (v *View) Constrain(opts optim.Options) optim.Options {
	if opts = v.solver.Constrain(opts); v.frame == nil {
		return opts
	}
	opts.Lower, opts.Upper = slices.Clone(opts.Lower), slices.Clone(opts.Upper)
	outputs := v.solver.F.Shape.Outputs()
	for i := range len(v.frame) * outputs {
		scale := v.frame[i/outputs].Scale
		if opts.L1 != nil {
			opts.L1[i] *= scale
		}
		if opts.Lower != nil {
			opts.Lower[i], opts.Upper[i] = opts.Lower[i]/scale, opts.Upper[i]/scale
		}
	}
	return opts
}

// function is all that an objective offers to a method.
type function interface {
	optim.Function
	optim.Capable
	optim.HessVecer
	optim.Hessianer
	optim.Liner
	optim.Batcher
	optim.Dealer
}

var _ function = (*objective.Function)(nil)

// Of returns f in the variables of the frame.
func (v *View) Of(f function) optim.Function {
	if v.frame == nil {
		return f
	}
	return &framed{function: f, view: v}
}

type framed struct {
	function
	view         *View
	x, direction []float64
}

func (f *framed) convert(buffer *[]float64, seen []float64) []float64 {
	*buffer = append((*buffer)[:0], seen...)
	f.view.pointToOwn(*buffer)
	return *buffer
}

func (f *framed) Eval(grad, x []float64) (float64, error) {
	value, err := f.function.Eval(grad, f.convert(&f.x, x))
	if len(grad) > 0 {
		f.view.gradientToSeen(grad)
	}
	return value, err
}

func (f *framed) EvalBatch(grad, x []float64, rows []int) (float64, error) {
	value, err := f.function.EvalBatch(grad, f.convert(&f.x, x), rows)
	if len(grad) > 0 {
		f.view.gradientToSeen(grad)
	}
	return value, err
}

func (f *framed) EvalDealt(grad, x []float64) (float64, error) {
	value, err := f.function.EvalDealt(grad, f.convert(&f.x, x))
	if len(grad) > 0 {
		f.view.gradientToSeen(grad)
	}
	return value, err
}

func (f *framed) HessVec(dst, x, v []float64) error {
	err := f.function.HessVec(dst, f.convert(&f.x, x), f.convert(&f.direction, v))
	f.view.gradientToSeen(dst)
	return err
}

func (f *framed) SetLine(x, d []float64) error {
	return f.function.SetLine(f.convert(&f.x, x), f.convert(&f.direction, d))
}

func (f *framed) Hessian(dst, x []float64) error {
	err := f.function.Hessian(dst, f.convert(&f.x, x))
	// Each row is a gradient, and after transposing so is each column.
	for range 2 {
		for row := range slices.Chunk(dst, len(x)) {
			f.view.gradientToSeen(row)
		}
		for i := range x {
			for j := range i {
				dst[i*len(x)+j], dst[j*len(x)+i] = dst[j*len(x)+i], dst[i*len(x)+j]
			}
		}
	}
	return err
}
