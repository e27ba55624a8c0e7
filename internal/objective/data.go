// Package objective turns a model and a design matrix into the function that
// is minimized: the weighted mean loss plus a quadratic penalty.
package objective

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
)

// Data is the rows of a fit, of which other processes may hold a part.
type Data struct {
	Source  matrix.Source
	Classes int // 0 for a numeric target
	Threads int
	// Reducer replaces each element by its sum over all the processes that share a
	// fit. Every process gets the same bits, so all make the same decisions.
	Reducer func(sums []float64) error // nil in a single process
	// Stop, if set, is asked often during a pass, which its error ends. It must
	// give the same answer in every process.
	Stop func() error
}

// Stopped returns the reason to give up a long computation, if there is one.
func (d Data) Stopped() error {
	if d.Stop == nil {
		return nil
	}
	return d.Stop()
}

// Reduce adds up sums over all processes.
func (d Data) Reduce(sums []float64) error {
	if d.Reducer == nil {
		return nil
	}
	return d.Reducer(sums)
}

// InMemory reports whether the rows can be reached in any order at no cost.
func (d Data) InMemory() bool {
	_, ok := d.Source.(*matrix.Matrix)
	return ok
}

// Sum returns the totals, over all rows of all processes, of the size numbers
// that add accumulates. It is called concurrently, with distinct workers.
func (d Data) Sum(size int, add func(worker int, sums []float64, span matrix.Span)) ([]float64, error) {
	walk := matrix.NewWalk(d.Source, parallel.Threads(d.Threads))
	sums := parallel.NewSums(parallel.Parts(8*float64(walk.Rows()), size), size)
	total, err := sums.Run(d.Threads, size, func(worker, part int, partial []float64) error {
		return walk.Until(worker, part, sums.Parts(), func(span matrix.Span) error {
			add(worker, partial, span)
			return d.Stopped()
		})
	})
	if err != nil {
		return nil, err
	}
	return total, d.Reduce(total)
}

// Totals describes the rows of all processes.
type Totals struct {
	Rows    float64
	Count   float64 // the rows that they stand for
	Weight  float64
	Entries float64 // stored entries of X
	Offsets float64 // rows that have an offset

	// Weighted says that some row has a weight other than its count.
	Weighted      bool
	inverseWeight float64 // Σ 1/weight, or 0 without weights

	// Weighted sums, for a numeric target.
	Target, TargetSize, TargetSquared, Offset, Exposure float64

	Negatives float64 // rows whose target is below zero

	ClassRows, ClassWeight []float64
}

// LeastWeight returns a lower bound on the weight of a row.
func (t Totals) LeastWeight() float64 {
	if t.inverseWeight == 0 {
		return 1
	}
	return 1 / t.inverseWeight
}

// Totals makes one pass over the targets and weights.
func (d Data) Totals() (Totals, error) {
	const (
		rows = iota
		count
		entries
		weight
		target
		squared
		offset
		exposure
		inverse
		offsets
		size
		negatives
		weighted
		perClass
	)
	layout := d.Source.Layout()
	sums, err := d.Sum(perClass+2*d.Classes, func(_ int, sums []float64, span matrix.Span) {
		b := span.Block
		sums[rows] += float64(span.Len())
		sums[entries] += float64(span.Len() * (layout.Dense + layout.Coded))
		if b.Start != nil {
			sums[entries] += float64(b.Start[span.Hi] - b.Start[span.Lo])
		}
		if b.Count == nil {
			sums[count] += float64(span.Len())
		} else {
			sums[count] += kernel.Sum(b.Count[span.Lo:span.Hi])
		}
		if b.Offset != nil {
			sums[offsets] += float64(span.Len())
		}
		if b.Weight != nil {
			for i := span.Lo; i < span.Hi; i++ {
				sums[inverse] += 1 / b.Weight[i]
				sums[weighted] += vote(b.Weight[i] != b.CountOf(i))
			}
		}
		if d.Classes == 2 && b.Weight == nil {
			all, positive := float64(span.Len()), kernel.Sum(b.Target[span.Lo:span.Hi])
			sums[weight] += all
			kernel.Add(sums[perClass:], sums[perClass:], []float64{all - positive, positive, all - positive, positive})
			return
		}
		for i := span.Lo; i < span.Hi; i++ {
			s, y := b.WeightOf(i), b.Target[i]
			sums[weight] += s
			if d.Classes > 0 {
				sums[perClass+int(y)]++
				sums[perClass+d.Classes+int(y)] += s
				continue
			}
			sums[target] += s * y
			sums[size] += s * math.Abs(y)
			sums[squared] += s * y * y
			sums[negatives] += vote(y < 0)
			if b.Offset != nil {
				sums[offset] += s * b.Offset[i]
				s *= math.Exp(b.Offset[i])
			}
			sums[exposure] += s
		}
	})
	if err != nil {
		return Totals{}, err
	}
	return Totals{
		Rows: sums[rows], Count: sums[count], Weight: sums[weight], Entries: sums[entries],
		Offsets: sums[offsets], Negatives: sums[negatives], Weighted: sums[weighted] > 0, inverseWeight: sums[inverse],
		Target: sums[target], TargetSize: sums[size], TargetSquared: sums[squared], Offset: sums[offset], Exposure: sums[exposure],
		ClassRows: sums[perClass : perClass+d.Classes], ClassWeight: sums[perClass+d.Classes:],
	}, nil
}
