package program

import (
	"fmt"
	"math"
	"reflect"
	"slices"

	"gorgonia.org/gorgonia"
)

// noise lists a graph's sources of random numbers.
type noise struct {
	streams  int
	dropouts []reflect.Value // whether each is training; each has one stream
}

func (n *noise) isLive() bool {
	return n.streams > len(n.dropouts) || slices.ContainsFunc(n.dropouts, reflect.Value.Bool)
}

// uniforms returns a new stream of numbers between 0 and 1.
func (r *Reader) uniforms(size int) *Node {
	r.noise.streams++
	return r.intern(Node{Kind: random, Size: size, Value: float64(r.noise.streams)})
}

// keyOf returns the key of a stream in the present step.
func (w *WorkspaceOf[T]) keyOf(stream int) uint64 {
	return scramble(scramble(scramble(w.seed)+w.step) + uint64(stream))
}

// scramble is a step of Steele, Lea and Flood's SplitMix64.
func scramble(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// settings appends to dst the numbers that stand for an op's present mode. A
// program takes them as an input, and so follows the mode without being read again.
type settings func(dst []float64) []float64

// settingsOf returns nil for a node whose op has no modes.
func settingsOf(node *gorgonia.Node) settings {
	if op, ok := node.Op().(*gorgonia.BatchNormOp); ok {
		return newBatchNorm(op).settings
	}
	if builtinName(node.Op()) != "dropoutOp" {
		return nil
	}
	training, keep := fieldOf(node.Op(), "isTraining"), 1-fieldOf(node.Op(), "probability").Float()
	return func(dst []float64) []float64 { // the chance of keeping a value, and its factor
		switch {
		case !training.Bool():
			return append(dst, 1, 1)
		case keep == 0:
			return append(dst, 0, 0)
		}
		return append(dst, keep, 1/keep)
	}
}

// settingsInput returns the settings of the op, cut into parts of the given sizes.
func (c call) settingsInput(sizes ...int) []*Node {
	input := c.Input(len(settingsOf(c.source)(nil)))
	input.Origin = c.source
	parts, at := make([]*Node, len(sizes)), 0
	for i, size := range sizes {
		parts[i] = c.Slice(input, Axis{Outer: 1, Len: input.Size, Inner: 1}, Span{Start: at, Step: 1, Count: size})
		at += size
	}
	return parts
}

func readDropout(c call) (*Node, error) {
	x, chance := c.args[0], c.setting("probability").Float()
	if !(chance >= 0 && chance <= 1) {
		return nil, fmt.Errorf("the probability %v is not between 0 and 1", chance)
	}
	if chance == 0 || c.Evaluation {
		return x, nil
	}
	c.noise.dropouts = append(c.noise.dropouts, c.setting("isTraining"))
	mode := c.settingsInput(1, 1)
	mask := c.Mul(c.Apply(greater, mode[0], c.uniforms(x.Size)), mode[1])
	if x.Kind == Permute { // the draws are alike, so their order is free
		return c.permute(c.Mul(x.Args[0], mask), x.Dims, x.Order), nil
	}
	return c.Mul(x, mask), nil
}

func readRandom(c call) (*Node, error) {
	const uniform, gaussian, binomial = 0, 1, 2 // Gorgonia's numbering
	a, b := c.setting("a").Float(), c.setting("b").Float()
	u := c.uniforms(sizeOf(c.shape))
	switch c.setting("which").Uint() {
	case uniform:
		return c.Add(c.scale(u, b-a), c.Number(a)), nil
	case gaussian:
		return c.Add(c.scale(c.Apply(normalQuantile, u), b), c.Number(a)), nil
	case binomial:
		const mostTrials = 1e9
		if !(a >= 0 && a <= mostTrials && b >= 0 && b <= 1) {
			return nil, fmt.Errorf("a binomial needs 0 to %g trials and a probability, not %v and %v", mostTrials, a, b)
		}
		if int(a) == 1 {
			return c.Apply(greater, c.Number(b), u), nil
		}
		return c.Apply(binomialQuantile(math.Floor(a), b), u), nil
	}
	return nil, ErrUnsupported
}

var normalQuantile = scalarwise("normal quantile", func(u float64) float64 { return math.Sqrt2 * math.Erfinv(2*u-1) })

// binomialQuantile looks u up in a table of the distribution function, which
// leaves out tails that no draw reaches.
func binomialQuantile(trials, chance float64) *Primitive {
	if chance == 0 || chance == 1 {
		return scalarwise("binomial quantile", func(float64) float64 { return trials * chance })
	}
	reach := 10*math.Sqrt(trials*chance*(1-chance)) + 20
	low, high := max(0, math.Floor(trials*chance-reach)), min(trials, trials*chance+reach)
	logFactorial := func(n float64) float64 { value, _ := math.Lgamma(n + 1); return value }
	var below []float64
	total := 0.0
	for k := low; k <= high; k++ {
		total += math.Exp(logFactorial(trials) - logFactorial(k) - logFactorial(trials-k) +
			k*math.Log(chance) + (trials-k)*math.Log1p(-chance))
		below = append(below, total)
	}
	return scalarwise("binomial quantile", func(u float64) float64 {
		k, _ := slices.BinarySearch(below, u*total)
		return low + float64(k)
	})
}
