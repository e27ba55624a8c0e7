package kernel

// The logarithms are rare in a network, so float32 borrows them from float64.
// Every processor that gets here has AVX2, and a direct call keeps the buffers
// on the stack.

const widenedChunk = 128

func logWidened(dst, x []float32)   { logsWidened(dst, x, false) }
func log1pWidened(dst, x []float32) { logsWidened(dst, x, true) }

func logsWidened(dst, x []float32, plusOne bool) {
	var buffer [widenedChunk]float64
	for from := 0; from < len(dst); from += widenedChunk {
		wide := buffer[:min(widenedChunk, len(dst)-from)]
		widenAll(wide, x[from:])
		if plusOne {
			log1pAVX2(wide, wide)
		} else {
			logAVX2(wide, wide)
		}
		narrowAll(dst[from:], wide)
	}
}

func softplusWidened(f, d1, d2, x []float32) {
	var buffers [3][widenedChunk]float64
	for from := 0; from < len(f); from += widenedChunk {
		n := min(widenedChunk, len(f)-from)
		value, first, second := buffers[0][:n], buffers[1][:n], buffers[2][:n]
		widenAll(value, x[from:])
		softplusAVX2(value, first, second, value)
		narrowAll(f[from:], value)
		narrowAll(d1[from:], first)
		narrowAll(d2[from:], second)
	}
}

func widenAll(dst []float64, src []float32) {
	whole := len(dst) &^ 3
	widenAVX2(dst[:whole], src)
	convertGo(dst[whole:], src[whole:])
}

func narrowAll(dst []float32, src []float64) {
	whole := len(src) &^ 3
	narrowAVX2(dst[:whole], src)
	convertGo(dst[whole:len(src)], src[whole:])
}
