package kernel

import "math"

// Convert copies src to dst, rounding if dst is narrower.
func Convert[To, From Float](dst []To, src []From) {
	src = src[:len(dst)]
	whole := len(dst) &^ 3
	switch {
	case isSingle[To]() == isSingle[From]():
		copy(dst, as[To](src))
		return
	case isSingle[To]():
		active.narrow(as[float32](dst[:whole]), as[float64](src))
	default:
		active.widen(as[float64](dst[:whole]), as[float32](src))
	}
	convertGo(dst[whole:], src[whole:])
}

func convertGo[To, From Float](dst []To, src []From) {
	for i := range dst {
		dst[i] = To(src[i])
	}
}

// AdamStep holds the numbers of one step of Adam. The caller folds the bias
// corrections into Rate and Epsilon.
type AdamStep struct {
	Beta1, Beta2  float64
	GradScale     float64 // multiplies the gradient first
	Rate, Epsilon float64
	Shrink        float64 // multiplies x first: 1 without weight decay
}

// Adam updates the moments m and v by the gradient, and then sets x to
// Shrink·x − Rate·m/(√v + Epsilon). Moments that are about to become subnormal,
// which some processors are very slow on, become zero.
func Adam[T Float](x, m, v, grad []T, s AdamStep) {
	tiny := 0x1p-1010
	if isSingle[T]() {
		tiny = 0x1p-114
	}
	loopsOf[T]().adam(x, m[:len(x)], v[:len(x)], grad[:len(x)], adamFactors[T]{
		T(s.Beta1), T((1 - s.Beta1) * s.GradScale), T(s.Beta2), T((1 - s.Beta2) * s.GradScale * s.GradScale),
		T(-s.Rate), T(s.Epsilon), T(s.Shrink), T(tiny),
	})
}

type adamFactors[T Float] [8]T

func adamGo[T Float](x, m, v, grad []T, f adamFactors[T]) {
	beta1, gain1, beta2, gain2, descent, epsilon, shrink, tiny := f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7]
	for i, g := range grad {
		first, second := g*gain1+beta1*m[i], g*gain2*g+beta2*v[i]
		if math.Abs(float64(first)) < float64(tiny) {
			first = 0
		}
		if second < tiny {
			second = 0
		}
		m[i], v[i] = first, second
		x[i] = shrink*x[i] + descent*(first/(T(math.Sqrt(float64(second)))+epsilon))
	}
}

// GatherRows adds to dst the listed rows of w, each times its value. The rows
// are ldw apart. The caller vouches for the indices: they are not checked.
func GatherRows[T Float](dst []T, index []int32, value, w []T, ldw int) {
	l := loopsOf[T]()
	if len(index) > 0 {
		for j := 0; j < len(dst); j += l.rowWidth {
			l.gatherStrip(dst[j:min(j+l.rowWidth, len(dst))], index, value[:len(index)], w[j:], ldw)
		}
	}
}

// ScatterRows adds src, times each value, to the listed rows of w, which are as
// in GatherRows.
func ScatterRows[T Float](w []T, ldw int, index []int32, value, src []T) {
	l := loopsOf[T]()
	if len(index) > 0 {
		for j := 0; j < len(src); j += l.rowWidth {
			l.scatterStrip(src[j:min(j+l.rowWidth, len(src))], index, value[:len(index)], w[j:], ldw)
		}
	}
}

func gatherStripGo[T Float](strip []T, index []int32, value, w []T, ldw int) {
	for k, row := range index {
		axpyGo(strip, value[k], w[int(row)*ldw:])
	}
}

func scatterStripGo[T Float](strip []T, index []int32, value, w []T, ldw int) {
	for k, row := range index {
		axpyGo(w[int(row)*ldw:][:len(strip)], value[k], strip)
	}
}

// Challenge sets best to x and winner to label wherever x is larger or NaN.
func Challenge[T Float](best, winner, x []T, label T) {
	loopsOf[T]().challenge(best, winner[:len(best)], x[:len(best)], label)
}

// AddWhere adds x to dst wherever winner equals label.
func AddWhere[T Float](dst, x, winner []T, label T) {
	loopsOf[T]().addWhere(dst, x[:len(dst)], winner[:len(dst)], label)
}

func challengeGo[T Float](best, winner, x []T, label T) {
	for i, v := range x {
		if v > best[i] || math.IsNaN(float64(v)) {
			best[i], winner[i] = v, label
		}
	}
}

func addWhereGo[T Float](dst, x, winner []T, label T) {
	for i, v := range x {
		if winner[i] == label {
			dst[i] += v
		}
	}
}

// Uniform sets dst to the numbers of a random sequence from position first on.
// They lie strictly between 0 and 1, on a grid of 2²³ points. Each is a hash of
// the key and its position, and so the same in both precisions, on every
// instruction set and however the sequence is cut. The key should look random.
func Uniform[T Float](dst []T, key uint64, first int) {
	start := uint32(first) + uint32(key>>32)
	if isSingle[T]() {
		active.uniform(as[float32](dst), start, uint32(key))
		return
	}
	for i := range dst {
		dst[i] = T(uniformAt(start+uint32(i), uint32(key)))
	}
}

func uniformGo(dst []float32, first, key uint32) {
	for i := range dst {
		dst[i] = uniformAt(first+uint32(i), key)
	}
}

// uniformAt mixes by the multipliers that Chris Wellons's hash prospector found.
func uniformAt(position, key uint32) float32 {
	h := position * 0x9e3779b1
	h = (h ^ h>>16 ^ key) * 0x21f0aaad
	h = (h ^ h>>15) * 0x735a2d97
	return math.Float32frombits(h>>9|math.Float32bits(1)) - (1 - 0x1p-24)
}
