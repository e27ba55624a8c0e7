package terms

import (
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

// categoryTerm is a categorical feature, which gives each row one code.
type categoryTerm struct {
	*levels
	dropFirst bool
	first     int32 // the matrix column of level 0, were it kept
	slot      int   // among a row's codes
}

func (t *categoryTerm) encode(e *encoder, b *matrix.Block) error {
	codes, width := b.Codes[min(t.slot, len(b.Codes)):], e.layout.Coded
	unseen, err := t.positions(e, codes, width)
	if err != nil {
		return err
	}
	for i := range e.kept {
		if level := codes[i*width]; level > 0 || level == 0 && !t.dropFirst {
			codes[i*width] += t.first
		} else {
			codes[i*width] = matrix.NoColumn
		}
	}
	if unseen.count == 0 {
		return nil
	}
	return t.reportUnseen(e, unseen)
}

// levels is a list of levels, bound to the column whose cells are looked up in it.
type levels struct {
	column  string
	names   []string // in byte order
	source  int
	lookup  int32
	guesses *[256]uint8 // see exactly; nil unless many records will come
	// index finds names faster than a search does, once it has been made.
	index struct {
		sync.Once
		places map[string]int
	}
}

func (b *binding) bindLevels(column string, names []string, find locator) *levels {
	l := &levels{column: column, names: names, lookup: b.newLookup()}
	l.source = find(column, columnUse{levels: l})
	return l
}

// unseenRows counts the rows whose level is not in a list.
type unseenRows struct{ count, first int }

func (u *unseenRows) add(row int) {
	if u.count++; u.count == 1 {
		u.first = row
	}
}

// positions writes the position of each chosen row's level, or -1, to every
// stride-th element of dst.
func (l *levels) positions(e *encoder, dst []int32, stride int) (unseen unseenRows, err error) {
	const manyRows = 1024
	c := e.chunk
	var places map[string]int
	if len(e.kept) >= manyRows {
		l.index.Do(func() { l.index.places = table.IndexNames(l.names).Exact })
		places = l.index.places
	}
	find := func(text string, kind table.Kind, typed bool) int {
		if level, known := places[text]; known && kind != table.CellMissing {
			return level
		}
		return l.find(e.Missing, text, kind, typed)
	}
	for i, row := range e.kept {
		at := int(row)*c.Width + l.source
		level, known := e.cache.recall(c.Cells[at], l.lookup)
		if !known {
			level = e.lookUp(at, l.lookup, find)
		}
		if dst[i*stride] = int32(level); level >= 0 {
			continue
		}
		if unseen.add(int(row)); e.Missing == MissingError && c.IsMissing(int(row), l.source) {
			return unseen, c.Place(int(row)).Wrap(l.column, errMissingFeature)
		}
	}
	return unseen, nil
}

func (l *levels) find(missing Missing, text string, kind table.Kind, typed bool) int {
	switch {
	case kind != table.CellMissing:
		return findLevel(l.names, text, typed)
	case missing == MissingError:
		return -1
	}
	return findLevel(l.names, MissingLevel, false)
}

// reportUnseen notes or refuses new levels, once for a column.
func (l *levels) reportUnseen(e *encoder, unseen unseenRows) error {
	if slices.ContainsFunc(e.unseen, func(f finding) bool { return f.column == l.column }) {
		return nil
	}
	example := MissingLevel
	if !e.chunk.IsMissing(unseen.first, l.source) {
		example = strings.Clone(e.chunk.Text(unseen.first, l.source))
	}
	if e.RejectUnseen {
		return e.chunk.Place(unseen.first).Fail(l.column, fault.ErrLevel,
			"the level %s was not seen in training, where the levels were %s", fault.Quote(example), fault.QuoteAll(l.names))
	}
	e.unseen = append(e.unseen, finding{column: l.column, example: example, count: unseen.count})
	return nil
}

// lookupCache remembers where cells were found. Each list that cells are looked
// up in has a number of its own, which is never zero.
type lookupCache struct {
	entries []found // of the current chunk
	plains  *[256]foundPlain
}

// classLookup is the number of the list of classes.
const classLookup = 1

type found struct{ lookup, position int32 }

type foundPlain struct {
	key spelled
	found
}

// recall is the usual case of lookUp, small enough to be inlined: text that was found before.
func (c *lookupCache) recall(cell float64, lookup int32) (position int, known bool) {
	if !math.IsNaN(cell) {
		return 0, false
	}
	slot := c.entries[table.Unbox(cell)]
	return int(slot.position), slot.lookup == lookup
}

// lookUp returns the position of a cell in a list, or -1. It calls find about
// once for each distinct cell.
func (e *encoder) lookUp(at int, lookup int32, find func(text string, kind table.Kind, typed bool) int) int {
	c := e.chunk
	cell := c.Cells[at]
	if math.IsNaN(cell) {
		slot := &e.cache.entries[table.Unbox(cell)]
		if slot.lookup != lookup {
			entry := &c.Entries[table.Unbox(cell)]
			*slot = found{lookup, int32(find(entry.Text, entry.Kind, false))}
		}
		return int(slot.position)
	}
	key := spelled{math.Float64bits(cell), c.Spellings[at]}
	if e.cache.plains == nil {
		e.cache.plains = new([256]foundPlain)
	}
	slot := &e.cache.plains[key.slot()+uint8(37*lookup)]
	if slot.lookup != lookup || slot.key != key {
		*slot = foundPlain{key, found{lookup, int32(find(key.text(), table.CellNumber, key.Spelling == number.Typed))}}
	}
	return int(slot.position)
}

// findLevel returns the position of a cell's level, or -1. Programs respell whole
// numbers and truth values, so those match in the usual other spellings.
func findLevel(levels []string, text string, typed bool) int {
	text = table.Normalize(text)
	if at, found := slices.BinarySearch(levels, text); found {
		return at
	}
	for _, other := range respellings(text, typed) {
		if at, found := slices.BinarySearch(levels, other); found {
			return at
		}
	}
	return findTruth(levels, text)
}

// findTruth matches 1 or true with the level that means true, and likewise for
// false, if the levels are nothing but one of each.
func findTruth(levels []string, text string) int {
	wanted, at := truthOf(text), -1
	if wanted == 0 {
		return -1
	}
	for i, level := range levels {
		switch truth := truthOf(level); {
		case truth == 0 && level != MissingLevel, truth == wanted && at >= 0:
			return -1
		case truth == wanted:
			at = i
		}
	}
	return at
}

// truthOf is 1 for a word that means true, -1 for one that means false, and else 0.
func truthOf(word string) int {
	switch strings.ToLower(word) {
	case "true", "yes", "1", "1.0":
		return 1
	case "false", "no", "0", "0.0":
		return -1
	}
	return 0
}

// respellings lists other ways to write a cell. A typed cell never was text, so
// it has no claim to a number of decimals.
func respellings(text string, typed bool) []string {
	if word := strings.ToLower(text); word == "true" || word == "false" || word == "yes" || word == "no" {
		return []string{word, strings.ToUpper(word), strings.ToUpper(word[:1]) + word[1:]}
	}
	pointed := strings.Replace(text, ",", ".", 1)
	value, plain := table.PlainNumber(pointed, '.')
	if !plain || strings.ContainsAny(text, "eE") || pointed != text && table.IsAmbiguous(text) {
		return nil
	}
	others := []string{pointed}
	if whole, _, _ := strings.Cut(pointed, "."); table.IsWhole(value) {
		others = append(others, whole, whole+".0", whole+".00")
	} else if typed {
		others = append(others, pointed+"0", pointed+"00", pointed+"000")
	}
	for _, other := range others {
		others = append(others, strings.Replace(other, ".", ",", 1))
	}
	return others
}

// exactly finds a level by its very text. Its slot in a small table is nearly
// always the answer, which spares the mispredicted branches of a search.
func (l *levels) exactly(text string) (int, bool) {
	if l.guesses != nil {
		if at := int(l.guesses[guessSlot(text)]); l.names[at] == text {
			return at, true
		}
	}
	return slices.BinarySearch(l.names, text)
}

func (l *levels) makeGuesses() {
	l.guesses = new([256]uint8)
	for i, name := range l.names[:min(len(l.names), len(l.guesses))] {
		l.guesses[guessSlot(name)] = uint8(i)
	}
}

func guessSlot(text string) uint8 {
	if text == "" {
		return 0
	}
	return uint8(len(text))*67 + text[0]*29 + text[len(text)/2]*11 + text[len(text)-1]
}
