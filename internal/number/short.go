package number

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// These treat a uint64 as eight bytes of text, the first in the low bits.
const (
	ones  = 0x0101010101010101
	highs = 0x80 * ones
	zeros = '0' * ones
)

// nonDigits flags the bytes above 9 in a word from which zeros was removed.
// A byte after a non-ASCII one may be flagged too.
func nonDigits(word uint64) uint64 { return (word + 0x76*ones | word) & highs }

// eightDigits returns the number whose digits are the bytes of word.
func eightDigits(word uint64) uint64 {
	word = word * (1 + 10<<8) >> 8 & 0x00FF00FF00FF00FF
	word = word * (1 + 100<<16) >> 16 & 0x0000FFFF0000FFFF
	return word * (1 + 10000<<32) >> 32
}

// window is the text around a cell, which starts at index 8.
type window [32]byte

// length returns the bytes of the cell before a separator, or 15 if more. It
// has no branch, and the next cell waits for nothing else.
func (w *window) length(separators uint64) uint {
	low, high := binary.LittleEndian.Uint64(w[8:])^separators, binary.LittleEndian.Uint64(w[16:])^separators
	first := uint(bits.TrailingZeros64((low - ones) &^ low & highs))
	second := uint(bits.TrailingZeros64((high-ones)&^high&highs | 1<<63))
	return (first + second&-(first>>6)) >> 3
}

// short is Plain for a cell of known length below 16 that has only a minus,
// digits and at most seven decimals, as most have.
func (w *window) short(length uint, mark uint64) (v float64, decimals uint, ok bool) {
	var minus uint
	if w[8] == '-' {
		minus = 1
	}
	size := length - minus
	first, second := w[8+minus]-'0', w[9+minus]-'0'
	// As one test, since a leading zero alone is common and unpredictable.
	if first > 9 || uint(first)<<8|uint(second) <= 9 || size == 0 {
		return 0, 0, false
	}
	tail := (binary.LittleEndian.Uint64(w[length&15:]) ^ zeros) & lastBytes[size&15]
	scale := uint64(1e8)
	if marks := nonDigits(tail) >> 7; marks != 0 {
		if tail ^= marks * mark; marks&(marks-1)|tail&(marks*0xFF) != 0 || marks == 1<<56 {
			return 0, 0, false
		}
		decimals, scale = 7-uint(bits.TrailingZeros64(marks))>>3, 1e7
		tail += tail & (marks - 1) * 0xFF // moves the digits before the mark up to it
	}
	mantissa := eightDigits(tail)
	if size > 8 {
		head := (binary.LittleEndian.Uint64(w[(length-8)&15:]) ^ zeros) & lastBytes[(size-8)&15]
		if nonDigits(head) != 0 {
			return 0, 0, false
		}
		mantissa += eightDigits(head) * scale
	}
	v = float64(int64(mantissa)) / powersOfTen[decimals&7]
	return math.Float64frombits(math.Float64bits(v) | uint64(minus)<<63), decimals, true
}

// lastBytes[n] masks the last n bytes of a word.
var lastBytes = func() (masks [16]uint64) {
	for n := range masks {
		masks[n] = ^(math.MaxUint64 >> (8 * n))
	}
	return masks
}()

// shortRunGo is Run for short cells only, and stops early near the ends of text.
func shortRunGo(values []float64, spellings []Spelling, text []byte, at int, sep, mark byte) (count, next int) {
	spellings = spellings[:len(values)]
	for ; count < len(values) && at >= 8 && at+24 <= len(text); count++ {
		w := (*window)(text[at-8 : at+24])
		length := w.length(uint64(sep) * ones)
		v, decimals, ok := w.short(length, uint64(mark^'0'))
		if !ok || length >= 15 {
			break
		}
		values[count], spellings[count] = v, Spelling(decimals)
		if mark == ',' && decimals > 0 {
			spellings[count] |= withComma
		}
		at += int(length) + 1
	}
	return count, at
}

// shortPairsGo is Pairs for short values only, and stops early near the ends of text.
func shortPairsGo(indices []int32, values []float64, text []byte, at int) (count, next int) {
	indices = indices[:len(values)]
	for ; count < len(values) && at >= 8 && at+48 <= len(text) && text[at] == ' '; count++ {
		word := binary.LittleEndian.Uint64(text[at+1:]) ^ zeros
		digits := bits.TrailingZeros64(nonDigits(word)) >> 3
		start := at + digits + 2
		if digits == 0 || text[start-1] != ':' {
			break
		}
		w := (*window)(text[start-8 : start+24])
		length := w.length(' ' * ones)
		v, _, ok := w.short(length, '.'^'0')
		if !ok || length >= 15 {
			break
		}
		indices[count], values[count] = int32(eightDigits(word<<(uint(64-8*digits)&63))), v
		at = start + int(length)
	}
	return count, at
}
