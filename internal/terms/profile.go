package terms

import (
	"bytes"
	"encoding/gob"
	"slices"

	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// Learn works out how to encode a table.
func Learn(t *table.Table, spec Spec) (*Schema, error) {
	p := NewProfile(spec)
	for again := true; again; again = p.Refine() {
		if err := p.add(t, wholeTable); err != nil {
			return nil, err
		}
	}
	return p.Schema()
}

// Profile is a summary of rows, of bounded size, from which a Schema follows.
// The profiles of the parts of a table merge into that of the whole.
type Profile struct {
	state profileState
}

// profileState is the serialized form of a Profile.
type profileState struct {
	Version int
	Spec    Spec
	Refined bool // the columns have their verdicts from a first pass

	Columns        []columnProfile // none before the first table
	File           string
	Header, Sparse bool
	Separator      string
	NA, Warnings   []string
	Rows           RowCounts
	Indices        indexSet

	// Survey takes the place of all the above in the last pass, if there is one.
	Survey *survey
}

const profileVersion = 1

// NewProfile returns a profile of no rows.
func NewProfile(spec Spec) *Profile {
	return &Profile{profileState{Version: profileVersion, Spec: spec}}
}

// Add takes in the rows of a table, and keeps no reference to it.
func (p *Profile) Add(t *table.Table) error {
	if t != nil && t.Columns == nil {
		return nil // a shard without a file
	}
	return p.add(t, partOfTable)
}

// scope says which columns' numbers are worth counting as levels.
type scope uint8

const (
	partOfTable     scope = iota // any column may be text elsewhere
	wholeTable                   // only those with text
	countEverything              // the table is whole, and is to be described
)

func (p *Profile) add(t *table.Table, scope scope) error {
	if err := t.Usable(); err != nil {
		return err
	}
	if p.state.Survey != nil {
		return p.state.Survey.add(t)
	}
	own, err := p.state.admit(t)
	if err != nil {
		return fault.InFile(t.FileName(), err)
	}
	labels := p.state.labelColumns(own)
	hasText := columnsWithText(t)
	if scope == partOfTable && p.state.Rows.Read == 0 {
		p.state.skipCrowded(t, own, labels, hasText)
	}
	threads := parallel.Threads(t.Threads)
	workers := make([]summarizer, min(threads, len(t.Chunks)))
	plans := make([]columnPlan, len(own))
	for i, column := range own {
		plans[i] = p.state.plan(column, hasText[i], scope)
	}
	// The summaries of a wide table are large, so a wave has few and the next uses their memory.
	room := make([]chunkSummary, min(max(table.ChunkValues/len(own)/2, threads), 16*threads))
	for chunks, wave := t.Chunks, threads; len(chunks) > 0; wave = min(2*wave, len(room)) {
		summaries := room[:min(wave, len(chunks))]
		parallel.For(threads, len(summaries), func(worker, i int) {
			workers[worker].summarize(&summaries[i], chunks[i], labels, plans)
		})
		if err := p.state.absorb(summaries, own, plans, threads); err != nil {
			return err
		}
		// Columns with too many values stop being tallied.
		for i, plan := range plans {
			if plan.words || plan.plainLimit > 0 {
				plans[i] = p.state.plan(own[i], hasText[i], scope)
			}
		}
		chunks = chunks[len(summaries):]
	}
	for i := range workers {
		p.state.Indices.merge(workers[i].indices)
	}
	return nil
}

// columnsWithText reports for each column whether it has text.
func columnsWithText(t *table.Table) []bool {
	text := make([]bool, len(t.Names))
	for _, c := range t.Chunks {
		for i := range c.Entries {
			if e := &c.Entries[i]; e.Kind == table.CellText {
				text[e.Column] = true
			}
		}
	}
	return text
}

// admit returns the profile of each of a table's columns.
func (s *profileState) admit(t *table.Table) (own []*columnProfile, err error) {
	if s.Spec, err = s.Spec.checked(); err != nil {
		return nil, err
	}
	if s.Columns == nil {
		columns, err := s.Spec.assign(t.Columns)
		if err != nil {
			return nil, err
		}
		s.Columns, s.File, s.Header, s.Sparse, s.NA = columns, t.FileName(), t.Named, t.Sparse, t.Na
		if len(t.Files) > 0 {
			s.Separator = t.Files[0].Separator
		}
	}
	if own, err = s.match(t.Names, t.Named, t.Sparse); err != nil {
		return nil, err
	}
	for i, column := range own {
		column.Marks.Merge(t.Marks[i])
	}
	s.warn(t.Warnings)
	return own, nil
}

// match returns the profiles of the named columns.
func (s *profileState) match(names []string, named, sparse bool) ([]*columnProfile, error) {
	if sparse != s.Sparse {
		return nil, fault.New(fault.ErrFormat, "LIBSVM files cannot be mixed with others")
	}
	own := make([]*columnProfile, len(s.Columns))
	for i := range own {
		own[i] = &s.Columns[i]
	}
	known := s.names()
	if slices.Equal(names, known) || !named && len(names) == len(known) {
		return own, nil
	}
	position, err := table.MatchColumns(names, known, fault.Quote(s.File))
	for i, to := range position {
		own[i] = &s.Columns[to]
	}
	return own, err
}

func (s *profileState) names() []string {
	names := make([]string, len(s.Columns))
	for i := range names {
		names[i] = s.Columns[i].Name
	}
	return names
}

func (s *profileState) warn(warnings []string) {
	const most = 100
	for _, warning := range warnings {
		if len(s.Warnings) < most && !slices.Contains(s.Warnings, warning) {
			s.Warnings = append(s.Warnings, warning)
		}
	}
}

func (s *profileState) labelColumns(own []*columnProfile) *labelColumns {
	find := func(wanted role) int {
		return slices.IndexFunc(own, func(c *columnProfile) bool { return c.Role == wanted })
	}
	l := &labelColumns{
		target: find(roleTarget), weight: find(roleWeight), count: find(roleCount), offset: find(roleOffset), exposure: find(roleExposure),
		cluster: slices.IndexFunc(own, func(c *columnProfile) bool { return c.Cluster }),
	}
	for i, column := range own {
		if l.names = append(l.names, column.Name); column.Verdict.isFeature() {
			l.complete = append(l.complete, i)
		}
		if column.Role == roleExtra {
			l.extra = append(l.extra, i)
		}
	}
	if s.Spec.Missing == MissingDrop {
		l.dropIncomplete()
	}
	return l
}

func (k Kind) isFeature() bool { return k == Numeric || k == Categorical || k.isDerived() }

func (k Kind) isDerived() bool { return k == readAsDate || k == readAsQuantity || k == readAsWords }

func (s *profileState) plan(c *columnProfile, hasText bool, scope scope) columnPlan {
	if c.Role == roleWeight {
		return columnPlan{signs: true}
	}
	plan := columnPlan{skip: c.Role != roleFeature && c.Role != roleTarget, signs: c.Role == roleTarget || c.Parsed && namedLikeDate(c.Name)}
	plan.parse = c.Parsed && c.Role == roleFeature && !c.Worded
	plan.repeats = c.Role == roleFeature && !c.Named && looksLikeID(c.Name)
	if hasText || scope != wholeTable || c.Coded || c.Role == roleTarget {
		plan.words = !c.Detail.Words.Over && !c.Worded
		if !c.Detail.Plains.Over {
			plan.plainLimit = s.plainLimit(c, hasText && scope != partOfTable)
		}
	}
	return plan
}

// plainLimit is how many distinct plain numbers a column's tally holds. Columns
// that are not known from the start to have text share a budget.
func (s *profileState) plainLimit(c *columnProfile, knownText bool) int {
	switch {
	case c.Role == roleTarget:
		return maxClasses
	case c.Coded || knownText:
		return maxLevels
	}
	return max(256, 1<<17/len(s.Columns))
}

func (s *profileState) absorb(summaries []chunkSummary, own []*columnProfile, plans []columnPlan, threads int) error {
	for _, sum := range summaries {
		if sum.err != nil {
			return sum.err
		}
		s.Rows.add(sum.rows)
	}
	tasks := min(len(own), 64)
	parallel.For(min(threads, len(summaries)), tasks, func(_, task int) {
		for i := task * len(own) / tasks; i < (task+1)*len(own)/tasks; i++ {
			if !plans[i].skip {
				for n := range summaries {
					if own[i].Numbers.merge(summaries[n].numbers[i]); summaries[n].details[i] != nil {
						own[i].Detail.merge(summaries[n].details[i], plans[i].plainLimit)
					}
				}
			}
		}
	})
	return nil
}

// Merge takes in the rows of another profile with the same Spec, as if they came
// after its own. It does not change the other.
func (p *Profile) Merge(other *Profile) error {
	if other == nil || other.state.Columns == nil {
		return nil
	}
	s, o := &p.state, &other.state
	if s.Columns == nil {
		*s = o.blank()
	}
	if (s.Survey == nil) != (o.Survey == nil) || s.Survey != nil && !s.Survey.matches(o.Survey) {
		return fault.New(fault.ErrSchema, "the profiles were not refined alike")
	} else if s.Survey != nil {
		s.Survey.merge(o.Survey)
		return nil
	}
	own, err := s.match(o.names(), o.Header, o.Sparse)
	if err != nil {
		return fault.InFile(o.File, err)
	}
	for i, column := range own {
		if from := &o.Columns[i]; column.Role != from.Role || column.Coded != from.Coded || column.Verdict != from.Verdict {
			return fault.New(fault.ErrSchema, "the profiles treat the column %s differently", fault.Quote(column.Name))
		}
	}
	for i, column := range own {
		column.Numbers.merge(o.Columns[i].Numbers)
		column.Marks.Merge(o.Columns[i].Marks)
		column.Detail.merge(&o.Columns[i].Detail, s.plainLimit(column, false))
	}
	s.Rows.add(o.Rows)
	s.Indices.merge(o.Indices)
	s.warn(o.Warnings)
	return nil
}

// blank returns a state with the same columns and no rows.
func (s *profileState) blank() profileState {
	b := *s
	b.Columns, b.Warnings, b.Rows, b.Indices = slices.Clone(s.Columns), nil, RowCounts{}, indexSet{}
	if s.Survey != nil {
		b.Survey = s.Survey.blank()
	}
	for i := range b.Columns {
		c := &b.Columns[i]
		c.Numbers, c.Marks, c.Detail = moments{}, table.MarkUse{}, columnDetail{}
	}
	return b
}

// Refine reports whether all the rows must be added once more, and if so empties
// the profile for that. Shards call it on the merged profile, so that all of them agree.
func (p *Profile) Refine() bool { return p.refineVerdicts() || p.startSurvey() }

// refineVerdicts starts a second pass under MissingDrop: which rows are dropped
// depends on which columns turned out to be features.
func (p *Profile) refineVerdicts() bool {
	verdicts := p.state.pendingVerdicts()
	if verdicts == nil {
		return false
	}
	p.state = p.state.blank()
	p.state.Refined = true
	for i, verdict := range verdicts {
		p.state.Columns[i].Verdict = verdict
	}
	return true
}

func (p *Profile) startSurvey() bool {
	if p.state.Survey != nil || !p.state.Spec.derives() {
		return false
	}
	_, survey, _ := p.state.draft() // Schema reports an error
	if survey != nil {
		p.state = p.state.blank()
		p.state.Survey = survey
	}
	return survey != nil
}

// pendingVerdicts returns the kind of each column if a second pass is needed.
func (s *profileState) pendingVerdicts() []Kind {
	if s.Spec.Missing != MissingDrop || s.Refined || s.Survey != nil {
		return nil
	}
	verdicts, needed := make([]Kind, len(s.Columns)), false
	for i := range s.Columns {
		if c := &s.Columns[i]; c.Role == roleFeature {
			var err error
			if verdicts[i], _, err = c.judge(s.Spec.NoIntercept); err != nil {
				return nil // Schema reports it
			}
			needed = needed || verdicts[i].isFeature() && c.Detail.Missing > 0
		}
	}
	if !needed {
		return nil
	}
	return verdicts
}

// MarshalBinary encodes the profile for another process of the same version.
func (p *Profile) MarshalBinary() ([]byte, error) {
	state := p.state
	state.Version = profileVersion
	var buf bytes.Buffer
	err := gob.NewEncoder(&buf).Encode(state)
	return buf.Bytes(), err
}

// UnmarshalBinary replaces the profile with one from MarshalBinary.
func (p *Profile) UnmarshalBinary(encoded []byte) error {
	var state profileState
	if err := gob.NewDecoder(bytes.NewReader(encoded)).Decode(&state); err != nil {
		return fault.New(fault.ErrSchema, "the profile is corrupt: %v", err)
	}
	if state.Version != profileVersion {
		return fault.New(fault.ErrSchema, "the profile has version %d, not %d", state.Version, profileVersion)
	}
	p.state = state
	return nil
}
