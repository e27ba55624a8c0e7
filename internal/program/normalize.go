package program

import (
	"fmt"
	"math"
	"reflect"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// imageDims views a shape as images × channels × height × width.
func (c call) imageDims() ([]int, error) {
	switch shape := c.shapes[0]; {
	case len(shape) < 2:
		return nil, fmt.Errorf("the shape %v has no axis of channels", shape)
	case len(shape) == 4:
		return shape, nil
	default:
		return []int{shape[0], shape[1], sizeOf(shape[2:]), 1}, nil
	}
}

func (g *Graph) mean(x *Node, axis Axis) *Node {
	return g.scale(g.Reduce(Sum, x, axis), 1/float64(axis.Len))
}

// inverseDeviation returns 1/√(variance + epsilon).
func (c call) inverseDeviation(variance *Node) *Node {
	return c.Div(c.Number(1), c.Apply(sqrt, c.Add(variance, c.Number(c.setting("epsilon").Float()))))
}

// readGroupNorm reads the standardizing alone: scale and bias are other nodes.
func readGroupNorm(c call) (*Node, error) {
	dims, err := c.imageDims()
	if err != nil {
		return nil, err
	}
	groups := c.intSetting("numGroups")
	if groups < 1 || dims[1]%groups != 0 {
		return nil, fmt.Errorf("%d channels do not make %d equal groups", dims[1], groups)
	}
	pixels := Axis{Outer: dims[0], Len: dims[2] * dims[3], Inner: dims[1]}
	members := Axis{Outer: dims[0] * groups, Len: dims[1] / groups, Inner: 1}
	mean := func(x *Node) *Node { return c.mean(c.mean(x, pixels), members) }
	spread := func(x *Node) *Node { return c.Expand(c.Expand(x, members), pixels) }
	x := c.channelsLast(c.args[0], dims)
	centered := c.Sub(x, spread(mean(x)))
	return c.channelsFirst(c.Mul(centered, spread(c.inverseDeviation(mean(c.Apply(square, centered))))), dims), nil
}

// readBatchNorm reads the standardizing alone: scale and bias are other nodes.
func readBatchNorm(c call) (*Node, error) {
	dims, err := c.imageDims()
	if err != nil {
		return nil, err
	}
	x, channels := c.channelsLast(c.args[0], dims), dims[1]
	rows := Axis{Outer: 1, Len: x.Size / channels, Inner: channels}
	mode := c.settingsInput(1, channels, channels)
	training, mean, variance := mode[0], mode[1], mode[2]
	if c.Evaluation {
		centered := c.Sub(x, c.Expand(mean, rows))
		return c.channelsFirst(c.Mul(centered, c.Expand(c.inverseDeviation(variance), rows)), dims), nil
	}
	running := c.Sub(c.Number(1), training)
	norm := newBatchNorm(c.source.Op().(*gorgonia.BatchNormOp))
	norm.count, norm.mean = rows.Len, c.mean(x, rows)
	centered := c.Sub(x, c.Expand(c.Add(c.Mul(training, norm.mean), c.Mul(running, mean)), rows))
	norm.variance = c.mean(c.Apply(square, centered), rows)
	variance = c.Add(c.Mul(training, norm.variance), c.Mul(running, variance))
	c.norms = append(c.norms, norm)
	return c.channelsFirst(c.Mul(centered, c.Expand(c.inverseDeviation(variance), rows)), dims), nil
}

// batchNorm reaches the state of a gorgonia.BatchNormOp.
type batchNorm struct {
	training reflect.Value
	momentum float64
	running  [2]*tensor.Dense // the mean and the variance
	// squares is where Gorgonia's machines leave the batch's sums of squares.
	squares *tensor.Dense

	scratch, updated []float64

	mean, variance *Node // of the batch
	count          int   // values a channel
}

func newBatchNorm(op *gorgonia.BatchNormOp) *batchNorm {
	dense := func(name string) *tensor.Dense { return (*tensor.Dense)(fieldOf(op, name).UnsafePointer()) }
	return &batchNorm{
		training: fieldOf(op, "training"), momentum: fieldOf(op, "momentum").Float(),
		running: [2]*tensor.Dense{dense("runningMean"), dense("runningVariance")}, squares: dense("saveVariance"),
	}
}

// values returns one of the op's tensors, for reading until the next call.
func (b *batchNorm) values(t *tensor.Dense) []float64 {
	values, _ := flattenDense(t, &b.scratch) // the op's tensors hold floats
	return values
}

func isNonzero(v float64) bool { return v != 0 }

// appendRunning appends the running mean and variance. Gorgonia leaves the
// variance at 0 until a machine is made, which starts it at 1.
func (b *batchNorm) appendRunning(dst []float64) []float64 {
	first := len(dst)
	dst = append(dst, b.values(b.running[0])...)
	middle := len(dst)
	if dst = append(dst, b.values(b.running[1])...); !slices.ContainsFunc(dst[first:], isNonzero) {
		fill(dst[middle:], 1)
	}
	return dst
}

// settings gives 1 in training and 0 otherwise, and then the running statistics.
func (b *batchNorm) settings(dst []float64) []float64 {
	if b.training.Bool() {
		return b.appendRunning(append(dst, 1))
	}
	return b.appendRunning(append(dst, 0))
}

// takeMachineMark reports whether a machine has run the op, in training mode,
// since the last call. It clears the sums that show it, which each run makes anew.
func (b *batchNorm) takeMachineMark() bool {
	marked := slices.ContainsFunc(b.values(b.squares), isNonzero)
	if marked {
		b.squares.Zero()
	}
	return marked
}

// commit updates the running statistics by Gorgonia's rule, in which the
// momentum is the new batch's share and the variance is the unbiased one.
func (b *batchNorm) commit(mean, variance []float64) {
	if !b.training.Bool() {
		return
	}
	b.updated = b.appendRunning(b.updated[:0])
	means, variances := b.updated[:len(mean)], b.updated[len(mean):]
	unbias := float64(b.count) / float64(max(b.count-1, 1))
	for i := range mean {
		means[i] += b.momentum * (mean[i] - means[i])
		variances[i] += b.momentum * (unbias*variance[i] - variances[i])
	}
	if !slices.ContainsFunc(b.updated, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) { // a failed step leaves them alone
		_, _ = Store(b.running[0], means), Store(b.running[1], variances) // the sizes are the op's own
	}
}
