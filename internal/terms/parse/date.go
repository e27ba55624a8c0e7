// Package parse reads the cells that are neither numbers nor levels: dates,
// numbers with units, and free text.
package parse

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Order says how three numbers such as 01.02.03 are read.
type Order string

// The orders. A date that starts with its year or names its month needs none.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
	Clock      Order = "hms" // for times of day written with dots
)

// Stamp is a date, a time of day or both, whose order may still be open.
type Stamp struct {
	HasDate bool
	// Open says that the reading depends on the order, and Dotted that the numbers
	// are joined by dots, as those who put the day first write them.
	Open, Dotted bool

	year, month, day int // while Open, day is the first number and month the second
	shortYear        int // as written, if it could be the seconds of a time; else -1
	seconds          float64
}

const (
	longestCell   = 64
	secondsPerDay = 24 * 60 * 60
)

// Days returns the days since 1970, by the clock as it was written: a time zone
// is ignored. A time of day alone falls on the first day.
func (s Stamp) Days(order Order) (float64, bool) {
	switch {
	case !s.HasDate:
		return s.seconds / secondsPerDay, true
	case s.Open && order == Clock:
		return float64(3600*s.day+60*s.month+s.shortYear) / secondsPerDay, s.day <= 24 && s.month < 60 && s.shortYear >= 0 && s.shortYear < 60
	case s.Open && order == MonthFirst:
		s.day, s.month = s.month, s.day
	}
	date := time.Date(s.year, time.Month(s.month), s.day, 0, 0, 0, 0, time.UTC)
	return (float64(date.Unix()) + s.seconds) / secondsPerDay, s.year >= 1000 && s.year < 3000 && s.month >= 1 && s.month <= 12 && date.Day() == s.day
}

// piece is a number or a word of a date.
type piece struct {
	word          string
	value, digits int
	after         byte // the punctuation before it, a space, or zero
}

// Date reads a date in any of its usual spellings, a time of day, or both.
func Date(text string) (s Stamp, ok bool) {
	var room [20]piece
	pieces := cutDate(room[:0], text)
	if len(pieces) == 0 {
		return s, false
	}
	s.shortYear = -1
	pieces, hasClock := s.takeClock(pieces)
	numbers, month := pieces[:0], 0
	for _, p := range pieces {
		switch named := monthOf(p.word); {
		case p.digits > 0:
			numbers = append(numbers, p)
		case named > 0 && month == 0:
			month = named
		case !isFiller(p.word):
			return s, false
		}
	}
	if month > 0 {
		return s, s.takeNamedDate(numbers, month, hasClock)
	}
	return s, len(numbers) == 0 && hasClock || s.takeNumericDate(numbers, hasClock)
}

// cutDate appends the pieces of text, or returns nil if it cannot be a date.
func cutDate(pieces []piece, text string) []piece {
	if len(text) > longestCell || !strings.ContainsAny(text, "0123456789") {
		return nil
	}
	var after byte
	for text != "" && len(pieces) < cap(pieces)-6 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case isDigit(r):
			size = len(text) - len(strings.TrimLeftFunc(text, isDigit))
			pieces, after = appendNumber(pieces, text[:size], after), 0
		case strings.ContainsRune("年月日년월일", r):
			after = '-'
		case unicode.IsLetter(r):
			size = len(text) - len(strings.TrimLeftFunc(text, unicode.IsLetter))
			pieces, after = append(pieces, piece{word: strings.ToLower(text[:size]), after: after}), 0
		case unicode.IsSpace(r):
			after = cmp.Or(after, ' ')
		case strings.ContainsRune("-/.,:+", r):
			after = byte(r)
		default:
			return nil
		}
		text = text[size:]
	}
	if text != "" {
		return nil
	}
	return pieces
}

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

// appendNumber cuts compact dates and times, such as 20200301T1405, into their parts.
func appendNumber(pieces []piece, digits string, after byte) []piece {
	whole := func(digits string, after byte) piece {
		value, _ := strconv.Atoi(digits[:min(len(digits), 9)])
		return piece{value: value, digits: len(digits), after: after}
	}
	if len(pieces) == 0 && (len(digits) == 8 || len(digits) == 14) {
		pieces = append(pieces, whole(digits[:4], 0), whole(digits[4:6], '-'), whole(digits[6:8], '-'))
		digits = digits[8:]
	} else if len(pieces) != 4 || pieces[3].word != "t" || len(digits) != 4 && len(digits) != 6 {
		return append(pieces, whole(digits, after))
	}
	for after = ' '; digits != ""; digits, after = digits[2:], ':' {
		pieces = append(pieces, whole(digits[:2], after))
	}
	return pieces
}

// takeClock removes the time of day and its zone from pieces, if they hold a valid one.
func (s *Stamp) takeClock(pieces []piece) (rest []piece, found bool) {
	follows := func(at int, after byte) bool {
		return at < len(pieces) && pieces[at].digits > 0 && pieces[at].after == after
	}
	for start, hour := range pieces {
		// Dots join a time only after a date.
		mark := byte(':')
		if start >= 3 && hour.after == ' ' && follows(start+1, '.') {
			mark = '.'
		}
		if hour.digits == 0 || hour.digits > 2 || !follows(start+1, mark) {
			continue
		}
		minute, second, end := pieces[start+1], 0.0, start+2
		if follows(end, mark) {
			second, end = float64(pieces[end].value), end+1
			if follows(end, '.') || follows(end, ',') {
				second, end = second+float64(pieces[end].value)/math.Pow10(min(pieces[end].digits, 9)), end+1
			}
		}
		if end < len(pieces) && slices.Contains([]string{"am", "pm", "a", "p"}, pieces[end].word) && hour.value <= 12 {
			if hour.value %= 12; pieces[end].word[0] == 'p' {
				hour.value += 12
			}
			end++
		}
		for end < len(pieces) && isZone(pieces[end]) {
			end++
		}
		s.seconds = float64(3600*hour.value+60*minute.value) + second
		if minute.digits != 2 || minute.value >= 60 || second >= 61 || s.seconds > secondsPerDay {
			return pieces, false
		}
		return slices.Delete(pieces, start, end), true
	}
	return pieces, false
}

func isZone(p piece) bool {
	if p.digits > 0 {
		return p.after == '+' || p.after == '-' || p.after == ':'
	}
	return len(p.word) <= len("cest") && monthOf(p.word) == 0
}

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// abbreviates returns the position, from 1, of the name that word starts, or 0.
func abbreviates(word string, names []string) int {
	return 1 + slices.IndexFunc(names, func(name string) bool { return len(word) >= 3 && strings.HasPrefix(name, word) })
}

func monthOf(word string) int { return abbreviates(word, months) }

func isFiller(word string) bool {
	return slices.Contains([]string{"t", "at", "of", "st", "nd", "rd", "th"}, word) || abbreviates(word, weekdays) > 0
}

// takeYear reads two digits as a year from 1969 to 2068.
func (s *Stamp) takeYear(p piece) bool {
	if s.year = p.value; p.digits == 2 {
		s.year = 1969 + (p.value+31)%100
	}
	s.HasDate = true
	return p.digits == 2 || p.digits == 4
}

func (s *Stamp) takeNamedDate(numbers []piece, month int, hasClock bool) bool {
	s.month, s.day = month, 1
	switch {
	case len(numbers) == 2 && numbers[0].digits == 4:
		s.day = numbers[1].value
		return s.takeYear(numbers[0])
	case len(numbers) == 2:
		s.day = numbers[0].value
		return s.takeYear(numbers[1])
	case len(numbers) == 1 && numbers[0].digits == 4:
		return s.takeYear(numbers[0])
	}
	return len(numbers) == 1 && hasClock // a day with no year says nothing
}

func (s *Stamp) takeNumericDate(numbers []piece, hasClock bool) bool {
	if len(numbers) < 2 || len(numbers) > 3 || !slices.Contains([]byte("-/."), numbers[1].after) {
		return false
	}
	mark := numbers[1].after
	switch {
	case len(numbers) == 2 && numbers[0].digits == 4:
		s.month, s.day = numbers[1].value, 1
		return mark != '.' && numbers[1].digits <= 2 && s.takeYear(numbers[0])
	case len(numbers) == 2:
		s.month, s.day = numbers[0].value, 1
		return mark != '.' && numbers[1].digits == 4 && s.takeYear(numbers[1])
	case numbers[2].after != mark:
		return false
	case numbers[0].digits == 4:
		s.month, s.day = numbers[1].value, numbers[2].value
		return s.takeYear(numbers[0])
	}
	s.Open, s.Dotted, s.day, s.month = true, mark == '.', numbers[0].value, numbers[1].value
	if s.Dotted && !hasClock && numbers[1].digits == 2 && numbers[2].digits == 2 {
		s.shortYear = numbers[2].value
	}
	return s.takeYear(numbers[2])
}
