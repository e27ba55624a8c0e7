// Package xlsx reads the table in a sheet of an Excel workbook, as ECMA-376
// describes it. It walks the XML itself, because a library's stream of rows does
// not tell of a damaged sheet, a merged range or a formula without a value.
package xlsx

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/descent/descent/internal/container"
)

// Open finds the table in a file.
func Open(request container.Request) (*container.Table, error) {
	b, err := openBook(request)
	if err != nil {
		return nil, err
	}
	table := &container.Table{}
	var chosen sheet
	if request.Sheet != "" {
		chosen, err = b.findSheet(request.Sheet)
	} else {
		chosen, table.Warnings, err = b.guessSheet()
	}
	if err != nil {
		return nil, err
	}
	table.Sheet = chosen.Name
	table.Write = func(out *container.Writer) error {
		if err := b.writeSheet(out, chosen); err != nil {
			return fmt.Errorf("the sheet %q is damaged: %w", chosen.Name, err)
		}
		return nil
	}
	return table, nil
}

func (b *book) findSheet(wanted string) (sheet, error) {
	var names []string
	for _, s := range b.sheets {
		if names = append(names, s.Name); strings.EqualFold(strings.TrimSpace(s.Name), strings.TrimSpace(wanted)) {
			return s, nil
		}
	}
	if number, err := strconv.Atoi(wanted); err == nil && number >= 1 && number <= len(b.sheets) {
		return b.sheets[number-1], nil
	}
	return sheet{}, fmt.Errorf("%w: ReadOptions.Sheet %q is not one of its sheets, %q", container.ErrRefused, wanted, names)
}

// guessSheet prefers a sheet with a table to one with a few notes.
func (b *book) guessSheet() (chosen sheet, warnings []string, err error) {
	var filled []string
	best := 0
	for _, s := range b.sheets {
		if s.State != "" && s.State != "visible" {
			continue
		}
		rank := b.rankSheet(s)
		if rank > 0 {
			filled = append(filled, s.Name)
		}
		if rank > best {
			chosen, best = s, rank
		}
	}
	if len(filled) == 0 {
		return chosen, nil, fmt.Errorf("%w: no visible sheet has anything in it; name a hidden one with ReadOptions.Sheet", container.ErrRefused)
	}
	if len(filled) > 1 {
		warnings = []string{fmt.Sprintf("read the sheet %q out of %q; choose another with ReadOptions.Sheet", chosen.Name, filled)}
	}
	return chosen, warnings, nil
}

// errEnough ends a walk over a sheet early.
var errEnough = errors.New("enough rows were seen")

// rankSheet is 0 for an empty sheet, and grows to a limit with the rows that have
// several cells. A damaged sheet ranks high, so that another is not read in its place.
func (b *book) rankSheet(s sheet) (rank int) {
	const highest = 6
	seen := 0
	err := b.eachRow(s, func(r *row) error {
		if filled := r.filled(); filled > 0 {
			seen, rank = seen+1, max(rank, 1)+min(filled-1, 1)
		}
		if seen == firstRows || rank == highest {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return highest
	}
	return rank
}
