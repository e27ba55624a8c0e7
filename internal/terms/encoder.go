package terms

import (
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/slab"
	"github.com/descent/descent/internal/terms/formula"
)

// A term turns some columns of a table into some columns of the matrix.
type term interface {
	// encode writes the term's part of b, for the rows that e has chosen.
	encode(e *encoder, b *matrix.Block) error
}

// binding is a schema matched with the columns of a table or a record. It does
// not change once made, and is shared by encoders.
type binding struct {
	*Schema
	layout   matrix.Layout
	terms    []term
	derived  *derivedTerm    // among terms, if there is one
	response formula.Program // of the target, if the formula transforms it
	labels   labelColumns
	classes  *classIndex
	lookups  int32 // handed out so far
	// adapt, if set, makes a private copy of a chunk in the shape that is expected.
	adapt func(*table.Chunk) (*table.Chunk, error)
}

// columnUse is what a term will do with a column.
type columnUse struct {
	numeric      bool
	decimalComma bool    // in training
	levels       *levels // among which its cells are looked up
}

var asNumber = columnUse{numeric: true}

// A locator returns the position of a column among those of the rows to encode,
// and -1 for the empty name.
type locator func(name string, use columnUse) int

// bindTerms makes the terms and finds the offsets. Many says that they will see many rows.
func (b *binding) bindTerms(find locator, many bool) {
	numbers := newNumberTerm(b.layout.Dense)
	b.terms = make([]term, 0, b.layout.Coded+2)
	next, slot := int32(b.layout.Dense), 0
	for i := range b.Features {
		if f := &b.Features[i]; f.Kind == Numeric {
			numbers.add(f, find)
		} else {
			next += int32(len(f.keptLevels()))
			b.terms = append(b.terms, &categoryTerm{
				levels: b.bindLevels(f.Name, f.Levels, find), dropFirst: f.DropFirst, first: next - int32(len(f.Levels)), slot: slot,
			})
			slot++
		}
	}
	if b.sparse() {
		indexed := &indexedTerm{indices: b.Indices}
		if b.terms = append(b.terms, indexed); many {
			indexed.makeTable()
		}
	}
	if b.Derived != nil {
		b.derived = b.bindDerived(find)
		b.terms = append(b.terms, b.derived)
		b.response, _ = b.Derived.response() // the schema is valid
	}
	// The numbers come last, since they may overwrite the cells.
	if len(numbers.features) > 0 {
		b.terms = append(b.terms, numbers)
	}
	b.labels = noLabels()
	b.labels.offset, b.labels.exposure = find(b.Offset, asNumber), find(b.Exposure, asNumber)
}

func (b *binding) newLookup() int32 {
	b.lookups++
	return classLookup + b.lookups
}

// encoder turns chunks into blocks. A record is a chunk of one row. It serves
// one goroutine.
type encoder struct {
	*binding
	EncodeOptions
	floats slab.Pool[float64]
	ints   slab.Pool[int32]

	chunk   *table.Chunk
	kept    []int32 // the rows that the block gets
	inPlace bool    // the chunk's memory may be used
	cache   lookupCache
	row     []float64
	times   []int // that each row of the chunk counts; nil for once
	scratch derivedScratch

	// A block is made in draft. The short columns of one that is to last are then
	// moved to spare: the cells that its numbers have left free.
	draft matrix.Block
	spare []float64
	// passing says that the block is used at once, and stays in draft.
	passing bool

	imputed, unseen []finding
	unseenIndices   int
}

// finding is some cells of a column that the user should hear of.
type finding struct {
	column, example string
	count           int
	expected        string // of cells that could not be read
}

// begin takes up a chunk of a table, and chooses its rows.
func (e *encoder) begin(c *table.Chunk, notes *Notes) (err error) {
	if e.adapt != nil {
		if c, err = e.adapt(c); err != nil {
			return err
		}
	}
	e.chunk, e.inPlace, e.spare = c, e.Consume || e.adapt != nil, nil
	clear(sized(&e.cache.entries, len(c.Entries)))
	return e.chooseRows(notes)
}

// encodeChunk returns a lasting block of a chunk's rows.
func (e *encoder) encodeChunk(c *table.Chunk, notes *Notes) (*matrix.Block, error) {
	if err := e.begin(c, notes); err != nil {
		return nil, err
	}
	b := &matrix.Block{Rows: len(e.kept)}
	for _, step := range []func(*matrix.Block) error{e.targets, e.weights, e.extras, e.clusters, e.predictors} {
		if err := step(b); err != nil {
			return nil, err
		}
	}
	b.Target, b.Weight = e.floats.Keep(b.Target, &e.spare), e.floats.Keep(b.Weight, &e.spare)
	b.Offset, b.Codes = e.floats.Keep(b.Offset, &e.spare), e.ints.Keep(b.Codes, &e.spare)
	e.report(notes)
	return b, nil
}

// predictors fills in all that a score depends on.
func (e *encoder) predictors(b *matrix.Block) error {
	e.imputed, e.unseen, e.unseenIndices = e.imputed[:0], e.unseen[:0], 0
	if err := e.offsets(b); err != nil {
		return err
	}
	b.Codes = sized(&e.draft.Codes, b.Rows*e.layout.Coded)
	for _, t := range e.terms {
		if err := t.encode(e, b); err != nil {
			return err
		}
	}
	return nil
}

// sized makes *buffer n values long, whatever they are, and returns it.
func sized[T any](buffer *[]T, n int) []T {
	if cap(*buffer) < n {
		*buffer = make([]T, n)
	}
	*buffer = (*buffer)[:n]
	return *buffer
}

// floatsFor returns room for n values of a block: draft's if it is passing.
func (e *encoder) floatsFor(draft *[]float64, n int) []float64 {
	if e.passing {
		return sized(draft, n)
	}
	return e.floats.Take(n)
}

func (e *encoder) intsFor(draft *[]int32, n int) []int32 {
	if e.passing {
		return sized(draft, n)
	}
	return e.ints.Take(n)
}

// report adds what the last block met to notes.
func (e *encoder) report(notes *Notes) {
	for _, f := range e.imputed {
		if f.count > 0 {
			notes.addImputed(f.column, f.count)
		}
	}
	for _, f := range e.unseen {
		notes.addUnseen(f.column, unseenExample{f.example, f.expected}, f.count)
	}
	notes.UnseenIndices += e.unseenIndices
	if e.derived != nil {
		e.derived.noteFarValues(e, notes)
	}
}
