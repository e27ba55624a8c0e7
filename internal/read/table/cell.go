package table

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
)

// Kind is what the text of a cell amounts to.
type Kind uint8

// The kinds of cell.
const (
	CellText Kind = iota
	CellMissing
	CellNumber
	CellInfinite
	CellOtherMark // a number only with the decimal mark that its column does not use
)

// Entry is a distinct cell of a column that is not a plain number.
type Entry struct {
	Text   string
	Value  float64 // of a CellNumber
	Column int32
	Unit   rune // of a CellNumber: its percent sign or currency, as from number.Loose
	Kind   Kind
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

// Interpret sets an entry's kind and value from its text.
func (e *Entry) Interpret(mark byte, missing *MissingWords) {
	e.Kind, e.Value, e.Unit = CellText, 0, 0
	if missing.HasWord(e.Text) {
		e.Kind = CellMissing
		return
	}
	value, unit, ok := number.Loose(e.Text, mark)
	switch {
	case !ok:
		if _, _, ok := number.Loose(e.Text, otherMark(mark)); ok {
			e.Kind = CellOtherMark
		}
	case missing.HasNumber(value):
		e.Kind = CellMissing
	case math.IsInf(value, 0):
		e.Kind = CellInfinite
	default:
		e.Kind, e.Value, e.Unit = CellNumber, value, unit
	}
}

// NotNumber explains why an entry cannot serve as a number.
func (e *Entry) NotNumber() error {
	switch e.Kind {
	case CellMissing:
		return fault.New(fault.ErrMissing, "the value is missing")
	case CellInfinite:
		return fault.New(fault.ErrValue, "%s is infinite; correct it, or add it to ReadOptions.NA to treat it as missing", fault.Quote(e.Text))
	case CellOtherMark:
		return fault.New(fault.ErrValue, "%s has another decimal mark than the rest; correct it, or set ReadOptions.Decimal", fault.Quote(e.Text))
	}
	return fault.New(fault.ErrValue, "%s is not a number; correct it, or add it to ReadOptions.NA if it means a missing value", fault.Quote(e.Text))
}

// MissingWords are the user's additions to the cells that mean no value.
type MissingWords struct {
	Words   []string
	numbers []float64
}

// NewMissingWords returns the set of the given words.
func NewMissingWords(words []string) MissingWords {
	var m MissingWords
	for _, word := range words {
		if word = Normalize(word); slices.Contains(m.Words, word) {
			continue
		}
		m.Words = append(m.Words, word)
		// "$-" is an accountant's zero, but whoever calls it missing does not mean every zero.
		if value, ok := AnyNumber(word); ok && (value != 0 || strings.Contains(word, "0")) {
			m.numbers = append(m.numbers, value)
		}
	}
	return m
}

var usualMissing = []string{"", "NA", "N/A", "#N/A", "NaN", "-NaN", "<NA>", "null", "?"}

// IsUsualMissing reports whether text means a missing value without the user's saying so.
func IsUsualMissing(text string) bool {
	return len(text) <= len("#N/A") && ContainsFold(usualMissing, text)
}

// HasWord reports whether text is one of the user's words or of the usual ones.
func (m *MissingWords) HasWord(text string) bool {
	return IsUsualMissing(text) || len(m.Words) > 0 && ContainsFold(m.Words, Normalize(text))
}

// HasNumber reports whether one of the user's words is this number.
func (m *MissingWords) HasNumber(value float64) bool { return slices.Contains(m.numbers, value) }

// ContainsFold reports whether text is one of the words, in any case.
func ContainsFold(words []string, text string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(word, text) })
}

// AnyNumber reads a number with a decimal point or, failing that, a comma.
func AnyNumber(text string) (float64, bool) {
	value, _, ok := number.Loose(text, '.')
	if !ok {
		value, _, ok = number.Loose(text, ',')
	}
	return value, ok
}

// PlainNumber reads text that is one plain number and nothing else.
func PlainNumber(text string, mark byte) (float64, bool) {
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

// IsDate reports whether text is a full date, a time of day, or both.
func IsDate(text string) bool {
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

// IsWhole reports whether value has no fraction.
func IsWhole(value float64) bool { return value == math.Trunc(value) }

// AllDigits reports whether cell holds nothing but the digits 0 to 9.
func AllDigits(cell string) bool { return strings.Trim(cell, "0123456789") == "" }
