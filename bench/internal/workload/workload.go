// Package workload generates the benchmark's data files from a seed. Rows are
// drawn again for every pass instead of being kept, so memory stays small.
package workload

import (
	"fmt"
	"slices"
	"strings"
)

// Kind says what a workload's rows hold.
type Kind string

// The kinds of workload.
const (
	Dense  Kind = "dense"  // correlated numbers, as CSV
	Mixed  Kind = "mixed"  // such numbers and categoricals, as CSV
	Sparse Kind = "sparse" // rows of unit length, as LIBSVM
)

// The variants of a workload.
const (
	Sorted   = "sorted"   // rows in the order of their labels
	Rare     = "rare"     // 1% positives
	Unscaled = "unscaled" // columns in units from 0.01 to 1,000, and off centre
)

// A Spec determines a data file.
type Spec struct {
	Base    string `json:"base"`
	Variant string `json:"variant,omitempty"`
	Kind    Kind   `json:"kind"`
	Rows    int    `json:"rows"`
	Columns int    `json:"columns"`          // numeric ones
	Levels  []int  `json:"levels,omitempty"` // of each categorical column
	Classes int    `json:"classes"`
	Seed    uint64 `json:"seed"`
}

var bases = []Spec{
	{Base: "tall", Kind: Dense, Rows: 1_000_000, Columns: 28, Classes: 2},
	{Base: "medium", Kind: Dense, Rows: 200_000, Columns: 100, Classes: 2},
	{Base: "wide", Kind: Dense, Rows: 20_000, Columns: 1_000, Classes: 2},
	{Base: "sparse", Kind: Sparse, Rows: 200_000, Columns: 50_000, Classes: 2},
	{Base: "mixed", Kind: Mixed, Rows: 1_000_000, Columns: 10, Levels: []int{3, 5, 12, 50, 1_000}, Classes: 2},
	{Base: "softmax", Kind: Dense, Rows: 60_000, Columns: 100, Classes: 10},
}

// Names lists every workload: each base, and each variant of the first four.
func Names() []string {
	var names []string
	for i, base := range bases {
		names = append(names, base.Base)
		if i < 4 {
			names = append(names, base.Base+"-"+Sorted, base.Base+"-"+Rare, base.Base+"-"+Unscaled)
		}
	}
	return names
}

// minRows keeps a few positives in the smallest rare variant.
const minRows = 1000

// Named returns a workload such as "tall" or "medium-sorted", with its rows multiplied by scale.
func Named(name string, scale float64, seed uint64) (Spec, error) {
	if !slices.Contains(Names(), name) {
		return Spec{}, fmt.Errorf("no workload is named %q; choose from %s", name, strings.Join(Names(), ", "))
	}
	base, variant, _ := strings.Cut(name, "-")
	s := bases[slices.IndexFunc(bases, func(s Spec) bool { return s.Base == base })]
	s.Variant, s.Seed, s.Rows = variant, seed, max(minRows, int(scale*float64(s.Rows)))
	return s, nil
}

// Name returns the name that Named takes.
func (s Spec) Name() string { return strings.TrimSuffix(s.Base+"-"+s.Variant, "-") }

// Shape describes the size of the data.
func (s Spec) Shape() string { return fmt.Sprintf("%d × %d", s.Rows, s.Columns+len(s.Levels)) }

// MatrixBytes returns the size of the matrix: a float64 for each cell of the
// file, or for a sparse one a float64 and a 32-bit index for each entry.
func (s Spec) MatrixBytes() float64 {
	if s.Kind == Sparse {
		return 12 * meanEntries * float64(s.Rows)
	}
	return 8 * float64(s.Rows) * float64(s.Columns+len(s.Levels))
}
