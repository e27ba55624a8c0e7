package data

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/descent/descent/internal/number"
)

// cellKind is what the text of a cell amounts to.
type cellKind uint8

const (
	cellText cellKind = iota
	cellMissing
	cellNumber
	cellInfinite
	cellOtherMark // a number only with the decimal mark that its column does not use
)

// entry is a distinct cell of a column that is not a plain number.
type entry struct {
	text   string
	value  float64 // of a cellNumber
	column int32
	unit   rune // of a cellNumber: its percent or currency sign
	kind   cellKind
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

// interpret sets an entry's kind and value from its text.
func (e *entry) interpret(mark byte, missing *missingWords) {
	e.kind, e.value, e.unit = cellText, 0, 0
	if missing.hasWord(e.text) {
		e.kind = cellMissing
		return
	}
	value, unit, ok := number.Loose(e.text, mark)
	switch {
	case !ok:
		if _, _, ok := number.Loose(e.text, otherMark(mark)); ok {
			e.kind = cellOtherMark
		}
	case missing.hasNumber(value):
		e.kind = cellMissing
	case math.IsInf(value, 0):
		e.kind = cellInfinite
	default:
		e.kind, e.value, e.unit = cellNumber, value, unit
	}
}

// notNumber explains why an entry cannot serve as a number.
func (e *entry) notNumber() error {
	switch e.kind {
	case cellMissing:
		return fail(ErrMissing, "the value is missing")
	case cellInfinite:
		return fail(ErrValue, "%s is infinite; correct it, or add it to --na to treat it as missing", quote(e.text))
	case cellOtherMark:
		return fail(ErrValue, "%s has another decimal mark than the rest; correct it, or set --decimal", quote(e.text))
	}
	return fail(ErrValue, "%s is not a number; correct it, or add it to --na if it means a missing value", quote(e.text))
}

// missingWords are the user's additions to the cells that mean no value.
type missingWords struct {
	words   []string
	numbers []float64
}

func newMissingWords(words []string) missingWords {
	var m missingWords
	for _, word := range words {
		if word = normalize(word); slices.Contains(m.words, word) {
			continue
		}
		m.words = append(m.words, word)
		if value, ok := anyNumber(word); ok {
			m.numbers = append(m.numbers, value)
		}
	}
	return m
}

var usualMissing = []string{"", "NA", "N/A", "#N/A", "NaN", "-NaN", "<NA>", "null", "?"}

func (m *missingWords) hasWord(text string) bool {
	if len(text) <= len("#N/A") && containsFold(usualMissing, text) {
		return true
	}
	return len(m.words) > 0 && containsFold(m.words, normalize(text))
}

func (m *missingWords) hasNumber(value float64) bool { return slices.Contains(m.numbers, value) }

func containsFold(words []string, text string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(word, text) })
}

// anyNumber reads a number with a decimal point or, failing that, a comma.
func anyNumber(text string) (float64, bool) {
	value, _, ok := number.Loose(text, '.')
	if !ok {
		value, _, ok = number.Loose(text, ',')
	}
	return value, ok
}

// plainNumber reads text that is one plain number and nothing else.
func plainNumber(text string, mark byte) (float64, bool) {
	value, _, size := number.Plain([]byte(text), mark)
	return value, size > 0 && size == len(text)
}

var datePattern = sync.OnceValue(func() *regexp.Regexp {
	const (
		day     = `(?:0?[1-9]|[12]\d|3[01])`
		month   = `(?:0?[1-9]|1[0-2])`
		name    = `(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?`
		year    = `(?:\d{4}|\d\d)`
		weekday = `(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?`
		date    = weekday + `(?:\d{4}[-/.]` + month + `[-/.]` + day + `|` + day + `[-/.] ?` + day + `[-/.] ?` + year +
			`|` + day + `(?:st|nd|rd|th|\.)?[- /]?` + name + `[- /,]*` + year + `|` + name + ` ` + day + `(?:st|nd|rd|th)?,? ` + year + `)`
		clock = `(?:[01]?\d|2[0-4])(?::[0-5]\d(?::[0-6]\d(?:[.,]\d+)?)?|\.[0-5]\d\.[0-5]\d)(?:[ \x{202f}]?[ap]\.?m\.?)?` +
			`(?: ?(?:z|[-+]\d\d(?::?\d\d)?))?(?: [a-z]{3,4})?`
	)
	return regexp.MustCompile(`^(?:` + date + `(?:(?:t|,? +)` + clock + `)?|` + clock + `|\d{8}t\d{4,6}z?)$`)
})

// isDate reports whether text is a full date, a time of day, or both.
func isDate(text string) bool {
	if len(text) < len("0:00") || len(text) > 64 {
		return false
	}
	digits := 0
	for i := range len(text) {
		if text[i]-'0' <= 9 {
			digits++
		}
	}
	return digits >= 3 && (text[0]-'0' <= 9 || strings.Contains(text, " ")) && datePattern().MatchString(strings.ToLower(text))
}
