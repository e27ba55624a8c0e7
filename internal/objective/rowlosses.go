package objective

import (
	"slices"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
)

// RowLosses gives the loss of rows whose scores are known. It serves one goroutine.
type RowLosses struct {
	loss       *Loss
	machine    fused.Loss
	z, columns [][]float64
}

// NewRowLosses returns room for tiles of up to so many rows.
func (l *Loss) NewRowLosses(maxRows int) *RowLosses {
	return &RowLosses{l, l.newMachine(maxRows), newLanes(l.Outputs()+len(l.Family.Extra), maxRows), newLanes(l.Lanes(), maxRows)}
}

// Of returns the loss of each row of a tile, valid until the next call. The scores
// are row by row and lack the offset, and extra holds the extra parameters' variables.
func (r *RowLosses) Of(scores, extra []float64, tile matrix.Span) []float64 {
	outputs, z := r.loss.Outputs(), cutLanes(r.z, tile.Len())
	for k, lane := range z[:outputs] {
		for n := range lane {
			lane[n] = scores[n*outputs+k]
		}
		if offset := tile.Block.Offset; offset != nil {
			kernel.Add(lane, lane, offset[tile.Lo:tile.Hi])
		}
	}
	for k, lane := range z[outputs:] {
		clear(lane)
		kernel.Affine(lane, lane, 1, extra[k])
	}
	columns := slices.Clone(cutLanes(r.columns, tile.Len())) // Feed may replace them
	r.loss.Feed(columns, tile)
	return r.machine.Value(z, columns)
}
