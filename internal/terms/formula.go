package terms

import (
	"slices"
	"strings"
	"unicode"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms/formula"
)

// ReadFormula returns the spec with what its formula says of the target, the
// offsets and the intercept.
func (s Spec) ReadFormula() (Spec, error) {
	if s.Formula == "" {
		return s, nil
	}
	switch {
	case len(s.Features) > 0:
		return s, fault.New(fault.ErrOption, "Spec.Formula and Spec.Features both choose the columns; give only one")
	case s.Form == FormNetwork:
		return s, fault.New(fault.ErrOption, "a network finds its own terms, so it takes no Spec.Formula; choose its columns with Spec.Features")
	}
	err := s.readFormula()
	return s, formula.Locate(err, s.Formula)
}

// sides parses the formula. Its left side is nil if Spec.Target stands for it.
func (s *Spec) sides() (left, right *formula.Node, err error) {
	text := s.Formula
	if rest := strings.TrimLeftFunc(text, unicode.IsSpace); strings.HasPrefix(rest, "~") {
		text = strings.Replace(text, "~", " ", 1)
	}
	root, err := formula.Parse(text)
	switch {
	case err != nil:
		return nil, nil, err
	case root.Kind == "~" && root.Args[0].Kind != "~":
		return root.Args[0], root.Args[1], nil
	case root.Kind == "~" || s.Target == "":
		return nil, nil, root.Fail("a formula is the target, one ~ and the terms, as in y ~ a + b")
	}
	return nil, root, nil
}

func (s *Spec) readFormula() error {
	left, right, err := s.sides()
	if err != nil {
		return err
	}
	if left != nil {
		if err := s.readResponse(left); err != nil {
			return err
		}
	}
	model, err := formula.Expand(right, nil)
	if err != nil {
		return err
	}
	s.NoIntercept = s.NoIntercept || model.NoIntercept
	for _, term := range model.Terms {
		for _, v := range term {
			if !isCall(v, "offset") {
				continue
			}
			column, option := v.Args[0], &s.Offset
			if isCall(column, "log") && len(column.Args) == 1 {
				column, option = column.Args[0], &s.Exposure
			}
			if len(term) > 1 || len(v.Args) > 1 || column.Kind != formula.Name {
				return v.Fail("an offset stands alone, as offset(column) or offset(log(column))")
			}
			if err := setOnce(option, column); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Spec) readResponse(left *formula.Node) error {
	if left.Kind != formula.Name {
		if s.TargetKind == TargetClasses {
			return left.Fail("a model of classes needs a plain column before the ~")
		}
		s.TargetKind = TargetNumber
	}
	_, err := formula.Compile(left, func(name *formula.Node) (int, error) { return 0, setOnce(&s.Target, name) })
	if err == nil && s.Target == "" {
		err = left.Fail("name the target before the ~")
	}
	return err
}

func setOnce(option *string, name *formula.Node) error {
	if *option != "" && !table.IndexNames([]string{*option}).Has(name.Text) {
		return name.Fail("%s cannot have this role, since %s has it already", fault.Quote(name.Text), fault.Quote(*option))
	}
	*option = name.Text
	return nil
}

func isCall(n *formula.Node, functions ...string) bool {
	return n.Kind == formula.Call && slices.Contains(functions, n.Text)
}

func isFactor(n *formula.Node) bool { return isCall(n, "C", "factor", "as.factor") }

// expandFormula returns the terms, with each name as the table spells it, and
// the columns that are written out rather than left to the dot.
func (s *Spec) expandFormula(columns []columnProfile) (terms []formula.Term, written map[string]bool, err error) {
	_, right, err := s.sides()
	if err != nil {
		return nil, nil, err
	}
	written = map[string]bool{}
	var names, dot []string
	for _, c := range columns {
		if names = append(names, c.Name); c.InDot {
			dot = append(dot, c.Name)
		}
	}
	index := table.IndexNames(names)
	err = right.Walk(func(n *formula.Node) error {
		if n.Kind != formula.Name || n.Label != "" {
			return nil
		}
		at, err := index.Find(n.Text, "in the table")
		if err != nil {
			return &formula.Error{At: n.At, Err: err}
		}
		n.Text, written[names[at]] = names[at], true
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	model, err := formula.Expand(right, dot)
	if err != nil {
		return nil, nil, err
	}
	return slices.DeleteFunc(model.Terms, func(term formula.Term) bool { return isCall(term[0], "offset") }), written, nil
}

// followFormula leaves as features just the columns that the formula uses.
func (a *assignment) followFormula(s *Spec) error {
	for i := range a.profiles {
		p := &a.profiles[i]
		if p.InDot = p.Role == roleFeature; p.InDot {
			p.Role = roleUnused
		}
	}
	terms, written, err := s.expandFormula(a.profiles)
	if err != nil {
		return err
	}
	for _, variable := range slices.Concat(terms...) {
		err := variable.Walk(func(n *formula.Node) error {
			if n.Kind == formula.Call && n.Args[0].Kind == formula.Name {
				if at, known := a.index.Exact[n.Args[0].Text]; known {
					p := &a.profiles[at]
					p.Coded, p.Declared, p.Worded = p.Coded || isFactor(n), p.Declared && !isFactor(n), p.Worded || isCall(n, "words")
				}
			}
			at, known := a.index.Exact[n.Text]
			if n.Kind != formula.Name || n.Label != "" || !known {
				return nil
			}
			switch p := &a.profiles[at]; {
			case p.Role == roleTarget || p.Role > roleTarget && (p.Worded || p.Coded):
				return n.Fail("%s cannot be such a term, since it serves as %s", fault.Quote(p.Name), roleOptions[p.Role])
			case p.Role > roleTarget: // an offset or a weight is a number, which terms may read too
			case a.dropped[at]:
				return n.Fail("%s cannot be a term, since Spec.Drop names it", fault.Quote(p.Name))
			default:
				p.Role, p.Named, p.Parsed = roleFeature, p.Named || written[p.Name], p.Parsed || written[p.Name]
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
