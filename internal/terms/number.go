package terms

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/read/table"
)

// numberTerm is all the numeric features, which are encoded together because a
// row of them is one pass over adjacent memory.
type numberTerm struct {
	features         []*Feature
	sources          []int
	centers, factors []float64
	scattered        bool // the sources do not follow one another
}

func newNumberTerm(room int) *numberTerm {
	return &numberTerm{features: make([]*Feature, 0, room), sources: make([]int, 0, room), centers: make([]float64, 0, room), factors: make([]float64, 0, room)}
}

func (t *numberTerm) add(f *Feature, find locator) {
	source := find(f.Name, columnUse{numeric: true, decimalComma: f.DecimalComma})
	t.features, t.sources = append(t.features, f), append(t.sources, source)
	t.centers, t.factors = append(t.centers, f.Center), append(t.factors, 1/f.Scale)
	t.scattered = t.scattered || source != t.sources[0]+len(t.sources)-1
}

func (t *numberTerm) encode(e *encoder, b *matrix.Block) error {
	c, width, stride := e.chunk, len(t.features), e.layout.Dense
	switch size := b.Rows * width; {
	case width < stride: // derived terms have made room
	case e.inPlace && 2*size > len(c.Cells): // memory that would lie mostly unused is better given back
		b.Dense, e.spare = c.Cells[:size:size], c.Cells[size:]
	default:
		b.Dense = e.floatsFor(&e.draft.Dense, size)
	}
	gathered, imputed := sized(&e.row, width), []finding(nil)
	for i, row := range e.kept {
		cells, values := c.Cells[int(row)*c.Width:][:c.Width], gathered
		if !t.scattered && len(c.Entries) == 0 {
			// In place too, no cell is overwritten before it is read.
			values = cells[t.sources[0]:][:width]
		} else if err := t.gather(e, cells, int(row), &imputed); err != nil {
			return err
		}
		kernel.Standardize(b.Dense[i*stride:][:width], values, t.centers, t.factors)
	}
	return nil
}

// gather puts the numbers of a row into e.row, and counts those that were
// missing in *imputed, which it starts at the first of them.
func (t *numberTerm) gather(e *encoder, cells []float64, row int, imputed *[]finding) error {
	values := e.row[:len(t.sources)]
	for k, source := range t.sources {
		if values[k] = cells[source]; !math.IsNaN(values[k]) {
			continue
		}
		switch f, entry := t.features[k], &e.chunk.Entries[table.Unbox(values[k])]; {
		case entry.Kind == table.CellNumber:
			values[k] = entry.Value
		case entry.Kind != table.CellMissing:
			return e.chunk.Place(row).Wrap(f.Name, entry.NotNumber())
		case e.Missing == MissingError:
			return e.chunk.Place(row).Wrap(f.Name, errMissingFeature)
		default:
			if *imputed == nil {
				e.imputed = append(e.imputed, make([]finding, len(values))...)
				*imputed = e.imputed[len(e.imputed)-len(values):]
			}
			values[k], (*imputed)[k].column = f.Mean, f.Name
			(*imputed)[k].count++
		}
	}
	return nil
}
