package terms

import (
	"slices"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/terms/parse"
)

// derivedTerm encodes all the derived terms, which share their inputs and
// variables, and take turns within each row's sparse entries.
type derivedTerm struct {
	inputs        []boundInput
	variables     []*variable
	dense, sparse []boundProduct
	entries       int // of the sparse products, in each row
	texts         []*boundText
	curves        []boundMargin // one for each variable whose effect is flat beyond its knots
}

type boundProduct struct {
	*Product
	margins []boundMargin
	first   int
	entries int
}

type boundMargin struct {
	*Margin
	basis            basis
	columns, entries int
	variable         int     // among those of the term, unless
	levels           *levels // is set
}

// derivedScratch is an encoder's memory for derived terms.
type derivedScratch struct {
	inputs, variables, buffers   [][]float64
	parsed                       []float64 // the distinct cells of the chunk's dates and quantities
	positions                    []int32
	levels                       []float64
	product, margin, next, fixed rowEntries
	words                        []int32
	tokenizer                    parse.Tokenizer
}

// rowEntries holds the same number of entries for each row.
type rowEntries struct {
	width  int
	index  []int32
	values []float64
}

func (r *rowEntries) resize(rows, width int) {
	r.width = width
	sized(&r.index, rows*width)
	sized(&r.values, rows*width)
}

func (b *binding) bindDerived(find locator) *derivedTerm {
	t := &derivedTerm{}
	for i := range b.Derived.Inputs {
		in := &b.Derived.Inputs[i]
		source := find(in.Column, columnUse{numeric: in.Read == "", decimalComma: in.DecimalComma})
		t.inputs = append(t.inputs, boundInput{Input: in, source: source, lookup: b.newLookup()})
	}
	for _, e := range b.Effects() {
		switch {
		case e.Text != nil:
			t.texts = append(t.texts, bindText(e.Text, e.First, find))
		case e.Product != nil && e.Product.dense():
			t.dense = append(t.dense, t.bindProduct(b, e, find))
		case e.Product != nil:
			t.sparse, t.entries = append(t.sparse, t.bindProduct(b, e, find)), t.entries+e.Product.Entries()
		}
	}
	return t
}

func (t *derivedTerm) bindProduct(b *binding, e Effect, find locator) boundProduct {
	p := boundProduct{Product: e.Product, first: e.First, entries: e.Product.Entries()}
	for i := range e.Product.Margins {
		m := &e.Product.Margins[i]
		bound := boundMargin{Margin: m, basis: bases[m.Basis], columns: m.Size(), entries: m.Entries()}
		if m.Basis == Levels {
			bound.levels = b.bindLevels(m.Column, m.Levels, find)
		} else {
			bound.variable = t.variableOf(b.Derived, m.Variable)
			for _, input := range t.variables[bound.variable].inputs {
				t.inputs[input].imputed = t.inputs[input].imputed || !m.HasMissing
			}
			if m.Basis == Hats && m.Period == 0 && len(e.Product.Margins) == 1 {
				t.curves = append(t.curves, bound)
			}
		}
		p.margins = append(p.margins, bound)
	}
	return p
}

func (t *derivedTerm) variableOf(d *Derived, text string) int {
	if at := slices.IndexFunc(t.variables, func(v *variable) bool { return v.text == text }); at >= 0 {
		return at
	}
	v, _ := d.compile(text) // the schema is valid
	t.variables = append(t.variables, v)
	return len(t.variables) - 1
}

// evaluate works out every variable for the chosen rows.
func (t *derivedTerm) evaluate(e *encoder) (err error) {
	s := &e.scratch
	s.parsed = s.parsed[:0]
	sized(&s.inputs, len(t.inputs))
	for i := range t.inputs {
		if err := t.inputs[i].read(e, sized(&s.inputs[i], len(e.kept))); err != nil {
			return err
		}
	}
	sized(&s.variables, len(t.variables))
	sized(&s.buffers, len(t.variables))
	for i, v := range t.variables {
		if s.variables[i], err = v.evaluate(e, &s.buffers[i]); err != nil {
			return err
		}
	}
	return nil
}

// noteFarValues finds values that lie beyond a curve's knots by over a tenth of their range.
// Any new rows have a few just beyond, where a flat end does no harm.
func (t *derivedTerm) noteFarValues(e *encoder, notes *Notes) {
	for _, m := range t.curves {
		first, last, count := m.Knots[0], m.Knots[len(m.Knots)-1], 0
		low, high := first-(last-first)/10, last+(last-first)/10
		for _, value := range e.scratch.variables[m.variable] {
			if value < low || value > high {
				count++
			}
		}
		notes.addFar(m.Variable, count)
	}
}

func (t *derivedTerm) encode(e *encoder, b *matrix.Block) error {
	if err := t.evaluate(e); err != nil {
		return err
	}
	if len(t.dense) > 0 {
		b.Dense = e.floatsFor(&e.draft.Dense, b.Rows*e.layout.Dense)
	}
	for k := range t.dense {
		p := &t.dense[k]
		entries, err := p.expand(e)
		if err != nil {
			return err
		}
		if p.Scale > 0 {
			for i, value := range entries.values {
				entries.values[i] = (value - p.Center) / p.Scale
			}
		}
		for i := range b.Rows {
			copy(b.Dense[i*e.layout.Dense+p.first:], entries.values[i*entries.width:][:entries.width])
		}
	}
	if len(t.sparse)+len(t.texts) == 0 {
		return nil
	}
	return t.encodeSparse(e, b)
}

func (t *derivedTerm) encodeSparse(e *encoder, b *matrix.Block) error {
	b.Start = e.intsFor(&e.draft.Start, b.Rows+1)
	var index []int32
	var values []float64
	if len(t.texts) == 0 {
		index, values = e.intsFor(&e.draft.Index, b.Rows*t.entries), e.floatsFor(&e.draft.Value, b.Rows*t.entries)
	} else {
		index, values = sized(&e.scratch.fixed.index, b.Rows*t.entries), sized(&e.scratch.fixed.values, b.Rows*t.entries)
	}
	slot := 0
	for k := range t.sparse {
		p := &t.sparse[k]
		entries, err := p.expand(e)
		if err != nil {
			return err
		}
		for i := range b.Rows {
			for n := range p.entries {
				index[i*t.entries+slot+n], values[i*t.entries+slot+n] = int32(p.first)+entries.index[i*p.entries+n], entries.values[i*p.entries+n]
			}
		}
		slot += p.entries
	}
	if len(t.texts) > 0 {
		return t.addTexts(e, b, index, values)
	}
	for i := range b.Start {
		b.Start[i] = int32(i * t.entries)
	}
	b.Index, b.Value = index, values
	return nil
}

// addTexts makes each row's sparse part of its products' entries and then its words.
func (t *derivedTerm) addTexts(e *encoder, b *matrix.Block, index []int32, values []float64) error {
	b.Index, b.Value = e.draft.Index[:0], e.draft.Value[:0]
	for i, row := range e.kept {
		b.Index, b.Value = append(b.Index, index[i*t.entries:][:t.entries]...), append(b.Value, values[i*t.entries:][:t.entries]...)
		for _, text := range t.texts {
			if err := text.appendRow(e, b, int(row)); err != nil {
				return err
			}
		}
		b.Start[i+1] = int32(len(b.Index))
	}
	if e.draft.Index, e.draft.Value = b.Index, b.Value; !e.passing {
		b.Index, b.Value = e.ints.Keep(b.Index, &e.spare), e.floats.Keep(b.Value, &e.spare)
	}
	return nil
}

// expand returns the product's entries for the chosen rows, with columns that
// count from its first. They are valid until the next call.
func (p *boundProduct) expand(e *encoder) (*rowEntries, error) {
	s, rows := &e.scratch, len(e.kept)
	if err := p.margins[0].expand(e, &s.product); err != nil {
		return nil, err
	}
	for k := 1; k < len(p.margins); k++ {
		m := &p.margins[k]
		if err := m.expand(e, &s.margin); err != nil {
			return nil, err
		}
		s.next.resize(rows, s.product.width*m.entries)
		at := 0
		for i := range rows {
			for a := i * s.product.width; a < (i+1)*s.product.width; a++ {
				for b := i * m.entries; b < (i+1)*m.entries; b++ {
					s.next.index[at], s.next.values[at] = s.product.index[a]*int32(m.columns)+s.margin.index[b], s.product.values[a]*s.margin.values[b]
					at++
				}
			}
		}
		s.product, s.next = s.next, s.product
	}
	return &s.product, nil
}

func (m *boundMargin) expand(e *encoder, dst *rowEntries) error {
	s, rows := &e.scratch, len(e.kept)
	dst.resize(rows, m.entries)
	if m.levels == nil {
		m.basis.expand(m.Margin, s.variables[m.variable], dst.index, dst.values)
		return nil
	}
	unseen, err := m.levels.positions(e, sized(&s.positions, rows), 1)
	if err != nil {
		return err
	}
	sized(&s.levels, rows)
	for i, position := range s.positions {
		s.levels[i] = float64(position)
	}
	if m.basis.expand(m.Margin, s.levels, dst.index, dst.values); unseen.count == 0 || m.Partial {
		return nil
	}
	return m.levels.reportUnseen(e, unseen)
}
