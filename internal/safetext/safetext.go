// Package safetext keeps users' text from acting as anything but text.
package safetext

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Terminal returns s with control characters (line breaks and tabs included),
// direction overrides and invalid UTF-8 written as Go escapes.
func Terminal(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, isControl) {
		return s
	}
	var out strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if isControl(r) || r == utf8.RuneError && size == 1 {
			quoted := strconv.QuoteToASCII(s[:size])
			out.WriteString(quoted[1 : len(quoted)-1])
		} else {
			out.WriteString(s[:size])
		}
		s = s[size:]
	}
	return out.String()
}

func isControl(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// Cell returns s with an apostrophe in front if a spreadsheet would run it as
// a formula. Numbers such as -1 are left alone. The result still needs CSV
// quoting, and Terminal if it may reach one.
func Cell(s string) string {
	if s == "" {
		return s
	}
	body := strings.TrimLeftFunc(s, unicode.IsSpace)
	first, _ := utf8.DecodeRuneInString(body)
	if s[0] == '\t' || s[0] == '\r' || strings.ContainsRune("=+-@＝＋－＠", first) && !isNumber(body) {
		return "'" + s
	}
	return s
}

func isNumber(s string) bool {
	if strings.Trim(s, "0123456789+-.,eE") != "" {
		return false
	}
	_, err := strconv.ParseFloat(strings.Replace(s, ",", ".", 1), 64)
	return err == nil
}
