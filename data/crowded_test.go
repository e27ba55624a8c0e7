package data

import (
	"fmt"
	"strings"
	"testing"
)

// Only a tally that would overflow may be skipped, and dropped rows do not fill one.
func TestCrowdedColumnsAreThoseThatOverflow(t *testing.T) {
	const columns, limit = 512, 256
	text := "y,many,full,dropped"
	for i := 4; i < columns; i++ {
		text += fmt.Sprint(",c", i)
	}
	for row := range 4 * limit {
		target, dropped := "a", 0
		if row%3 == 0 {
			target, dropped = "", row
		}
		text += fmt.Sprintf("\n%s,%d,%d,%d%s", target, row, row%limit, dropped, strings.Repeat(",0", columns-4))
	}
	table, p := readText(t, text, ReadOptions{}), NewProfile(Spec{Target: "y"})
	own := must(p.state.admit(table))(t)
	p.state.skipCrowded(table, own, p.state.labelColumns(own), table.hasText())
	same(t, []bool{true, false, false}, []bool{own[1].Detail.Plains.Over, own[2].Detail.Plains.Over, own[3].Detail.Plains.Over})
}
