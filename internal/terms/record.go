package terms

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// Record is the twin of data.Record, where its fields are described.
type Record struct {
	Text    map[string]string
	Numbers map[string]float64
}

// EncodeRecord is Encode for prediction from a single row, without the cost of a
// table. It gives the same bits. Of the options, only RejectUnseen applies. It
// trusts that the schema was learned or has passed Validate.
func (s *Schema) EncodeRecord(r Record, opts EncodeOptions) (*matrix.Matrix, *Notes, error) {
	if s == nil {
		return nil, nil, s.Validate()
	}
	e := recordEncoder{Schema: s, Record: r, missing: table.NewMissingWords(s.NA), notes: &Notes{Rows: RowCounts{Read: 1, Used: 1}}}
	layout, block := s.layout(), &matrix.Block{Rows: 1}
	var err error
	if s.sparse() {
		err = e.sparseRow(block)
	} else {
		err = cmp.Or(e.features(block, layout, opts.RejectUnseen), e.offset(block))
	}
	if err != nil {
		return nil, nil, err
	}
	return matrix.New(layout, []*matrix.Block{block}), e.notes, nil
}

type recordEncoder struct {
	*Schema
	Record
	missing table.MissingWords
	keys    *table.NameIndex // made when a name does not match exactly
	notes   *Notes
}

// cell returns a column's cell, and whether it was given as a number.
func (e *recordEncoder) cell(name string) (cell table.Entry, typed bool, err error) {
	if value, found := e.Numbers[name]; found && isFinite(value) && !e.missing.HasNumber(value) {
		return table.Entry{Kind: table.CellNumber, Value: value}, true, nil
	} else if found {
		cell.Text = number.Typed.Format(value)
	} else if cell.Text, found = e.Text[name]; !found {
		return e.cellByLikeName(name)
	}
	cell.Text = table.Trim(cell.Text)
	if value, plain := table.PlainNumber(cell.Text, '.'); plain && len(e.NA) == 0 {
		cell.Kind, cell.Value = table.CellNumber, value
	} else if cell.Interpret('.', &e.missing); cell.Kind == table.CellOtherMark {
		cell.Interpret(',', &e.missing)
	}
	return cell, false, nil
}

func (e *recordEncoder) cellByLikeName(name string) (table.Entry, bool, error) {
	if e.keys == nil {
		keys := slices.AppendSeq(slices.Collect(maps.Keys(e.Text)), maps.Keys(e.Numbers))
		slices.Sort(keys)
		e.keys = table.IndexNames(slices.Compact(keys))
	}
	at, err := e.keys.Find(name, "that the model needs")
	if err == nil && slices.Contains(e.Columns, e.keys.Names[at]) {
		err = fault.New(fault.ErrColumn, "no column %s that the model needs", fault.Quote(name))
	}
	if err != nil {
		return table.Entry{}, false, err
	}
	return e.cell(e.keys.Names[at])
}

func (e *recordEncoder) features(b *matrix.Block, layout matrix.Layout, rejectUnseen bool) error {
	b.Dense, b.Codes = make([]float64, 0, layout.Dense), make([]int32, 0, layout.Coded)
	next := int32(layout.Dense)
	for i := range e.Features {
		f := &e.Features[i]
		cell, typed, err := e.cell(f.Name)
		if err != nil {
			return err
		}
		switch {
		case cell.Kind == table.CellMissing && e.Missing == MissingError:
			err = errMissingFeature
		case f.Kind == Numeric:
			var value float64
			value, err = e.numeric(f, &cell)
			b.Dense = append(b.Dense, standardize(value, f.Center, 1/f.Scale))
		default:
			next += int32(len(f.keptLevels()))
			bound := boundFeature{Feature: f, first: next - int32(len(f.Levels))}
			var level int
			level, err = e.categorical(f, &cell, typed, rejectUnseen)
			b.Codes = append(b.Codes, bound.code(level))
		}
		if err != nil {
			return &fault.Error{Column: f.Name, Err: err}
		}
	}
	return nil
}

func (e *recordEncoder) numeric(f *Feature, cell *table.Entry) (float64, error) {
	switch {
	case cell.Kind == table.CellMissing:
		e.notes.addImputed(f.Name, 1)
		return f.Mean, nil
	case cell.Kind != table.CellNumber:
		return 0, cell.NotNumber()
	case f.DecimalComma && table.IsAmbiguous(cell.Text):
		return 0, fault.New(fault.ErrValue, "%s can be read in two ways, since the training data had decimal commas; give it in Record.Numbers", fault.Quote(cell.Text))
	}
	return cell.Value, nil
}

func (e *recordEncoder) categorical(f *Feature, cell *table.Entry, typed, rejectUnseen bool) (int, error) {
	if typed {
		cell.Text = number.Typed.Format(cell.Value)
	} else if cell.Kind == table.CellMissing {
		cell.Text = MissingLevel
	}
	level := f.level(cell.Text, typed)
	if level < 0 && rejectUnseen {
		return level, f.unseenError(cell.Text)
	}
	if level < 0 {
		e.notes.addUnseen(f.Name, cell.Text, 1)
	}
	return level, nil
}

// required returns a number that cannot be missing, or else if it has no column.
func (e *recordEncoder) required(name string, absent float64) (float64, error) {
	if name == "" {
		return absent, nil
	}
	cell, _, err := e.cell(name)
	if err == nil && cell.Kind != table.CellNumber {
		err = &fault.Error{Column: name, Err: cell.NotNumber()}
	}
	return cell.Value, err
}

func (e *recordEncoder) offset(b *matrix.Block) error {
	if e.Offset == "" && e.Exposure == "" {
		return nil
	}
	offset, offsetErr := e.required(e.Offset, 0)
	exposure, exposureErr := e.required(e.Exposure, 1)
	if exposure < 0 {
		return &fault.Error{Column: e.Exposure, Err: fault.New(fault.ErrValue, "%v is negative, which an exposure cannot be", exposure)}
	}
	b.Offset = []float64{offset + math.Log(exposure)}
	return cmp.Or(offsetErr, exposureErr)
}

func (e *recordEncoder) sparseRow(b *matrix.Block) error {
	for _, key := range slices.AppendSeq(slices.Collect(maps.Keys(e.Text)), maps.Keys(e.Numbers)) {
		index, err := strconv.ParseInt(key, 10, 32)
		if key == e.Target {
			continue
		} else if err != nil {
			return fault.New(fault.ErrColumn, "%s is not a LIBSVM index", fault.Quote(key))
		}
		value, err := e.required(key, 0)
		if err != nil {
			return err
		}
		if column, known := slices.BinarySearch(e.Indices, int32(index)); known {
			b.Index, b.Value = append(b.Index, int32(column)), append(b.Value, value)
		} else {
			e.notes.UnseenIndices++
		}
	}
	b.Start = []int32{0, int32(len(b.Index))}
	return table.SortPairs(b.Index, b.Value)
}
