package load

import (
	"fmt"
	"math"
	"slices"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/matrix"
)

// Domain is the numbers that a target may be. The zero Domain allows any.
type Domain struct {
	Least, Most float64
	// Otherwise says in words what is wrong with any other, and what to do.
	Otherwise string
}

// Check returns an error at the first row whose target is outside the domain.
func (d Domain) Check(rows *matrix.Matrix, target string, table *data.Table, notes *data.Notes) error {
	if d.Least >= d.Most || math.IsInf(d.Least, -1) && math.IsInf(d.Most, 1) {
		return nil
	}
	first := 0
	for _, block := range rows.Blocks() {
		if i := slices.IndexFunc(block.Target, func(y float64) bool { return y < d.Least || y > d.Most }); i >= 0 {
			file, line := table.Position(notes.TableRow(first + i))
			return &data.Error{File: file, Line: line, Column: target,
				Err: fmt.Errorf("%w: the target %v %s", data.ErrValue, block.Target[i], d.Otherwise)}
		}
		first += block.Rows
	}
	return nil
}
