//go:build !purego

package number

import "math"

// longCell is the parts of a number's text.
type longCell struct {
	mantissa               uint64
	start                  int32 // from the start of the run
	exponent               [4]byte
	whole, decimals, minus uint8
}

// scanLongAVX2 fills cells from the numbers at text[at:] that have a mark, at most
// 19 significant digits and at most 31 bytes before any exponent. It stops early
// near the ends of text.
//
//go:noescape
func scanLongAVX2(cells []longCell, text []byte, at int, sep, mark byte) (count, next int)

// lastOf32[n:] masks the last n of 32 bytes.
//
//nolint:unused // the assembly reads it
var lastOf32 = func() (mask [64]byte) {
	for i := range mask[32:] {
		mask[32+i] = 0xFF
	}
	return mask
}()

// longRun is Run for numbers as programs write a float64 in full. The divisions
// have a loop of their own, in which they overlap.
func longRun(values []float64, spellings []Spelling, text []byte, at int, sep, mark byte) (count, next int) {
	if !useAVX2 {
		return 0, at
	}
	var cells [32]longCell
	count, next = scanLongAVX2(cells[:min(len(values), len(cells))], text, at, sep, mark)
	for i := range cells[:count] {
		cell := &cells[i]
		form, scale := withPoint, int(cell.decimals)
		if mark == ',' {
			form = withComma
		}
		if cell.exponent[0] != 0 {
			exponent, standard := readExponent(cell.exponent[:])
			// Next to a power of ten the spacing of digits changes.
			if !standard || form != withPoint || cell.whole != 1 || text[at+int(cell.start)+int(cell.minus)] == '0' || cell.mantissa%1e15 == 0 {
				return i, at + int(cell.start)
			}
			form, scale = lowerE, scale-exponent
		}
		if uint(scale) > mostExactScale || cell.decimals > maxScale {
			return i, at + int(cell.start)
		}
		// The quotient is formed in twice the precision of a float64.
		upper, lower := float64(int64(cell.mantissa>>32))*(1<<32), float64(int64(uint32(cell.mantissa)))
		high := upper + lower
		low := upper - high + lower
		power, inverse := powersOfTen[scale], inversePowersOfTen[scale]
		guess := float64(high * inverse) // the conversion forbids fusing
		rest := math.FMA(-guess, power, high) + low
		v := math.FMA(rest, inverse*(1+0x1p-30), guess)
		nearTie := v != math.FMA(rest, inverse*(1-0x1p-30), guess)
		// The digits come back if rounding moved the value by under half of the last one.
		if nearTie || math.Abs(math.FMA(-v, power, high)+low) >= 0.499999 {
			return i, at + int(cell.start)
		}
		values[i], spellings[i] = math.Float64frombits(math.Float64bits(v)|uint64(cell.minus)<<63), form|Spelling(cell.decimals)
	}
	return count, next
}

var inversePowersOfTen = func() (inverses [mostExactScale + 1]float64) {
	for i := range inverses {
		inverses[i] = 1 / powersOfTen[i]
	}
	return inverses
}()
