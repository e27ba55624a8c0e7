// Package number reads decimal numbers to the same bits as strconv.ParseFloat.
//
// A plain number is one that a program would write. Its text can be rebuilt
// from its value and a one-byte Spelling, so a reader need not keep the text.
// Loose reads everything else that people mean as a number.
package number

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
	"strings"
)

// Spelling says how a plain number was written: the count of its decimals in
// the low five bits, and its form above them.
type Spelling uint8

const (
	withPoint Spelling = iota << 5 // 1.50, or 15
	withComma                      // 1,50
	withPlus                       // +1.50
	barePoint                      // .50
	lowerE                         // 1.50e+00
	upperE                         // 1.50E+00
	// Typed is the spelling of a number that never was text.
	Typed

	decimalsMask Spelling = 31
)

// Decimals returns the number of digits after the decimal mark.
func (s Spelling) Decimals() int { return int(s & decimalsMask) }

// Format returns the text from which v was read.
func (s Spelling) Format(v float64) string {
	switch s &^ decimalsMask {
	case withComma:
		return strings.Replace(strconv.FormatFloat(v, 'f', s.Decimals(), 64), ".", ",", 1)
	case withPlus:
		return "+" + strconv.FormatFloat(v, 'f', s.Decimals(), 64)
	case barePoint:
		return strings.Replace(strconv.FormatFloat(v, 'f', s.Decimals(), 64), "0.", ".", 1)
	case lowerE:
		return strconv.FormatFloat(v, 'e', s.Decimals(), 64)
	case upperE:
		return strconv.FormatFloat(v, 'E', s.Decimals(), 64)
	case Typed:
		if size := math.Abs(v); size == 0 || size >= 1e-4 && size < 1e21 {
			return strconv.FormatFloat(v, 'f', -1, 64)
		}
		return strconv.FormatFloat(v, 'e', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', s.Decimals(), 64)
}

// CouldBeGrouped reports whether the decimal mark of v could as well be a
// thousands separator, as in 1.234.
func (s Spelling) CouldBeGrouped(v float64) bool {
	size := math.Abs(v)
	return s.Decimals() == 3 && s < barePoint && size >= 1 && size < 1000
}

const (
	maxDigits  = 19 // digits that fit a uint64
	safeDigits = 15 // digits that always survive a round trip through a float64
	maxScale   = 27 // the largest power of five in a uint64

	mostExactScale = 22 // the largest power of ten in a float64
)

var powersOfTen = [32]float64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
	1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

var powersOfFive = func() (powers [maxScale + 1]uint64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = 5 * powers[i-1]
	}
	return powers
}()

// Plain reads the plain number at the start of text, whose decimal mark is '.'
// or ','. It returns the bytes read: zero unless the spelling rebuilds them.
func Plain(text []byte, mark byte) (v float64, spelling Spelling, size int) {
	if len(text) == 0 {
		return 0, 0, 0
	}
	// A sign is as likely as none, so no branch depends on it.
	minus := oneIf(text[0] == '-')
	start := minus + oneIf(text[0] == '+')
	mantissa, end := readDigits(text, start, 0)
	whole, decimals := end-start, 0
	if whole > 1 && text[start] == '0' {
		return 0, 0, 0
	}
	digits := whole - oneIf(mantissa == 0)&oneIf(whole == 1)
	if end+1 < len(text) && text[end] == mark && isDigit(text[end+1]) {
		first, from := end+1, end+1
		for from < len(text) && uint(digits)|uint(text[from]^'0') == 0 {
			from++
		}
		mantissa, end = readDigits(text, from, mantissa)
		decimals, digits = end-first, digits+end-from
	}
	if whole+decimals == 0 || digits > maxDigits || decimals > maxScale {
		return 0, 0, 0
	}
	form, ok := formOf(text[0] == '+', whole == 0, decimals > 0 && mark == ',')
	scale := decimals
	if end < len(text) && text[end]|0x20 == 'e' {
		exponent, standard := readExponent(text[end:])
		ok = ok && standard && form == withPoint && whole == 1 && (text[start] != '0' || mantissa == 0 && exponent == 0)
		form = lowerE
		if text[end] == 'E' {
			form = upperE
		}
		scale, end = scale-exponent, end+len("e+00")
	}
	if !ok {
		return 0, 0, 0
	}
	if v, ok = scaled(mantissa, digits, scale); !ok {
		return 0, 0, 0
	}
	return math.Float64frombits(math.Float64bits(v) | uint64(minus)<<63), form | Spelling(decimals), end
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func formOf(plus, bare, comma bool) (form Spelling, ok bool) {
	switch {
	case plus:
		return withPlus, !bare && !comma
	case bare:
		return barePoint, !comma
	case comma:
		return withComma, true
	}
	return withPoint, true
}

// readExponent reads an exponent as C writes it: a sign and two digits.
func readExponent(text []byte) (exponent int, ok bool) {
	if len(text) < 4 || !isDigit(text[2]) || !isDigit(text[3]) || len(text) > 4 && isDigit(text[4]) {
		return 0, false
	}
	exponent = int(text[2]-'0')*10 + int(text[3]-'0')
	if text[1] == '-' {
		return -exponent, exponent != 0
	}
	return exponent, text[1] == '+'
}

// scaled returns mantissa / 10^scale, correctly rounded, and whether printing
// it to as many digits gives the mantissa back.
func scaled(mantissa uint64, digits, scale int) (v float64, ok bool) {
	switch {
	case mantissa == 0:
		return 0, true
	case digits <= safeDigits && scale >= 0 && scale <= mostExactScale:
		// Both operands are exact, so the one rounding is the right one.
		return float64(int64(mantissa)) / powersOfTen[scale], true
	case digits <= safeDigits && scale < 0 && scale >= -mostExactScale:
		return float64(int64(mantissa)) * powersOfTen[-scale], true
	case digits <= safeDigits:
		v, err := strconv.ParseFloat(strconv.FormatUint(mantissa, 10)+"e"+strconv.Itoa(-scale), 64)
		return v, err == nil
	case scale >= 0 && scale <= maxScale:
		return divideExactly(mantissa, scale)
	}
	return 0, false
}

// divideExactly is scaled for long mantissas, by 128-bit integer division.
func divideExactly(mantissa uint64, scale int) (v float64, ok bool) {
	divisor := powersOfFive[scale]
	up, down := bits.LeadingZeros64(mantissa), bits.LeadingZeros64(divisor)
	top, divisor := mantissa<<up, divisor<<down
	quotient, remainder := bits.Div64(top>>1, top<<63, divisor)

	extra := bits.Len64(quotient) - 53
	unit := uint64(1) << extra
	kept, rest := quotient>>extra, quotient&(unit-1)
	// Round up above the half, and at the half to even.
	carry := (rest + unit/2 - 1 + uint64(oneIf(remainder|kept&1 != 0))) >> extra
	kept += carry
	distance := math.Abs(float64(int64(rest-carry*unit)) + float64(int64(remainder>>1))/float64(int64(divisor>>1)))
	power := math.Float64frombits(uint64(1023+extra-63-up+down-scale) << 52)
	// The digits come back if rounding moved the value by under half of the
	// last one. Next to a power of ten the spacing of digits changes.
	ok = distance*float64(int64(mantissa>>1)) < 0.499999*float64(int64(quotient>>1)) && (mantissa%1e15 != 0 || rest|remainder == 0)
	return float64(int64(kept)) * power, ok
}

func isDigit(c byte) bool { return c-'0' <= 9 }

// readDigits appends the digits from text[at:] to value, which may overflow.
func readDigits(text []byte, at int, value uint64) (uint64, int) {
	for at+8 <= len(text) {
		word := binary.LittleEndian.Uint64(text[at:]) ^ zeros
		if others := nonDigits(word); others != 0 {
			count := uint(bits.TrailingZeros64(others)) >> 3
			return value*powersOfFive[count&7]<<(count&7) + eightDigits(word<<8<<((56-8*count)&63)), at + int(count)
		}
		value, at = value*1e8+eightDigits(word), at+8
	}
	for ; at < len(text) && isDigit(text[at]); at++ {
		value = value*10 + uint64(text[at]-'0')
	}
	return value, at
}
