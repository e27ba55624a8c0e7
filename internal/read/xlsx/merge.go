package xlsx

import (
	"bufio"
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"sync"
)

// merge is a merged range. Its value is stored in its first cell.
type merge struct {
	left, right, top, bottom int
	value                    cell
}

var mergeTag = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^[<:]mergeCell\s[^>]*\bref\s*=\s*["'](\w+):(\w+)["']`)
})

// merges returns a sheet's merged ranges, from the top. They are stored after the
// rows, and searching the bytes for them is ten times as fast as parsing the XML.
func (b *book) merges(s sheet) (merges []merge, err error) {
	text, err := b.open(s.part)
	if err != nil {
		return nil, err
	}
	tags := bufio.NewScanner(text)
	tags.Buffer(make([]byte, 1<<16), 1<<16)
	tags.Split(nextMergeTag)
	for tags.Scan() {
		names := mergeTag().FindStringSubmatch(tags.Text())
		if names == nil {
			continue
		}
		left, top, firstErr := parseReference(names[1])
		right, bottom, lastErr := parseReference(names[2])
		if err := cmp.Or(firstErr, lastErr); err != nil {
			return nil, err
		}
		merges = append(merges, merge{left: min(left, right), right: max(left, right), top: min(top, bottom), bottom: max(top, bottom)})
	}
	slices.SortFunc(merges, func(a, b merge) int { return a.top - b.top })
	return merges, tags.Err()
}

// nextMergeTag yields the text from just before each "mergeCell", enough to hold the tag.
func nextMergeTag(text []byte, atEnd bool) (advance int, tag []byte, err error) {
	const name, longest = "mergeCell", 256
	at := bytes.Index(text, []byte(name))
	switch {
	case at < 0:
		return max(0, len(text)-len(name)), nil, nil
	case at+longest > len(text) && !atEnd:
		return max(0, at-1), nil, nil
	}
	return at + len(name), text[max(0, at-1):min(len(text), at+longest)], nil
}

// merger gives each cell of a merged range its value, as the rows go by.
type merger struct {
	waiting, open []merge
	inTable       bool // a row of several cells has gone by
}

// fill completes a row. A title or a note that is alone in its row stays in one
// cell, as does a heading above several columns; an empty row stays empty.
func (m *merger) fill(r *row) {
	for len(m.waiting) > 0 && m.waiting[0].top <= r.number {
		next := m.waiting[0]
		if next.top == r.number && next.left < len(r.cells) {
			next.value = r.cells[next.left]
		}
		m.open, m.waiting = append(m.open, next), m.waiting[1:]
	}
	m.open = slices.DeleteFunc(m.open, func(g merge) bool { return g.bottom < r.number || g.value.isEmpty() })
	own := r.filled()
	if own == 0 {
		return
	}
	for _, g := range m.open {
		if !m.inTable || own == 1 && g.top == r.number {
			g.right = g.left
		}
		for column := g.left; column <= g.right; column++ {
			*r.at(column) = g.value
		}
	}
	m.inTable = m.inTable || own > 1
}

// startsTallHeader reports whether a row, just filled, is all text and has a cell that is merged with the one below.
func (m *merger) startsTallHeader(r *row) bool {
	return r.isAllText() && slices.ContainsFunc(m.open, func(g merge) bool { return g.top == r.number && g.bottom == r.number+1 })
}

func (r *row) isAllText() bool {
	return !slices.ContainsFunc(r.cells, func(c cell) bool { return !c.isText && !c.isEmpty() })
}

// joinHeader moves a header of two rows into the lower one. A name that comes
// twice there, such as "min" below "Day" and "Night", takes its heading in front.
func joinHeader(upper, lower *row) {
	uses := map[string]int{}
	for _, c := range lower.cells {
		uses[c.text]++
	}
	heading := ""
	for column := range max(len(upper.cells), len(lower.cells)) {
		above, c := *upper.at(column), lower.at(column)
		if heading = cmp.Or(above.text, heading); c.isEmpty() {
			*c = above
		} else if uses[c.text] > 1 && heading != "" && heading != c.text {
			c.text = heading + " " + c.text
		}
	}
	upper.cells = nil
}
