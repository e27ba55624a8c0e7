package table

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
)

// MarkSet is a set of decimal marks.
type MarkSet uint8

// The sets of one mark.
const (
	PointMark MarkSet = 1 << iota
	CommaMark
)

func setOf(mark byte) MarkSet {
	if mark == ',' {
		return CommaMark
	}
	return PointMark
}

// Only returns the set's mark if it has exactly one, else zero.
func (s MarkSet) Only() byte { return [...]byte{0, '.', ',', 0}[s&3] }

// MarkClues is what a chunk's column tells of its decimal mark.
type MarkClues struct {
	proved  MarkSet // by cells that can be read in one way only
	hasText bool
	doubt   int32 // one more than the first row that can be read in two ways
}

// FindClues examines a chunk that was read with the given mark.
func (c *Chunk) FindClues(mark byte) {
	c.clues = make([]MarkClues, c.Width)
	spellings, width := c.Spellings, c.Width
	for column := range c.clues {
		clues := &c.clues[column]
		for at := column; at < len(spellings); at += width {
			if spellings[at].Decimals() == 0 {
				continue
			}
			if !spellings[at].CouldBeGrouped(c.Cells[at]) {
				clues.proved = setOf(mark)
				break
			}
			if clues.doubt == 0 {
				clues.doubt = int32(at/width + 1)
			}
		}
	}
	for i := range c.Entries {
		e := &c.Entries[i]
		switch clues := &c.clues[e.Column]; {
		case e.Kind == CellText:
			clues.hasText = true
		case e.Kind == CellOtherMark:
			clues.proved |= setOf(otherMark(mark))
		case e.Kind != CellNumber || !strings.ContainsAny(e.Text, ".,"):
		case !IsAmbiguous(e.Text):
			clues.proved |= setOf(mark)
		case clues.doubt == 0:
			clues.doubt = int32(c.FirstRowOf(i) + 1)
		}
	}
}

// IsAmbiguous reports whether a number's value depends on the decimal mark.
func IsAmbiguous(text string) bool {
	withPoint, _, pointOK := number.Loose(text, '.')
	withComma, _, commaOK := number.Loose(text, ',')
	return pointOK && commaOK && withPoint != withComma
}

// remark reads again, with the other mark, the columns that are flagged.
func (c *Chunk) remark(columns []bool, mark byte, missing *MissingWords) {
	for at, spelling := range c.Spellings {
		if column := at % c.Width; spelling.Decimals() > 0 && columns[column] && !math.IsNaN(c.Cells[at]) {
			c.Entries = append(c.Entries, Entry{Text: spelling.Format(c.Cells[at]), Column: int32(column)})
			c.Cells[at], c.Spellings[at] = Box(len(c.Entries)-1), 0
		}
	}
	for i := range c.Entries {
		if e := &c.Entries[i]; columns[e.Column] {
			e.Interpret(mark, missing)
		}
	}
}

// MarkUse records how the decimal mark of a column was chosen.
type MarkUse struct {
	Proved  MarkSet
	Assumed MarkSet      // for cells that could be read in two ways, without proof
	Doubt   fault.Sample // the first of those
}

// Merge takes in what another part of the column showed.
func (u *MarkUse) Merge(other MarkUse) {
	u.Proved |= other.Proved
	u.Assumed |= other.Assumed
	u.Doubt = u.Doubt.Or(other.Doubt)
}

// Mark returns the column's decimal mark.
func (u MarkUse) Mark() byte { return cmp.Or(u.Proved.Only(), u.Assumed.Only(), '.') }

// Check fails if one part of a column disproves what was assumed for another.
func (u MarkUse) Check(column string) error {
	if u.Assumed&^u.Proved == 0 || u.Assumed|u.Proved != PointMark|CommaMark {
		return nil
	}
	return u.Doubt.Place.Fail(column, fault.ErrValue,
		"%s can be read in two ways, and other rows contradict the guess; set ReadOptions.Decimal point or ReadOptions.Decimal comma", fault.Quote(u.Doubt.Text))
}

// Warning tells of a guess, unless it is the everyday one that 1.234 is near 1.
func (u MarkUse) Warning(column string) []string {
	mark := u.Assumed.Only()
	if mark == 0 || u.Proved == u.Assumed || mark == '.' && !strings.Contains(u.Doubt.Text, ",") {
		return nil
	}
	taken, _, _ := number.Loose(u.Doubt.Text, mark)
	other, _, _ := number.Loose(u.Doubt.Text, otherMark(mark))
	return []string{fmt.Sprintf("column %s is ambiguous: %s on line %d was read as %v, not %v; set ReadOptions.Decimal point or ReadOptions.Decimal comma",
		fault.Quote(column), fault.Quote(u.Doubt.Text), u.Doubt.Place.TrueLine(), taken, other)}
}

// MarkJudge settles the decimal mark of each column of one file.
type MarkJudge struct {
	Parsed  byte    // the mark with which chunks are first read
	Fixed   bool    // by the user or the format
	Sep     byte    // of the file
	Trained []byte  // by column: the mark that a model saw in a file like this one
	File    MarkSet // proved by any numeric column
	Uses    []MarkUse
}

// Settle decides on the marks from all that was seen so far, and has the new
// chunks follow them.
func (j *MarkJudge) Settle(chunks []*Chunk, missing *MissingWords) {
	if j.Fixed {
		for column := range j.Uses {
			j.Uses[column].Proved = setOf(j.Parsed)
		}
		return
	}
	doubts := j.gather(chunks)
	changed, anyChanged := make([]bool, len(j.Uses)), false
	for column := range j.Uses {
		use := &j.Uses[column]
		mark := use.Proved.Only()
		if use.Proved == 0 && doubts[column].Found() {
			mark = cmp.Or(use.Assumed.Only(), j.guess(column, doubts[column].Text))
			use.Merge(MarkUse{Assumed: setOf(mark), Doubt: doubts[column]})
		}
		changed[column] = mark == otherMark(j.Parsed)
		anyChanged = anyChanged || changed[column]
	}
	for _, c := range chunks {
		if c.clues = nil; anyChanged {
			c.remark(changed, otherMark(j.Parsed), missing)
		}
	}
}

// gather takes in the chunks' proofs and returns each column's first doubt.
func (j *MarkJudge) gather(chunks []*Chunk) []fault.Sample {
	doubts := make([]fault.Sample, len(j.Uses))
	for _, c := range chunks {
		for column, clues := range c.clues {
			j.Uses[column].Proved |= clues.proved
			if !clues.hasText {
				j.File |= clues.proved
			}
			if clues.doubt > 0 && !doubts[column].Found() {
				doubts[column] = c.sample(int(clues.doubt-1), column)
			}
		}
	}
	return doubts
}

func (j *MarkJudge) guess(column int, example string) byte {
	usual := byte('.')
	if j.Sep == ';' && strings.Contains(example, ",") {
		usual = ','
	}
	return cmp.Or(j.File.Only(), j.Trained[column], usual)
}
