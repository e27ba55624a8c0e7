package terms

import (
	"fmt"
	"slices"
	"strings"

	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms/formula"
)

// Product is a term whose columns are all the products of one column of each of
// its margins, with the last margin's changing fastest. One margin of hats is a
// curve, two are a surface, and a number times levels is a slope for each level.
type Product struct {
	Margins []Margin `json:"margins"`
	// Smooth says that the term is s(...) and has penalties of its own.
	Smooth bool `json:"smooth,omitempty"`
	Scaling
}

// Basis says how a margin makes columns of its variable.
type Basis string

// The bases.
const (
	Linear     Basis = "linear"
	Polynomial Basis = "polynomial"
	Hats       Basis = "hats"
	Levels     Basis = "levels"
)

// Margin is one variable of a product. docs/model-format.md defines its fields.
type Margin struct {
	Basis Basis `json:"basis"`

	// Variable is an expression of Inputs. A missing value is taken as Fill.
	Variable string  `json:"variable,omitempty"`
	Fill     float64 `json:"fill,omitempty"`

	// Of Linear and Polynomial.
	Center float64   `json:"center,omitempty"`
	Scale  float64   `json:"scale,omitempty"`
	Alpha  []float64 `json:"alpha,omitempty"`
	Norms  []float64 `json:"norms,omitempty"`
	Rows   int       `json:"rows,omitempty"`

	// Of Hats. With HasMissing, a missing value has one more column, the last.
	Knots      []float64 `json:"knots,omitempty"`
	Period     float64   `json:"period,omitempty"`
	HasMissing bool      `json:"has_missing,omitempty"`

	// Of Levels, which are in byte order. The level Base has no column. Partial says
	// that rare levels were left out, so that no level is reported as new.
	Column  string   `json:"column,omitempty"`
	Levels  []string `json:"levels,omitempty"`
	Base    string   `json:"base,omitempty"`
	Partial bool     `json:"partial,omitempty"`

	// Counts are the training rows of each level, or nearest each knot. Only a
	// schema that was learned has them.
	Counts []int `json:"-"`
}

// basis is what differs between kinds of margin.
type basis interface {
	valid(m *Margin) bool
	// size returns the number of columns, and how many entries each row has in them.
	size(m *Margin) (columns, entries int)
	// expand writes each row's entries, in rising order of column. The values of a
	// margin of levels are their positions, or -1.
	expand(m *Margin, values []float64, index []int32, entries []float64)
	term(m *Margin, column int) Term
}

var bases = map[Basis]basis{Linear: linear{}, Polynomial: polynomial{}, Hats: hats{}, Levels: indicators{}}

// Size returns the number of the margin's columns.
func (m *Margin) Size() int {
	columns, _ := bases[m.Basis].size(m)
	return columns
}

// Entries returns how many entries the margin has in each row.
func (m *Margin) Entries() int {
	_, entries := bases[m.Basis].size(m)
	return entries
}

// Name returns the margin's variable or column, as a formula writes it.
func (m *Margin) Name() string {
	switch m.Basis {
	case Levels:
		return formula.Quote(m.Column)
	case Polynomial:
		return fmt.Sprintf("poly(%s, %d)", m.Variable, len(m.Alpha))
	}
	return m.Variable
}

// Size returns the number of the product's columns.
func (p *Product) Size() int {
	size := 1
	for i := range p.Margins {
		size = min(size*p.Margins[i].Size(), maxColumns+1)
	}
	return size
}

// Entries returns how many entries the product has in each row. Some may be zeros.
func (p *Product) Entries() int {
	entries := 1
	for i := range p.Margins {
		entries *= p.Margins[i].Entries()
	}
	return entries
}

func (p *Product) dense() bool {
	return !slices.ContainsFunc(p.Margins, func(m Margin) bool { return m.Basis == Hats || m.Basis == Levels })
}

func (p *Product) name() string {
	names := make([]string, len(p.Margins))
	for i := range p.Margins {
		names[i] = p.Margins[i].Name()
	}
	if p.Smooth {
		return "s(" + strings.Join(names, ", ") + ")"
	}
	return strings.Join(names, ":")
}

// notation is the name, with the size of a pair, which a formula would not choose alike.
func (p *Product) notation() string {
	if !p.Smooth || len(p.Margins) != 2 {
		return p.name()
	}
	a, b := &p.Margins[0], &p.Margins[1]
	return fmt.Sprintf("s(%s, %s, k = c(%d, %d))", a.Name(), b.Name(), len(a.Knots)+len(a.Levels), len(b.Knots)+len(b.Levels))
}

// maxEntries bounds the entries that a product has in a row.
const maxEntries = 4096

func (p *Product) valid(d *Derived) bool {
	if len(p.Margins) == 0 || len(p.Margins) > formula.MaxOrder || !p.Scaling.valid() || p.Scale > 0 && !p.isNumber() {
		return false
	}
	for i := range p.Margins {
		m := &p.Margins[i]
		if bases[m.Basis] == nil || !bases[m.Basis].valid(m) || !isFinite(m.Fill) {
			return false
		}
		if _, err := d.compile(m.Variable); err != nil && m.Basis != Levels {
			return false
		}
	}
	return p.Entries() <= maxEntries
}

func (p *Product) appendTerms(terms []Term) []Term {
	name, parts := p.name(), make([]string, len(p.Margins))
	for column := range p.Size() {
		term := Term{Column: name, Scale: 1}
		for k := len(p.Margins) - 1; k >= 0; k-- {
			m := &p.Margins[k]
			own := bases[m.Basis].term(m, column%m.Size())
			parts[k], term.Center, term.Scale = own.Name, own.Center, term.Scale*own.Scale
			column /= m.Size()
		}
		if term.Name = strings.Join(parts, ":"); p.Smooth {
			term.Name = "s(" + strings.Join(parts, ", ") + ")"
		}
		if p.Scale > 0 {
			term.Center, term.Scale = term.Center+p.Center*term.Scale, p.Scale*term.Scale
		}
		terms = append(terms, term)
	}
	return terms
}

// indicators is the basis of a categorical margin.
type indicators struct{}

func (indicators) valid(m *Margin) bool {
	return table.IsRising(m.Levels) && m.Size() > 0 && (m.Base == "" || slices.Contains(m.Levels, m.Base))
}

func (indicators) size(m *Margin) (columns, entries int) {
	return len(m.Levels) - len(given(m.Base)), 1
}

// base returns the position of the level that has no column, or one past the last.
func (m *Margin) base() int {
	if at, found := slices.BinarySearch(m.Levels, m.Base); found {
		return at
	}
	return len(m.Levels)
}

func (indicators) expand(m *Margin, positions []float64, index []int32, entries []float64) {
	base := int32(m.base())
	for i, position := range positions {
		switch level := int32(position); {
		case level < 0 || level == base:
			index[i], entries[i] = 0, 0
		case level > base:
			index[i], entries[i] = level-1, 1
		default:
			index[i], entries[i] = level, 1
		}
	}
}

func (indicators) term(m *Margin, column int) Term {
	if column >= m.base() {
		column++
	}
	return Term{Name: m.Column + "=" + m.Levels[column], Scale: 1}
}
