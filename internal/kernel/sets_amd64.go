package kernel

import "golang.org/x/sys/cpu"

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
	dot:  dotAVX2, sum: sumAVX2, axpy: axpyAVX2, affine: affineAVX2, mulAdd: mulAddAVX2,
	add: addAVX2, sub: subAVX2, mul: mulAVX2, div: divAVX2, max: maxAVX2,
	greater: greaterAVX2, greaterEqual: greaterEqualAVX2, abs: absAVX2, sqrt: sqrtAVX2,
	exp: expAVX2, log: logAVX2, log1p: log1pAVX2, tanh: tanhAVX2, softplus: softplusAVX2,
	matVec: matVecAVX2, matTVec: matTVecAVX2, tileValues: 1 << 14,
	sparseMatVec: sparseMatVecAVX2, sparseMatTVec: sparseMatTVecAVX2,
	gemmStrip: gemmStripAVX2, stripWidth: 12,
	transposeFourRows: transposeFourRowsAVX2,
	double:            panelKernels{width: 4, pack: packDoubleAVX2, tile: panelTileDoubleAVX2},
	single:            panelKernels{width: 8, pack: packSingleAVX2, tile: panelTileSingleAVX2},
}

var avx512 = set{
	name: "avx512",
	dot:  dotAVX512, sum: sumAVX512, axpy: axpyAVX512, affine: affineAVX512, mulAdd: mulAddAVX512,
	add: addAVX512, sub: subAVX512, mul: mulAVX512, div: divAVX512, max: maxAVX512,
	greater: greaterAVX512, greaterEqual: greaterEqualAVX512, abs: absAVX512, sqrt: sqrtAVX512,
	exp: expAVX512, log: logAVX512, log1p: log1pAVX512, tanh: tanhAVX512, softplus: softplusAVX512,
	matVec: matVecAVX512, matTVec: matTVecAVX512, tileValues: 1 << 15, // these processors have larger caches
	sparseMatVec: sparseMatVecAVX2, sparseMatTVec: sparseMatTVecAVX2,
	gemmStrip: gemmStripAVX512, stripWidth: 24,
	transposeFourRows: transposeFourRowsAVX2,
	double:            panelKernels{width: 8, pack: packDoubleAVX512, tile: panelTileDoubleAVX512},
	single:            panelKernels{width: 16, pack: packSingleAVX512, tile: panelTileSingleAVX512},
}
