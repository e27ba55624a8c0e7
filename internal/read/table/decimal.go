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
	proved    MarkSet // the marks of cells that can be read in one way only
	hasText   bool
	ambiguous int32 // one more than the first row that can be read in two ways
	grouping  groupingClues
}

// groupingClues are the signs that a column's points separate thousands. Such a
// column has three digits after every point, and no point below a thousand,
// where a program that wrote 10.570 would also have written 851.000.
type groupingClues struct {
	Dotted   int     // cells such as 10.573
	Undotted float64 // the size of the largest whole number, if all are below 1000; else infinity
}

func (g *groupingClues) merge(other groupingClues) {
	g.Dotted, g.Undotted = g.Dotted+other.Dotted, max(g.Undotted, other.Undotted)
}

// findGrouping examines a column in which no cell proves a mark.
func (c *Chunk) findGrouping(column int) (g groupingClues) {
	for at := column; at < len(c.Cells); at += c.Width {
		size, dotted := math.Abs(c.Cells[at]), c.Spellings[at].Decimals() > 0
		if math.IsNaN(size) {
			e := &c.Entries[Unbox(c.Cells[at])]
			if e.Kind != CellNumber || strings.Contains(e.Text, ",") {
				continue
			}
			size, dotted = math.Abs(e.Value), strings.Contains(e.Text, ".")
		}
		if dotted {
			g.Dotted++
		} else if g.Undotted = max(g.Undotted, size); size >= 1000 {
			return groupingClues{Undotted: math.Inf(1)}
		}
	}
	return g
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
			if clues.ambiguous == 0 {
				clues.ambiguous = int32(at/width + 1)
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
		case clues.ambiguous == 0:
			clues.ambiguous = int32(c.FirstRowOf(i) + 1)
		}
	}
	for column := range c.clues {
		if clues := &c.clues[column]; mark == '.' && clues.proved == 0 && clues.ambiguous > 0 {
			clues.grouping = c.findGrouping(column)
		}
	}
}

// IsAmbiguous reports whether a number's value depends on the decimal mark.
func IsAmbiguous(text string) bool {
	withPoint, _, pointOK := number.Loose(text, '.')
	withComma, _, commaOK := number.Loose(text, ',')
	return pointOK && commaOK && withPoint != withComma
}

// reread reads again, with the other mark, the columns that are flagged.
func (c *Chunk) reread(columns []bool, mark byte, missing *MissingWords) {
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
	Proved         MarkSet
	Assumed        MarkSet // for cells that could be read in two ways, without proof
	FirstAmbiguous fault.Sample

	Grouping groupingClues
	// Unaided is set if neither another column nor the format spoke for the point,
	// and Outvoted if only other columns did.
	Unaided, Outvoted bool
	// Semicolons is set if the file has the separator that goes with decimal commas.
	Semicolons bool
	// Trained is set if the rows are for a model, which has accepted the point before.
	Trained bool
}

// Merge takes in what another part of the column showed.
func (u *MarkUse) Merge(other MarkUse) {
	u.Proved |= other.Proved
	u.Assumed |= other.Assumed
	u.FirstAmbiguous = u.FirstAmbiguous.Or(other.FirstAmbiguous)
	u.Grouping.merge(other.Grouping)
	u.Unaided, u.Outvoted = u.Unaided || other.Unaided, u.Outvoted || other.Outvoted
	u.Semicolons, u.Trained = u.Semicolons || other.Semicolons, u.Trained || other.Trained
}

// Mark returns the column's decimal mark.
func (u MarkUse) Mark() byte { return cmp.Or(u.Proved.Only(), u.Assumed.Only(), '.') }

// mayBeGrouped reports whether a point was assumed in a column
// that mixes cells such as 10.573 with whole numbers of at least the given size.
func (u MarkUse) mayBeGrouped(size float64) bool {
	g := u.Grouping
	return u.Proved == 0 && u.Assumed == PointMark && g.Dotted > 0 && g.Undotted >= size && g.Undotted < 1000
}

// looksGrouped is mayBeGrouped beyond what chance explains.
func (u MarkUse) looksGrouped() bool { return u.mayBeGrouped(100) && u.Grouping.Dotted >= 5 }

// Check fails if one part of a column disproves what was assumed for another,
// or if its points are more likely to separate thousands.
func (u MarkUse) Check(column string) error {
	if u.looksGrouped() && u.Unaided && !u.Outvoted && !u.Trained {
		return u.FirstAmbiguous.Place.Fail(column, fault.ErrValue, "%s is ambiguous: the column has three digits after every point, beside whole numbers such as %v, "+
			"so the point may separate thousands; set ReadOptions.Decimal comma if it does, or else ReadOptions.Decimal point", fault.Quote(u.FirstAmbiguous.Text), u.Grouping.Undotted)
	}
	if u.Assumed&^u.Proved == 0 || u.Assumed|u.Proved != PointMark|CommaMark {
		return nil
	}
	return u.FirstAmbiguous.Place.Fail(column, fault.ErrValue,
		"%s can be read in two ways, and other rows contradict the guess; set ReadOptions.Decimal point or ReadOptions.Decimal comma", fault.Quote(u.FirstAmbiguous.Text))
}

// Warning tells of a guess, unless it is the everyday one that 1.234 is near 1.
func (u MarkUse) Warning(column string) []string {
	mark := u.Assumed.Only()
	if u.Outvoted && u.looksGrouped() {
		return []string{fmt.Sprintf("column %s has cells such as %s on line %d beside whole numbers such as %v, and was read with the decimal point of the other columns; "+
			"if its points separate thousands, remove them, and otherwise set ReadOptions.Decimal point",
			fault.Quote(column), fault.Quote(u.FirstAmbiguous.Text), u.FirstAmbiguous.Place.TrueLine(), u.Grouping.Undotted)}
	}
	suspect := u.Unaided && (u.mayBeGrouped(1) || u.Semicolons && u.mayBeGrouped(0))
	everyday := mark == '.' && !strings.Contains(u.FirstAmbiguous.Text, ",") && !suspect
	if mark == 0 || u.Proved == u.Assumed || everyday {
		return nil
	}
	taken, _, _ := number.Loose(u.FirstAmbiguous.Text, mark)
	other, _, _ := number.Loose(u.FirstAmbiguous.Text, otherMark(mark))
	return []string{fmt.Sprintf("column %s is ambiguous: %s on line %d was read as %v, not %v; set ReadOptions.Decimal point or ReadOptions.Decimal comma",
		fault.Quote(column), fault.Quote(u.FirstAmbiguous.Text), u.FirstAmbiguous.Place.TrueLine(), taken, other)}
}

// MarkJudge settles the decimal mark of each column of one file.
type MarkJudge struct {
	Parsed  byte    // the mark with which chunks are first read
	Fixed   bool    // the user or the format has chosen the mark
	Sep     byte    // of the file
	Trained []byte  // by column: the mark that a model saw in a file like this one
	File    MarkSet // the marks that any column of numbers proves
	Uses    []MarkUse
	// ForModel is set if the rows are for a model.
	ForModel bool
	// DottedText flags the columns of a typed file that hold text such as 10.573.
	// It is nil for a file that is all text.
	DottedText []bool
}

// Settle decides on the marks from all that was seen so far, and has the new
// chunks follow them. It reports whether any column was read again.
func (j *MarkJudge) Settle(chunks []*Chunk, missing *MissingWords) bool {
	if j.Fixed {
		for column := range j.Uses {
			j.Uses[column].Proved = setOf(j.Parsed)
		}
		return false
	}
	ambiguous := j.gather(chunks)
	changed, anyChanged := make([]bool, len(j.Uses)), false
	for column := range j.Uses {
		use := &j.Uses[column]
		mark := use.Proved.Only()
		if use.Proved == 0 && ambiguous[column].Found() {
			mark = cmp.Or(use.Assumed.Only(), j.guess(column, ambiguous[column].Text))
			use.Merge(MarkUse{
				Assumed: setOf(mark), FirstAmbiguous: ambiguous[column], Semicolons: j.Sep == ';', Trained: j.ForModel,
				Unaided:  j.File&PointMark == 0 || j.DottedText != nil && j.DottedText[column],
				Outvoted: j.File&PointMark != 0 && j.DottedText == nil,
			})
		}
		changed[column] = mark == otherMark(j.Parsed)
		anyChanged = anyChanged || changed[column]
	}
	for _, c := range chunks {
		if c.clues = nil; anyChanged {
			c.reread(changed, otherMark(j.Parsed), missing)
		}
	}
	return anyChanged
}

// gather takes in the chunks' proofs and returns each column's first doubt.
func (j *MarkJudge) gather(chunks []*Chunk) []fault.Sample {
	ambiguous := make([]fault.Sample, len(j.Uses))
	for _, c := range chunks {
		for column, clues := range c.clues {
			j.Uses[column].Proved |= clues.proved
			j.Uses[column].Grouping.merge(clues.grouping)
			if !clues.hasText {
				j.File |= clues.proved
			}
			if clues.ambiguous > 0 && !ambiguous[column].Found() {
				ambiguous[column] = c.sample(int(clues.ambiguous-1), column)
			}
		}
	}
	return ambiguous
}

func (j *MarkJudge) guess(column int, example string) byte {
	usual := byte('.')
	if j.Sep == ';' && strings.Contains(example, ",") {
		usual = ','
	}
	return cmp.Or(j.File.Only(), j.Trained[column], usual)
}
