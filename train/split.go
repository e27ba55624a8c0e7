package train

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/descent/descent/data"
)

// strata returns the rows that have a target, grouped by its value, with the
// rows of each group in seeded order. A numeric target with few repeats
// forms one group.
func strata(table *data.Table, cfg Config) ([][]int, error) {
	target := cfg.Data.Target
	if target == "" && table.Sparse() {
		target = table.Names()[0]
	}
	if target == "" {
		_, err := data.Learn(table, cfg.spec()) // says which flag is missing
		return nil, err
	}
	groups, err := table.Groups(target)
	if err != nil || len(groups) == 0 {
		return nil, cmp.Or(err, data.ErrEmpty)
	}
	count := slices.Max(groups) + 1
	numeric := cfg.spec().TargetKind == data.TargetNumber
	if !numeric && count > len(groups)/4 {
		// Of this schema, only the kind of the target is used.
		schema, err := data.Learn(table, cfg.spec())
		if err != nil {
			return nil, err
		}
		numeric = len(schema.Classes) == 0
	}
	rows := make([][]int, max(1, count))
	for _, row := range rand.New(rand.NewPCG(cfg.Seed, 1)).Perm(len(groups)) {
		if group := groups[row]; group >= 0 && numeric {
			rows[0] = append(rows[0], row)
		} else if group >= 0 {
			rows[group] = append(rows[group], row)
		}
	}
	return rows, nil
}

// holdOut splits the rows for validation. Every class keeps a training row.
func holdOut(table *data.Table, cfg Config) (kept, held []int, err error) {
	groups, err := strata(table, cfg)
	if err != nil {
		return nil, nil, err
	}
	part, owed := make([]int, table.Rows()), 0.5
	for _, rows := range groups {
		owed += cfg.Validation.Fraction * float64(len(rows))
		for _, row := range rows[:max(0, min(int(owed), len(rows)-1))] {
			part[row] = 1
			owed--
		}
	}
	if kept, held = partition(part, 1); len(held) == 0 {
		return nil, nil, fmt.Errorf("%w: %v of %d rows leaves none for validation", data.ErrEmpty, cfg.Validation.Fraction, table.Rows())
	}
	return kept, held, nil
}

// assignFolds numbers each row's fold from 1. A row that is alone in its class,
// or has no target, gets 0 and is never held out.
func assignFolds(table *data.Table, cfg Config, folds int) ([]int, error) {
	groups, err := strata(table, cfg)
	if err != nil {
		return nil, err
	}
	part, dealt := make([]int, table.Rows()), 0
	for _, rows := range groups {
		for i := 0; i < len(rows) && len(rows) > 1; i++ {
			part[rows[i]] = 1 + dealt%folds
			dealt++
		}
	}
	if dealt < folds {
		return nil, fmt.Errorf("%w: %d rows cannot make %d folds (--folds)", data.ErrEmpty, dealt, folds)
	}
	return part, nil
}

func partition(part []int, chosen int) (others, rows []int) {
	for row, p := range part {
		if p == chosen {
			rows = append(rows, row)
		} else {
			others = append(others, row)
		}
	}
	return others, rows
}
