package terms

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/descent/descent/internal/read/fault"
)

// Schema returns the encoding of the rows added so far.
func (p *Profile) Schema() (*Schema, error) {
	s, err := p.state.schema()
	if err != nil {
		return nil, fault.InFile(p.state.File, err)
	}
	return s, nil
}

var errUnrefined = fault.New(fault.ErrSchema, "the profile needs the rows once more: see Profile.Refine")

func (p *profileState) schema() (*Schema, error) {
	if p.Survey != nil {
		return p.Survey.schema(&p.Spec)
	}
	s, survey, err := p.draft()
	switch {
	case err != nil:
		return nil, err
	case survey != nil:
		return nil, errUnrefined
	case len(s.Features)+len(s.Indices) == 0:
		return nil, s.noFeatures(p.Columns)
	}
	return s, s.Validate()
}

// draft returns the schema, and the survey that it needs to be whole, if any.
func (p *profileState) draft() (*Schema, *survey, error) {
	kinds := map[string]Kind{}
	s, err := p.plainSchema(kinds)
	if err != nil || p.Sparse || !p.Spec.derives() {
		return s, nil, err
	}
	survey, err := p.planSurvey(s, kinds)
	return s, survey, err
}

// plainSchema returns the schema without derived terms, and notes the kind of
// each column that can be used.
func (p *profileState) plainSchema(kinds map[string]Kind) (*Schema, error) {
	switch rows := p.Rows; {
	case rows.Read == 0 && p.Header:
		return nil, fault.New(fault.ErrEmpty, "there are no rows below the header")
	case rows.Read == 0:
		return nil, fault.New(fault.ErrEmpty, "there are no rows")
	case rows.Used == rows.ZeroWeight:
		return nil, fault.New(fault.ErrEmpty, "no rows are left: %s", rows.dropped())
	case p.pendingVerdicts() != nil:
		return nil, errUnrefined
	}
	s := &Schema{
		Columns: p.names(), Header: p.Header, Separator: p.Separator, NA: slices.Clone(p.NA),
		Extra: slices.Clone(p.Spec.Extra), Missing: p.Spec.Missing, Rows: p.Rows, Warnings: slices.Clone(p.Warnings),
	}
	if !p.Sparse {
		s.Features = make([]Feature, 0, len(p.Columns))
	}
	special := [...]*string{roleWeight: &s.Weights, roleCount: &s.Counts, roleOffset: &s.Offset, roleExposure: &s.Exposure, roleExtra: nil}
	for i := range p.Columns {
		var err error
		c := &p.Columns[i]
		if c.Cluster {
			s.Cluster = c.Name
		}
		switch c.Role {
		case roleTarget:
			err = s.learnTarget(c, &p.Spec, p.Sparse)
		case roleFeature:
			err = s.learnFeature(c, &p.Spec, kinds)
		case roleWeight, roleCount, roleOffset, roleExposure, roleExtra:
			if c.Role == roleExtra {
				special[roleExtra] = &s.Extra[c.Rank]
			}
			*special[c.Role], err = c.Name, c.Marks.Check(c.Name)
			s.Warnings = append(s.Warnings, c.countsHint(&p.Spec)...)
			s.Warnings = append(s.Warnings, c.Marks.Warning(c.Name)...)
		}
		if err != nil {
			return nil, err
		}
	}
	if p.Sparse {
		var err error
		if s.Indices, err = p.Spec.keepIndices(p.Indices.sorted()); err != nil {
			return nil, err
		}
	}
	// With no intercept, the levels of one column stand in for it.
	if first := slices.IndexFunc(s.Features, func(f Feature) bool { return f.Kind == Categorical }); first >= 0 && p.Spec.NoIntercept {
		s.Features[first].DropFirst = false
	}
	s.summarize()
	return s, nil
}

func (s *Schema) noFeatures(columns []columnProfile) error {
	if len(s.LeftOut) == 0 {
		return fault.New(fault.ErrEmpty, "there is no column to predict %s from", fault.Quote(s.Target))
	}
	advice := "name columns in Spec.Features to keep them"
	if own := leftOutAdvice[s.LeftOut[0].Reason]; own != "" {
		advice = "to use it, " + own
	}
	if at := slices.IndexFunc(columns, func(c columnProfile) bool { return c.Role == roleFeature && c.gapWords() != nil }); at >= 0 {
		advice = columns[at].textWarning("was left out")
	}
	return fault.New(fault.ErrEmpty, "there is no column to predict %s from: %s was left out (%s), as were all others; %s",
		fault.Quote(s.Target), fault.Quote(s.LeftOut[0].Name), s.LeftOut[0].Reason, advice)
}

func (s *Schema) learnFeature(c *columnProfile, spec *Spec, kinds map[string]Kind) error {
	kind, levels, err := c.judge(spec.NoIntercept)
	if err != nil {
		return err
	}
	if spec.Missing == MissingDrop && (kind.isFeature() || c.Verdict.isFeature()) {
		s.Complete = append(s.Complete, c.Name)
	}
	if !kind.isFeature() {
		s.LeftOut = append(s.LeftOut, LeftOut{c.Name, kind})
		if kind == FreeText && c.gapWords() != nil {
			s.Warnings = append(s.Warnings, c.textWarning("was left out"))
		}
		return nil
	}
	if first := c.Detail.FirstMissing; spec.Missing == MissingError && first.Found() {
		return first.Place.Wrap(c.Name, errMissingFeature)
	}
	if kinds[c.Name] = kind; kind.isDerived() {
		return nil
	}
	f := Feature{Name: c.Name, Kind: kind, Missing: c.Detail.Missing}
	if kind == Categorical {
		f.Levels = slices.Sorted(maps.Keys(levels))
		f.DropFirst = spec.DropFirstLevel
		s.Warnings = append(s.Warnings, c.levelWarnings(f.Levels)...)
	} else {
		if f.DecimalComma = c.Marks.Mark() == ','; !f.learnScale(c.Numbers, s.Rows.N(), spec) {
			return fault.New(fault.ErrValue, "the numbers of column %s are too close to the limits of floating point; rescale them", fault.Quote(c.Name))
		}
		s.Warnings = append(s.Warnings, c.numberWarnings()...)
	}
	s.Features = append(s.Features, f)
	return nil
}

var errMissingFeature = fault.New(fault.ErrMissing, "the value is missing; fill it in, or use Spec.Missing impute or Spec.Missing drop")

// learnScale standardizes numbers that fill some of so many rows, and reports
// whether floating point allows that.
func (f *Feature) learnScale(numbers moments, rows int, spec *Spec) bool {
	f.Mean, f.Scale = numbers.mean(), 1
	if !spec.NoStandardize && !spec.NoIntercept {
		f.Center = f.Mean
	}
	// Imputed cells lie on the mean: they add to the count only.
	deviation := numbers.Norm / math.Sqrt(float64(rows))
	if numbers.isConstant() {
		deviation = 0
	} else if !spec.NoStandardize {
		f.Scale = deviation
	}
	if isFinite(deviation) {
		f.Deviation = deviation
	}
	return isFinite(f.Mean) && isFinite(f.Scale) && isFinite(1/f.Scale)
}

var leftOutAdvice = map[Kind]string{
	Date:     "choose Spec.Form additive",
	FreeText: "name it in Spec.Text if it holds words or in Spec.Categorical if it holds codes, or choose Spec.Form additive, which also reads numbers with units",
}

// summarize adds the warnings about what was left out and dropped.
func (s *Schema) summarize() {
	for _, kind := range []Kind{Identifier, FreeText, Date, Constant, Empty} {
		var names []string
		for _, column := range s.LeftOut {
			if column.Reason == kind {
				names = append(names, column.Name)
			}
		}
		if names != nil {
			advice := cmp.Or(leftOutAdvice[kind], "name it in Spec.Features or Spec.Categorical")
			s.Warnings = append(s.Warnings, fmt.Sprintf("left out %s (%s); to use such a column, %s", fault.QuoteAll(names), kind, advice))
		}
	}
	if dropped := s.Rows.dropped(); dropped != "" {
		s.Warnings = append(s.Warnings, dropped)
	}
}

// countsHint tells of weights that may be meant as counts, which fit otherwise.
func (c *columnProfile) countsHint(spec *Spec) []string {
	if c.Role != roleWeight || spec.Counts != "" || c.Detail.Spread.Fraction || c.Numbers.mean() < 1.5 {
		return nil
	}
	return []string{fmt.Sprintf("the weights in %s are whole numbers; if each row stands for that many, so that these %s stand for %.0f, use Spec.Counts instead",
		fault.Quote(c.Name), fault.Plural(c.Numbers.Count, "row"), c.Numbers.mean()*float64(c.Numbers.Count))}
}
