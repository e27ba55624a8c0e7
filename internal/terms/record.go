package terms

import (
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// Records encodes single rows, through the same terms as tables and to the same
// bits. It is safe for concurrent use; each goroutine takes a Row of its own.
type Records struct {
	binding
	names   []string // of the columns that are needed
	uses    []columnUse
	missing table.MissingWords
}

// Records prepares to encode single rows. It trusts that the schema was learned
// or has passed Validate.
func (s *Schema) Records() *Records {
	r := s.plainRecords()
	for _, use := range r.uses {
		if use.levels != nil {
			use.levels.makeGuesses()
		}
	}
	return r
}

// plainRecords is Records without the tables that one row would not repay.
func (s *Schema) plainRecords() *Records {
	const offsets = 2
	r := &Records{binding: binding{Schema: s, layout: s.Layout()}, missing: table.NewMissingWords(s.NA)}
	r.names, r.uses = make([]string, 0, len(s.Features)+offsets), make([]columnUse, 0, len(s.Features)+offsets)
	r.bindTerms(func(name string, use columnUse) int {
		at := -1
		if s.Derived != nil { // or else no column is used twice
			at = slices.Index(r.names, name)
		}
		switch {
		case name == "":
		case at < 0:
			at, r.names, r.uses = len(r.names), append(r.names, name), append(r.uses, use)
		case use.levels == nil:
			r.uses[at] = use
		}
		return at
	}, false)
	r.labels.names = r.names
	return r
}

// Names returns the columns that a row needs. A LIBSVM model has none: see Row.Index.
func (r *Records) Names() []string { return r.names }

// Indexed reports whether rows are given by LIBSVM index.
func (r *Records) Indexed() bool { return r.sparse() }

// IsNumeric reports whether a column must be a number.
func (r *Records) IsNumeric(column int) bool { return r.use(column).numeric }

func (r *Records) use(column int) *columnUse {
	if column >= len(r.uses) {
		return &asNumber // a LIBSVM index
	}
	return &r.uses[column]
}

// Match returns the position among keys of a column that is needed. A key may
// differ in case and spacing, unless it is the name of another column.
func (r *Records) Match(keys *table.NameIndex, name string) (int, error) {
	at, err := keys.Find(name, "that the model needs")
	if err == nil && keys.Names[at] != name && slices.Contains(r.Columns, keys.Names[at]) {
		err = fault.New(fault.ErrColumn, "no column %s that the model needs", fault.Quote(name))
	}
	return at, err
}

// Row is one row that is being encoded. Call Start, set every column, and Encode.
type Row struct {
	*Records
	encoder encoder
	chunk   table.Chunk
	block   matrix.Block
	plain   bool // no number means a missing value

	indices []int32 // of the cells of a LIBSVM row
	keys    []string
}

// NewRow returns a row, which can be used again and again.
func (r *Records) NewRow() *Row {
	width := len(r.names)
	row := &Row{
		Records: r, plain: len(r.NA) == 0, encoder: encoder{binding: &r.binding, passing: true, kept: []int32{0}},
		chunk: table.Chunk{Rows: 1, Width: width, Cells: make([]float64, width), Spellings: slices.Repeat([]number.Spelling{number.Typed}, width)},
	}
	row.chunk.Entries, row.encoder.cache.entries = make([]table.Entry, 0, r.layout.Coded), make([]found, 0, r.layout.Coded)
	return row
}

// Start forgets the last row.
func (r *Row) Start() {
	r.chunk.Entries, r.encoder.cache.entries = r.chunk.Entries[:0], r.encoder.cache.entries[:0]
	if r.sparse() {
		r.chunk.Cells, r.indices, r.keys = r.chunk.Cells[:0], r.indices[:0], r.keys[:0]
	}
}

// Index adds a column for a LIBSVM index and returns its position, or -1 if the
// key is the target.
func (r *Row) Index(key string) (int, error) {
	index, err := strconv.ParseInt(key, 10, 32)
	if key == r.Target {
		return -1, nil
	} else if err != nil || index < 0 {
		return -1, fault.New(fault.ErrColumn, "%s is not a LIBSVM index", fault.Quote(key))
	}
	r.chunk.Cells, r.indices, r.keys = append(r.chunk.Cells, 0), append(r.indices, int32(index)), append(r.keys, key)
	return len(r.keys) - 1, nil
}

// TrySetNumber is the usual case of SetNumber, small enough to be inlined. It
// reports whether that was enough.
func (r *Row) TrySetNumber(column int, value float64) bool {
	r.chunk.Cells[column] = value
	return r.plain && isFinite(value)
}

// SetNumber sets a column to a number. NaN is a missing value.
func (r *Row) SetNumber(column int, value float64) error {
	switch {
	case r.TrySetNumber(column, value):
	case math.IsNaN(value) || r.missing.HasNumber(value):
		r.newEntry(column, "", found{}).Kind = table.CellMissing
	case math.IsInf(value, 0):
		return r.SetText(column, number.Typed.Format(value))
	}
	return nil
}

// SetTruth sets a column to true or false, which as numbers are 1 and 0.
func (r *Row) SetTruth(column int, truth bool) error {
	switch {
	case !r.IsNumeric(column):
		return r.SetText(column, strconv.FormatBool(truth))
	case truth:
		return r.SetNumber(column, 1)
	}
	return r.SetNumber(column, 0)
}

// SetText sets a column to text, which is read as a cell of a file is. Empty
// text is a missing value.
func (r *Row) SetText(column int, text string) error {
	use := r.use(column)
	if use.levels != nil {
		if at, known := use.levels.exactly(text); known {
			r.newEntry(column, text, found{use.levels.lookup, int32(at)})
			return nil
		}
	}
	return r.interpret(column, r.newEntry(column, table.Trim(text), found{}))
}

func (r *Row) interpret(column int, cell *table.Entry) error {
	if value, plain := table.PlainNumber(cell.Text, '.'); plain && r.plain {
		cell.Kind, cell.Value = table.CellNumber, value
	} else if cell.Interpret('.', &r.missing); cell.Kind == table.CellOtherMark {
		cell.Interpret(',', &r.missing)
	}
	switch use := r.use(column); {
	case !use.numeric || r.sparse() || cell.Kind == table.CellMissing:
	case cell.Kind != table.CellNumber:
		return &fault.Error{Column: r.names[column], Err: cell.NotNumber()}
	case use.decimalComma && table.IsAmbiguous(cell.Text):
		return fault.Place{}.Fail(r.names[column], fault.ErrValue,
			"%s can be read in two ways, since the training data had decimal commas; give it as a number, as in Record.Numbers", fault.Quote(cell.Text))
	}
	return nil
}

// newEntry makes a column's cell an entry of text, which the caller may change.
func (r *Row) newEntry(column int, text string, known found) *table.Entry {
	at := len(r.chunk.Entries)
	r.chunk.Entries, r.encoder.cache.entries = append(r.chunk.Entries, table.Entry{}), append(r.encoder.cache.entries, known)
	entry := &r.chunk.Entries[at]
	entry.Text, entry.Column, r.chunk.Cells[column] = text, int32(column), table.Box(at)
	return entry
}

// Encode returns the row as a block, which is valid until the next Start.
func (r *Row) Encode(rejectUnseen bool) (_ *matrix.Block, err error) {
	e := &r.encoder
	if e.chunk, e.RejectUnseen = &r.chunk, rejectUnseen; r.sparse() {
		r.chunk.Width, e.inPlace = len(r.keys), true
		if e.chunk, err = r.chunk.ToSparse(r.indices, r.keys); err != nil {
			return nil, err
		}
	}
	r.block.Rows = 1
	return &r.block, e.predictors(&r.block)
}

// AppendUnseen adds to names the columns whose level was new, unless they are there.
func (r *Row) AppendUnseen(names []string) []string {
	for _, f := range r.encoder.unseen {
		if !slices.Contains(names, f.column) {
			names = append(names, f.column)
		}
	}
	return names
}

// Fields is a row whose values go by name.
type Fields interface {
	// Keys returns the names, in any order.
	Keys() []string
	// Set sets a column of r to the value of a key, if that is there.
	Set(r *Row, column int, key string) (found bool, err error)
}

// Fill starts the row and sets every column.
func (r *Row) Fill(fields Fields) error {
	if r.Start(); r.sparse() {
		return r.fillIndexed(fields)
	}
	var keys *table.NameIndex // made when a name does not match exactly
	for column, name := range r.names {
		found, err := fields.Set(r, column, name)
		if !found {
			if keys == nil {
				keys = table.IndexNames(sortedKeys(fields))
			}
			var at int
			if at, err = r.Match(keys, name); err == nil {
				_, err = fields.Set(r, column, keys.Names[at])
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Row) fillIndexed(fields Fields) error {
	for _, key := range sortedKeys(fields) {
		column, err := r.Index(key)
		if column >= 0 {
			_, err = fields.Set(r, column, key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func sortedKeys(fields Fields) []string {
	keys := fields.Keys()
	slices.Sort(keys)
	return slices.Compact(keys)
}

// Record is the twin of data.Record, where its fields are described.
type Record struct {
	Text    map[string]string
	Numbers map[string]float64
}

// Keys returns the keys of both maps.
func (r Record) Keys() []string {
	return slices.AppendSeq(slices.Collect(maps.Keys(r.Text)), maps.Keys(r.Numbers))
}

// Set prefers a number to a text.
func (r Record) Set(row *Row, column int, key string) (bool, error) {
	if value, found := r.Numbers[key]; found {
		return true, row.SetNumber(column, value)
	}
	if text, found := r.Text[key]; found {
		return true, row.SetText(column, text)
	}
	return false, nil
}

// EncodeRecord is Encode for prediction from a single row. Of the options, only
// RejectUnseen applies.
func (s *Schema) EncodeRecord(record Record, opts EncodeOptions) (*matrix.Matrix, *Notes, error) {
	if s == nil {
		return nil, nil, s.Validate()
	}
	row := s.plainRecords().NewRow()
	if err := row.Fill(record); err != nil {
		return nil, nil, err
	}
	block, err := row.Encode(opts.RejectUnseen)
	if err != nil {
		return nil, nil, err
	}
	notes := &Notes{Rows: RowCounts{Read: 1, Used: 1}}
	row.encoder.report(notes)
	return matrix.New(row.layout, []*matrix.Block{block}), notes, nil
}
