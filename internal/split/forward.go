package split

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms"
	"github.com/descent/descent/internal/twin"
)

// Forward holds out only rows that are later than all that it keeps, by a column of
// numbers or dates.
type Forward struct {
	Column    string
	DateOrder string // as in data.Spec
}

// moments returns the rows of each distinct time, from the earliest on.
func (f Forward) moments(table *data.Table, rows []int) (moments [][]int, err error) {
	times, err := f.times(table)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(rows, func(row int) bool { return math.IsNaN(times[row]) }); i >= 0 {
		file, line := table.Position(rows[i])
		return nil, &data.Error{File: file, Line: line, Column: f.Column,
			Err: fmt.Errorf("%w: Validation.Time needs a number or a date in every row", data.ErrValue)}
	}
	rows = slices.Clone(rows)
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	for first, i := 0, 1; i <= len(rows); i++ {
		if i == len(rows) || times[rows[i]] != times[rows[first]] {
			moments, first = append(moments, rows[first:i]), i
		}
	}
	return moments, nil
}

var allCells = twin.Of[data.Table, table.Table]()

func (f Forward) times(t *data.Table) ([]float64, error) {
	times, err := terms.Times(allCells.Inner(t), f.Column, f.DateOrder)
	var placed *fault.Error
	if errors.As(err, &placed) {
		return nil, (*data.Error)(placed)
	}
	return times, err
}

// cutNear returns how many moments to keep, from least to most, for about so many rows.
func cutNear(moments [][]int, rows float64, least, most int) (cut int) {
	for cut < most && (cut < least || rows > float64(len(moments[cut]))/2) {
		rows -= float64(len(moments[cut]))
		cut++
	}
	return cut
}

func inOrder(moments [][]int) []int { return slices.Sorted(slices.Values(slices.Concat(moments...))) }

// HoldOut implements Splitter.
func (f Forward) HoldOut(table *data.Table, rows []int, share float64) (Split, error) {
	moments, err := f.moments(table, rows)
	if err != nil {
		return Split{}, err
	}
	if len(moments) < 2 {
		return Split{}, fmt.Errorf("%w: all rows have the same time in %q, so none can be held out", data.ErrEmpty, f.Column)
	}
	cut := cutNear(moments, (1-share)*float64(len(rows)), 1, len(moments)-1)
	return Split{Kept: inOrder(moments[:cut]), Held: inOrder(moments[cut:])}, nil
}

// Folds implements Splitter. It cuts time into one period more than there are
// folds, and each fold holds out one period and keeps all before it.
func (f Forward) Folds(table *data.Table, rows []int, count int) ([]Split, error) {
	moments, err := f.moments(table, rows)
	if err != nil {
		return nil, err
	}
	if len(moments) <= count {
		return nil, tooFewFor(count, len(moments), "distinct times in "+strconv.Quote(f.Column))
	}
	var splits []Split
	for period, start := 0, 0; period <= count; period++ {
		end := cutNear(moments, float64((period+1)*len(rows))/float64(count+1), start+1, len(moments)-(count-period))
		if period > 0 {
			splits = append(splits, Split{Kept: inOrder(moments[:start]), Held: inOrder(moments[start:end])})
		}
		start = end
	}
	return splits, nil
}

// ByPart implements Splitter. No part can tell which times are the latest.
func (f Forward) ByPart(*data.Table, float64) (func(int) bool, error) {
	return nil, fmt.Errorf("%w: Validation.Time needs all rows in one process's memory; put the latest rows in Validation.Table", data.ErrMemory)
}
