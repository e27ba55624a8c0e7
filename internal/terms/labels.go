package terms

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/slab"
)

func (b *binding) bindLabels(f *finder) {
	l := &b.labels
	l.target = f.find(b.Target, columnUse{numeric: len(b.Classes) == 0})
	l.weight, l.count = f.findAmount(b.Weights, "weight"), f.findAmount(b.Counts, "count")
	for _, name := range b.Extra {
		l.extra = append(l.extra, f.find(name, asNumber))
	}
	for _, name := range given(b.Cluster) {
		if found := f.index.Matches(name); len(found) == 1 {
			l.cluster = found[0]
		}
	}
	for _, name := range b.Complete {
		if found := f.index.Matches(name); len(found) == 1 {
			l.complete = append(l.complete, found[0])
		}
	}
	if b.Missing == MissingDrop {
		l.dropIncomplete()
	}
}

// findAmount finds the column of weights or counts, which a later table may lack.
func (f *finder) findAmount(name, what string) int {
	if name != "" && !f.index.Has(name) {
		f.notes.remark(fmt.Sprintf("there is no column %s of %ss, so every row has %s 1", fault.Quote(name), what, what))
		return -1
	}
	return f.find(name, asNumber)
}

func (e *encoder) chooseRows(notes *Notes) (err error) {
	notes.Rows = RowCounts{Read: e.chunk.Rows, Used: e.chunk.Rows}
	if e.Labelled {
		if e.times, notes.Rows, err = e.labels.sift(e.chunk); err != nil {
			return err
		}
	}
	e.kept = e.kept[:0]
	for row := range e.chunk.Rows {
		if e.times == nil || e.times[row] > 0 {
			e.kept = append(e.kept, int32(row))
		} else {
			notes.detail.dropped = append(notes.detail.dropped, row)
		}
	}
	return nil
}

func (e *encoder) targets(b *matrix.Block) (err error) {
	c, column := e.chunk, e.labels.target
	if column < 0 {
		return nil
	}
	b.Target = slab.Zeroed(&e.draft.Target, b.Rows)
	if target := [][]float64{b.Target}; len(e.Classes) == 0 {
		for i, row := range e.kept {
			if b.Target[i], err = c.Number(int(row), column, e.Target); err != nil {
				return err
			}
			if e.response == nil {
				continue
			}
			if b.Target[i] = e.response(target, i); !isFinite(b.Target[i]) {
				return c.Place(int(row)).Fail(e.Target, fault.ErrValue, "%s is %v here; correct the row, or change the formula", e.Derived.Response, b.Target[i])
			}
		}
		return nil
	}
	var unknown *unknownLabels
	find := func(text string, _ table.Kind, _ bool) int { return e.classes.find(text) }
	for i, row := range e.kept {
		class := e.lookUp(int(row)*c.Width+column, classLookup, find)
		if b.Target[i] = float64(class); class >= 0 {
			continue
		}
		if unknown == nil {
			unknown = &unknownLabels{first: c.Place(int(row))}
		}
		unknown.add(c.Text(int(row), column))
	}
	if unknown != nil {
		return unknown
	}
	return nil
}

// unknownLabels is the error of a chunk with labels that are not classes.
type unknownLabels struct {
	first  fault.Place
	labels []string
}

func (u *unknownLabels) Error() string { return "unknown labels " + fault.QuoteAll(u.labels) }

func (u *unknownLabels) add(label string) {
	const most = 12
	if len(u.labels) < most && !slices.Contains(u.labels, label) {
		u.labels = append(u.labels, label)
	}
}

// firstError returns the earliest error. One about labels names those of all chunks.
func (b *binding) firstError(errs []error) error {
	var all, next *unknownLabels
	if err := cmp.Or(errs...); !errors.As(err, &all) {
		return err
	}
	for _, err := range errs {
		if errors.As(err, &next) {
			for _, label := range next.labels {
				all.add(label)
			}
		}
	}
	noun := "label"
	if len(all.labels) > 1 {
		noun = "labels"
	}
	return all.first.Fail(b.Target, fault.ErrLevel, "the model does not know the %s %s; its classes are %s", noun, fault.QuoteAll(all.labels), fault.QuoteAll(b.Classes))
}

// weights fills in the weights and counts.
func (e *encoder) weights(b *matrix.Block) (err error) {
	c, l := e.chunk, &e.labels
	if l.weight < 0 && l.count < 0 {
		return nil
	}
	if b.Weight = slab.Zeroed(&e.draft.Weight, b.Rows); l.count >= 0 {
		b.Count = e.floats.Take(b.Rows)
	}
	for i, row := range e.kept {
		if b.Weight[i], err = l.amount(c, int(row), l.weight, "a weight"); err != nil {
			return err
		}
		if b.Count != nil {
			b.Count[i] = float64(timesOf(e.times, int(row)))
			b.Weight[i] *= b.Count[i]
		}
	}
	return nil
}

func (e *encoder) offsets(b *matrix.Block) (err error) {
	c, l := e.chunk, &e.labels
	if l.offset < 0 && l.exposure < 0 {
		return nil
	}
	b.Offset = slab.Zeroed(&e.draft.Offset, b.Rows)
	for i, row := range e.kept {
		if l.offset >= 0 {
			if b.Offset[i], err = l.number(c, int(row), l.offset); err != nil {
				return err
			}
		}
		exposure, err := l.amount(c, int(row), l.exposure, "an exposure")
		if err != nil {
			return err
		}
		b.Offset[i] += math.Log(exposure)
	}
	return nil
}

func (e *encoder) extras(b *matrix.Block) (err error) {
	for _, column := range e.labels.extra {
		values := e.floats.Take(b.Rows)
		for i, row := range e.kept {
			if values[i], err = e.labels.number(e.chunk, int(row), column); err != nil {
				return err
			}
		}
		b.Extra = append(b.Extra, values)
	}
	return nil
}

// clusters hashes each row's value, so that all processes agree on its group
// without a list of them. As with classes, 1 and 1.0 are one value.
func (e *encoder) clusters(b *matrix.Block) error {
	c, column := e.chunk, e.labels.cluster
	if column < 0 {
		return nil
	}
	b.Cluster = make([]uint64, b.Rows)
	for i, row := range e.kept {
		switch entry := c.Entry(int(row), column); {
		case entry == nil:
			b.Cluster[i] = mix(math.Float64bits(c.Cells[int(row)*c.Width+column] + 0)) // adding 0 turns −0 into 0
		case entry.Kind == table.CellMissing:
			return e.labels.missingError(c, int(row), column)
		default:
			b.Cluster[i] = hashText(table.Normalize(entry.Text))
		}
	}
	return nil
}
