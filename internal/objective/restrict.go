package objective

import (
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
)

// ColumnSizes returns the stored entries of each column, and its sum of squares.
func (f *Function) ColumnSizes() (entries, squares []float64, err error) {
	f.CountPass()
	layout := f.Data.Source.Layout()
	sums, err := f.Data.Sum(2*layout.Cols, func(_ int, sums []float64, span matrix.Span) {
		b, entries, squares := span.Block, sums[:layout.Cols], sums[layout.Cols:]
		if layout.Dense > 0 {
			for i := span.Lo; i < span.Hi; i++ {
				row := b.Dense[i*layout.Dense:][:layout.Dense]
				kernel.MulAdd(squares[:layout.Dense], row, row, squares)
			}
		}
		for _, code := range b.Codes[span.Lo*layout.Coded : span.Hi*layout.Coded] {
			if code != matrix.NoColumn {
				entries[code]++
				squares[code]++
			}
		}
		if b.Start != nil {
			values := b.Value[b.Start[span.Lo]:b.Start[span.Hi]]
			for at, column := range b.Index[b.Start[span.Lo]:b.Start[span.Hi]] {
				entries[column]++
				squares[column] += values[at] * values[at]
			}
		}
	})
	if err != nil {
		return nil, nil, err
	}
	kernel.Affine(sums[:layout.Dense], sums, 0, f.Totals.Rows)
	return sums[:layout.Cols], sums[layout.Cols:], nil
}

// PlainRidge reports whether the penalty, if there is one, treats all weights alike.
// Its strength is then PenaltyFloor.
func (f *Function) PlainRidge() bool {
	return !slices.ContainsFunc(f.penalty, func(p Penalty) bool {
		ridge, ok := p.(Ridge)
		return !ok || ridge.Block != f.Shape.WeightBlock()
	})
}

// Restrict returns f with the weights of all but the given columns held at zero, on a
// copy of those columns, which store so many entries. It also returns the place of
// each of its variables among f's. The penalty must be a PlainRidge. spare is nil,
// or an earlier result that is of no more use.
func (f *Function) Restrict(columns []int, entries float64, spare *Function) (part *Function, places []int, err error) {
	var memory *matrix.Matrix
	if spare != nil {
		memory, _ = spare.Data.Source.(*matrix.Matrix)
	}
	part = f.sibling()
	f.CountPass()
	if part.Data.Source, err = matrix.KeepColumns(f.Data.Source, columns, f.Data.Threads, memory); err != nil {
		return nil, nil, err
	}
	part.Shape = NewShape(f.Loss, len(columns), f.Shape.Intercept)
	part.Totals.Entries = entries
	part.share *= (entries + f.Totals.Rows) / (f.Totals.Entries + f.Totals.Rows)
	part.SetRidge(f.PenaltyFloor())

	outputs := f.Shape.Outputs()
	for _, column := range columns {
		for k := range outputs {
			places = append(places, column*outputs+k)
		}
	}
	for i := f.Shape.Weights(); i < f.Shape.Size(); i++ {
		places = append(places, i)
	}
	part.Pinned = nil
	for _, i := range f.Pinned {
		if at, found := slices.BinarySearch(places, i); found {
			part.Pinned = append(part.Pinned, at)
		}
	}
	if err := part.prepare(); err != nil {
		return nil, nil, err
	}
	part.engine.ShareSpace(f.engine)
	return part, places, nil
}

// EvalThrough prepares Eval at the point of f that a result of Restrict has as x. The
// scores come from that part, which leaves half the work of a pass.
func (f *Function) EvalThrough(part *Function, x []float64, places []int) error {
	last, size := &f.last, f.Shape.Size()
	last.sums = last.room(size)
	last.x = last.x[:0]
	f.CountPass()
	if err := f.engine.EvalThrough(last.sums, part.engine, x); err != nil {
		return err
	}
	if err := f.mean(last.sums); err != nil {
		return err
	}
	last.x = last.x[:size]
	clear(last.x)
	for at, i := range places {
		last.x[i] = x[at]
	}
	return nil
}
