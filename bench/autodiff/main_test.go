package main

import (
	"strings"
	"testing"
)

// The run itself checks the paths taken and the gradients against Gorgonia's.
func TestSmallRunReportsEveryTarget(t *testing.T) {
	var out strings.Builder
	if _, err := run(&out, workload{rows: 300, cols: 5, hidden: 4, seed: 1}, 1); err != nil {
		t.Fatal(err)
	}
	for _, target := range new(cases).targets() {
		if !strings.Contains(out.String(), target.name) {
			t.Errorf("%q is missing from:\n%s", target.name, &out)
		}
	}
}
