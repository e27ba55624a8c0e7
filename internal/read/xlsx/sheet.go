package xlsx

import (
	"errors"
	"sync"

	"github.com/descent/descent/internal/container"
)

// firstRows is how many rows show the width of a sheet's table.
const firstRows = 200

// sheetWriter pads each row to the table's width, since a sheet leaves out the
// empty cells at the end of a row.
type sheetWriter struct {
	out    *container.Writer
	merger merger
	// zerosArePlaceholders reports whether the result 0 of a formula means that it was never calculated.
	zerosArePlaceholders func() bool

	held        []*row // until the width is known
	upperHeader *row
	width, seen int
	written     int // rows
	texts       []string
}

func (b *book) writeSheet(out *container.Writer, s sheet) error {
	merges, err := b.merges(s)
	if err != nil {
		return err
	}
	w := &sheetWriter{out: out, merger: merger{waiting: merges}}
	w.zerosArePlaceholders = sync.OnceValue(func() bool { return b.stale && b.hasOnlyZeroResults(s) })
	if err := b.eachRow(s, w.add); err != nil {
		return err
	}
	return w.flush()
}

// hasOnlyZeroResults recognizes the sheets of XlsxWriter, which stores 0 for every formula.
func (b *book) hasOnlyZeroResults(s sheet) bool {
	return !errors.Is(b.eachRow(s, func(r *row) error {
		for _, c := range r.cells {
			if c.formula && !c.uncomputed && c.text != "0" {
				return errEnough
			}
		}
		return nil
	}), errEnough)
}

func (w *sheetWriter) add(r *row) error {
	aboveTable := !w.merger.inTable
	if w.merger.fill(r); r.filled() == 0 {
		return nil
	}
	if upper := w.upperHeader; upper != nil && r.number == upper.number+1 && r.isAllText() && w.seen < firstRows {
		joinHeader(upper, r)
	} else if aboveTable && w.merger.inTable && w.merger.startsTallHeader(r) {
		w.upperHeader = r
	}
	if w.held = append(w.held, r); w.seen >= firstRows {
		return w.flush()
	}
	w.width, w.seen = max(w.width, len(r.cells)), w.seen+1
	return nil
}

func (w *sheetWriter) flush() error {
	for _, r := range w.held {
		for w.written++; w.written < r.number; w.written++ {
			if err := w.out.EmptyRow(); err != nil {
				return err
			}
		}
		if err := w.write(r); err != nil {
			return err
		}
	}
	w.held = w.held[:0]
	return nil
}

func (w *sheetWriter) write(r *row) error {
	w.texts = w.texts[:0]
	for column, c := range r.cells {
		switch {
		case c.uncomputed, c.formula && c.text == "0" && w.zerosArePlaceholders():
			w.out.Uncomputed(container.Cell{Name: reference(column, r.number), Row: r.number, Column: column})
			c.text = "#N/A"
		case c.isText:
			c.text = w.out.Text(column, c.text)
		}
		w.texts = append(w.texts, c.text)
	}
	for len(w.texts) < w.width {
		w.texts = append(w.texts, "")
	}
	return w.out.Row(w.texts)
}
