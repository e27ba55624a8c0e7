package terms

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/terms/formula"
	"github.com/descent/descent/internal/terms/parse"
)

// Text is a column of free text, as words and pairs of words. A word that occurs
// n times in a cell has the value (1 + log n) times its weight, and the values of
// a cell are scaled to the length Length.
type Text struct {
	Column string `json:"column"`
	// Words are in falling order of the rows that hold them.
	Words   []string  `json:"words"`
	Weights []float64 `json:"weights"`
	Length  float64   `json:"length"`
	// Shrunk says that the words have a penalty of their own.
	Shrunk bool `json:"shrunk,omitempty"`
}

func (t *Text) name() string { return "words(" + formula.Quote(t.Column) + ")" }

func (t *Text) valid() bool {
	return len(t.Words) > 0 && len(t.Weights) == len(t.Words) && slices.Min(t.Weights) > 0 && t.Length > 0
}

func (t *Text) appendTerms(terms []Term) []Term {
	for _, word := range t.Words {
		terms = append(terms, Term{Name: t.Column + "~" + word, Column: t.Column, Scale: 1 / t.Length})
	}
	return terms
}

// textLength makes the default penalty suit text. A cell of length 1 would weigh
// no more than one standardized number, though it holds as much as dozens.
const textLength = 8

// vocabulary counts the rows that hold each word.
type vocabulary map[string]int

// add takes in a cell that stands for so many rows. Seen serves between calls.
func (v vocabulary) add(tokenizer *parse.Tokenizer, seen map[string]bool, text string, rows int) {
	clear(seen)
	tokenizer.Each(text, func(token []byte) {
		if !seen[string(token)] {
			word := string(token)
			seen[word] = true
			v[word] += rows
		}
	})
}

// merge forgets the rarest words when there are too many to hold.
func (v *vocabulary) merge(other vocabulary) {
	const most = 1 << 20
	if *v == nil {
		*v = vocabulary{}
	}
	for word, rows := range other {
		(*v)[word] += rows
	}
	for least := 2; len(*v) > most; least *= 2 {
		maps.DeleteFunc(*v, func(_ string, rows int) bool { return rows < least })
	}
}

// learn keeps at most so many of the words that more than one of the rows hold,
// and weighs each by its rarity.
func (t *Text) learn(v vocabulary, rows, most int) {
	for word, count := range v {
		if count > 1 {
			t.Words = append(t.Words, word)
		}
	}
	slices.SortFunc(t.Words, func(a, b string) int { return cmp.Or(v[b]-v[a], strings.Compare(a, b)) })
	t.Words, t.Length = t.Words[:min(most, len(t.Words))], textLength
	for _, word := range t.Words {
		t.Weights = append(t.Weights, 1+math.Log(float64(1+rows)/float64(1+v[word])))
	}
}

// boundText is a text with its places among the columns of the rows and of the matrix.
type boundText struct {
	*Text
	source    int
	first     int32
	positions map[string]int32
}

func bindText(t *Text, first int, find locator) *boundText {
	b := &boundText{Text: t, source: find(t.Column, columnUse{}), first: int32(first), positions: make(map[string]int32, len(t.Words))}
	for i, word := range t.Words {
		b.positions[word] = int32(i)
	}
	return b
}

// appendRow adds the entries of a row's cell to a block's sparse part. A missing
// text is an empty one.
func (t *boundText) appendRow(e *encoder, b *matrix.Block, row int) error {
	if e.chunk.IsMissing(row, t.source) {
		if e.Missing == MissingError {
			return e.chunk.Place(row).Wrap(t.Column, errMissingFeature)
		}
		return nil
	}
	found := e.scratch.words[:0]
	e.scratch.tokenizer.Each(e.chunk.Text(row, t.source), func(token []byte) {
		if position, known := t.positions[string(token)]; known {
			found = append(found, position)
		}
	})
	slices.Sort(found)
	e.scratch.words = found
	start, squares := len(b.Value), 0.0
	for len(found) > 0 {
		times, value := 1, t.Weights[found[0]]
		for times < len(found) && found[times] == found[0] {
			times++
		}
		if times > 1 {
			value *= 1 + math.Log(float64(times))
		}
		b.Index, b.Value, squares = append(b.Index, t.first+found[0]), append(b.Value, value), squares+value*value
		found = found[times:]
	}
	for i := start; i < len(b.Value); i++ {
		b.Value[i] *= t.Length / math.Sqrt(squares)
	}
	return nil
}

// isPhrases reports whether levels are better read as words: they are many, most
// have several words, and one new row in twenty would have a level of its own,
// which the share of rows that have one now foretells.
func isPhrases(levels map[string]int) bool {
	const many = 200
	once, cells, phrases := 0, 0, 0
	for level, count := range levels {
		if cells += count; count == 1 {
			once++
		}
		if strings.Contains(level, " ") {
			phrases++
		}
	}
	return len(levels) >= many && 2*phrases > len(levels) && 20*once >= cells
}
