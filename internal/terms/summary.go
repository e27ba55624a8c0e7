package terms

import (
	"math"
	"slices"
	"strings"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// Bounds on what a profile keeps.
const (
	maxLevels     = 250_000
	maxClasses    = 10_000
	maxLevelBytes = 32 << 20 // of all the levels of a column
)

// columnProfile is all that is known of a column.
type columnProfile struct {
	Name     string
	Role     role
	Rank     int  // among the columns of its role
	Cluster  bool // whatever its role
	Named    bool // by the user, so never left out
	Coded    bool // categorical whatever it holds
	Declared bool // Coded only by its source, as a string
	Parsed   bool // may be read as dates, quantities or words
	Worded   bool // is read as words
	InDot    bool // is among the columns that a formula's dot stands for
	// Verdict is the kind that a first pass found, when a second one is needed.
	Verdict Kind

	Numbers moments
	Marks   table.MarkUse
	Detail  columnDetail
}

// columnDetail is what a column of plain numbers does without.
type columnDetail struct {
	Missing, Texts, Dates, Misfits int          // cells; a misfit is nearly a number
	Written                        int          // numbers that are not plain
	FirstMissing                   fault.Sample // each of these is the first of its kind
	MissingWord                    fault.Sample // a usual word such as NA, in a row that is used or lacks its target
	FirstStray                     fault.Sample // text or misfit
	StrayKind                      table.Kind
	LeadingZero                    fault.Sample
	Units                          map[rune]int

	Words   tally[string]
	Plains  tally[spelled]
	Repeats sketch
	Spread  spread // of a column that is examined cell by cell

	Stamps     dateClues // of a column that is Parsed
	Quantities unitClues

	// A chunk's entries are distinct already, so they wait here for the merge.
	chunkWords []wordCount
}

type wordCount struct {
	text  string
	count int
}

func (d *columnDetail) merge(other *columnDetail, plainLimit int) {
	d.Missing += other.Missing
	d.Texts += other.Texts
	d.Dates += other.Dates
	d.Misfits += other.Misfits
	d.Written += other.Written
	if !d.FirstStray.Found() {
		d.FirstStray, d.StrayKind = other.FirstStray, other.StrayKind
	}
	d.FirstMissing, d.LeadingZero = d.FirstMissing.Or(other.FirstMissing), d.LeadingZero.Or(other.LeadingZero)
	d.MissingWord = d.MissingWord.Or(other.MissingWord)
	for unit, count := range other.Units {
		d.addUnit(unit, count)
	}
	d.Words.merge(other.Words, maxLevels)
	for _, word := range other.chunkWords {
		if !d.Words.Over {
			d.Words.add(strings.Clone(word.text), word.count, maxLevels)
		}
	}
	d.Plains.merge(other.Plains, plainLimit)
	d.Repeats.merge(other.Repeats)
	d.Spread.merge(other.Spread)
	d.Stamps.merge(&other.Stamps)
	d.Quantities.merge(&other.Quantities)
}

func (d *columnDetail) addUnit(unit rune, count int) {
	if d.Units == nil {
		d.Units = map[rune]int{}
	}
	d.Units[unit] += count
}

// columnPlan says what to find out about a column.
type columnPlan struct {
	skip       bool
	plainLimit int  // of distinct plain numbers to tally; zero for none
	words      bool // whether to tally the other cells
	repeats    bool // whether to sketch the values
	signs      bool // whether to find the spread of the numbers
	parse      bool // whether to try text as dates and quantities
}

// chunkSummary is what one chunk adds to a profile.
type chunkSummary struct {
	rows    RowCounts
	numbers []moments
	details []*columnDetail
	err     error
}

// summarizer summarizes chunks. It serves one goroutine.
type summarizer struct {
	indices indexSet
	cache   tallyCache
	sums    []float64 // of each column, and then of its squares
	values  []float64
	repeats []int // of each of values, if the chunk has counts
	counts  []entryCount

	chunk *table.Chunk
	times []int // that each row counts; nil for once
	dates []string
}

type entryCount struct{ cells, firstRow int }

// summarize overwrites sum, in its own memory.
func (s *summarizer) summarize(sum *chunkSummary, c *table.Chunk, labels *labelColumns, plans []columnPlan) {
	if s.times, sum.rows, sum.err = labels.sift(c); sum.err != nil {
		return
	}
	s.chunk, s.dates = c, nil
	s.counts = append(s.counts[:0], make([]entryCount, len(c.Entries))...)
	sized(&sum.numbers, c.Width)
	clear(sized(&sum.details, c.Width))
	clear(sized(&s.sums, 2*c.Width))
	sums, squares := s.sums[:c.Width], s.sums[c.Width:]
	if s.times == nil {
		sumColumns(sums, squares, c.Cells)
	}
	for column, plan := range plans {
		var done bool
		sum.numbers[column], done = fromSums(c.Rows, c.Cells[column], sums[column], squares[column])
		if plan.skip || done && plan.plainLimit == 0 && !plan.repeats && !plan.signs {
			continue
		}
		sum.details[column] = &columnDetail{}
		s.walk(column, plan, sum.rows.Repeats > 0, sum.details[column])
		if !done {
			sum.numbers[column] = repeatedMoments(s.values, s.repeats)
		}
	}
	for i, count := range s.counts {
		if e := &c.Entries[i]; count.cells > 0 {
			s.addEntry(e, count, plans[e.Column], sum.details[e.Column])
		}
	}
	if sum.rows.NoTarget > 0 {
		sum.details[labels.target].MissingWord = firstMissingWord(c, labels.target)
	}
	s.addIndices()
	s.chunk = nil
}

// firstMissingWord returns the first cell of a column that is a word such as NA.
func firstMissingWord(c *table.Chunk, column int) fault.Sample {
	for i := range c.Entries {
		if e := &c.Entries[i]; int(e.Column) == column && e.Kind == table.CellMissing && e.Text != "" && table.IsUsualMissing(e.Text) {
			return fault.Sample{Text: strings.Clone(e.Text), Place: c.Place(c.FirstRowOf(i))}
		}
	}
	return fault.Sample{}
}

// walk goes down a column, collecting its numbers and counting its entries.
func (s *summarizer) walk(column int, plan columnPlan, counted bool, detail *columnDetail) {
	c, values, repeats := s.chunk, s.values[:0], s.repeats[:0]
	for row := range c.Rows {
		times := 1
		if s.times != nil {
			if times = s.times[row]; times == 0 {
				continue
			}
		}
		at := row*c.Width + column
		value := c.Cells[at]
		if math.IsNaN(value) {
			count, entry := &s.counts[table.Unbox(value)], &c.Entries[table.Unbox(value)]
			if count.cells == 0 {
				count.firstRow = row
			}
			if count.cells += times; entry.Kind != table.CellNumber {
				continue
			}
			value = entry.Value
		} else {
			if plan.plainLimit > 0 && !detail.Plains.Over {
				s.cache.add(&detail.Plains, spelled{math.Float64bits(value), c.Spellings[at]}, times, plan.plainLimit)
			}
			if plan.repeats {
				detail.Repeats.add(mix(math.Float64bits(value)), times)
			}
		}
		if values = append(values, value); counted {
			repeats = append(repeats, times)
		}
	}
	if s.values, s.repeats = values, repeats; plan.plainLimit > 0 {
		s.cache.flush(&detail.Plains, plan.plainLimit)
	}
	if plan.signs || plan.repeats {
		detail.Spread = spreadOf(values, repeats)
	}
}

func (s *summarizer) addEntry(e *table.Entry, count entryCount, plan columnPlan, d *columnDetail) {
	cells := count.cells
	example := fault.Sample{Text: e.Text, Place: s.chunk.Place(count.firstRow)}
	level := MissingLevel
	switch e.Kind {
	case table.CellMissing:
		d.Missing += cells
		if d.FirstMissing.KeepEarlier(example); e.Text != "" && table.IsUsualMissing(e.Text) {
			d.MissingWord.KeepEarlier(example)
		}
	case table.CellNumber:
		d.Written += cells
		if e.Unit != 0 {
			d.addUnit(e.Unit, cells)
		}
		if len(e.Text) > 1 && e.Text[0] == '0' && table.AllDigits(e.Text) {
			d.LeadingZero.KeepEarlier(example)
		}
	default:
		if d.FirstStray.KeepEarlier(example) {
			d.StrayKind = e.Kind
		}
		if e.Kind != table.CellText {
			d.Misfits += cells
			break
		}
		if s.isDate(e.Text, d) {
			d.Dates += cells
		}
		if d.Texts += cells; plan.parse {
			d.Stamps.add(example, cells)
			d.Quantities.add(e.Text, cells)
		}
	}
	if plan.words {
		if e.Kind != table.CellMissing {
			level = table.Normalize(e.Text)
		}
		d.chunkWords = append(d.chunkWords, wordCount{level, cells})
	}
	if plan.repeats && e.Kind != table.CellMissing {
		d.Repeats.add(hashText(e.Text), cells)
	}
}

// isDate spares most cells the full test: it takes those shaped like a date of
// the same chunk for dates, and gives up on a column that starts with none.
func (s *summarizer) isDate(text string, d *columnDetail) bool {
	const patience, remembered = 100, 16
	if d.Dates == 0 && d.Texts > patience && d.Texts > s.chunk.Rows/8 {
		return false
	}
	if slices.ContainsFunc(s.dates, func(date string) bool { return sameButForDigits(date, text) }) {
		return true
	}
	found := table.IsDate(text)
	if found {
		s.dates = append(s.dates[max(0, len(s.dates)-remembered):], text)
	}
	return found
}

func sameButForDigits(a, b string) bool {
	if len(a) != len(b) {
		return false
	}
	for i := range len(a) {
		if a[i] != b[i] && (a[i]-'0' > 9 || b[i]-'0' > 9) {
			return false
		}
	}
	return true
}

func (s *summarizer) addIndices() {
	c := s.chunk
	if c.Start == nil || s.times == nil {
		s.indices.addAll(c.Index)
		return
	}
	for row, times := range s.times {
		if times > 0 {
			s.indices.addAll(c.Index[c.Start[row]:c.Start[row+1]])
		}
	}
}
