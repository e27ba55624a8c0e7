package terms

import (
	"math"

	"github.com/descent/descent/internal/read/table"
)

// skipCrowded gives up the tallies that a table's first rows are sure to
// overflow. Filling them to find that out takes a tenth of a second, which every
// shard would pay however small it is.
func (s *profileState) skipCrowded(t *table.Table, own []*columnProfile, labels *labelColumns, hasText []bool) {
	counters := make([]distinctBound, len(own))
	open := 0
	for i, column := range own {
		if plan := s.plan(column, hasText[i], partOfTable); !plan.skip && plan.plainLimit > 0 && plan.plainLimit < t.Rows {
			counters[i], open = distinctBound{limit: plan.plainLimit, seen: make([]uint64, plan.plainLimit/8)}, open+1
		}
	}
	for _, c := range t.Chunks {
		times, _, err := labels.sift(c)
		if err != nil || open == 0 {
			return
		}
		for column := range counters {
			if counter := &counters[column]; counter.seen != nil && counter.settles(c, column, times) {
				if counter.distinct > counter.limit {
					own[column].Detail.Plains = tally[spelled]{Over: true}
				}
				counter.seen, open = nil, open-1
			}
		}
	}
}

// distinctBound is a lower bound on the distinct plain numbers of a column.
type distinctBound struct {
	seen                  []uint64 // a bit for each hash
	limit, rows, distinct int
}

// settles takes in a chunk, and reports whether looking further is pointless.
func (b *distinctBound) settles(c *table.Chunk, column int, times []int) bool {
	for row := 0; row < c.Rows && b.distinct <= b.limit; row++ {
		cell := c.Cells[row*c.Width+column]
		if math.IsNaN(cell) || times != nil && times[row] == 0 {
			continue
		}
		hash := mix(math.Float64bits(cell))
		if word, bit := &b.seen[(hash>>32)*uint64(len(b.seen))>>32], uint64(1)<<(hash&63); *word&bit == 0 {
			*word |= bit
			b.distinct++
		}
	}
	b.rows += c.Rows
	return b.distinct > b.limit || b.rows > 2*b.limit
}
