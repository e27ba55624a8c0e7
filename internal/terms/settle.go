package terms

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/descent/descent/internal/read/fault"
)

// productPlan is what settling a product needs beyond its draft.
type productPlan struct {
	// Knots is the number of knots or levels wanted for each margin; 0 to choose.
	Knots [2]int
	// Optional says that the product is dropped, not refused, if the rows cannot support it.
	Optional bool
	// Span names the variable whose range says whether a cycle comes round, if any.
	Span string
}

var (
	errConstant = errors.New("does not vary enough")
	errExtreme  = errors.New("has numbers too close to the limits of floating point; rescale them")
)

// schema completes the draft with what was measured.
func (s *survey) schema(spec *Spec) (*Schema, error) {
	schema, draft := *s.Draft, s.Draft.Derived
	d := &Derived{Formula: draft.Formula, Response: draft.Response, Inputs: draft.Inputs, Shrunk: draft.Shrunk}
	schema.Derived, schema.Warnings, schema.LeftOut = d, slices.Clone(schema.Warnings), slices.Clone(schema.LeftOut)
	schema.Features = slices.Clone(schema.Features)
	for i, p := range draft.Products {
		settled, err := s.settle(p, s.Plans[i], spec)
		switch {
		case err == nil:
			if d.Products = append(d.Products, settled); p.Smooth && len(p.Margins) == 1 {
				d.Sides = append(d.Sides, settled.Margins[0])
			}
		case !s.Plans[i].Optional || !errors.Is(err, errConstant):
			return nil, fault.New(fault.ErrValue, "the term %s %v", p.name(), err)
		}
	}
	d.Sides = append(d.Sides, draft.Sides...)
	for i, text := range draft.Texts {
		if text.learn(s.Vocabularies[i], schema.Rows.N(), spec.mostWords()); len(text.Words) > 0 {
			d.Texts = append(d.Texts, text)
		} else {
			schema.LeftOut = append(schema.LeftOut, LeftOut{text.Column, FreeText})
			schema.Warnings = append(schema.Warnings, fmt.Sprintf("left out %s, since no word occurs in two of its rows", fault.Quote(text.Column)))
		}
	}
	s.keepUsedInputs(&schema)
	if schema.NumTerms() == 0 {
		return nil, schema.noFeatures(nil)
	} else if schema.NumTerms() > maxColumns {
		return nil, fault.New(fault.ErrLimit, "the terms would have more than the limit of %d columns", maxColumns)
	}
	return &schema, schema.Validate()
}

// keepUsedInputs drops the inputs that no term reads, and warns of cells in the
// others that could not be read.
func (s *survey) keepUsedInputs(schema *Schema) {
	d := schema.Derived
	used := make([]bool, len(d.Inputs))
	for _, p := range d.Products {
		for _, m := range p.Margins {
			if v, err := d.compile(m.Variable); err == nil {
				for _, input := range v.inputs {
					used[input] = true
				}
			}
		}
	}
	inputs := d.Inputs
	d.Inputs = nil
	for i, in := range inputs {
		if !used[i] {
			schema.LeftOut = append(schema.LeftOut, LeftOut{in.Column, Constant})
			schema.Warnings = append(schema.Warnings, fmt.Sprintf("left out %s (%s)", fault.Quote(in.Column), Constant))
			continue
		}
		if d.Inputs = append(d.Inputs, in); s.Unreadable[i].Cells > 0 {
			schema.Warnings = append(schema.Warnings, unreadableWarning(in.Column, s.Unreadable[i].Example, readings[in.Read].what, s.Unreadable[i].Cells))
		}
	}
}

func unreadableWarning(column, example, expected string, rows int) string {
	return fmt.Sprintf("column %s has text that is not %s, such as %s, in %s; it counts as missing",
		fault.Quote(column), expected, fault.Quote(example), fault.Plural(rows, "row"))
}

func (s *survey) settle(p Product, plan productPlan, spec *Spec) (Product, error) {
	p.Margins = slices.Clone(p.Margins)
	rows, isPair := s.Draft.Rows.N(), p.Smooth && len(p.Margins) > 1
	for k := range p.Margins {
		m := &p.Margins[k]
		if m.Basis == Levels {
			if isPair {
				*m = m.Coarsened(cmp.Or(plan.Knots[k], pairLevels))
			}
			continue
		}
		measured := s.measure(m.Variable)
		if measured.Numbers.isConstant() && (plan.Optional || m.Basis != Linear) || measured.Numbers.Count == 0 {
			return p, errConstant
		}
		if span := s.Variables[plan.Span]; span != nil && !comesRound(m.Period, span.Spread.Max-span.Spread.Min) {
			return p, errConstant
		}
		m.Fill = measured.Numbers.mean()
		switch {
		case m.Basis != Hats:
			if err := m.learnScale(measured, !spec.NoStandardize && !p.isNumber()); err != nil {
				return p, err
			}
		case isPair:
			m.learnKnots(measured, 0)
			*m = m.Coarsened(cmp.Or(plan.Knots[k], pairKnots(rows)))
		default:
			m.learnKnots(measured, plan.Knots[0])
		}
		if !bases[m.Basis].valid(m) {
			return p, errExtreme
		}
	}
	if p.Entries() > maxEntries {
		return p, fmt.Errorf("would have more than the limit of %d values in a row", maxEntries)
	}
	if p.isNumber() {
		var f Feature
		measured := s.measure(p.name())
		if !f.learnScale(measured.Numbers, rows, spec) {
			return p, errExtreme
		}
		p.Scaling = Scaling{f.Mean, f.Deviation, f.Center, f.Scale}
	}
	return p, nil
}

// learnScale standardizes a polynomial margin, and scales a linear one if asked.
func (m *Margin) learnScale(measured *measure, scaled bool) error {
	m.Center, m.Scale, m.Period = 0, 1, 0
	rows := measured.Numbers.Count + measured.Missing
	deviation := measured.Numbers.Norm / math.Sqrt(float64(rows))
	if m.Basis == Linear {
		if scaled && !measured.Numbers.isConstant() {
			m.Scale = deviation
		}
		return nil
	}
	m.Center, m.Scale, m.Rows, m.Alpha = m.Fill, deviation, rows, slices.Clone(m.Alpha)
	means := measured.Powers.about(m.Center)
	for k := range means {
		means[k] /= float64(rows) * math.Pow(deviation, float64(k))
	}
	// Missing values lie on the mean: they add to the count only.
	if means[0] = 1; !m.learnRecurrence(means) {
		return errConstant
	}
	return nil
}
