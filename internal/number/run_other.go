//go:build !amd64 || purego

package number

func shortRun(values []float64, spellings []Spelling, text []byte, at int, sep, mark byte) (count, next int) {
	return shortRunGo(values, spellings, text, at, sep, mark)
}

func shortPairs(indices []int32, values []float64, text []byte, at int) (count, next int) {
	return shortPairsGo(indices, values, text, at)
}

// longRun leaves long cells to Plain, since it gains only in assembly.
func longRun(_ []float64, _ []Spelling, _ []byte, at int, _, _ byte) (count, next int) { return 0, at }
