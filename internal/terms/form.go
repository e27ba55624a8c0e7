package terms

import (
	"slices"

	"github.com/descent/descent/internal/terms/formula"
	"github.com/descent/descent/internal/terms/parse"
)

// Form says how columns become terms.
type Form string

// The forms.
const (
	FormLinear   Form = "linear"
	FormAdditive Form = "additive"
	FormNetwork  Form = "network"
)

// readsText reports whether dates, units and free text are put to use unasked.
func (s *Spec) readsText() bool { return s.Form == FormAdditive || s.Form == FormNetwork }

// derives reports whether there may be derived terms.
func (s *Spec) derives() bool { return s.readsText() || s.Formula != "" || len(s.Text) > 0 }

// mostWords bounds a vocabulary. A network has a whole layer's weights for each word.
func (s *Spec) mostWords() int {
	if s.Form == FormNetwork {
		return 5_000
	}
	return 50_000
}

// derivedKind returns how a column is read if it is a date, a quantity or words,
// and else the empty kind. A handful of different cells are better off as levels.
func (c *columnProfile) derivedKind() Kind {
	const fewLevels = 12
	d := &c.Detail
	switch {
	case c.Worded:
		return readAsWords
	case c.Verdict.isDerived():
		return c.Verdict
	case !c.Parsed || c.Coded && !c.Declared || c.Verdict != "" || c.present() == 0:
		return ""
	case c.hasNumbersForDates():
		return readAsDate
	}
	_, quantities := d.Quantities.best()
	switch dates, most := d.Stamps.readable(), (9*c.present()+9)/10; {
	case dates >= most && dates >= quantities:
		return readAsDate
	case quantities+c.Numbers.Count >= most && 4*quantities >= c.present() && (d.Words.Over || len(d.Words.Counts) > fewLevels):
		return readAsQuantity
	}
	return ""
}

// planner drafts the derived terms of a schema that has all its columns as features.
type planner struct {
	*Schema
	spec    *Spec
	columns map[string]*columnProfile
	kinds   map[string]Kind // of the columns that can be used
	order   []string        // of those
	plans   []productPlan
}

// planSurvey returns the survey that a schema needs before it is whole, or nil.
func (s *profileState) planSurvey(schema *Schema, kinds map[string]Kind) (*survey, error) {
	p := &planner{Schema: schema, spec: &s.Spec, columns: map[string]*columnProfile{}, kinds: kinds}
	for i := range s.Columns {
		c := &s.Columns[i]
		if p.columns[c.Name] = c; kinds[c.Name] != "" {
			p.order = append(p.order, c.Name)
		}
	}
	schema.Derived = &Derived{}
	var err error
	if s.Spec.Formula != "" {
		err = formula.Locate(p.followFormula(s.Columns), s.Spec.Formula)
	} else {
		err = p.followForm()
	}
	if d := schema.Derived; err != nil || len(d.Products)+len(d.Texts) == 0 {
		if len(d.Shrunk) == 0 && d.Response == "" {
			schema.Derived = nil
		}
		return nil, err
	}
	return (&survey{Draft: schema, Plans: p.plans}).blank(), nil
}

func (p *planner) followForm() error {
	additive := p.spec.Form == FormAdditive
	for _, name := range p.order {
		var err error
		switch kind := p.kinds[name]; {
		case kind == readAsWords:
			p.addText(name, additive)
		case kind == Categorical && additive:
			p.shrink(name)
		case kind == readAsDate || kind == readAsQuantity || kind == Numeric && additive:
			err = p.addNumber(name, additive)
		}
		if err != nil {
			return err
		}
	}
	if additive {
		// A constant that the user insists on, as in place of an intercept, has no curve.
		p.Features = slices.DeleteFunc(p.Features, func(f Feature) bool { return f.Kind == Numeric && f.Deviation > 0 })
	}
	return nil
}

func (p *planner) addText(name string, shrunk bool) {
	p.Derived.Texts = append(p.Derived.Texts, Text{Column: name, Shrunk: shrunk})
}

func (p *planner) feature(name string) *Feature {
	return &p.Features[slices.IndexFunc(p.Features, func(f Feature) bool { return f.Name == name })]
}

// shrink gives a categorical feature a penalty of its own, under which it needs no base.
func (p *planner) shrink(name string) {
	p.feature(name).DropFirst = false
	p.Derived.Shrunk, p.Derived.Sides = append(p.Derived.Shrunk, name), append(p.Derived.Sides, p.levels(name))
}

func (p *planner) levels(name string) Margin {
	m, counts := Margin{Basis: Levels, Column: name, Levels: p.feature(name).Levels}, p.columns[name].levels()
	for _, level := range m.Levels {
		m.Counts = append(m.Counts, counts[level])
	}
	return m
}

// addNumber adds a term for a column that is read as a number, or for each part
// of a date. If it is not to be smooth, hours and weekdays still get a column each.
func (p *planner) addNumber(name string, smooth bool) error {
	if p.kinds[name] == Numeric && p.feature(name).Deviation == 0 {
		return nil
	}
	in, err := p.input(name)
	if err != nil {
		return err
	}
	variables, plan := []string{formula.Quote(name)}, productPlan{Optional: true}
	if p.kinds[name] == readAsDate {
		variables = dateParts(&in, &p.columns[name].Detail.Stamps)
		plan.Span = variables[0]
	}
	for _, text := range variables {
		node, _ := formula.Parse(text) // it was just written
		m := Margin{Basis: Hats, Variable: text, Period: node.Period()}
		if !smooth && (m.Period == 0 || m.Period > 100) {
			m.Basis = Linear
		}
		p.addProduct(Product{Margins: []Margin{m}, Smooth: smooth}, plan)
	}
	return nil
}

func (p *planner) addProduct(product Product, plan productPlan) {
	p.Derived.Products, p.plans = append(p.Derived.Products, product), append(p.plans, plan)
}

// input returns how a column is read as a number, and adds that to the schema.
func (p *planner) input(name string) (in Input, err error) {
	if at := slices.IndexFunc(p.Derived.Inputs, func(in Input) bool { return in.Column == name }); at >= 0 {
		return p.Derived.Inputs[at], nil
	}
	switch c, kind := p.columns[name], p.kinds[name]; kind {
	case readAsDate:
		in.Read = string(kind)
		in.Order, err = c.Detail.Stamps.order(name, parse.Order(p.spec.DateOrder), chooseOrder)
	case readAsQuantity:
		in, _ = c.Detail.Quantities.best()
		in.Read = string(kind)
	default:
		in.DecimalComma = c.Marks.Mark() == ','
	}
	in.Column = name
	p.Derived.Inputs = append(p.Derived.Inputs, in)
	return in, err
}
