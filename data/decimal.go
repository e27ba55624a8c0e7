package data

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/descent/descent/internal/number"
)

// markSet is a set of decimal marks.
type markSet uint8

const (
	pointMark markSet = 1 << iota
	commaMark
)

func setOf(mark byte) markSet {
	if mark == ',' {
		return commaMark
	}
	return pointMark
}

// only returns the set's mark if it has exactly one, else zero.
func (s markSet) only() byte { return [...]byte{0, '.', ',', 0}[s&3] }

// markClues is what a chunk's column tells of its decimal mark.
type markClues struct {
	proved  markSet // by cells that can be read in one way only
	hasText bool
	doubt   int32 // one more than the first row that can be read in two ways
}

// findClues examines a chunk that was read with the given mark.
func (c *chunk) findClues(mark byte) {
	c.clues = make([]markClues, c.width)
	spellings, width := c.spellings, c.width
	for column := range c.clues {
		clues := &c.clues[column]
		for at := column; at < len(spellings); at += width {
			if spellings[at].Decimals() == 0 {
				continue
			}
			if !spellings[at].CouldBeGrouped(c.cells[at]) {
				clues.proved = setOf(mark)
				break
			}
			if clues.doubt == 0 {
				clues.doubt = int32(at/width + 1)
			}
		}
	}
	for i := range c.entries {
		e := &c.entries[i]
		switch clues := &c.clues[e.column]; {
		case e.kind == cellText:
			clues.hasText = true
		case e.kind == cellOtherMark:
			clues.proved |= setOf(otherMark(mark))
		case e.kind != cellNumber || !strings.ContainsAny(e.text, ".,"):
		case !isAmbiguous(e.text):
			clues.proved |= setOf(mark)
		case clues.doubt == 0:
			clues.doubt = int32(c.firstRowOf(i) + 1)
		}
	}
}

// isAmbiguous reports whether a number's value depends on the decimal mark.
func isAmbiguous(text string) bool {
	withPoint, _, pointOK := number.Loose(text, '.')
	withComma, _, commaOK := number.Loose(text, ',')
	return pointOK && commaOK && withPoint != withComma
}

// remark reads again, with the other mark, the columns that are flagged.
func (c *chunk) remark(columns []bool, mark byte, missing *missingWords) {
	for at, spelling := range c.spellings {
		if column := at % c.width; spelling.Decimals() > 0 && columns[column] && !math.IsNaN(c.cells[at]) {
			c.entries = append(c.entries, entry{text: spelling.Format(c.cells[at]), column: int32(column)})
			c.cells[at], c.spellings[at] = box(len(c.entries)-1), 0
		}
	}
	for i := range c.entries {
		if e := &c.entries[i]; columns[e.column] {
			e.interpret(mark, missing)
		}
	}
}

// markUse records how the decimal mark of a column was chosen.
type markUse struct {
	Proved  markSet
	Assumed markSet // for cells that could be read in two ways, without proof
	Doubt   sample  // the first of those
}

func (u *markUse) merge(other markUse) {
	u.Proved |= other.Proved
	u.Assumed |= other.Assumed
	u.Doubt = u.Doubt.or(other.Doubt)
}

func (u markUse) mark() byte { return cmp.Or(u.Proved.only(), u.Assumed.only(), '.') }

// check fails if one part of a column disproves what was assumed for another.
func (u markUse) check(column string) error {
	if u.Assumed&^u.Proved == 0 || u.Assumed|u.Proved != pointMark|commaMark {
		return nil
	}
	return u.Doubt.Place.fail(column, ErrValue,
		"%s can be read in two ways, and other rows contradict the guess; set --decimal point or --decimal comma", quote(u.Doubt.Text))
}

// warning tells of a guess, unless it is the everyday one that 1.234 is near 1.
func (u markUse) warning(column string) []string {
	mark := u.Assumed.only()
	if mark == 0 || u.Proved == u.Assumed || mark == '.' && !strings.Contains(u.Doubt.Text, ",") {
		return nil
	}
	taken, _, _ := number.Loose(u.Doubt.Text, mark)
	other, _, _ := number.Loose(u.Doubt.Text, otherMark(mark))
	return []string{fmt.Sprintf("column %s is ambiguous: %s on line %d was read as %v, not %v; set --decimal point or --decimal comma",
		quote(column), quote(u.Doubt.Text), u.Doubt.Place.trueLine(), taken, other)}
}

// markJudge settles the decimal mark of each column of one file.
type markJudge struct {
	parsed  byte    // the mark with which chunks are first read
	fixed   bool    // by the user or the format
	sep     byte    // of the file
	trained []byte  // by column: the mark that a model saw in a file like this one
	file    markSet // proved by any numeric column
	uses    []markUse
}

// settle decides on the marks from all that was seen so far, and has the new
// chunks follow them.
func (j *markJudge) settle(chunks []*chunk, missing *missingWords) {
	if j.fixed {
		for column := range j.uses {
			j.uses[column].Proved = setOf(j.parsed)
		}
		return
	}
	doubts := j.gather(chunks)
	changed, anyChanged := make([]bool, len(j.uses)), false
	for column := range j.uses {
		use := &j.uses[column]
		mark := use.Proved.only()
		if use.Proved == 0 && doubts[column].found() {
			mark = cmp.Or(use.Assumed.only(), j.guess(column, doubts[column].Text))
			use.merge(markUse{Assumed: setOf(mark), Doubt: doubts[column]})
		}
		changed[column] = mark == otherMark(j.parsed)
		anyChanged = anyChanged || changed[column]
	}
	for _, c := range chunks {
		if c.clues = nil; anyChanged {
			c.remark(changed, otherMark(j.parsed), missing)
		}
	}
}

// gather takes in the chunks' proofs and returns each column's first doubt.
func (j *markJudge) gather(chunks []*chunk) []sample {
	doubts := make([]sample, len(j.uses))
	for _, c := range chunks {
		for column, clues := range c.clues {
			j.uses[column].Proved |= clues.proved
			if !clues.hasText {
				j.file |= clues.proved
			}
			if clues.doubt > 0 && !doubts[column].found() {
				doubts[column] = c.sample(int(clues.doubt-1), column)
			}
		}
	}
	return doubts
}

func (j *markJudge) guess(column int, example string) byte {
	usual := byte('.')
	if j.sep == ';' && strings.Contains(example, ",") {
		usual = ','
	}
	return cmp.Or(j.file.only(), j.trained[column], usual)
}
