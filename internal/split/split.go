// Package split chooses the rows to hold out of a fit: at random within classes,
// by whole groups, or forward in time.
package split

import (
	"fmt"
	"slices"

	"github.com/descent/descent/data"
)

// Split divides the rows of a table, each part in rising order.
type Split struct {
	Kept, Held []int
}

// Splitter divides the given rows of a table. Any others are in neither part.
type Splitter interface {
	// HoldOut holds out about a share of the rows.
	HoldOut(table *data.Table, rows []int, share float64) (Split, error)
	// Folds returns so many splits, of which no two hold out the same row.
	Folds(table *data.Table, rows []int, count int) ([]Split, error)
	// ByPart returns a test of whether to hold out a row, which gives the same
	// answer whichever other rows are in the table with it.
	ByPart(part *data.Table, share float64) (held func(row int) bool, err error)
}

// byPart makes a split of the rows whose part is the chosen one, and the rest.
func byPart(rows, partOf []int, chosen int) (s Split) {
	for _, row := range rows {
		if partOf[row] == chosen {
			s.Held = append(s.Held, row)
		} else {
			s.Kept = append(s.Kept, row)
		}
	}
	return s
}

// byFold makes the splits of folds that are numbered from 1.
func byFold(rows, foldOf []int, count int) []Split {
	splits := make([]Split, count)
	for fold := range splits {
		splits[fold] = byPart(rows, foldOf, fold+1)
	}
	return splits
}

func tooFewFor(folds, have int, what string) error {
	return fmt.Errorf("%w: %d %s cannot make %d folds (PenaltySearch.Folds)", data.ErrEmpty, have, what, folds)
}

// Scorable returns the split without the held rows whose class no kept row has,
// which a model could not predict.
func (s Split) Scorable(classOf []int) Split {
	known := map[int]bool{}
	for _, row := range s.Kept {
		known[classOf[row]] = true
	}
	s.Held = slices.DeleteFunc(slices.Clone(s.Held), func(row int) bool { return !known[classOf[row]] })
	return s
}
