package matrix

// WeighClasses returns source with each row's weight multiplied by the factor
// of its class. It copies nothing but weights.
func WeighClasses(source Source, factors []float64) Source {
	return change(source, func(b *Block) *[]float64 { return &b.Weight },
		func(b *Block, i int) float64 { return b.WeightOf(i) * factors[int(b.Target[i])] })
}

// ScaleTargets returns source with each target y replaced by (y − shift)/scale.
func ScaleTargets(source Source, shift, scale float64) Source {
	return change(source, func(b *Block) *[]float64 { return &b.Target },
		func(b *Block, i int) float64 { return (b.Target[i] - shift) / scale })
}

// changed is a source in which one number of each row has a new value.
type changed struct {
	Source
	field func(*Block) *[]float64
	value func(b *Block, i int) float64
}

func change(source Source, field func(*Block) *[]float64, value func(*Block, int) float64) Source {
	c := changed{source, field, value}
	m, ok := source.(*Matrix)
	if !ok {
		return c
	}
	blocks := make([]*Block, len(m.blocks))
	for i, b := range m.blocks {
		blocks[i] = new(*b)
		c.apply(blocks[i], nil)
	}
	return New(m.layout, blocks)
}

// apply puts the new values into dst, which may be the field itself.
func (c changed) apply(b *Block, dst []float64) {
	dst = dst[:0]
	for i := range b.Rows {
		dst = append(dst, c.value(b, i))
	}
	*c.field(b) = dst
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
	c.apply(b, spare)
	return b, nil
}
