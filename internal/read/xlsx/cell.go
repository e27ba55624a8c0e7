package xlsx

import (
	"encoding/xml"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/descent/descent/internal/number"
)

// The size of a sheet.
const mostRows, mostColumns = 1 << 20, 1 << 14

type cell struct {
	text    string
	isText  bool // rather than a number, a date or a truth value
	formula bool
	// uncomputed marks a formula whose result the file does not hold.
	uncomputed bool
}

func (c cell) isEmpty() bool { return c.text == "" && !c.uncomputed }

type row struct {
	number int    // from 1
	cells  []cell // from column A
}

func (r *row) filled() (count int) {
	for _, c := range r.cells {
		if !c.isEmpty() {
			count++
		}
	}
	return count
}

// at returns the cell of a column, lengthening the row to it.
func (r *row) at(column int) *cell {
	for len(r.cells) <= column {
		r.cells = append(r.cells, cell{})
	}
	return &r.cells[column]
}

// parseReference reads a cell's name, such as "B7". Columns count from 0.
func parseReference(name string) (column, row int, err error) {
	digits := strings.TrimLeftFunc(name, func(r rune) bool { return r|0x20 >= 'a' && r|0x20 <= 'z' })
	for _, letter := range name[:min(len(name)-len(digits), 4)] {
		column = 26*column + int(letter|0x20-'a') + 1
	}
	if row, err = strconv.Atoi(digits); err != nil || column < 1 || column > mostColumns || row < 1 {
		return 0, 0, fmt.Errorf("%q is not the name of a cell", name)
	}
	return column - 1, row, nil
}

func reference(column, row int) string {
	name := strconv.Itoa(row)
	for column++; column > 0; column = (column - 1) / 26 {
		name = string(rune('A'+(column-1)%26)) + name
	}
	return name
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// eachRow visits the rows that a sheet stores. The visitor may keep them.
func (b *book) eachRow(s sheet, visit func(*row) error) error {
	last := &row{}
	return b.eachElement(s.part, "row", func(d *xml.Decoder, start xml.StartElement) error {
		if strings.Contains(start.Name.Space, "drawing") {
			return nil // the anchor of a button or a picture
		}
		r := &row{number: last.number + 1, cells: make([]cell, 0, len(last.cells))}
		if text := attribute(start, "r"); text != "" {
			r.number, _ = strconv.Atoi(text)
		}
		if r.number <= last.number || r.number > last.number+mostRows {
			return fmt.Errorf("the row after row %d is out of order", last.number)
		}
		if err := b.readRow(d, r); err != nil {
			return fmt.Errorf("row %d: %w", r.number, err)
		}
		last = r
		return visit(r)
	})
}

// eachChild visits the elements directly within the current one. The visitor must read each to its end.
func eachChild(d *xml.Decoder, visit func(xml.StartElement) error) error {
	for {
		token, err := d.Token()
		switch t := token.(type) {
		case xml.StartElement:
			err = visit(t)
		case xml.EndElement:
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (b *book) readRow(d *xml.Decoder, r *row) error {
	column := -1
	return eachChild(d, func(start xml.StartElement) (err error) {
		if start.Name.Local != "c" {
			return d.Skip()
		}
		column++
		if name := attribute(start, "r"); name != "" {
			if column, _, err = parseReference(name); err != nil {
				return err
			}
		}
		c, err := b.readCell(d, start)
		if !c.isEmpty() {
			*r.at(column) = c
		}
		return err
	})
}

func (b *book) readCell(d *xml.Decoder, start xml.StartElement) (c cell, err error) {
	stored := false
	err = eachChild(d, func(child xml.StartElement) (err error) {
		switch child.Name.Local {
		case "v":
			c.text, err = plainText(d)
		case "is":
			c.text, err = richText(d)
		default:
			c.formula = c.formula || child.Name.Local == "f"
			return d.Skip()
		}
		stored = true
		return err
	})
	kind := attribute(start, "t")
	if err != nil || c.text == "" {
		// Only a formula of the type "str" can have empty text as its result.
		c.uncomputed = c.formula && (!stored || kind != "str")
		return c, err
	}
	switch kind {
	case "s":
		at, err := strconv.Atoi(strings.TrimSpace(c.text))
		if err != nil || at < 0 || at >= len(b.strings) {
			return c, fmt.Errorf("a cell refers to the text %q, but the workbook has %d", c.text, len(b.strings))
		}
		c.text, c.isText = b.strings[at], true
	case "str":
		c.text, c.isText = unescape(c.text), true
	case "inlineStr", "e":
		c.isText = true
	case "b":
		c.text = strings.ToUpper(strconv.FormatBool(c.text == "1" || c.text == "true"))
	case "d":
		c.text = strings.TrimSuffix(strings.TrimSuffix(strings.Replace(c.text, "T", " ", 1), "Z"), " 00:00:00")
	default:
		style, _ := strconv.Atoi(attribute(start, "s"))
		c.text = b.spellNumber(c.text, style >= 0 && style < len(b.isDate) && b.isDate[style])
	}
	return c, nil
}

// plainText reads the text of the current element, to its end.
func plainText(d *xml.Decoder) (text string, err error) {
	for err == nil {
		var token xml.Token
		token, err = d.Token()
		switch t := token.(type) {
		case xml.CharData:
			text += string(t)
		case xml.StartElement:
			err = d.Skip()
		case xml.EndElement:
			return text, nil
		}
	}
	return "", err
}

// richText joins the runs of a string, and leaves out its guide to pronunciation.
func richText(d *xml.Decoder) (string, error) {
	var text strings.Builder
	readText := func(child xml.StartElement) error {
		if child.Name.Local != "t" {
			return d.Skip()
		}
		part, err := plainText(d)
		text.WriteString(unescape(part))
		return err
	}
	err := eachChild(d, func(child xml.StartElement) error {
		if child.Name.Local == "r" {
			return eachChild(d, readText)
		}
		return readText(child)
	})
	return text.String(), err
}

var escapes = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`) })

// unescape restores the characters that XML cannot hold, which are stored as _x000D_.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapes().ReplaceAllStringFunc(text, func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16)
		return string(rune(code))
	})
}

func (b *book) spellNumber(stored string, isDate bool) string {
	const lastDay = 2958465 // of the year 9999
	if !isDate && !strings.ContainsAny(stored, ".eE") {
		return stored
	}
	value, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil:
		return stored
	case isDate && value >= 0 && value < lastDay+1:
		return b.spellDate(value)
	}
	// Excel stores 5.1 as 5.0999999999999996, which as a level would not match.
	return number.Typed.Format(value)
}

func (b *book) spellDate(days float64) string {
	const day = 24 * 3600
	seconds, epoch := int64(math.Round(days*day)), time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	switch {
	case b.from1904:
		epoch = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	case days < 60: // before the 29 February 1900 that spreadsheets count
		epoch = epoch.AddDate(0, 0, 1)
	}
	instant := time.Unix(epoch.Unix()+seconds, 0).UTC()
	if seconds >= day {
		return strings.TrimSuffix(instant.Format(time.DateTime), " 00:00:00")
	}
	clock := instant.Format(time.TimeOnly)
	return b.Spelling(clock, strings.TrimSuffix("1900-01-00 "+clock, " 00:00:00"))
}

// notPlaceholders matches the literal parts of a format code, and the fractions of a second.
var notPlaceholders = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|\b[.,]0+|standard`) })

// isDateCode tells "yyyy-mm-dd" from "0.00", and from "0.0 mm".
func isDateCode(code string) bool {
	code, _, _ = strings.Cut(notPlaceholders().ReplaceAllString(strings.ToLower(code), ""), ";")
	return strings.ContainsAny(code, "ymdhs") && !strings.ContainsAny(code, "0#?")
}

// isBuiltInDate knows the formats that have only a number, with those for East Asia and Thailand.
func isBuiltInDate(id int) bool {
	return id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 45 && id <= 47 || id >= 50 && id <= 58 || id >= 71 && id <= 81
}
