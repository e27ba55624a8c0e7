package terms

import (
	"cmp"
	"slices"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms/formula"
)

// followFormula drafts the terms of the formula. A column that stands alone stays
// a plain feature.
func (p *planner) followFormula(columns []columnProfile) error {
	terms, _, err := p.spec.expandFormula(columns)
	if err != nil {
		return err
	}
	if left, _, _ := p.spec.sides(); left != nil && left.Kind != formula.Name {
		p.Derived.Response, p.TargetHint = left.String(), ""
	}
	p.Derived.Formula = p.spec.Formula
	for _, c := range columns {
		if c.Role > roleTarget {
			p.kinds[c.Name] = Numeric
		}
	}
	// The dot stands only for the columns that were not left out.
	terms = slices.DeleteFunc(terms, func(term formula.Term) bool {
		return slices.ContainsFunc(term, func(v *formula.Node) bool { return v.Kind == formula.Name && p.kinds[v.Text] == "" })
	})
	f := &formulaPlanner{planner: p, plain: map[string]bool{}, lacksIntercept: p.spec.NoIntercept}
	for _, term := range terms {
		if err := f.addTerm(term); err != nil {
			return err
		}
	}
	p.Features = slices.DeleteFunc(p.Features, func(feature Feature) bool { return !f.plain[feature.Name] })
	return nil
}

type formulaPlanner struct {
	*planner
	plain   map[string]bool // the features that are kept
	earlier [][]string      // the variables of the terms so far
	// lacksIntercept holds until the levels of a factor have stood in for it.
	lacksIntercept bool
}

func (f *formulaPlanner) addTerm(term formula.Term) error {
	first := term[0]
	switch alone := len(term) == 1; {
	case alone && isCall(first, "s", "te"):
		return f.addSmooth(first)
	case alone && isCall(first, "words"):
		return f.addWords(first, false)
	case alone && first.Kind == formula.Name && f.kinds[first.Text] == readAsWords:
		f.addText(first.Text, false)
		return nil
	}
	variables := make([]string, len(term))
	for i, v := range term {
		variables[i] = v.String()
	}
	var product Product
	for i, v := range term {
		m, err := f.margin(v, len(term) == 1)
		if err != nil {
			return err
		}
		if m.Basis == Levels {
			if f.chooseBase(&m, slices.Delete(slices.Clone(variables), i, i+1)); m.Size() == 0 && len(term) > 1 {
				return v.Fail("%s has only one level", fault.Quote(m.Column))
			}
		}
		product.Margins = append(product.Margins, m)
	}
	if f.earlier = append(f.earlier, variables); len(term) > 1 || !f.keepPlain(first, &product.Margins[0]) {
		f.addProduct(product, productPlan{})
	}
	return nil
}

// keepPlain reports whether a feature can serve for a variable that stands alone.
func (f *formulaPlanner) keepPlain(v *formula.Node, m *Margin) bool {
	if m.Basis == Levels && !f.plain[m.Column] && (m.Base == "" || m.Base == m.Levels[0]) {
		f.plain[m.Column], f.feature(m.Column).DropFirst = true, m.Base != ""
		return true
	}
	if f.isNumericFeature(v) {
		f.plain[v.Text] = true
		return true
	}
	return false
}

func (f *formulaPlanner) isNumericFeature(v *formula.Node) bool {
	return v.Kind == formula.Name && f.kinds[v.Text] == Numeric && f.columns[v.Text].Role == roleFeature
}

// chooseBase follows R: a factor has a base level if the term without it is
// part of an earlier term, or is the intercept. Under a penalty no level needs
// to be the base, unless the user has named one.
func (f *formulaPlanner) chooseBase(m *Margin, others []string) {
	covered := len(others) == 0 || slices.ContainsFunc(f.earlier, func(term []string) bool {
		return !slices.ContainsFunc(others, func(other string) bool { return !slices.Contains(term, other) })
	})
	switch {
	case !covered || f.lacksIntercept:
		m.Base, f.lacksIntercept = "", false
	case m.Base == "" && f.spec.DropFirstLevel:
		m.Base = m.Levels[0]
	}
}

func (f *formulaPlanner) margin(v *formula.Node, alone bool) (Margin, error) {
	switch {
	case isCall(v, "s", "te", "words"):
		return Margin{}, v.Fail("%s() cannot be part of an interaction; for a curve that varies with g, write s(x, g)", v.Text)
	case isFactor(v):
		return f.factor(v)
	case isCall(v, "poly"):
		if len(v.Args) != 2 || v.Args[1].Label != "" && v.Args[1].Label != "degree" {
			return Margin{}, v.Fail("write poly(x, degree); for raw powers, write x + I(x^2)")
		}
		degree, err := wholeNumber(v.Args[1], 1, maxDegree)
		if err != nil {
			return Margin{}, err
		}
		m, err := f.number(v.Args[0], Polynomial)
		m.Alpha = make([]float64, degree)
		return m, err
	case v.Kind == formula.Name && f.kinds[v.Text] == Categorical:
		return f.levels(v.Text), nil
	case f.isNumericFeature(v) && alone:
		return Margin{Basis: Linear}, nil // the feature serves, so it needs no input
	}
	return f.number(v, Linear)
}

// factor reads C(g) or C(g, base = "x").
func (f *formulaPlanner) factor(v *formula.Node) (Margin, error) {
	column := v.Args[0]
	if column.Kind != formula.Name || f.kinds[column.Text] != Categorical || len(v.Args) > 2 || len(v.Args) == 2 && v.Args[1].Label != "base" {
		return Margin{}, v.Fail(`write %s(column) or %[1]s(column, base = "level")`, v.Text)
	}
	m := f.levels(column.Text)
	if len(v.Args) == 2 {
		base := v.Args[1]
		at := findLevel(m.Levels, cmp.Or(base.Text, base.String()), false)
		if at < 0 {
			return m, base.Fail("%s is not a level of %s, whose levels are %s", base.String(), fault.Quote(column.Text), fault.QuoteAll(m.Levels))
		}
		m.Base = m.Levels[at]
	}
	return m, nil
}

// number returns the margin of an expression, and adds the inputs that it reads.
func (f *formulaPlanner) number(v *formula.Node, basis Basis) (Margin, error) {
	_, err := formula.Compile(v, func(name *formula.Node) (int, error) {
		kind := f.kinds[name.Text]
		if c := f.columns[name.Text]; kind == readAsWords || kind == "" || kind == Categorical && (!c.Coded || c.Detail.FirstStray.Found()) {
			return 0, name.Fail("%s is not a column of numbers or dates", fault.Quote(name.Text))
		}
		_, err := f.input(name.Text)
		return 0, err
	})
	if err != nil {
		return Margin{}, err
	}
	return Margin{Basis: basis, Variable: v.String(), Period: v.Period()}, v.Walk(func(n *formula.Node) error {
		if isCall(n, formula.DateParts...) && (n.Args[0].Kind != formula.Name || f.kinds[n.Args[0].Text] != readAsDate) {
			return n.Fail("%s() needs a column of dates", n.Text)
		}
		return nil
	})
}

func wholeNumber(n *formula.Node, least, most int) (int, error) {
	if n.Kind != formula.Number || !table.IsWhole(n.Value) || n.Value < float64(least) || n.Value > float64(most) {
		return 0, n.Fail("expected a whole number from %d to %d", least, most)
	}
	return int(n.Value), nil
}

func (f *formulaPlanner) addWords(call *formula.Node, shrunk bool) error {
	if len(call.Args) != 1 || call.Args[0].Kind != formula.Name || f.kinds[call.Args[0].Text] != readAsWords {
		return call.Fail("write words(column)")
	}
	f.addText(call.Args[0].Text, shrunk)
	return nil
}

// addSmooth reads s(x), s(x, z) and s(x, z, k = c(8, 5)).
func (f *formulaPlanner) addSmooth(call *formula.Node) error {
	variables, plan, err := smoothArguments(call)
	if err != nil {
		return err
	}
	if v := variables[0]; len(variables) == 1 {
		if isFactor(v) && len(v.Args) == 1 {
			v = v.Args[0]
		}
		switch kind := f.kinds[v.Text]; {
		case isCall(v, "words"):
			return f.addWords(v, true)
		case v.Kind != formula.Name:
		case kind == readAsWords:
			f.addText(v.Text, true)
			return nil
		case kind == Categorical && f.plain[v.Text]:
			return v.Fail("%s is a term already", fault.Quote(v.Text))
		case kind == Categorical:
			f.plain[v.Text] = true
			f.shrink(v.Text)
			return nil
		case kind == readAsDate && plan.Knots[0] == 0:
			return f.addNumber(v.Text, true)
		}
	}
	product := Product{Smooth: true}
	for _, v := range variables {
		m, err := f.side(v)
		if err != nil {
			return err
		}
		product.Margins = append(product.Margins, m)
	}
	f.addProduct(product, plan)
	return nil
}

func (f *formulaPlanner) side(v *formula.Node) (Margin, error) {
	if isFactor(v) && len(v.Args) == 1 {
		v = v.Args[0]
	}
	if v.Kind == formula.Name && f.kinds[v.Text] == Categorical {
		return f.levels(v.Text), nil
	}
	return f.number(v, Hats)
}

func smoothArguments(call *formula.Node) (variables []*formula.Node, plan productPlan, err error) {
	const most = 1000
	for _, arg := range call.Args {
		sizes := []*formula.Node{arg, arg}
		if isCall(arg, "c") && len(arg.Args) == 2 {
			sizes = arg.Args
		}
		switch arg.Label {
		case "":
			variables = append(variables, arg)
		case "k":
			for i, size := range sizes {
				if plan.Knots[i], err = wholeNumber(size, 2, most); err != nil {
					return nil, plan, err
				}
			}
		default:
			return nil, plan, arg.Fail("s() takes only k, its number of knots, by name; for a curve that varies with g, write s(x) + s(x, g)")
		}
	}
	if len(variables) == 0 || len(variables) > 2 {
		return nil, plan, call.Fail("s() takes one or two variables")
	}
	return variables, plan, nil
}
