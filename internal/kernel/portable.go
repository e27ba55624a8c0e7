package kernel

import "math"

// portable runs everywhere, and is what the assembly is tested against.
var portable = set{
	name:              "portable",
	dot:               dotGo,
	sum:               sumGo,
	axpy:              axpyGo,
	affine:            affineGo,
	mulAdd:            mulAddGo,
	add:               addGo,
	sub:               subGo,
	mul:               mulGo,
	div:               divGo,
	max:               maxGo,
	greater:           greaterGo,
	greaterEqual:      greaterEqualGo,
	abs:               absGo,
	sqrt:              sqrtGo,
	exp:               each(expGo),
	log:               each(logGo),
	log1p:             each(math.Log1p),
	tanh:              each(math.Tanh),
	softplus:          softplusGo,
	matVec:            matVecGo,
	matTVec:           matTVecGo,
	tileValues:        1 << 14,
	sparseMatVec:      sparseMatVecGo,
	sparseMatTVec:     sparseMatTVecGo,
	gemmStrip:         gemmStripGo,
	stripWidth:        12,
	transposeFourRows: transposeFourRowsGo,
	double:            panelKernels{width: portableWidth, pack: packGo, tile: panelTileGo},
}

func dotGo(x, y []float64) float64 {
	var s0, s1, s2, s3 float64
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

func sumGo(x []float64) float64 {
	var s0, s1, s2, s3 float64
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

func axpyGo(y []float64, a float64, x []float64) {
	for i := range y {
		y[i] += a * x[i]
	}
}

func affineGo(dst, x []float64, a, b float64) {
	for i := range dst {
		dst[i] = a*x[i] + b
	}
}

func mulAddGo(dst, x, y, z []float64) {
	for i := range dst {
		dst[i] = x[i]*y[i] + z[i]
	}
}

func addGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = x[i] + y[i]
	}
}

func subGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = x[i] - y[i]
	}
}

func mulGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

func divGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = x[i] / y[i]
	}
}

func maxGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = max(x[i], y[i])
	}
}

func greaterGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = indicator(x[i] > y[i])
	}
}

func greaterEqualGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = indicator(x[i] >= y[i])
	}
}

func absGo(dst, x []float64) {
	for i := range dst {
		dst[i] = math.Abs(x[i])
	}
}

func sqrtGo(dst, x []float64) {
	for i := range dst {
		dst[i] = math.Sqrt(x[i])
	}
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func each(f func(float64) float64) func(dst, x []float64) {
	return func(dst, x []float64) {
		for i := range dst {
			dst[i] = f(x[i])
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

func softplusGo(f, d1, d2, x []float64) {
	for i, v := range x {
		e := math.Exp(-math.Abs(v))
		large := 1 / (1 + e)
		small := e * large
		f[i] = max(v, 0) + math.Log1p(e)
		d1[i] = large
		if v < 0 {
			d1[i] = small
		}
		d2[i] = small * large
	}
}
