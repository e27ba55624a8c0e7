package main

import (
	"strings"
	"testing"
)

// The convnet is left out, since the tape machine takes seconds for one step.
func TestSmallRun(t *testing.T) {
	var out strings.Builder
	b := benchmark{sections: "dense,sparse", rows: 256, sparseRows: 128, sparseCols: 2000, epochs: 1}
	if err := b.run(&out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"descent", "four times the entries", "four times the columns"} {
		if !strings.Contains(out.String(), want) || strings.Contains(out.String(), "NaN") {
			t.Errorf("%q is missing, or a figure is NaN, in:\n%s", want, &out)
		}
	}
}
