package matrix

// WeighClasses returns source with each row's weight multiplied by the factor
// of its class. It copies nothing but weights.
func WeighClasses(source Source, factors []float64) Source {
	weighed := classWeighted{source, factors}
	m, ok := source.(*Matrix)
	if !ok {
		return weighed
	}
	blocks := make([]*Block, len(m.blocks))
	for i, b := range m.blocks {
		blocks[i] = new(*b)
		blocks[i].Weight = weighed.weights(nil, b)
	}
	return New(m.layout, blocks)
}

type classWeighted struct {
	Source
	factors []float64
}

// weights may overwrite b.Weight, if that is dst.
func (s classWeighted) weights(dst []float64, b *Block) []float64 {
	dst = dst[:0]
	for i, class := range b.Target {
		dst = append(dst, b.WeightOf(i)*s.factors[int(class)])
	}
	return dst
}

func (s classWeighted) Block(i int, buf *Block) (*Block, error) {
	spare := buf.Weight
	b, err := s.Source.Block(i, buf)
	if err != nil {
		return nil, err
	}
	if b != buf {
		b, spare = new(*b), nil
	}
	b.Weight = s.weights(spare, b)
	return b, nil
}
