package terms

import (
	"math"
	"strings"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/slab"
)

// chunkEncoder turns chunks into blocks. It serves one goroutine.
type chunkEncoder struct {
	*binding
	floats slab.Pool[float64]
	ints   slab.Pool[int32]

	chunk   *table.Chunk
	kept    []int32 // the rows that the block gets
	inPlace bool
	notes   *Notes
	found   []int32 // by entry: its level or class, plus two; zero until looked up
	plains  [256]foundPlain
	row     []float64

	// A block's short columns are made in draft, and then moved to spare: the
	// cells that its numbers have left free.
	draft matrix.Block
	spare []float64
}

type foundPlain struct {
	key   spelled
	found int32
}

func (e *chunkEncoder) encode(c *table.Chunk, notes *Notes) (b *matrix.Block, err error) {
	if e.adapt != nil {
		if c, err = e.adapt(c); err != nil {
			return nil, err
		}
	}
	e.chunk, e.notes, e.inPlace = c, notes, e.Consume || e.adapt != nil
	slab.Zeroed(&e.found, len(c.Entries))
	if err := e.chooseRows(); err != nil {
		return nil, err
	}
	b, e.spare = &matrix.Block{Rows: len(e.kept)}, nil
	// The numbers come last, since they overwrite the cells.
	for _, step := range []func(*matrix.Block) error{e.targets, e.weights, e.offsets, e.extras, e.clusters, e.codes, e.sparsePart, e.numbers} {
		if err := step(b); err != nil {
			return nil, err
		}
	}
	b.Target, b.Weight = e.floats.Keep(b.Target, &e.spare), e.floats.Keep(b.Weight, &e.spare)
	b.Offset, b.Codes = e.floats.Keep(b.Offset, &e.spare), e.ints.Keep(b.Codes, &e.spare)
	return b, nil
}

// lookUp returns the position of a cell's level or class, or -1. It calls find
// about once for each distinct cell; e.plains must be cleared for each column.
func (e *chunkEncoder) lookUp(at int, find func(text string, kind table.Kind, typed bool) int) int {
	c := e.chunk
	cell := c.Cells[at]
	if math.IsNaN(cell) {
		found := &e.found[table.Unbox(cell)]
		if *found == 0 {
			entry := &c.Entries[table.Unbox(cell)]
			*found = int32(find(entry.Text, entry.Kind, false)) + 2
		}
		return int(*found - 2)
	}
	key := spelled{math.Float64bits(cell), c.Spellings[at]}
	slot := &e.plains[key.slot()]
	if slot.found == 0 || slot.key != key {
		*slot = foundPlain{key, int32(find(key.text(), table.CellNumber, key.Spelling == number.Typed)) + 2}
	}
	return int(slot.found - 2)
}

func (e *chunkEncoder) codes(b *matrix.Block) error {
	c, width := e.chunk, len(e.coded)
	if width == 0 {
		return nil
	}
	b.Codes = slab.Zeroed(&e.draft.Codes, b.Rows*width)
	for k := range e.coded {
		f := &e.coded[k]
		find := func(text string, kind table.Kind, typed bool) int {
			return e.levelOf(f.Feature, text, kind == table.CellMissing, typed)
		}
		clear(e.plains[:])
		unseen, first := 0, 0
		for i, row := range e.kept {
			level := e.lookUp(int(row)*c.Width+f.source, find)
			if b.Codes[i*width+k] = f.code(level); level < 0 {
				if unseen++; unseen == 1 {
					first = int(row)
				}
				if e.Missing == MissingError && c.IsMissing(int(row), f.source) {
					return c.Place(int(row)).Wrap(f.Name, errMissingFeature)
				}
			}
		}
		if unseen == 0 {
			continue
		}
		example := MissingLevel
		if !c.IsMissing(first, f.source) {
			example = strings.Clone(c.Text(first, f.source))
		}
		if e.RejectUnseen {
			return c.Place(first).Wrap(f.Name, f.unseenError(example))
		}
		e.notes.addUnseen(f.Name, example, unseen)
	}
	return nil
}

// levelOf returns the position of a cell's level, or -1.
func (s *Schema) levelOf(f *Feature, text string, missing, typed bool) int {
	if !missing {
		return f.level(text, typed)
	}
	if s.Missing == MissingError {
		return -1
	}
	return f.level(MissingLevel, false)
}

func (f *Feature) unseenError(level string) error {
	return fault.New(fault.ErrLevel, "the level %s was not seen in training, where the levels were %s", fault.Quote(level), fault.QuoteAll(f.Levels))
}

func (e *chunkEncoder) numbers(b *matrix.Block) error {
	c, width := e.chunk, len(e.numeric)
	if width == 0 {
		return nil
	}
	// Memory that would lie mostly unused is better given back.
	if size := b.Rows * width; e.inPlace && 2*size > len(c.Cells) {
		b.Dense, e.spare = c.Cells[:size:size], c.Cells[size:]
	} else {
		b.Dense = e.floats.Take(size)
	}
	slab.Zeroed(&e.row, width)
	imputed := make([]int, width)
	for i, row := range e.kept {
		cells := c.Cells[int(row)*c.Width:][:c.Width]
		values := e.row
		if e.contiguous && len(c.Entries) == 0 {
			// In place too, no cell is overwritten before it is read.
			values = cells[e.sources[0]:][:width]
		} else if err := e.gatherRow(cells, int(row), imputed); err != nil {
			return err
		}
		standardizeRow(b.Dense[i*width:][:width], values, e.centers, e.factors)
	}
	for k, count := range imputed {
		if count > 0 {
			e.notes.addImputed(e.numeric[k].Name, count)
		}
	}
	return nil
}

func standardizeRow(dst, values, centers, factors []float64) {
	values, centers, factors = values[:len(dst)], centers[:len(dst)], factors[:len(dst)]
	for k := range dst {
		dst[k] = standardize(values[k], centers[k], factors[k])
	}
}

// gatherRow puts the numeric features of a row into e.row.
func (e *chunkEncoder) gatherRow(cells []float64, row int, imputed []int) error {
	values := e.row[:len(e.sources)]
	for k, source := range e.sources {
		if values[k] = cells[source]; !math.IsNaN(values[k]) {
			continue
		}
		switch entry := &e.chunk.Entries[table.Unbox(values[k])]; {
		case entry.Kind == table.CellNumber:
			values[k] = entry.Value
		case entry.Kind != table.CellMissing:
			return e.chunk.Place(row).Wrap(e.numeric[k].Name, entry.NotNumber())
		case e.Missing == MissingError:
			return e.chunk.Place(row).Wrap(e.numeric[k].Name, errMissingFeature)
		default:
			values[k] = e.numeric[k].Mean
			imputed[k]++
		}
	}
	return nil
}

// sparsePart renumbers LIBSVM entries, leaving out those of unknown index.
func (e *chunkEncoder) sparsePart(b *matrix.Block) error {
	c := e.chunk
	if e.indices == nil {
		return nil
	}
	index, value := c.Index, c.Value
	if !e.inPlace {
		index, value = e.ints.Take(len(index)), e.floats.Take(len(value))
	}
	b.Start = make([]int32, b.Rows+1)
	count, met := 0, 0
	for i, row := range e.kept {
		from, to := int(c.Start[row]), int(c.Start[row+1])
		if kept := e.indices.renumber(index[count:], c.Index[from:to]); kept == to-from {
			if !e.inPlace || count != from {
				copy(value[count:], c.Value[from:to])
			}
			count += kept
		} else {
			count = compactRow(index, value, count, c.Value[from:to])
		}
		b.Start[i+1], met = int32(count), met+to-from
	}
	b.Index, b.Value = index[:count:count], value[:count:count]
	e.notes.UnseenIndices = met - count
	return nil
}

// compactRow keeps the values whose new index, from index[start:], is a column.
func compactRow(index []int32, value []float64, start int, values []float64) (end int) {
	end = start
	for k, v := range values {
		if column := index[start+k]; column != matrix.NoColumn {
			index[end], value[end] = column, v
			end++
		}
	}
	return end
}
