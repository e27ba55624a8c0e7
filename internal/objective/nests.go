package objective

import (
	"math"

	"github.com/descent/descent/internal/matrix"
)

// Nest is some levels of a categorical column whose rows all lie in one level of
// another, as the postcodes of a region do. Raising the children's weights and
// lowering the parent's then changes few scores, or none.
type Nest struct {
	Parent   int // a column, or the number of columns for the intercept
	Children []int32
}

// slotPair is two categorical columns, by their place among a row's codes.
type slotPair struct{ child, parent int }

// Nests finds the nests. The levels of each categorical column form one in the intercept.
func (f *Function) Nests() ([]Nest, error) {
	layout := f.Data.Source.Layout()
	if layout.Coded == 0 {
		return nil, nil
	}
	pairs, err := f.Data.likelyPairs()
	if err != nil {
		return nil, err
	}
	// Each column has a mark and its slot, and then for each pair the count, sum and
	// sum of squares of its parents. Sums can be shared among processes.
	cols := layout.Cols
	f.CountPass()
	sums, err := f.Data.Sum((2+3*len(pairs))*cols, func(_ int, sums []float64, span matrix.Span) {
		for i := span.Lo; i < span.Hi; i++ {
			codes := span.Block.Codes[i*layout.Coded:][:layout.Coded]
			for slot, code := range codes {
				if code != matrix.NoColumn {
					sums[2*code], sums[2*code+1] = 1, float64(slot)
				}
			}
			for n, pair := range pairs {
				if child, parent := int(codes[pair.child]), float64(codes[pair.parent]); child != matrix.NoColumn {
					own := sums[(2+3*n)*cols+3*child:][:3]
					own[0], own[1], own[2] = own[0]+1, own[1]+parent, own[2]+parent*parent
				}
			}
		}
	})
	if err != nil {
		return nil, err
	}
	var nests []Nest
	if f.Shape.Intercept {
		nests = gatherNests(cols, func(j int) (int, bool) { return int(sums[2*j+1] / max(1, sums[2*j])), sums[2*j] > 0 })
		for n := range nests {
			nests[n].Parent = cols
		}
	}
	for n := range pairs {
		nests = append(nests, gatherNests(cols, func(j int) (int, bool) {
			own := sums[(2+3*n)*cols+3*j:]
			parent := math.Round(own[1] / max(1, own[0]))
			return int(parent), own[0] > 0 && parent >= 0 && own[1] == own[0]*parent && own[2] == own[1]*parent
		})...)
	}
	return nests, nil
}

// gatherNests groups the columns by their parent, if they have one.
func gatherNests(cols int, parentOf func(column int) (int, bool)) (nests []Nest) {
	place := make([]int32, cols) // of each parent's nest, from 1
	for j := range cols {
		parent, has := parentOf(j)
		if !has || parent >= cols {
			continue
		}
		if place[parent] == 0 {
			nests = append(nests, Nest{Parent: parent})
			place[parent] = int32(len(nests))
		}
		nest := &nests[place[parent]-1]
		nest.Children = append(nest.Children, int32(j))
	}
	return nests
}

// likelyPairs returns the pairs in which, on some rows from all over the data, the
// child's level fixes the parent's.
func (d Data) likelyPairs() (pairs []slotPair, err error) {
	const mostRows, mostSlots, mostSums = 4096, 64, 1 << 22
	layout, walk := d.Source.Layout(), matrix.NewWalk(d.Source, 1)
	slots := layout.Coded
	if slots > mostSlots {
		return nil, nil
	}
	var codes []int32
	const stretches = 16
	for stretch := range stretches {
		parts := max(1, walk.Rows()/mostRows)
		if err := walk.Part(0, stretch*parts, stretches*parts, func(span matrix.Span) {
			codes = append(codes, span.Block.Codes[span.Lo*slots:span.Hi*slots]...)
		}); err != nil {
			return nil, err
		}
	}
	type sighting struct{ pair, parent int32 }
	seen, refuted := make([]sighting, layout.Cols), make([]float64, slots*slots)
	for pair := range refuted {
		for at := 0; at < len(codes) && refuted[pair] == 0; at += slots {
			child, now := codes[at+pair/slots], sighting{int32(pair + 1), codes[at+pair%slots]}
			if child == matrix.NoColumn {
				continue
			}
			refuted[pair], seen[child] = vote(seen[child].pair == now.pair && seen[child] != now), now
		}
	}
	if err := d.Reduce(refuted); err != nil {
		return nil, err
	}
	for pair, votes := range refuted {
		if child, parent := pair/slots, pair%slots; votes == 0 && child != parent && len(pairs) < slots && 3*len(pairs)*layout.Cols < mostSums {
			pairs = append(pairs, slotPair{child, parent})
		}
	}
	return pairs, nil
}
