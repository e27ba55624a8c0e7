package autodiff

import (
	"slices"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/program"
	"github.com/descent/descent/internal/rowloss"
)

// fusedPath sums the rows' losses on the tiled engine, whose parameters θ are
// picked from x, and adds the penalty from the general path.
type fusedPath struct {
	*rowloss.Objective
	data    *boundData
	engine  *fused.Engine
	penalty *program.Engine[float64]

	theta, direction, byTheta []float64
	hessian                   []float64
	penaltyLine               plainLine
}

func newFusedPath(cost program.Cost, o *rowloss.Objective, threads int) *fusedPath {
	cost.Value = o.Penalty
	size := len(o.Theta)
	f := &fusedPath{
		Objective: o, data: newBoundData(o, threads), penalty: program.NewEngine[float64](cost, threads),
		theta: make([]float64, size), direction: make([]float64, size), byTheta: make([]float64, size),
	}
	f.penaltyLine.Engine = f.penalty
	source := matrix.New(matrix.Layout{Cols: o.Cols, Dense: o.Cols}, []*matrix.Block{&f.data.block})
	f.engine = fused.New(source, fused.Config{
		Outputs: o.Loss.Outputs(), Intercept: o.Intercept, Threads: threads,
		NewLoss: func(maxRows int) fused.Loss { return o.Loss.NewMachine(maxRows) },
		Lanes:   len(o.Columns), Feed: f.data.feed,
	})
	return f
}

// pick writes the θ that x stands for.
func (f *fusedPath) pick(theta, x []float64) []float64 {
	for i, c := range f.Theta {
		theta[i] = c.Factor * x[c.Index]
	}
	return theta
}

// spread adds a derivative of the row sum by θ to one of the cost by x.
func (f *fusedPath) spread(byX, byTheta []float64, factor float64) {
	factor *= f.data.scale()
	for i, c := range f.Theta {
		byX[c.Index] += factor * c.Factor * byTheta[i]
	}
}

func (f *fusedPath) Eval(grad, x []float64) (float64, error) {
	if err := f.data.load(); err != nil {
		return 0, err
	}
	var byTheta []float64
	if grad != nil {
		byTheta = f.byTheta
	}
	sum, err := f.engine.Eval(byTheta, f.pick(f.theta, x))
	if err != nil {
		return 0, err
	}
	penalty, err := f.penalty.Eval(grad, x)
	if grad != nil {
		f.spread(grad, byTheta, 1)
	}
	return f.data.scale()*sum + penalty, err
}

func (f *fusedPath) HessVec(dst, x, v []float64) error {
	if err := f.data.load(); err != nil {
		return err
	}
	if err := f.engine.HessVec(f.byTheta, f.pick(f.theta, x), f.pick(f.direction, v)); err != nil {
		return err
	}
	err := f.penalty.HessVec(dst, x, v)
	f.spread(dst, f.byTheta, 1)
	return err
}

func (f *fusedPath) Hessian(dst, x []float64) error {
	if err := f.data.load(); err != nil {
		return err
	}
	size := len(f.Theta)
	if f.hessian == nil {
		f.hessian = make([]float64, size*size)
	}
	if err := f.engine.Hessian(f.hessian, f.pick(f.theta, x)); err != nil {
		return err
	}
	err := f.penalty.Hessian(dst, x)
	for i, c := range f.Theta {
		f.spread(dst[c.Index*len(x):][:len(x)], f.hessian[i*size:][:size], c.Factor)
	}
	return err
}

func (f *fusedPath) SetLine(x, d []float64) error {
	if err := f.data.load(); err != nil {
		return err
	}
	if err := f.engine.SetLine(f.pick(f.theta, x), f.pick(f.direction, d)); err != nil {
		return err
	}
	return f.penaltyLine.SetLine(x, d)
}

func (f *fusedPath) EvalLine(alpha float64) (value, slope float64, err error) {
	if value, slope, err = f.penaltyLine.EvalLine(alpha); err != nil {
		return 0, 0, err
	}
	sum, sumSlope, err := f.engine.EvalLine(alpha)
	return f.data.scale()*sum + value, f.data.scale()*sumSlope + slope, err
}

// plainLine gives the general path lines, at the cost of a gradient a point.
type plainLine struct {
	*program.Engine[float64]
	origin, direction, point, grad []float64
}

func (l *plainLine) SetLine(x, d []float64) error {
	l.origin, l.direction = append(l.origin[:0], x...), append(l.direction[:0], d...)
	if l.point == nil {
		l.point, l.grad = slices.Clone(x), slices.Clone(x)
	}
	return nil
}

func (l *plainLine) EvalLine(alpha float64) (value, slope float64, err error) {
	copy(l.point, l.origin)
	kernel.Axpy(l.point, alpha, l.direction)
	value, err = l.Eval(l.grad, l.point)
	return value, kernel.Dot(l.grad, l.direction), err
}
