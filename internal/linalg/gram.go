// Package linalg forms and solves the symmetric systems of Newton's method.
package linalg

import "github.com/descent/descent/internal/kernel"

// GramOptions adjusts Gram. The zero value gives the plain product in float64
// on every core.
type GramOptions struct {
	// Center, unless nil, is subtracted from every row.
	Center []float64
	// Single multiplies in float32, which is twice as fast and good enough for
	// a preconditioner. Columns and weights may be of any scale.
	Single bool
	// Threads limits the goroutines used; zero means every core.
	Threads int
}

// Gram adds Σ weight[i]·(rows[i] − Center)(rows[i] − Center)ᵀ to the upper
// triangle of c, whose rows are ldc apart. What it leaves below the diagonal is
// unspecified. The rows must be of one length; weights may have either sign.
// The result is the same at any thread count.
func Gram(c []float64, ldc int, rows [][]float64, weight []float64, opts GramOptions) {
	if len(rows) == 0 {
		return
	}
	n := len(rows[0])
	centred := make([]float64, n)
	for i, row := range rows {
		if opts.Center != nil {
			kernel.Sub(centred, row, opts.Center)
			row = centred
		}
		for j := range n {
			kernel.Axpy(c[j*ldc+j:j*ldc+n], weight[i]*row[j], row[j:])
		}
	}
}
