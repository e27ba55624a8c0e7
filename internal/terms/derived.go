package terms

import (
	"fmt"
	"slices"
	"strings"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms/formula"
)

// Derived holds the terms that go beyond one column for a number and one for a
// level: curves, interactions, dates, units and text. docs/model-format.md
// defines its fields. It does not change once learned.
//
// The columns of the matrix are the numeric features, the dense products, the
// levels of the categorical features, the other products, and the texts.
type Derived struct {
	Formula string `json:"formula,omitempty"` // as the user wrote it
	// Response is an expression of the target that is fitted in its place.
	Response string    `json:"response,omitempty"`
	Inputs   []Input   `json:"inputs,omitempty"`
	Products []Product `json:"products,omitempty"`
	Texts    []Text    `json:"texts,omitempty"`
	// Shrunk names the categorical features that have a penalty of their own.
	Shrunk []string `json:"shrunk,omitempty"`
	// Sides are what pairs can be made of. Only a schema that was learned has them.
	Sides []Margin `json:"-"`
}

// derivedTerms returns the derived terms, which may be none.
func (s *Schema) derivedTerms() *Derived {
	if s.Derived == nil {
		return &Derived{}
	}
	return s.Derived
}

// Effect is a run of matrix columns that people read as one term of the model.
// One of Feature, Product and Text is set, except for a LIBSVM index.
type Effect struct {
	Name        string // as a formula writes it
	First, Size int
	Feature     *Feature
	Product     *Product
	Text        *Text
	// Shrunk says that the effect has penalties of its own: see Roughness.
	Shrunk bool
}

// Effects returns the terms of the model in the order of their columns.
func (s *Schema) Effects() []Effect {
	d, effects, next := s.derivedTerms(), make([]Effect, 0, len(s.Features)+len(s.Indices)), 0
	add := func(e Effect) {
		e.First, next = next, next+e.Size
		effects = append(effects, e)
	}
	for _, dense := range []bool{true, false} {
		for i := range s.Features {
			if f := &s.Features[i]; dense && f.Kind == Numeric {
				add(Effect{Name: formula.Quote(f.Name), Size: 1, Feature: f})
			} else if !dense && f.Kind != Numeric {
				add(Effect{Name: formula.Quote(f.Name), Size: len(f.keptLevels()), Feature: f, Shrunk: slices.Contains(d.Shrunk, f.Name)})
			}
		}
		for i := range d.Products {
			if p := &d.Products[i]; p.dense() == dense {
				add(Effect{Name: p.name(), Size: p.Size(), Product: p, Shrunk: p.Smooth})
			}
		}
	}
	for i := range d.Texts {
		t := &d.Texts[i]
		add(Effect{Name: t.name(), Size: len(t.Words), Text: t, Shrunk: t.Shrunk})
	}
	for _, index := range s.Indices {
		add(Effect{Name: table.IndexText(index), Size: 1})
	}
	return effects
}

// Terms returns the columns of the matrix in order. Their names are distinct.
func (s *Schema) Terms() []Term {
	terms := make([]Term, 0, s.NumTerms())
	for _, e := range s.Effects() {
		switch f := e.Feature; {
		case e.Product != nil:
			terms = e.Product.appendTerms(terms)
		case e.Text != nil:
			terms = e.Text.appendTerms(terms)
		case f == nil:
			terms = append(terms, Term{e.Name, e.Name, 0, 1})
		case f.Kind == Numeric:
			terms = append(terms, Term{f.Name, f.Name, f.Center, f.Scale})
		default:
			for _, level := range f.keptLevels() {
				terms = append(terms, Term{f.Name + "=" + level, f.Name, 0, 1})
			}
		}
	}
	taken := map[string]bool{}
	for i := range len(terms) - len(s.Indices) {
		for taken[terms[i].Name] {
			terms[i].Name += "_"
		}
		taken[terms[i].Name] = true
	}
	return terms
}

// NumTerms returns the number of columns of the matrix.
func (s *Schema) NumTerms() int { return s.Layout().Cols }

// Layout returns how the matrix stores its columns.
func (s *Schema) Layout() matrix.Layout {
	d, layout := s.derivedTerms(), matrix.Layout{Cols: len(s.Indices)}
	for i := range s.Features {
		if f := &s.Features[i]; f.Kind == Numeric {
			layout.Dense++
		} else {
			layout.Coded++
			layout.Cols += len(f.keptLevels())
		}
	}
	for i := range d.Products {
		if p := &d.Products[i]; p.dense() {
			layout.Dense += p.Size()
		} else {
			layout.Cols += p.Size()
		}
	}
	for i := range d.Texts {
		layout.Cols += len(d.Texts[i].Words)
	}
	layout.Cols += layout.Dense
	return layout
}

// Formula writes the model in the notation of Spec.Formula, or returns the
// formula that it came from. It cannot tell whether there is an intercept.
func (s *Schema) Formula() string {
	if d := s.derivedTerms(); d.Formula != "" {
		return d.Formula
	}
	var parts []string
	for _, e := range s.Effects() {
		switch {
		case s.sparse():
			return ""
		case e.Product != nil:
			parts = append(parts, e.Product.notation())
			continue
		case e.Text == nil && e.Feature.Kind == Categorical && e.Feature.couldBeNumbers():
			e.Name = "C(" + e.Name + ")"
		}
		if e.Shrunk {
			e.Name = "s(" + e.Name + ")"
		}
		parts = append(parts, e.Name)
	}
	if s.Offset != "" {
		parts = append(parts, "offset("+formula.Quote(s.Offset)+")")
	}
	if s.Exposure != "" {
		parts = append(parts, "offset(log("+formula.Quote(s.Exposure)+"))")
	}
	return formula.Quote(s.Target) + " ~ " + strings.Join(parts, " + ")
}

func (f *Feature) couldBeNumbers() bool {
	return !slices.ContainsFunc(f.Levels, func(level string) bool {
		_, numeric := table.AnyNumber(level)
		return !numeric && level != MissingLevel
	})
}

// columns returns what a reader must know of the columns that the terms read.
func (d *Derived) columns() (columns []table.TrainedColumn) {
	for _, in := range d.Inputs {
		columns = append(columns, table.TrainedColumn{Name: in.Column, Numeric: in.Read == "", DecimalComma: in.DecimalComma, Fits: in.fits})
	}
	for _, p := range d.Products {
		for _, m := range p.Margins {
			if m.Basis == Levels && !slices.ContainsFunc(columns, func(c table.TrainedColumn) bool { return c.Name == m.Column }) {
				fits := func(cell string) bool { return m.Partial || findLevel(m.Levels, cell, false) >= 0 }
				columns = append(columns, table.TrainedColumn{Name: m.Column, Fits: fits})
			}
		}
	}
	for _, t := range d.Texts {
		columns = append(columns, table.TrainedColumn{Name: t.Column, Fits: func(string) bool { return true }})
	}
	return columns
}

// maxColumns bounds the columns of the matrix, which are numbered by int32.
const maxColumns = 1 << 28

// checkDerived returns what is wrong with the derived terms, if anything.
func (s *Schema) checkDerived() string {
	if s.Derived == nil {
		return ""
	}
	d, columns := s.Derived, 0
	for _, c := range d.columns() {
		if !slices.Contains(s.Columns, c.Name) || c.Name == s.Target {
			return "a term reads " + fault.Quote(c.Name) + ", which is not a column that it can read"
		}
	}
	for _, in := range d.Inputs {
		if !in.valid() {
			return "it has no way to read the column " + fault.Quote(in.Column)
		}
	}
	for i := range d.Products {
		if !d.Products[i].valid(d) {
			return fmt.Sprintf("its product %d cannot be worked out", i+1)
		}
		columns += d.Products[i].Size()
	}
	for _, t := range d.Texts {
		if !t.valid() {
			return "the words of " + fault.Quote(t.Column) + " do not go with their weights"
		}
	}
	if _, err := d.response(); err != nil || columns > maxColumns || s.sparse() || d.Response != "" && len(s.Classes) > 0 {
		return "its derived terms do not go with the rest"
	}
	return ""
}

// response returns the program of Response, whose one column is the target, or nil.
func (d *Derived) response() (formula.Program, error) {
	if d.Response == "" {
		return nil, nil
	}
	node, err := formula.Parse(d.Response)
	if err != nil {
		return nil, err
	}
	return formula.Compile(node, func(*formula.Node) (int, error) { return 0, nil })
}
