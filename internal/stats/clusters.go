package stats

import (
	"fmt"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/linalg"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/slab"
)

func errorf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrNoCovariance, fmt.Sprintf(format, args...))
}

// clusterProducts returns Σ g·gᵀ over the total weight, where g is the gradient of
// the weighted loss of all rows in a cluster, and the number of clusters.
func (fit Fit) clusterProducts(union func([]uint64) ([]uint64, error)) (products []float64, count int, err error) {
	const mostValues = 1 << 24 // more clusters than this holds take several passes
	f, size := fit.f, len(fit.x)
	seen := map[uint64]int{}
	var keys []uint64
	err = matrix.NewWalk(f.Data.Source, 1).Part(0, 0, 1, func(span matrix.Span) {
		for _, key := range span.Block.Cluster[span.Lo:span.Hi] {
			if _, ok := seen[key]; !ok {
				seen[key], keys = 0, append(keys, key)
			}
		}
	})
	if err == nil {
		keys, err = union(keys)
	}
	if err != nil {
		return nil, 0, err
	}
	if len(keys) < 2 {
		return nil, 0, errorf("all rows are in one cluster")
	}
	products = make([]float64, size*size)
	var buffer []float64
	for batch := range slices.Chunk(keys, max(1, mostValues/size)) {
		clear(seen)
		for at, key := range batch {
			seen[key] = at
		}
		gradients := slab.Zeroed(&buffer, len(batch)*size)
		if err := fit.addClusterGradients(gradients, seen); err != nil {
			return nil, 0, err
		}
		rows := slices.Collect(slices.Chunk(gradients, size))
		linalg.Gram(products, size, rows, slices.Repeat([]float64{1 / f.Totals.Weight}, len(rows)), linalg.GramOptions{Threads: f.Data.Threads})
	}
	for i := range size {
		for j := range i {
			products[i*size+j] = products[j*size+i]
		}
	}
	return products, len(keys), nil
}

// addClusterGradients adds each row's gradient to its cluster's, if that has a position.
func (fit Fit) addClusterGradients(gradients []float64, position map[uint64]int) error {
	shape, layout := fit.f.Shape, fit.f.Data.Source.Layout()
	size, outputs, biases, extras := shape.Size(), shape.Outputs(), shape.Biases(), shape.Extras()
	slopes := make([]float64, outputs+shape.Extra)
	err := fit.f.RowGradients(fit.x, func(tile matrix.Span, lanes []float64) {
		for n, key := range tile.Block.Cluster[tile.Lo:tile.Hi] {
			at, wanted := position[key]
			if !wanted {
				continue
			}
			for k := range slopes {
				slopes[k] = lanes[k*tile.Len()+n]
			}
			g := gradients[at*size : (at+1)*size]
			layout.Entries(tile.Block, tile.Lo+n, func(column int, value float64) {
				for k, slope := range slopes[:outputs] {
					g[column*outputs+k] += value * slope
				}
			})
			kernel.Add(biases.Of(g), biases.Of(g), slopes[:biases.Len()])
			kernel.Add(extras.Of(g), extras.Of(g), slopes[outputs:])
		}
	})
	if err != nil {
		return err
	}
	return fit.f.Data.Reduce(gradients)
}
