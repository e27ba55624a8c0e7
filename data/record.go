package data

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/number"
)

// Record is one row to predict from, by column name or LIBSVM index. Each feature
// must be in one of the maps; an empty text or a NaN is a missing value.
type Record struct {
	Text    map[string]string
	Numbers map[string]float64
}

// EncodeRecord is Encode for prediction from a single row, without the cost of a
// table. It gives the same bits. Of the options, only RejectUnseen applies. It
// trusts that the schema was learned or has passed Validate.
func (s *Schema) EncodeRecord(r Record, opts EncodeOptions) (*Design, *Notes, error) {
	if s == nil {
		return nil, nil, s.Validate()
	}
	e := recordEncoder{Schema: s, Record: r, missing: newMissingWords(s.NA), notes: &Notes{Rows: RowCounts{Read: 1, Used: 1}}}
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
	return (*Design)(matrix.New(layout, []*matrix.Block{block})), e.notes, nil
}

type recordEncoder struct {
	*Schema
	Record
	missing missingWords
	keys    *nameIndex // made when a name does not match exactly
	notes   *Notes
}

// cell returns a column's cell, and whether it was given as a number.
func (e *recordEncoder) cell(name string) (cell entry, typed bool, err error) {
	if value, found := e.Numbers[name]; found && isFinite(value) && !e.missing.hasNumber(value) {
		return entry{kind: cellNumber, value: value}, true, nil
	} else if found {
		cell.text = number.Typed.Format(value)
	} else if cell.text, found = e.Text[name]; !found {
		return e.cellByLikeName(name)
	}
	cell.text = trim(cell.text)
	if value, plain := plainNumber(cell.text, '.'); plain && len(e.NA) == 0 {
		cell.kind, cell.value = cellNumber, value
	} else if cell.interpret('.', &e.missing); cell.kind == cellOtherMark {
		cell.interpret(',', &e.missing)
	}
	return cell, false, nil
}

func (e *recordEncoder) cellByLikeName(name string) (entry, bool, error) {
	if e.keys == nil {
		keys := slices.AppendSeq(slices.Collect(maps.Keys(e.Text)), maps.Keys(e.Numbers))
		slices.Sort(keys)
		e.keys = indexNames(slices.Compact(keys))
	}
	at, err := e.keys.find(name, "that the model needs")
	if err == nil && slices.Contains(e.Columns, e.keys.names[at]) {
		err = fail(ErrColumn, "no column %s that the model needs", quote(name))
	}
	if err != nil {
		return entry{}, false, err
	}
	return e.cell(e.keys.names[at])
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
		case cell.kind == cellMissing && e.Missing == MissingError:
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
			return &Error{Column: f.Name, Err: err}
		}
	}
	return nil
}

func (e *recordEncoder) numeric(f *Feature, cell *entry) (float64, error) {
	switch {
	case cell.kind == cellMissing:
		e.notes.addImputed(f.Name, 1)
		return f.Mean, nil
	case cell.kind != cellNumber:
		return 0, cell.notNumber()
	case f.DecimalComma && isAmbiguous(cell.text):
		return 0, fail(ErrValue, "%s can be read in two ways, since the training data had decimal commas; give it in Record.Numbers", quote(cell.text))
	}
	return cell.value, nil
}

func (e *recordEncoder) categorical(f *Feature, cell *entry, typed, rejectUnseen bool) (int, error) {
	if typed {
		cell.text = number.Typed.Format(cell.value)
	} else if cell.kind == cellMissing {
		cell.text = MissingLevel
	}
	level := f.level(cell.text, typed)
	if level < 0 && rejectUnseen {
		return level, f.unseenError(cell.text)
	}
	if level < 0 {
		e.notes.addUnseen(f.Name, cell.text, 1)
	}
	return level, nil
}

// required returns a number that cannot be missing, or else if it has no column.
func (e *recordEncoder) required(name string, absent float64) (float64, error) {
	if name == "" {
		return absent, nil
	}
	cell, _, err := e.cell(name)
	if err == nil && cell.kind != cellNumber {
		err = &Error{Column: name, Err: cell.notNumber()}
	}
	return cell.value, err
}

func (e *recordEncoder) offset(b *matrix.Block) error {
	if e.Offset == "" && e.Exposure == "" {
		return nil
	}
	offset, offsetErr := e.required(e.Offset, 0)
	exposure, exposureErr := e.required(e.Exposure, 1)
	if exposure < 0 {
		return &Error{Column: e.Exposure, Err: fail(ErrValue, "%v is negative, which an exposure cannot be", exposure)}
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
			return fail(ErrColumn, "%s is not a LIBSVM index", quote(key))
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
	return sortPairs(b.Index, b.Value)
}
