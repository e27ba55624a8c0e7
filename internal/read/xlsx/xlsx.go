// Package xlsx reads the table in a sheet of an Excel workbook.
package xlsx

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/descent/descent/internal/container"
)

// Open finds the table in a file.
func Open(request container.Request) (*container.Table, error) {
	if err := checkArchive(request); err != nil {
		return nil, err
	}
	const inMemory = 256 << 20 // a larger sheet is unpacked to a temporary file
	book, err := excelize.OpenReader(io.NewSectionReader(request.File, 0, request.Size),
		excelize.Options{UnzipSizeLimit: request.MaxBytes, UnzipXMLSizeLimit: min(inMemory, request.MaxBytes)})
	if err != nil {
		return nil, err
	}
	simplifyFormats(book)
	table := &container.Table{}
	if request.Sheet != "" {
		table.Sheet, err = findSheet(book.GetSheetList(), request.Sheet)
	} else {
		table.Sheet, table.Warnings, err = guessSheet(book)
	}
	if err != nil {
		return nil, errors.Join(err, book.Close())
	}
	table.Write = func(out *container.Writer) error {
		defer book.Close()
		return writeSheet(out, book, table.Sheet)
	}
	return table, nil
}

// checkArchive goes by the declared sizes, beyond which no member can be read.
func checkArchive(request container.Request) error {
	archive, err := zip.NewReader(request.File, request.Size)
	if err != nil {
		return err
	}
	room := uint64(request.MaxBytes)
	for _, member := range archive.File {
		if member.UncompressedSize64 > room {
			return container.ErrTooLarge
		}
		room -= member.UncompressedSize64
	}
	if !slices.ContainsFunc(archive.File, func(member *zip.File) bool { return strings.HasSuffix(strings.ToLower(member.Name), "workbook.xml") }) {
		return fmt.Errorf("%w: it is a zip archive but not an xlsx workbook; unpack it, or save it as xlsx or CSV", container.ErrRefused)
	}
	return nil
}

func findSheet(sheets []string, wanted string) (string, error) {
	for _, sheet := range sheets {
		if strings.EqualFold(strings.TrimSpace(sheet), strings.TrimSpace(wanted)) {
			return sheet, nil
		}
	}
	if number, err := strconv.Atoi(wanted); err == nil && number >= 1 && number <= len(sheets) {
		return sheets[number-1], nil
	}
	return "", fmt.Errorf("%w: ReadOptions.Sheet %q is not one of its sheets, %q", container.ErrRefused, wanted, sheets)
}

// guessSheet prefers a sheet with a table to one with a few notes.
func guessSheet(book *excelize.File) (sheet string, warnings []string, err error) {
	var filled []string
	best := 0
	for _, name := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(name); !visible {
			continue
		}
		rank := rankSheet(book, name)
		if rank > 0 {
			filled = append(filled, name)
		}
		if rank > best {
			sheet, best = name, rank
		}
	}
	if len(filled) == 0 {
		return "", nil, fmt.Errorf("%w: no visible sheet has anything in it; name a hidden one with ReadOptions.Sheet", container.ErrRefused)
	}
	if len(filled) > 1 {
		warnings = []string{fmt.Sprintf("read the sheet %q out of %q; choose another with ReadOptions.Sheet", sheet, filled)}
	}
	return sheet, warnings, nil
}

// rankSheet is 0 for an empty sheet, and grows to a limit with the rows that
// have several cells.
func rankSheet(book *excelize.File, sheet string) (rank int) {
	const enough = 6
	rows, err := book.Rows(sheet)
	if err != nil {
		return 0
	}
	defer rows.Close()
	for seen := 0; seen < firstRows && rank < enough && rows.Next(); {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return max(rank, 1) // reading it reports the error
		}
		if cells = slices.DeleteFunc(cells, func(cell string) bool { return cell == "" }); len(cells) > 0 {
			seen, rank = seen+1, max(rank, 1)+min(len(cells)-1, 1)
		}
	}
	return rank
}
