package number

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// currencies are those that are written with letters. A name comes before any
// that is a part of it. Codes that are also everyday words, such as ALL and TOP, are absent.
var currencies = [...]string{
	"USD", "EUR", "GBP", "JPY", "CNY", "RMB", "CHF", "CAD", "AUD", "NZD", "INR", "BRL", "MXN", "ZAR", "SEK", "NOK", "DKK", "PLN", "CZK", "HUF",
	"RON", "RUB", "UAH", "KRW", "SGD", "HKD", "TWD", "THB", "IDR", "MYR", "VND", "AED", "SAR", "ILS", "EGP", "NGN", "KES", "PKR", "ARS", "CLP",
	"US$", "CA$", "AU$", "NZ$", "HK$", "NT$", "MX$", "R$", "C$", "A$", "S$", "CN¥",
	"Rs.", "Rs", "Rp", "kr.", "kr", "zł", "Kč", "Fr.", "円", "元",
}

// firstCurrency is the unit of currencies[0]. Units are runes, and Unicode leaves this range to programs.
const firstCurrency = 0xE000

// UnitName returns the text of a unit that Loose found.
func UnitName(unit rune) string {
	if at := int(unit - firstCurrency); at >= 0 && at < len(currencies) {
		return currencies[at]
	}
	return string(unit)
}

func currencyUnit(at int) rune {
	if at < 3 {
		return []rune("$€£")[at]
	}
	return firstCurrency + rune(at)
}

func isLetter(c byte) bool { return c|0x20-'a' < 26 }

func isSign(r rune) bool {
	return r == '%' || r == '$' || r >= utf8.RuneSelf && unicode.Is(unicode.Sc, r)
}

// startsWithCurrency turns most words and codes away before it searches, since every cell of text comes here.
func startsWithCurrency(text string) bool {
	if len(text) < 3 || isLetter(text[len(text)-1]) || !isLetter(text[1]) && text[1] != '$' && text[1] < utf8.RuneSelf {
		return false
	}
	// No currency has a fourth letter.
	if len(text) > 4 && isLetter(text[3]) {
		return false
	}
	_, unit := cutLeadingCurrency(text)
	return unit != 0
}

func cutLeadingCurrency(text string) (rest string, unit rune) {
	for at, name := range &currencies {
		if name[0] == text[0] && strings.HasPrefix(text, name) {
			return strings.TrimSpace(text[len(name):]), currencyUnit(at)
		}
	}
	return text, 0
}

// cutUnit removes a percent sign or a currency from either end of text, which is not empty.
func cutUnit(text string) (rest string, unit rune) {
	if r, size := utf8.DecodeRuneInString(text); isSign(r) {
		return strings.TrimSpace(text[size:]), r
	}
	if text[0] > '9' {
		if rest, unit = cutLeadingCurrency(text); unit != 0 {
			return rest, unit
		}
	}
	last := text[len(text)-1]
	if isDigit(last) {
		return text, 0
	}
	for at, name := range &currencies {
		if name[len(name)-1] == last && strings.HasSuffix(text, name) {
			return strings.TrimSpace(text[:len(text)-len(name)]), currencyUnit(at)
		}
	}
	if r, size := utf8.DecodeLastRuneInString(text); isSign(r) {
		return strings.TrimSpace(text[:len(text)-size]), r
	}
	return text, 0
}
