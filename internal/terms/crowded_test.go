package terms

import (
	"fmt"
	"strings"
	"testing"

	"github.com/descent/descent/internal/read"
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
	cells, err := read.Stream(t.Context(), "", strings.NewReader(text), read.Options{})
	if err != nil {
		t.Fatal(err)
	}
	p := NewProfile(Spec{Target: "y"})
	own, err := p.state.admit(cells)
	if err != nil {
		t.Fatal(err)
	}
	p.state.skipCrowded(cells, own, p.state.labelColumns(own), columnsWithText(cells))
	for i, want := range []bool{true, false, false} {
		if column := own[i+1]; column.Detail.Plains.Over != want {
			t.Errorf("column %s: crowded is %v, want %v", column.Name, !want, want)
		}
	}
}
