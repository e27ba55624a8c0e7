package number

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Loose reads a number as people write it, with the decimal mark '.' or ',':
// with thousands separators, a percent sign or a currency, the Unicode minus, an
// accountant's parentheses or trailing minus, or full-width digits. A percentage
// is divided by 100. The unit is the sign found, or zero (see UnitName).
// An infinity, spelled
// out or by overflow, is returned as such; NaN is not a number.
func Loose(text string, mark byte) (v float64, unit rune, ok bool) {
	if text == "" || isLetter(text[0]) && text[0]|0x20 != 'i' && !startsWithCurrency(text) {
		return 0, 0, false
	}
	if strings.IndexByte(text, 0xEF) >= 0 { // the first byte of every full-width form
		text = width.Narrow.String(text)
	}
	body, negative, unit := stripSigns(text)
	if body == "" {
		// An accountant writes zero as "$ -".
		return 0, unit, negative && unit != 0 && unit != '%' && !strings.Contains(text, "(")
	}
	switch {
	case isDigit(body[0]) || body[0] == mark:
		v, ok = unsigned(body, mark, unit == '%')
	case body == "∞" || strings.EqualFold(body, "inf") || strings.EqualFold(body, "infinity"):
		v, ok = math.Inf(1), true
	}
	if negative {
		v = -v
	}
	return v, unit, ok
}

// stripSigns removes at most one sign and one unit from around a number.
func stripSigns(text string) (body string, negative bool, unit rune) {
	signed := false
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if !signed && (r == '+' || r == '-' || r == '−' || r == '–') {
			text, signed, negative = text[size:], true, r != '+'
		} else if !signed && len(text) > 2 && r == '(' && text[len(text)-1] == ')' {
			text, signed, negative = text[1:len(text)-1], true, true
		} else if unit != 0 {
			break
		} else if text, unit = cutUnit(text); unit == 0 {
			break
		}
	}
	// Not after one or two digits alone: "1-" is a grade and "65-" a range.
	if body, found := strings.CutSuffix(text, "-"); found && !signed && (len(body) > 2 || strings.ContainsAny(body, ".,")) {
		text, negative = body, true
	}
	return text, negative, unit
}

func unsigned(text string, mark byte, percent bool) (float64, bool) {
	exponent := 0
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		digits := strings.Replace(text[at+1:], "−", "-", 1)
		if unsigned := strings.TrimLeft(digits, "+-"); unsigned == "" || !allDigits(unsigned) || len(digits) > len(unsigned)+1 {
			return 0, false
		}
		// Out of range, the result is the nearest limit, which serves as well.
		wide, _ := strconv.ParseInt(digits, 10, 30)
		text, exponent = text[:at], int(wide)
	}
	whole, fraction, _ := strings.Cut(text, string(rune(mark)))
	whole, ok := ungroup(whole)
	if !ok || !allDigits(fraction) || whole == "" && fraction == "" {
		return 0, false
	}
	if percent {
		exponent -= 2
	}
	// The syntax is valid, and on overflow the result is an infinity.
	v, _ := strconv.ParseFloat(whole+"."+fraction+"e"+strconv.Itoa(exponent), 64)
	return v, true
}

// ungroup removes thousands separators from digits in groups of three, or in
// India's groups of two before the last three.
func ungroup(text string) (digits string, ok bool) {
	at := strings.IndexFunc(text, func(r rune) bool { return r < '0' || r > '9' })
	if at < 0 {
		return text, true
	}
	separator, _ := utf8.DecodeRuneInString(text[at:])
	if at == 0 || at > 3 || text[0] == '0' || !strings.ContainsRune(",.'’ \u00a0\u2009\u202f", separator) {
		return "", false
	}
	groups := strings.Split(text, string(separator))
	size := 3
	if separator == ',' && at <= 2 && len(groups[1]) == 2 {
		size = 2
	}
	for _, group := range groups[1 : len(groups)-1] {
		if len(group) != size {
			return "", false
		}
	}
	digits = strings.Join(groups, "")
	return digits, len(groups[len(groups)-1]) == 3 && allDigits(digits)
}

func allDigits(text string) bool {
	for i := range len(text) {
		if !isDigit(text[i]) {
			return false
		}
	}
	return true
}
