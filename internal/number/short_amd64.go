//go:build !purego

package number

import "golang.org/x/sys/cpu"

// maxBatch is how many divisors the frames of the assembly functions hold.
const maxBatch = 128

var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA && cpu.X86.HasBMI1 && cpu.X86.HasBMI2

func shortRun(values []float64, spellings []Spelling, text []byte, at int, sep, mark byte) (count, next int) {
	if useAVX2 {
		values = values[:min(len(values), maxBatch)]
		return shortRunAVX2(values, spellings[:len(values)], text, at, sep, mark)
	}
	return shortRunGo(values, spellings, text, at, sep, mark)
}

func shortPairs(indices []int32, values []float64, text []byte, at int) (count, next int) {
	if useAVX2 {
		values = values[:min(len(values), maxBatch)]
		return shortPairsAVX2(indices[:len(values)], values, text, at)
	}
	return shortPairsGo(indices, values, text, at)
}

//go:noescape
func shortRunAVX2(values []float64, spellings []Spelling, text []byte, at int, sep, mark byte) (count, next int)

//go:noescape
func shortPairsAVX2(indices []int32, values []float64, text []byte, at int) (count, next int)

// pattern tells the assembly how to read the cells of one shape. The assembly
// knows its size and offsets.
type pattern struct {
	shuffle  [16]byte    // gathers the digits at the right, and clears the rest
	divisor  float64     // with the sign
	spelling [2]Spelling // with a point and with a comma
	// A cell is refused if its first digit, under the mask, is the forbidden one.
	mask, forbidden byte
	_               [4]byte
}

// patterns is indexed by the cell's length, the position of its mark (or its
// length again) and whether it has a minus.
var patterns [maxShort + 1][maxShort + 1][2]pattern

func init() {
	for length := range patterns {
		for mark := range length + 1 {
			for minus := range 2 {
				patterns[length][mark][minus] = newPattern(length, mark, minus)
			}
		}
	}
}

func newPattern(length, mark, minus int) (p pattern) {
	whole, decimals := mark-minus, max(0, length-mark-1)
	if whole < 1 || mark == length-1 {
		return pattern{} // which refuses every cell
	}
	from := length - 1
	for to := len(p.shuffle) - 1; to >= 0; to, from = to-1, from-1 {
		if from == mark {
			from--
		}
		if p.shuffle[to] = 0x80; from >= minus {
			p.shuffle[to] = byte(from)
		}
	}
	p.divisor = float64(1-2*minus) * powersOfTen[decimals]
	if p.mask = 0xFF; whole > 1 {
		p.forbidden = '0'
	}
	if decimals > 0 {
		p.spelling = [2]Spelling{Spelling(decimals), Spelling(decimals) | withComma}
	}
	return p
}
