package data

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/scan"
)

// libsvmParser turns pieces of LIBSVM text into chunks, whose one column is
// the label.
type libsvmParser struct {
	*builder
	in    *input
	count int // of the entries stored
	line  int // from the start of the piece
}

func (p *libsvmParser) parse(piece scan.Piece) (*chunk, error) {
	if piece.Overlong {
		return nil, p.in.overlong(piece.Line)
	}
	text := piece.Text
	pairs := bytes.Count(text, []byte{':'})
	p.begin(p.in.placeOf(piece.Line), piece.Lines, 1)
	p.start, p.index, p.value = make([]int32, 1, piece.Lines+1), p.ints.Take(pairs), p.floats.Take(pairs)
	p.count = 0
	for p.line = 0; len(text) > 0; p.line++ {
		end := bytes.IndexByte(text, '\n')
		if err := p.row(text); err != nil {
			return nil, p.in.placeOf(piece.Line+p.line).wrap("", err)
		}
		text = text[end+1:]
	}
	p.index, p.value = p.index[:p.count], p.value[:p.count]
	return p.finish(), nil
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\r' }

// nextToken returns the token from text[at:], empty at the end of the line or
// at a comment, and where it ends.
func nextToken(text []byte, at int) (token []byte, end int) {
	for isBlank(text[at]) {
		at++
	}
	for end = at; !isBlank(text[end]) && text[end] != '\n' && text[end] != '#'; {
		end++
	}
	return text[at:end], end
}

// row reads the first line of text.
func (p *libsvmParser) row(text []byte) error {
	label, at := nextToken(text, 0)
	if len(label) == 0 {
		return nil
	}
	if bytes.IndexByte(label, ':') >= 0 {
		label, at = nil, 0
	}
	if bytes.IndexByte(label, ',') >= 0 {
		return fail(ErrFormat, "%s is more than one label, and a row can have only one; if this is not a LIBSVM file, set --format", quote(string(label)))
	}
	p.set(0, label)
	first := p.count
	for {
		var count int
		count, at = number.Pairs(p.index[p.count:], p.value[p.count:], text, at)
		p.count += count
		var token []byte
		if token, at = nextToken(text, at); len(token) == 0 {
			break
		}
		if err := p.pair(token); err != nil {
			return err
		}
	}
	if err := p.order(p.index[first:p.count], p.value[first:p.count]); err != nil {
		return err
	}
	p.start = append(p.start, int32(p.count))
	p.endRow(p.line)
	return nil
}

// pair stores an index:value token in any spelling.
func (p *libsvmParser) pair(token []byte) error {
	name, text, found := bytes.Cut(token, []byte{':'})
	if found && string(name) == "qid" {
		return nil
	}
	if !found || len(name) == 0 || len(bytes.Trim(name, "0123456789")) > 0 {
		return fail(ErrFormat, "%s is not index:value; if this is not a LIBSVM file, set --format", quote(string(token)))
	}
	index, err := strconv.ParseInt(string(name), 10, 32)
	if err != nil {
		return p.indexTooLarge(string(name))
	}
	value, _, ok := number.Loose(string(text), '.')
	if !ok || math.IsInf(value, 0) || bytes.IndexByte(text, ',') >= 0 {
		return fail(ErrValue, "the value in %s is not a finite number", quote(string(token)))
	}
	p.index[p.count], p.value[p.count] = int32(index), value
	p.count++
	return nil
}

func (p *libsvmParser) indexTooLarge(index string) error {
	return fail(ErrLimit, "the index %s is above the limit of %d; renumber the features, or raise --max-index", quote(index), p.in.Limits.Index)
}

// order sorts a row's entries by index, and checks the indices.
func (p *libsvmParser) order(index []int32, value []float64) error {
	for i := 1; i < len(index); i++ {
		if index[i] <= index[i-1] {
			if err := sortPairs(index, value); err != nil {
				return err
			}
			break
		}
	}
	if last := len(index) - 1; last >= 0 && int(index[last]) > p.in.Limits.Index {
		return p.indexTooLarge(strconv.Itoa(int(index[last])))
	}
	return nil
}

func sortPairs(index []int32, value []float64) error {
	type pair struct {
		index int32
		value float64
	}
	pairs := make([]pair, len(index))
	for i := range pairs {
		pairs[i] = pair{index[i], value[i]}
	}
	slices.SortFunc(pairs, func(a, b pair) int { return cmp.Compare(a.index, b.index) })
	for i, p := range pairs {
		if i > 0 && p.index == index[i-1] {
			return fail(ErrFormat, "the index %d appears twice in the row", p.index)
		}
		index[i], value[i] = p.index, p.value
	}
	return nil
}

// looksLikeLIBSVM reports whether most of the first lines are a label and
// index:value pairs. The text ends in a line feed.
func looksLikeLIBSVM(text []byte, expected bool) bool {
	const enough = 200
	var withPairs, labelOnly, other int
	for line := range bytes.Lines(text) {
		first, at := nextToken(line, 0)
		second, _ := nextToken(line, at)
		_, numeric := plainNumber(string(first), '.')
		switch {
		case len(first) == 0:
		case isPair(second) && !bytes.ContainsAny(first, `,;"|`), isPair(first) && len(second) == 0 && expected:
			withPairs++
		case len(second) == 0 && numeric:
			labelOnly++
		case withPairs == 0:
			return false
		default:
			other++
		}
		if withPairs >= enough {
			break
		}
	}
	return withPairs > other || expected && labelOnly > 0 && other == 0
}

func isPair(token []byte) bool {
	name, value, _ := bytes.Cut(token, []byte{':'})
	_, _, numeric := number.Loose(string(value), '.')
	return numeric && len(name) > 0 && !bytes.Contains(value, []byte{','}) &&
		(string(name) == "qid" || len(bytes.Trim(name, "0123456789")) == 0)
}
