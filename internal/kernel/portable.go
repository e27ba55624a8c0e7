package kernel

import "math"

// portable runs everywhere, and is what the assembly is tested against.
var portable = set{
	name:          "portable",
	f64:           portableLoops[float64](),
	f32:           portableLoops[float32](),
	widen:         convertGo[float64, float32],
	narrow:        convertGo[float32, float64],
	uniform:       uniformGo,
	standardize:   standardizeGo,
	addDistances:  addDistancesGo,
	order:         orderGo,
	matVec:        matVecGo,
	matTVec:       matTVecGo,
	tileValues:    1 << 14,
	sparseMatVec:  sparseMatVecGo,
	sparseMatTVec: sparseMatTVecGo,
	double:        panelKernels{width: portableWidth, pack: packGo, tile: panelTileGo},
}

func portableLoops[T Float]() loops[T] {
	return loops[T]{
		dot: dotGo[T], sum: sumGo[T], axpy: axpyGo[T], axpby: axpbyGo[T], affine: affineGo[T], mulAdd: mulAddGo[T],
		add: addGo[T], sub: subGo[T], mul: mulGo[T], div: divGo[T], max: maxGo[T],
		greater: greaterGo[T], greaterEqual: greaterEqualGo[T], abs: absGo[T], sqrt: sqrtGo[T],
		exp: each[T](expGo), expm1: each[T](math.Expm1), log: each[T](logGo), log1p: each[T](math.Log1p),
		tanh: each[T](math.Tanh), softplus: softplusGo[T],
		gemmStrip: gemmStripGo[T], stripWidth: 12, transposeFourRows: transposeFourRowsGo[T],
		gatherStrip: gatherStripGo[T], scatterStrip: scatterStripGo[T], rowWidth: 1024,
		adam: adamGo[T], challenge: challengeGo[T], addWhere: addWhereGo[T],
	}
}

func dotGo[T Float](x, y []T) T {
	var s0, s1, s2, s3 T
	for len(x) >= 4 && len(y) >= 4 {
		s0 += x[0] * y[0]
		s1 += x[1] * y[1]
		s2 += x[2] * y[2]
		s3 += x[3] * y[3]
		x, y = x[4:], y[4:]
	}
	for i, v := range x {
		s0 += v * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

func sumGo[T Float](x []T) T {
	var s0, s1, s2, s3 T
	for ; len(x) >= 4; x = x[4:] {
		s0 += x[0]
		s1 += x[1]
		s2 += x[2]
		s3 += x[3]
	}
	for _, v := range x {
		s0 += v
	}
	return (s0 + s1) + (s2 + s3)
}

func axpyGo[T Float](y []T, a T, x []T) {
	for i := range y {
		y[i] += a * x[i]
	}
}

func axpbyGo[T Float](y []T, a T, x []T, b T) {
	for i := range y {
		y[i] = a*x[i] + b*y[i]
	}
}

func affineGo[T Float](dst, x []T, a, b T) {
	for i := range dst {
		dst[i] = a*x[i] + b
	}
}

func mulAddGo[T Float](dst, x, y, z []T) {
	for i := range dst {
		dst[i] = x[i]*y[i] + z[i]
	}
}

func addGo[T Float](dst, x, y []T) {
	for i := range dst {
		dst[i] = x[i] + y[i]
	}
}

func subGo[T Float](dst, x, y []T) {
	for i := range dst {
		dst[i] = x[i] - y[i]
	}
}

func mulGo[T Float](dst, x, y []T) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

func divGo[T Float](dst, x, y []T) {
	for i := range dst {
		dst[i] = x[i] / y[i]
	}
}

func maxGo[T Float](dst, x, y []T) {
	for i := range dst {
		dst[i] = max(x[i], y[i])
	}
}

func greaterGo[T Float](dst, x, y []T) {
	for i := range dst {
		dst[i] = T(indicator(x[i] > y[i]))
	}
}

func greaterEqualGo[T Float](dst, x, y []T) {
	for i := range dst {
		dst[i] = T(indicator(x[i] >= y[i]))
	}
}

func absGo[T Float](dst, x []T) {
	for i := range dst {
		dst[i] = T(math.Abs(float64(x[i])))
	}
}

func sqrtGo[T Float](dst, x []T) {
	for i := range dst {
		dst[i] = T(math.Sqrt(float64(x[i])))
	}
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func each[T Float](f func(float64) float64) func(dst, x []T) {
	return func(dst, x []T) {
		for i := range dst {
			dst[i] = T(f(float64(x[i])))
		}
	}
}

// expGo mends math.Exp, which on amd64 overflows from 709.44 instead of 709.78.
func expGo(x float64) float64 {
	const ln2High = 0x1.62e42feep-1 // short enough that its multiple is exact
	if x > 709 {
		return math.Exp(x-1023*ln2High-1023*(math.Ln2-ln2High)) * 0x1p1023
	}
	return math.Exp(x)
}

// logGo mends math.Log, which on amd64 is wrong for subnormal numbers.
func logGo(x float64) float64 {
	if x < 0x1p-1022 {
		return math.Log(x*0x1p54) - 54*math.Ln2
	}
	return math.Log(x)
}

func softplusGo[T Float](f, d1, d2, x []T) {
	for i := range x {
		v := float64(x[i])
		e := math.Exp(-math.Abs(v))
		large := 1 / (1 + e)
		small := e * large
		f[i] = T(max(v, 0) + math.Log1p(e))
		d1[i] = T(large)
		if v < 0 {
			d1[i] = T(small)
		}
		d2[i] = T(small * large)
	}
}
