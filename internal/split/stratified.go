package split

import (
	"math/rand/v2"
	"path/filepath"

	"github.com/descent/descent/data"
)

// Stratified draws rows at random, from each class in proportion. A class always
// keeps a row to learn from, so one of a single row is never held out.
type Stratified struct {
	// ClassOf numbers each row's class, and is -1 for a row with no target.
	ClassOf []int
	Seed    uint64
}

// strata returns the rows of each class, in seeded order.
func (s Stratified) strata(rows []int) (strata [][]int) {
	position := map[int]int{}
	for _, row := range rows {
		if _, seen := position[s.ClassOf[row]]; !seen && s.ClassOf[row] >= 0 {
			position[s.ClassOf[row]] = len(position)
		}
	}
	strata = make([][]int, len(position))
	for _, i := range rand.New(rand.NewPCG(s.Seed, 1)).Perm(len(rows)) {
		if at, labelled := position[s.ClassOf[rows[i]]]; labelled {
			strata[at] = append(strata[at], rows[i])
		}
	}
	return strata
}

// HoldOut implements Splitter.
func (s Stratified) HoldOut(table *data.Table, rows []int, share float64) (Split, error) {
	part, owed := make([]int, table.Rows()), 0.5
	for _, stratum := range s.strata(rows) {
		owed += share * float64(len(stratum))
		for _, row := range stratum[:max(0, min(int(owed), len(stratum)-1))] {
			part[row] = 1
			owed--
		}
	}
	return byPart(rows, part, 1), nil
}

// Folds implements Splitter.
func (s Stratified) Folds(table *data.Table, rows []int, count int) ([]Split, error) {
	foldOf, dealt := make([]int, table.Rows()), 0
	for _, stratum := range s.strata(rows) {
		if len(stratum) > 1 {
			for i := range stratum {
				foldOf[stratum[i]] = 1 + dealt%count
				dealt++
			}
		}
	}
	if dealt < count {
		return nil, tooFewFor(count, dealt, "rows")
	}
	return byFold(rows, foldOf, count), nil
}

// ByPart implements Splitter. It draws by a row's place in its file, whatever its class.
func (s Stratified) ByPart(part *data.Table, share float64) (func(int) bool, error) {
	return func(row int) bool {
		file, line := part.Position(row)
		return draw(s.Seed, filepath.Base(file), uint64(line)) < share
	}, nil
}
