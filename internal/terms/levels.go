package terms

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/width"

	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
)

const (
	fewWords   = 6  // distinct texts that can be the gaps in a column of numbers
	fewNumbers = 12 // distinct whole numbers that can be a set of levels
)

// words returns the distinct texts of a column that are not numbers, the commonest first.
func (c *columnProfile) words() []string {
	counts := c.Detail.Words.Counts
	words := slices.DeleteFunc(slices.Collect(maps.Keys(counts)), func(word string) bool {
		_, numeric := table.AnyNumber(word)
		return numeric || word == MissingLevel
	})
	slices.SortFunc(words, func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	return words
}

// gapWords returns the texts of a column that has many different numbers and
// only a few words, such as "-", or limits of measurement, such as "<0.2". It
// returns nil for any other column.
func (c *columnProfile) gapWords() []string {
	d := &c.Detail
	if c.Coded || d.Texts == 0 || c.Numbers.Count <= fewNumbers {
		return nil
	}
	words, others := c.words(), 0
	for _, word := range words {
		if strings.TrimLeft(word, "<>≤≥") == word {
			others++
		}
	}
	if others > fewWords || !d.Plains.Over && len(d.Plains.Counts)+len(d.Words.Counts)-len(words) <= fewNumbers {
		return nil
	}
	return words
}

// hasFewWholeNumbers reports whether a column's numbers could be levels.
func (c *columnProfile) hasFewWholeNumbers() bool {
	d := &c.Detail
	if d.Plains.Over || d.Written+d.Misfits > 0 || len(d.Plains.Counts) > fewNumbers || 3*len(d.Plains.Counts) > c.Numbers.Count {
		return false
	}
	for key := range d.Plains.Counts {
		if !table.IsWhole(key.value()) {
			return false
		}
	}
	return true
}

// isLevelSet reports whether a column that is nearly all numbers holds levels
// all the same: 0, 1, 2 and "3+", or 0, 1 and "TRUE". A target must be a scale,
// since a class "unknown" would turn a count into classes.
func (c *columnProfile) isLevelSet() bool {
	if c.Detail.Texts == 0 || !c.hasFewWholeNumbers() {
		return false
	}
	words := c.words()
	repeated := len(words) > 0 && len(words) <= 2 && c.Detail.Words.Counts[words[len(words)-1]] > 1
	return repeated && (c.Role != roleTarget || c.isScale()) || c.truthLevels() != nil
}

// isScale reports whether a column has a few whole numbers, and only words with a digit, such as "3+".
func (c *columnProfile) isScale() bool {
	return c.hasFewWholeNumbers() && !slices.ContainsFunc(c.words(), func(word string) bool { return !strings.ContainsAny(word, "0123456789") })
}

// truthStyles are the pairs of words that can name false and true.
var truthStyles = [][2]string{{"false", "true"}, {"FALSE", "TRUE"}, {"False", "True"}, {"no", "yes"}, {"NO", "YES"}, {"No", "Yes"}}

// truthLevels returns the levels of a column that holds only truth values, some
// of them words, with each value under one spelling. It returns nil for any other column.
func (c *columnProfile) truthLevels() map[string]int {
	d := &c.Detail
	if c.Coded || d.Texts == 0 || len(d.Words.Counts)+len(d.Plains.Counts) > 2*fewNumbers {
		return nil
	}
	levels := c.writtenLevels()
	var rows, spellings [2]int
	for level, count := range levels {
		if truth := truthOf(level); truth != 0 {
			rows[max(0, truth)] += count
			spellings[max(0, truth)]++
		} else if level != MissingLevel {
			return nil
		}
	}
	if max(spellings[0], spellings[1]) <= 1 {
		return levels
	}
	// Both values are named in one style, so that true sorts last.
	style := slices.MaxFunc(truthStyles, func(a, b [2]string) int { return levels[a[0]] + levels[a[1]] - levels[b[0]] - levels[b[1]] })
	maps.DeleteFunc(levels, func(level string, _ int) bool { return level != MissingLevel })
	for truth, count := range rows {
		if count > 0 {
			levels[style[truth]] = count
		}
	}
	return levels
}

// twinWarnings tells of the first two levels that look like one, written in two ways.
func (c *columnProfile) twinWarnings(levels []string) []string {
	seen := make(map[string]string, len(levels))
	for _, level := range levels {
		key := strings.ToLower(strings.Join(strings.Fields(strings.Trim(width.Fold.String(level), `.,;:!'"_`)), " "))
		if twin, found := seen[key]; found && strings.ContainsFunc(key, func(r rune) bool { return r > '9' }) {
			difference := "punctuation, spacing or width"
			if strings.EqualFold(twin, level) {
				difference = "case"
			}
			return []string{fmt.Sprintf("column %s has values that differ only by %s, such as %s and %s; they are kept apart",
				fault.Quote(c.Name), difference, fault.Quote(twin), fault.Quote(level))}
		}
		seen[key] = level
	}
	const mostCompared = 100
	if c.Role != roleTarget || len(levels) > mostCompared {
		return nil
	}
	counts := c.Detail.Words.Counts
	for _, rare := range levels {
		for _, common := range levels {
			if counts[rare] > 0 && 4*counts[rare] <= counts[common] && isMisspelling(rare, common) {
				return []string{fmt.Sprintf("column %s has %s in %s, which may be a misspelling of %s; they are kept apart",
					fault.Quote(c.Name), fault.Quote(rare), fault.Plural(counts[rare], "row"), fault.Quote(common))}
			}
		}
	}
	return nil
}

// isMisspelling reports whether one slip of the hand turns word into text. Names
// such as "type 1" and "type 2", or "class A" and "class B", differ on purpose.
func isMisspelling(text, word string) bool {
	const longest = 64
	if len(word) < 3 || len(word) > longest || len(text) > longest || strings.ContainsAny(text+word, "0123456789+") {
		return false
	}
	text, word = strings.ToLower(text), strings.ToLower(word)
	if last := len(word) - 1; strings.ContainsAny(word[last-1:last], " _-") && strings.HasPrefix(text, word[:last]) {
		return false
	}
	for i := range len(word) - 1 {
		if text == word[:i]+word[i+1:i+2]+word[i:i+1]+word[i+2:] {
			return true
		}
	}
	return levenshtein.ComputeDistance(text, word) == 1
}

// keepLevelsLikeNA has a word such as NA read as a value in each column where
// it is a level or a class, as ReadOptions.NotNA made it in training.
func (b *binding) keepLevelsLikeNA(columns *table.NameIndex) {
	kept := map[int][]string{}
	note := func(name string, levels []string) {
		for _, level := range levels {
			if !table.IsUsualMissing(level) {
				continue
			}
			for _, column := range columns.Matches(name) {
				kept[column] = append(kept[column], level)
			}
		}
	}
	for _, f := range b.Features {
		note(f.Name, f.Levels)
	}
	for _, p := range b.derivedTerms().Products {
		for _, m := range p.Margins {
			note(m.Column, m.Levels)
		}
	}
	if note(b.Target, b.Classes); len(kept) == 0 {
		return
	}
	before := b.adapt
	b.adapt = func(c *table.Chunk) (_ *table.Chunk, err error) {
		if before == nil {
			c = c.Clone()
		} else if c, err = before(c); err != nil {
			return nil, err
		}
		c.Entries = slices.Clone(c.Entries)
		c.KeepAsText(func(column int, text string) bool { return slices.Contains(kept[column], text) })
		return c, nil
	}
}
