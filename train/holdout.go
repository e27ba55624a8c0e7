package train

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/load"
	"github.com/descent/descent/internal/split"
)

// rowSets are the rows to learn from, and those from which nothing is learned.
type rowSets struct {
	training *load.Rows
	heldOut  *load.Rows // nil if there are none
}

// holdOut sets aside the rows that Config.Validation asks for.
func (r *run) holdOut(rows *load.Rows) (rowSets, error) {
	switch v := r.cfg.Validation; {
	case v.Table != nil:
		return rowSets{rows, load.Table(v.Table)}, nil
	case v.Fraction > 0:
		return r.holdOutShare(rows, v.Fraction)
	}
	return rowSets{training: rows}, nil
}

func (r *run) holdOutShare(rows *load.Rows, share float64) (sets rowSets, err error) {
	table := rows.Whole()
	if table == nil {
		return r.holdOutByPart(rows, share)
	}
	d, err := r.newDivision(table)
	if err != nil {
		return sets, err
	}
	s, err := d.splitter.HoldOut(table, d.rows, share)
	if err != nil {
		return sets, err
	}
	if s = r.scorable(d, s); len(s.Held) == 0 {
		return sets, fmt.Errorf("%w: %v of %d rows leaves none for validation", data.ErrEmpty, share, table.Rows())
	}
	// The unusable rows go with the training rows, whose schema accounts for them.
	kept := slices.Concat(s.Kept, complement(d.rows, table.Rows()))
	slices.Sort(kept)
	return rowSets{rows.Select(kept), rows.Select(s.Held)}, nil
}

// holdOutByPart serves rows that are on disk or shared among processes.
func (r *run) holdOutByPart(rows *load.Rows, share float64) (sets rowSets, err error) {
	splitter := r.cfg.splitter(nil)
	choose := func(wanted bool) func(*data.Table) ([]int, error) {
		return func(part *data.Table) (chosen []int, err error) {
			held, err := splitter.ByPart(part, share)
			for row := 0; err == nil && row < part.Rows(); row++ {
				if held(row) == wanted {
					chosen = append(chosen, row)
				}
			}
			return chosen, err
		}
	}
	if sets.training, err = rows.Filter(choose(false)); err == nil {
		sets.heldOut, err = rows.Filter(choose(true))
	}
	return sets, err
}

// folds returns the splits of a cross-validation.
func (r *run) folds(table *data.Table, count int) ([]split.Split, error) {
	d, err := r.newDivision(table)
	if err != nil {
		return nil, err
	}
	splits, err := d.splitter.Folds(table, d.rows, count)
	for i := range splits {
		splits[i] = r.scorable(d, splits[i])
	}
	sizes := map[int]int{}
	for _, row := range d.rows {
		sizes[d.classOf[row]]++
	}
	for class, size := range sizes {
		if size == 1 && class >= 0 {
			r.warnOfUnscoredClass()
		}
	}
	return slices.DeleteFunc(splits, func(s split.Split) bool { return len(s.Held) == 0 }), err
}

func (r *run) scorable(d division, s split.Split) split.Split {
	scorable := s.Scorable(d.classOf)
	if len(scorable.Held) < len(s.Held) {
		r.warnOfUnscoredClass()
	}
	return scorable
}

func (r *run) warnOfUnscoredClass() {
	r.warn("the rows of a class are not scored where no other row of it is left to learn from, " +
		"as with a class of one row, so the held-out loss is too low")
}

// division is a table made ready for splitting.
type division struct {
	splitter split.Splitter
	rows     []int // to divide
	classOf  []int // 0 for a numeric target, and -1 for none
	strata   []int // the same, for the groups within which rows are drawn
}

func (r *run) newDivision(table *data.Table) (d division, err error) {
	spec := r.cfg.spec()
	if d, err = divisionByTarget(table, spec); err != nil {
		return d, err
	}
	if d.rows, err = table.UsableRows(spec); err != nil {
		return d, err
	}
	d.splitter = r.cfg.splitter(d.strata)
	if r.saver.splitAllRows() {
		d.rows = complement(nil, table.Rows())
	}
	return d, nil
}

func (c Config) splitter(strata []int) split.Splitter {
	switch {
	case c.Validation.Group != "":
		return split.Grouped{Column: c.Validation.Group, Seed: c.Seed}
	case c.Validation.Time != "":
		return split.Forward{Column: c.Validation.Time, DateOrder: c.Data.DateOrder}
	}
	return split.Stratified{ClassOf: strata, Seed: c.Seed}
}

// divisionByTarget fills in a division's classes and strata.
func divisionByTarget(table *data.Table, spec data.Spec) (d division, err error) {
	target := spec.Target
	if target == "" && table.Sparse() {
		target = table.Names()[0]
	}
	if target == "" {
		_, err := data.Learn(table, spec) // says which option is missing
		return d, err
	}
	classOf, err := table.Groups(target)
	if err != nil || len(classOf) == 0 {
		return d, cmp.Or(err, data.ErrEmpty)
	}
	numeric := spec.TargetKind == data.TargetNumber
	if spec.TargetKind != data.TargetClasses && !numeric && slices.Max(classOf) >= 2 {
		// Of this schema, only the kind of the target is used.
		schema, err := data.Learn(table, spec)
		if err != nil {
			return d, err
		}
		numeric = len(schema.Classes) == 0
	}
	oneClass := make([]int, len(classOf))
	for row, class := range classOf {
		oneClass[row] = min(class, 0)
	}
	d.classOf, d.strata = classOf, classOf
	if numeric {
		d.classOf = oneClass
	}
	// A number that may as well be classes, having few values, is drawn as they are.
	if spec.TargetKind == data.TargetNumber || numeric && slices.Max(classOf) >= len(classOf)/4 {
		d.strata = oneClass
	}
	return d, nil
}

// complement returns the rows below count that are not among the rising rows.
func complement(rows []int, count int) (others []int) {
	for row := range count {
		if len(rows) > 0 && rows[0] == row {
			rows = rows[1:]
		} else {
			others = append(others, row)
		}
	}
	return others
}
