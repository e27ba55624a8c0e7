package terms

import (
	"cmp"
	"slices"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// EncodeOptions is the twin of data.EncodeOptions, where its fields are described.
type EncodeOptions struct {
	Labelled     bool
	Consume      bool
	RejectUnseen bool
	Threads      int
}

// Encode applies the schema to a table. Its columns may be in any order, and
// others may be among them.
func (s *Schema) Encode(t *table.Table, opts EncodeOptions) (*matrix.Matrix, *Notes, error) {
	if err := s.Validate(); err != nil {
		return nil, nil, err
	}
	if t != nil && t.Columns == nil { // a shard without a file
		return matrix.New(s.Layout(), nil), &Notes{}, nil
	}
	if err := t.Usable(); err != nil {
		return nil, nil, err
	}
	notes := &Notes{detail: NoteDetail{remarks: slices.Clone(t.Warnings)}}
	b, err := s.bind(t, opts, notes)
	if err != nil {
		return nil, nil, fault.InFile(t.FileName(), err)
	}
	blocks, parts, errs := make([]*matrix.Block, len(t.Chunks)), make([]Notes, len(t.Chunks)), make([]error, len(t.Chunks))
	threads := parallel.Threads(cmp.Or(opts.Threads, t.Threads))
	workers := make([]encoder, min(threads, len(t.Chunks)))
	parallel.For(threads, len(t.Chunks), func(worker, i int) {
		workers[worker].binding, workers[worker].EncodeOptions = b, opts
		blocks[i], errs[i] = workers[worker].encodeChunk(t.Chunks[i], &parts[i])
	})
	if opts.Consume {
		defer t.Release()
	}
	if err := b.firstError(errs); err != nil {
		return nil, nil, err
	}
	for i := range parts {
		notes.Add(&parts[i])
	}
	blocks = slices.DeleteFunc(blocks, func(b *matrix.Block) bool { return b.Rows == 0 })
	return matrix.New(b.layout, blocks), notes, nil
}

func (s *Schema) bind(t *table.Table, opts EncodeOptions, notes *Notes) (*binding, error) {
	b := &binding{Schema: s, layout: s.Layout(), classes: indexClasses(s.Classes)}
	names, byPosition := s.Trained().Rename(t.Names, t.Named)
	if byPosition && t.Named != s.Header && !t.Sparse {
		notes.remark("columns were matched by position, since only one of this table and the training table has a header")
	}
	if s.sparse() != t.Sparse {
		var err error
		if names, err = b.bridge(t); err != nil {
			return nil, err
		}
	} else if !t.Named && !byPosition && !t.Sparse {
		return nil, fault.New(fault.ErrColumn, "the table has no header and %s, but the model was trained on %d; if the first row is names, use ReadOptions.Header",
			fault.Plural(len(names), "column"), len(s.Columns))
	}
	b.requireWords(t)
	f := finder{table: t, index: table.IndexNames(names), claimed: make([]string, len(names)), notes: notes, checked: s.sparse() == t.Sparse}
	b.bindTerms(f.find, true)
	if b.labels.names = names; opts.Labelled {
		b.bindLabels(&f)
	}
	b.keepLevelsLikeNA(f.index)
	return b, f.err
}

// requireWords has the schema's missing words apply to a table read without them.
func (b *binding) requireWords(t *table.Table) {
	if !slices.ContainsFunc(b.NA, func(word string) bool { return !slices.Contains(t.Na, word) }) {
		return
	}
	words, next := table.NewMissingWords(b.NA), b.adapt
	b.adapt = func(c *table.Chunk) (*table.Chunk, error) {
		if c = c.WithMissing(&words); next != nil {
			return next(c)
		}
		return c, nil
	}
}

// finder finds the columns that a schema needs, and keeps the first error.
type finder struct {
	table   *table.Table
	index   *table.NameIndex
	checked bool     // the names are those of the table's own columns
	claimed []string // the name for which each column was found
	notes   *Notes
	err     error
}

func (f *finder) find(name string, use columnUse) int {
	if name == "" || f.err != nil {
		return -1
	}
	column, err := f.index.Find(name, "that the model needs")
	switch {
	case err != nil:
	case f.claimed[column] != "" && f.claimed[column] != name:
		err = fault.New(fault.ErrColumn, "the model needs both %s and %s, but the table has only one of them", fault.Quote(f.claimed[column]), fault.Quote(name))
	case f.checked && f.table.Ignored[column]:
		err = fault.New(fault.ErrColumn, "the model needs the column %s, which ReadOptions.Ignore names", fault.Quote(name))
	case f.checked && use.numeric:
		err = f.table.Marks[column].Check(name)
		f.notes.remark(f.table.Marks[column].Warning(name)...)
	}
	if f.err = err; err == nil {
		f.claimed[column] = name
	}
	return column
}
