package kernel

import (
	"math"

	"golang.org/x/sys/cpu"
)

//go:generate go run -C gen . -isa avx2 -pkg kernel -out ../avx2_amd64.s -stubs ../avx2_amd64.go
//go:generate go run -C gen . -isa avx512 -pkg kernel -out ../avx512_amd64.s -stubs ../avx512_amd64.go

// supported lists the sets that this processor can run, slowest first.
func supported() []set {
	switch x := &cpu.X86; {
	case !x.HasAVX2 || !x.HasFMA:
		return []set{portable}
	case !x.HasAVX512F || !x.HasAVX512DQ || !x.HasAVX512VL:
		return []set{portable, avx2}
	}
	return []set{portable, avx2, avx512}
}

var avx2 = set{
	name: "avx2",
	f64: loops[float64]{
		dot: dotAVX2, sum: sumAVX2, axpy: axpyAVX2, axpby: axpbyAVX2,
		affine: affineAVX2, mulAdd: mulAddAVX2, add: addAVX2, sub: subAVX2,
		mul: mulAVX2, div: divAVX2, max: maxAVX2, greater: greaterAVX2,
		greaterEqual: greaterEqualAVX2, abs: absAVX2, sqrt: sqrtAVX2,
		exp: expAVX2, tanh: tanhAVX2,
		expm1: each[float64](math.Expm1), log: logAVX2, log1p: log1pAVX2, softplus: softplusAVX2,
		gemmStrip: gemmStripAVX2, stripWidth: 12, transposeFourRows: transposeFourRowsAVX2,
		gatherStrip: gatherStripAVX2, scatterStrip: scatterStripAVX2, rowWidth: 16,
		challenge: challengeAVX2, addWhere: addWhereAVX2,
		adam: func(x, m, v, grad []float64, f adamFactors[float64]) { adamAVX2(x, m, v, grad, (*[8]float64)(&f)) },
	},
	f32: loops[float32]{
		dot: dotSingleAVX2, sum: sumSingleAVX2, axpy: axpySingleAVX2, axpby: axpbySingleAVX2,
		affine: affineSingleAVX2, mulAdd: mulAddSingleAVX2, add: addSingleAVX2, sub: subSingleAVX2,
		mul: mulSingleAVX2, div: divSingleAVX2, max: maxSingleAVX2, greater: greaterSingleAVX2,
		greaterEqual: greaterEqualSingleAVX2, abs: absSingleAVX2, sqrt: sqrtSingleAVX2,
		exp: expSingleAVX2, tanh: tanhSingleAVX2,
		expm1: expm1SingleAVX2, log: logWidened, log1p: log1pWidened, softplus: softplusWidened,
		gemmStrip: gemmStripSingleAVX2, stripWidth: 24, transposeFourRows: transposeFourRowsSingleAVX2,
		gatherStrip: gatherStripSingleAVX2, scatterStrip: scatterStripSingleAVX2, rowWidth: 32,
		challenge: challengeSingleAVX2, addWhere: addWhereSingleAVX2,
		adam: func(x, m, v, grad []float32, f adamFactors[float32]) {
			adamSingleAVX2(x, m, v, grad, (*[8]float32)(&f))
		},
	},
	widen: widenAVX2, narrow: narrowAVX2, uniform: uniformSingleAVX2,
	standardize: standardizeAVX2, addDistances: addDistancesAVX2, order: orderAVX2,
	matVec: matVecAVX2, matTVec: matTVecAVX2, tileValues: 1 << 14,
	sparseMatVec: sparseMatVecAVX2, sparseMatTVec: sparseMatTVecAVX2,
	double: panelKernels{width: 4, pack: packDoubleAVX2, tile: panelTileDoubleAVX2},
	single: panelKernels{width: 8, pack: packSingleAVX2, tile: panelTileSingleAVX2},
}

var avx512 = set{
	name: "avx512",
	f64: loops[float64]{
		dot: dotAVX512, sum: sumAVX512, axpy: axpyAVX512, axpby: axpbyAVX512,
		affine: affineAVX512, mulAdd: mulAddAVX512, add: addAVX512, sub: subAVX512,
		mul: mulAVX512, div: divAVX512, max: maxAVX512, greater: greaterAVX512,
		greaterEqual: greaterEqualAVX512, abs: absAVX512, sqrt: sqrtAVX512,
		exp: expAVX512, tanh: tanhAVX512,
		expm1: each[float64](math.Expm1), log: logAVX512, log1p: log1pAVX512, softplus: softplusAVX512,
		gemmStrip: gemmStripAVX512, stripWidth: 32, transposeFourRows: transposeFourRowsAVX2,
		gatherStrip: gatherStripAVX512, scatterStrip: scatterStripAVX512, rowWidth: 32,
		challenge: challengeAVX512, addWhere: addWhereAVX512,
		adam: func(x, m, v, grad []float64, f adamFactors[float64]) { adamAVX512(x, m, v, grad, (*[8]float64)(&f)) },
	},
	f32: loops[float32]{
		dot: dotSingleAVX512, sum: sumSingleAVX512, axpy: axpySingleAVX512, axpby: axpbySingleAVX512,
		affine: affineSingleAVX512, mulAdd: mulAddSingleAVX512, add: addSingleAVX512, sub: subSingleAVX512,
		mul: mulSingleAVX512, div: divSingleAVX512, max: maxSingleAVX512, greater: greaterSingleAVX512,
		greaterEqual: greaterEqualSingleAVX512, abs: absSingleAVX512, sqrt: sqrtSingleAVX512,
		exp: expSingleAVX512, tanh: tanhSingleAVX512,
		expm1: expm1SingleAVX512, log: logWidened, log1p: log1pWidened, softplus: softplusWidened,
		gemmStrip: gemmStripSingleAVX512, stripWidth: 64, transposeFourRows: transposeFourRowsSingleAVX2,
		gatherStrip: gatherStripSingleAVX512, scatterStrip: scatterStripSingleAVX512, rowWidth: 64,
		challenge: challengeSingleAVX512, addWhere: addWhereSingleAVX512,
		adam: func(x, m, v, grad []float32, f adamFactors[float32]) {
			adamSingleAVX512(x, m, v, grad, (*[8]float32)(&f))
		},
	},
	widen: widenAVX2, narrow: narrowAVX2, uniform: uniformSingleAVX512,
	standardize: standardizeAVX512, addDistances: addDistancesAVX512, order: orderAVX512,
	matVec: matVecAVX512, matTVec: matTVecAVX512, tileValues: 1 << 15, // these processors have larger caches
	sparseMatVec: sparseMatVecAVX2, sparseMatTVec: sparseMatTVecAVX2,
	double: panelKernels{width: 8, pack: packDoubleAVX512, tile: panelTileDoubleAVX512},
	single: panelKernels{width: 16, pack: packSingleAVX512, tile: panelTileSingleAVX512},
}
