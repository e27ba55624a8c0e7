package split

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/cluster"
)

// Grouped keeps together the rows that share a value of a column. Those that have
// none form one more group.
type Grouped struct {
	Column string
	Seed   uint64
}

// groups returns the rows of each group, with the groups in seeded order.
func (g Grouped) groups(table *data.Table, rows []int) (groups [][]int, err error) {
	groupOf, err := table.Groups(g.Column)
	if err != nil {
		return nil, err
	}
	position := map[int]int{}
	for _, row := range rows {
		at, seen := position[groupOf[row]]
		if !seen {
			at, groups = len(groups), append(groups, nil)
			position[groupOf[row]] = at
		}
		groups[at] = append(groups[at], row)
	}
	rand.New(rand.NewPCG(g.Seed, 2)).Shuffle(len(groups), func(i, j int) { groups[i], groups[j] = groups[j], groups[i] })
	return groups, nil
}

// HoldOut implements Splitter. It takes each group that brings it nearer to the share.
func (g Grouped) HoldOut(table *data.Table, rows []int, share float64) (Split, error) {
	groups, err := g.groups(table, rows)
	if err != nil {
		return Split{}, err
	}
	if len(groups) < 2 {
		return Split{}, fmt.Errorf("%w: all rows are in one group of %q, so none can be held out", data.ErrEmpty, g.Column)
	}
	var held [][]int
	owed := share * float64(len(rows))
	for _, group := range groups {
		if float64(len(group)) < 2*owed && len(held) < len(groups)-1 {
			held, owed = append(held, group), owed-float64(len(group))
		}
	}
	if held == nil {
		held = append(held, slices.MinFunc(groups, bySize))
	}
	part := make([]int, table.Rows())
	for _, row := range slices.Concat(held...) {
		part[row] = 1
	}
	return byPart(rows, part, 1), nil
}

func bySize(a, b []int) int { return cmp.Compare(len(a), len(b)) }

// Folds implements Splitter. Groups go to the smallest fold, the largest first.
func (g Grouped) Folds(table *data.Table, rows []int, count int) ([]Split, error) {
	groups, err := g.groups(table, rows)
	if err != nil {
		return nil, err
	}
	if len(groups) < count {
		return nil, tooFewFor(count, len(groups), "groups of "+strconv.Quote(g.Column))
	}
	slices.SortStableFunc(groups, bySize)
	foldOf, sizes := make([]int, table.Rows()), make([]int, count)
	for _, group := range slices.Backward(groups) {
		smallest := slices.Index(sizes, slices.Min(sizes))
		sizes[smallest] += len(group)
		for _, row := range group {
			foldOf[row] = 1 + smallest
		}
	}
	return byFold(rows, foldOf, count), nil
}

// ByPart implements Splitter. It holds out about that share of the groups.
func (g Grouped) ByPart(part *data.Table, share float64) (func(int) bool, error) {
	values, err := part.Text(g.Column)
	return func(row int) bool {
		value := values[row]
		if number, err := strconv.ParseFloat(value, 64); err == nil {
			value = strconv.FormatFloat(number, 'g', -1, 64) // 1 and 1.0 are one group
		}
		return draw(g.Seed, value, 0) < share
	}, err
}

// draw maps a text and a number, as if at random, to [0, 1).
func draw(seed uint64, text string, number uint64) float64 {
	hash := cluster.Mix(seed, number)
	for _, c := range []byte(text) {
		hash = cluster.Mix(hash+1, uint64(c))
	}
	return float64(cluster.Mix(hash, 1)>>11) / (1 << 53)
}
