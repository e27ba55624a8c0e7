package matrix

import "slices"

// WeighClasses returns source with each row's weight multiplied by the factor
// of its class. It copies nothing but weights.
func WeighClasses(source Source, factors []float64) Source {
	return change(source, func(b *Block) *[]float64 { return &b.Weight }, func(dst []float64, b *Block) []float64 {
		for i, class := range b.Target {
			dst = append(dst, b.WeightOf(i)*factors[int(class)])
		}
		return dst
	})
}

// ScaleTargets returns source with each target y replaced by (y − shift)/scale.
func ScaleTargets(source Source, shift, scale float64) Source {
	return change(source, func(b *Block) *[]float64 { return &b.Target }, func(dst []float64, b *Block) []float64 {
		for _, y := range b.Target {
			dst = append(dst, (y-shift)/scale)
		}
		return dst
	})
}

// ReplaceColumns returns source with each of some dense columns replaced by a
// combination of all columns and, last, a column of ones.
func ReplaceColumns(source Source, columns []int, shares [][]float64) Source {
	l := source.Layout()
	return change(source, func(b *Block) *[]float64 { return &b.Dense }, func(dst []float64, b *Block) []float64 {
		combined := slices.Collect(slices.Chunk(make([]float64, len(columns)*b.Rows), max(1, b.Rows)))
		for a, values := range combined {
			l.MulVec(values, b.All(), shares[a][:l.Cols])
		}
		dst = append(dst, b.Dense...)
		for a, values := range combined {
			for i, value := range values {
				dst[i*l.Dense+columns[a]] = value + shares[a][l.Cols]
			}
		}
		return dst
	})
}

// changed is a source in which one slice of each block has new values.
type changed struct {
	Source
	field func(*Block) *[]float64
	// values appends them to dst, which is empty, and may lie where the old ones do.
	values func(dst []float64, b *Block) []float64
}

func change(source Source, field func(*Block) *[]float64, values func([]float64, *Block) []float64) Source {
	c := changed{source, field, values}
	m, ok := source.(*Matrix)
	if !ok {
		return c
	}
	blocks := make([]*Block, len(m.blocks))
	for i, b := range m.blocks {
		blocks[i] = new(*b)
		*field(blocks[i]) = values(nil, b)
	}
	return New(m.layout, blocks)
}

func (c changed) Block(i int, buf *Block) (*Block, error) {
	spare := *c.field(buf)
	b, err := c.Source.Block(i, buf)
	if err != nil {
		return nil, err
	}
	if b != buf {
		b, spare = new(*b), nil
	}
	*c.field(b) = c.values(spare[:0], b)
	return b, nil
}
