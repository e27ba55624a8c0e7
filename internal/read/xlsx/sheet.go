package xlsx

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/descent/descent/internal/container"
	"github.com/descent/descent/internal/number"
)

// firstRows is how many rows show the width of a sheet's table.
const firstRows = 200

// writeSheet pads each row to the table's width, since a sheet leaves out the
// empty cells at the end of a row.
func writeSheet(out *container.Writer, book *excelize.File, sheet string) error {
	var held [][]string
	width, filled := 0, 0
	flush := func() error {
		for _, row := range held {
			if len(row) > 0 {
				row = append(row, make([]string, max(0, width-len(row)))...)
			}
			if err := out.Row(row); err != nil {
				return err
			}
		}
		held = held[:0]
		return nil
	}
	err := eachRow(book, sheet, func(row []string) error {
		if held = append(held, row); filled >= firstRows {
			return flush()
		}
		width, filled = max(width, len(row)), filled+min(len(row), 1)
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}

// eachRow walks a sheet twice over: stored values have every digit, but only
// displayed ones tell a date or a truth value from a number.
func eachRow(book *excelize.File, sheet string, visit func([]string) error) error {
	stored, err := book.Rows(sheet)
	if err != nil {
		return err
	}
	defer stored.Close()
	displayed, err := book.Rows(sheet)
	if err != nil {
		return err
	}
	defer displayed.Close()
	for stored.Next() && displayed.Next() {
		row, storedErr := stored.Columns(excelize.Options{RawCellValue: true})
		shown, shownErr := displayed.Columns(excelize.Options{})
		if err := errors.Join(storedErr, shownErr); err != nil {
			return err
		}
		for i := range min(len(row), len(shown)) {
			row[i] = cellText(row[i], shown[i])
		}
		if err := visit(row); err != nil {
			return err
		}
	}
	return stored.Error()
}

func cellText(stored, shown string) string {
	if stored == shown {
		return stored
	}
	if shown == "TRUE" || shown == "FALSE" || strings.Contains(shown, ":") {
		return strings.TrimSuffix(shown, " 00:00:00")
	}
	// Excel stores 5.1 as 5.0999999999999996, which as a level would not match.
	if value, err := strconv.ParseFloat(stored, 64); err == nil && strings.ContainsAny(stored, ".eE") {
		return number.Typed.Format(value)
	}
	return stored
}

// simplifyFormats leaves the workbook with two number formats: the general one,
// and one for dates and times.
func simplifyFormats(book *excelize.File) {
	dateCode := "yyyy-mm-dd hh:mm:ss"
	style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &dateCode})
	if err != nil || book.Styles == nil || book.Styles.CellXfs == nil || book.Styles.NumFmts == nil {
		return
	}
	formats := book.Styles.CellXfs.Xf
	general, date := 0, formats[style].NumFmtID
	custom := map[int]string{}
	for _, format := range book.Styles.NumFmts.NumFmt {
		custom[format.NumFmtID] = format.FormatCode
	}
	for i := range formats {
		if id := formats[i].NumFmtID; id != nil && isDateFormat(*id, custom) {
			formats[i].NumFmtID = date
		} else {
			formats[i].NumFmtID = &general
		}
	}
}

// literals matches the parts of a format code that are not placeholders.
var literals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

func isDateFormat(id int, custom map[int]string) bool {
	if code, ok := custom[id]; ok {
		return strings.ContainsAny(strings.ToLower(literals.ReplaceAllString(code, "")), "ymdhs")
	}
	// The built-in formats of ECMA-376, with those for East Asia.
	return id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 45 && id <= 47 || id >= 50 && id <= 58
}
