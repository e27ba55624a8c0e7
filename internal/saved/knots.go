package saved

import (
	"errors"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
)

// Locate returns the last of two or more rising knots that a value has reached,
// short of the final one, and the share of the way from it to the next.
func Locate(knots []float64, value float64) (knot int, share float64) {
	for span := len(knots) - 1; span > 1; {
		half := span / 2
		if knots[knot+half] <= value {
			knot += half
		}
		span -= half
	}
	return knot, min(max((value-knots[knot])/(knots[knot+1]-knots[knot]), 0), 1)
}

// inputs returns the number of rows of the first layer's weights.
func (n *Network) inputs(layout matrix.Layout) (int, error) {
	if len(n.Knots) != 0 && len(n.Knots) != layout.Dense {
		return 0, errors.New("its knots do not fit its numeric columns")
	}
	rows := layout.Cols
	for _, knots := range n.Knots {
		if len(knots) == 1 || !slices.IsSorted(knots) || len(slices.Compact(slices.Clone(knots))) < len(knots) {
			return 0, errors.New("a column's knots do not rise")
		}
		rows += max(len(knots)-1, 0)
	}
	return rows, nil
}

// mulKnots sets z to the product of row i with the first layer's weights.
func (n *Network) mulKnots(z []float64, layout matrix.Layout, b *matrix.Block, i int) {
	weights, units := n.Layers[0].Weights, len(z)
	clear(z)
	added := 0 // rows of weights beyond one a column, so far
	layout.Entries(b, i, func(column int, value float64) {
		rows := weights[(column+added)*units:]
		if column >= len(n.Knots) || len(n.Knots[column]) == 0 {
			kernel.Axpy(z, value, rows)
			return
		}
		knot, share := Locate(n.Knots[column], value)
		kernel.Axpy(z, 1-share, rows[knot*units:])
		kernel.Axpy(z, share, rows[(knot+1)*units:])
		added += len(n.Knots[column]) - 1
	})
}
