// Package libsvm parses the sparse format of LIBSVM and SVMlight.
package libsvm

import (
	"bytes"
	"math"
	"strconv"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/chunker"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/scan"
)

// Parser turns pieces of LIBSVM text into chunks, whose one column is
// the label.
type Parser struct {
	*chunker.Builder
	maxIndex int
	count    int // of the entries stored
	line     int // from the start of the piece
}

// NewParser returns a parser that refuses indices above maxIndex.
func NewParser(b *chunker.Builder, maxIndex int) *Parser {
	return &Parser{Builder: b, maxIndex: maxIndex}
}

// Parse reads a piece that starts at first.
func (p *Parser) Parse(piece scan.Piece, first fault.Place) (*table.Chunk, error) {
	if piece.Overlong {
		return nil, chunker.ErrOverlong
	}
	text := piece.Text
	pairs := bytes.Count(text, []byte{':'})
	p.Begin(first, piece.Lines, 1)
	p.Start, p.Index, p.Value = make([]int32, 1, piece.Lines+1), p.Ints.Take(pairs), p.Floats.Take(pairs)
	p.count = 0
	for p.line = 0; len(text) > 0; p.line++ {
		end := bytes.IndexByte(text, '\n')
		if err := p.row(text); err != nil {
			first.Line += p.line
			return nil, first.Wrap("", err)
		}
		text = text[end+1:]
	}
	p.Index, p.Value = p.Index[:p.count], p.Value[:p.count]
	return p.Finish(), nil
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
func (p *Parser) row(text []byte) error {
	label, at := nextToken(text, 0)
	if len(label) == 0 {
		return nil
	}
	if bytes.IndexByte(label, ':') >= 0 {
		label, at = nil, 0
	}
	if bytes.IndexByte(label, ',') >= 0 {
		return fault.New(fault.ErrFormat, "%s is more than one label, and multi-label files are not supported; if this is not a LIBSVM file, set ReadOptions.Format", fault.Quote(string(label)))
	}
	p.Set(0, label)
	first := p.count
	for {
		var count int
		count, at = number.Pairs(p.Index[p.count:], p.Value[p.count:], text, at)
		p.count += count
		var token []byte
		if token, at = nextToken(text, at); len(token) == 0 {
			break
		}
		if err := p.pair(token); err != nil {
			return err
		}
	}
	if err := p.order(p.Index[first:p.count], p.Value[first:p.count]); err != nil {
		return err
	}
	p.Start = append(p.Start, int32(p.count))
	p.EndRow(p.line)
	return nil
}

// pair stores an index:value token in any spelling.
func (p *Parser) pair(token []byte) error {
	name, text, found := bytes.Cut(token, []byte{':'})
	if found && string(name) == "qid" {
		return nil
	}
	if !found || len(name) == 0 || len(bytes.Trim(name, "0123456789")) > 0 {
		return fault.New(fault.ErrFormat, "%s is not index:value; if this is not a LIBSVM file, set ReadOptions.Format", fault.Quote(string(token)))
	}
	index, err := strconv.ParseInt(string(name), 10, 32)
	if err != nil {
		return p.indexTooLarge(string(name))
	}
	value, _, ok := number.Loose(string(text), '.')
	if !ok || math.IsInf(value, 0) || bytes.IndexByte(text, ',') >= 0 {
		return fault.New(fault.ErrValue, "the value in %s is not a finite number", fault.Quote(string(token)))
	}
	p.Index[p.count], p.Value[p.count] = int32(index), value
	p.count++
	return nil
}

func (p *Parser) indexTooLarge(index string) error {
	return fault.New(fault.ErrLimit, "the index %s is above the limit of %d; renumber the features, or raise Limits.Index", fault.Quote(index), p.maxIndex)
}

// order sorts a row's entries by index, and checks the indices.
func (p *Parser) order(index []int32, value []float64) error {
	for i := 1; i < len(index); i++ {
		if index[i] <= index[i-1] {
			if err := table.SortPairs(index, value); err != nil {
				return err
			}
			break
		}
	}
	if last := len(index) - 1; last >= 0 && int(index[last]) > p.maxIndex {
		return p.indexTooLarge(strconv.Itoa(int(index[last])))
	}
	return nil
}

// Recognize reports whether most of the first lines are a label and
// index:value pairs. The text ends in a line feed.
func Recognize(text []byte, expected bool) bool {
	const enough = 200
	var withPairs, labelOnly, other int
	for line := range bytes.Lines(text) {
		first, at := nextToken(line, 0)
		second, at := nextToken(line, at)
		third, _ := nextToken(line, at)
		_, numeric := table.PlainNumber(string(first), '.')
		switch {
		case len(first) == 0:
		case isPair(second) && !bytes.ContainsAny(first, `,;"|`), isPair(first) && len(second) == 0 && expected:
			withPairs++
		case isPair(second) && areLabels(first, isPair(third)), isPair(first) && isPair(second):
			withPairs++ // of a multi-label file, which the parser refuses by name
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

// areLabels reports whether a token is a list of labels, such as "1,3". Words
// pass only if the line is surely LIBSVM, since "Oslo,Monday 10:30" is CSV.
func areLabels(token []byte, sure bool) bool {
	for label := range bytes.SplitSeq(token, []byte{','}) {
		if _, numeric := table.PlainNumber(string(label), '.'); !numeric && (!sure || bytes.ContainsAny(label, `;"|`)) {
			return false
		}
	}
	return true
}

func isPair(token []byte) bool {
	name, value, _ := bytes.Cut(token, []byte{':'})
	_, _, numeric := number.Loose(string(value), '.')
	return numeric && len(name) > 0 && !bytes.Contains(value, []byte{','}) &&
		(string(name) == "qid" || len(bytes.Trim(name, "0123456789")) == 0)
}
