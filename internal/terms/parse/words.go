package parse

import (
	"bytes"
	"unicode"
	"unicode/utf8"

	"github.com/descent/descent/internal/read/table"
)

// Tokenizer cuts text into words and pairs of adjacent words. The zero value
// works, and serves one goroutine.
type Tokenizer struct {
	pair []byte // the previous word, a space, and the current one
	word int    // where the current one starts
}

// Each visits every word and every pair, which are valid during the call.
//
// A word is a run of letters and digits, in lower case. In scripts that are
// written without spaces each character is a word, so that pairs find the real
// ones. A symbol such as £ or an emoji is a word too. Five or more digits become
// as many # signs: a telephone number never repeats, but its shape does.
func (t *Tokenizer) Each(text string, visit func(token []byte)) {
	t.pair, t.word = t.pair[:0], 0
	for _, r := range table.Normalize(text) {
		switch {
		case r < utf8.RuneSelf && (isDigit(r) || r|0x20 >= 'a' && r|0x20 <= 'z'):
			t.pair = append(t.pair, byte(r|0x20))
		case r == '!' || r == '?' || r == '$' || r >= utf8.RuneSelf && standsAlone(r):
			t.endWord(visit)
			t.pair = utf8.AppendRune(t.pair, r)
			t.endWord(visit)
		case r >= utf8.RuneSelf && unicode.In(r, unicode.L, unicode.M, unicode.Nd) && !unicode.Is(unicode.Variation_Selector, r):
			t.pair = utf8.AppendRune(t.pair, unicode.ToLower(r))
		case r != '\'' && r != '’': // an apostrophe is part of its word
			t.endWord(visit)
		}
	}
	t.endWord(visit)
}

func standsAlone(r rune) bool {
	return unicode.In(r, unicode.Sc, unicode.So, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar)
}

func (t *Tokenizer) endWord(visit func(token []byte)) {
	const manyDigits, longest = 5, 40
	word := t.pair[t.word:]
	if len(word) == 0 || utf8.RuneCount(word) > longest {
		t.pair = t.pair[:t.word]
		return
	}
	if len(word) >= manyDigits && len(bytes.TrimLeftFunc(word, isDigit)) == 0 {
		for i := range word {
			word[i] = '#'
		}
	}
	if visit(word); t.word > 0 {
		visit(t.pair)
	}
	t.pair = append(append(t.pair[:0], word...), ' ')
	t.word = len(t.pair)
}
