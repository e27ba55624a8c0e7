package data

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/scan"
)

// shape is the layout of a delimited file.
type shape struct {
	sep    byte
	quotes bool
	header bool
	names  []string
	repeat []byte // the header's line, if no row of data could equal it
	padded int    // fields that a row may have, with the empty trailing ones

	top, body int     // offsets of the table's first row and first record
	proved    markSet // by the first rows
	legacy    string  // a name that was not UTF-8
	warnings  []string
}

// sniffer finds the shape of a file from its first lines.
type sniffer struct {
	*settings
	sep      byte // zero to guess
	quotes   bool
	header   bool // is certain
	anchored bool // no lines are to be skipped
}

// record is a row of the first lines that is not blank.
type record struct {
	cells      []string
	start, end int
	comment    bool
	broken     bool // in its quoting, so the cells are a guess
}

func (r record) filled() int {
	count := 0
	for _, cell := range r.cells {
		if cell != "" {
			count++
		}
	}
	return count
}

// separatorLine reads Excel's "sep=;" line.
func separatorLine(head []byte) (sep byte, size int) {
	line, _, _ := bytes.Cut(head, []byte{'\n'})
	text := bytes.Trim(line, "\"\r")
	if len(text) < 5 || !bytes.EqualFold(text[:4], []byte("sep=")) || isAlphanumeric(text[4]) || len(bytes.Trim(text[4:], string(text[4:5])+" ")) > 0 {
		return 0, 0
	}
	return text[4], len(line) + 1
}

// split returns the first records of head under a separator.
func (s *sniffer) split(head []byte, sep byte) []record {
	const enoughRecords, enoughCells = 200, 4000
	var records []record
	splitter, lenient := scan.NewSplitter(sep, s.quotes), scan.NewSplitter(sep, false)
	rows, cells := 0, 0
	for at := 0; at < len(head) && rows < enoughRecords && (cells < enoughCells || rows < 12); {
		r, ok := s.record(splitter, head, at)
		if !ok {
			r, _ = s.record(lenient, head, at)
			r.broken = true
		}
		if at = r.end; r.filled() == 0 {
			continue
		}
		records = append(records, r)
		if len(r.cells) > s.Limits.Columns {
			break
		}
		if !r.comment {
			rows, cells = rows+1, cells+len(r.cells)
		}
	}
	return records
}

func (s *sniffer) record(splitter *scan.Splitter, head []byte, at int) (r record, ok bool) {
	r.start = at
	for last := false; !last && len(r.cells) <= s.Limits.Columns; {
		field, next, ended, err := splitter.Field(head, at)
		if err != nil {
			return r, false
		}
		r.cells, at, last = append(r.cells, string(field)), next, ended
	}
	r.end = at
	r.comment = isComment(r.cells[0]) && !s.missing.hasWord(r.cells[0])
	return r, true
}

func isComment(cell string) bool {
	return strings.HasPrefix(cell, "#") || strings.HasPrefix(cell, "//") || strings.HasPrefix(cell, "% ")
}

// usualWidth returns the commonest number of fields, and the share of the
// records that have it. Comments count only if there is nothing else.
func usualWidth(records []record) (width int, share float64) {
	if rows := slices.DeleteFunc(slices.Clone(records), func(r record) bool { return r.comment }); len(rows) > 0 {
		records = rows
	}
	counts := map[int]int{}
	for _, r := range records {
		counts[len(r.cells)]++
	}
	for _, r := range records {
		if n := len(r.cells); counts[n] > counts[width] || counts[n] == counts[width] && n > width {
			width = n
		}
	}
	// Titles may outnumber the rows of a short table.
	if last := len(records[len(records)-1].cells); width == 1 && counts[last] >= 2 && len(records) > 1 && len(records[len(records)-2].cells) == last {
		width = last
	}
	return width, float64(counts[width]) / float64(len(records))
}

// tidiness returns the share of numbers among the cells below the first row of
// a width, less the share of rows that quoting breaks.
func tidiness(records []record, width int) float64 {
	var numbers, cells, broken float64
	first := true
	for _, r := range records {
		if r.broken && !r.comment {
			broken++
		}
		if len(r.cells) != width || r.comment {
			continue
		}
		if first {
			first = false
			continue
		}
		for _, cell := range r.cells {
			if _, ok := anyNumber(cell); ok {
				numbers++
			}
			cells++
		}
	}
	return numbers/max(cells, 1) - broken/float64(len(records))
}

// guessSeparator picks the separator that gives the most rows of one width,
// and the most numbers. Earlier candidates win ties.
func (s *sniffer) guessSeparator(head []byte) byte {
	var best byte
	bestScore := 0.0
	absent := []byte{} // from the first line
	for _, sep := range []byte{'\t', ';', '|', ',', scan.Spaces} {
		if bytes.IndexByte(head, sep) < 0 {
			absent = append(absent, sep)
			continue
		}
		records := s.split(head, sep)
		if len(records) == 0 {
			return sep
		}
		if len(records[0].cells) == 1 {
			absent = append(absent, sep)
		}
		width, share := usualWidth(records)
		tidy := tidiness(records, width)
		if width == 1 {
			// A short file's ragged rows are an error, not one column.
			if best == 0 && len(records[0].cells) > 1 && sep != scan.Spaces {
				best = sep
			}
			continue
		}
		if sep == scan.Spaces && !s.spacesSeparate(records, width, tidy, best != 0) {
			continue
		}
		if score := share + tidy/2; score > bestScore || best == 0 {
			best, bestScore = sep, score
		}
	}
	return s.orOneColumn(head, best, absent)
}

// spacesSeparate tells spaces between fields from those between words.
func (s *sniffer) spacesSeparate(records []record, width int, tidy float64, hasRival bool) bool {
	if s.Schema != nil && indexNames(s.Schema.Columns).has(strings.Join(records[0].cells, " ")) {
		return false
	}
	return tidy > 0.5 || !hasRival && (len(records[0].cells) == width || tidy > 0 && width > 2)
}

// orOneColumn returns best, unless the file is a single column, in which commas
// can be decimal marks. Then it returns a separator that the file does not use.
func (s *sniffer) orOneColumn(head []byte, best byte, absent []byte) byte {
	if best == 0 {
		return ','
	}
	if best == ',' && bytes.IndexByte(absent, ',') >= 0 && bytes.IndexByte(head, ';') < 0 {
		records := s.split(head, ';')
		if !records[0].comment && !records[0].broken && tidiness(records, 1) == 1 {
			return ';'
		}
	}
	return best
}

func (s *sniffer) sniff(head []byte) (shape, error) {
	if s.sep == 0 {
		s.sep = s.guessSeparator(head)
	}
	records := s.split(head, s.sep)
	if len(records) == 0 {
		return shape{}, fail(ErrEmpty, "the file is empty")
	}
	sh := shape{sep: s.sep, quotes: s.quotes}
	if last := records[len(records)-1]; len(last.cells) > s.Limits.Columns {
		sh.padded = len(last.cells)
		return sh, nil
	}
	top := 0
	if !s.anchored {
		top = s.findTop(records)
		sh.warnings = skipWarning(head, records[:top])
	}
	first, rows := records[top], records[top+1:]
	sh.top, sh.body, sh.padded = first.start, first.start, len(first.cells)
	sh.header = s.header
	if !s.header && !s.NoHeader {
		var doubt string
		if sh.header, doubt = s.isHeader(first, rows); doubt != "" {
			sh.warnings = append(sh.warnings, doubt)
		}
	}
	if sh.header && !first.broken {
		sh.body = first.end
		sh.name(first, rows)
		if first.filled() > 1 && !slices.ContainsFunc(first.cells, isTyped) {
			sh.repeat = slices.Clone(head[first.start:first.end])
		}
	} else {
		// A broken first row is left for the parser to report.
		sh.names, rows = positionalNames(len(first.cells)), records[top:]
	}
	sh.proved = s.provedMarks(rows, len(sh.names))
	return sh, nil
}

func skipWarning(head []byte, skipped []record) []string {
	for _, r := range skipped {
		if !r.comment {
			return []string{fmt.Sprintf("skipped %s above the table, such as %s; if that is wrong, set --skip",
				plural(len(skipped), "line"), quote(trim(string(head[r.start:r.end]))))}
		}
	}
	return nil
}

// name takes the names from a header, allowing for an index column that it
// lacks and for empty trailing columns.
func (sh *shape) name(header record, rows []record) {
	cells := slices.Clone(header.cells)
	for i, cell := range cells {
		if !utf8.ValidString(cell) {
			cells[i] = fromWindows1252(cell)
			sh.legacy = cells[i]
		}
	}
	if name, found := strings.CutPrefix(cells[0], "# "); found {
		cells[0] = name
	}
	if len(rows) > 0 {
		width, _ := usualWidth(rows)
		switch {
		case width > len(cells) && emptyFrom(rows, len(cells)):
			sh.padded = width
		case width == len(cells)+1 && hasRowNames(rows):
			cells, sh.padded = slices.Insert(cells, 0, ""), width
		case width == len(cells)-1 && cells[0] == "#" && sh.sep == scan.Spaces:
			cells, sh.padded = cells[1:], width
		}
	}
	for len(cells) > 1 && cells[len(cells)-1] == "" && emptyFrom(rows, len(cells)-1) {
		cells = cells[:len(cells)-1]
	}
	var warnings []string
	sh.names, warnings = headerNames(cells)
	sh.warnings = append(sh.warnings, warnings...)
}

func emptyFrom(rows []record, column int) bool {
	return !slices.ContainsFunc(rows, func(r record) bool {
		return record{cells: r.cells[min(column, len(r.cells)):]}.filled() > 0
	})
}

// hasRowNames reports whether rows start as R's write.table starts them: with
// distinct texts, or rising whole numbers.
func hasRowNames(rows []record) bool {
	seen, previous := map[string]bool{}, -1.0
	for _, r := range rows {
		value, numeric := anyNumber(r.cells[0])
		if len(r.cells) != len(rows[0].cells) || seen[r.cells[0]] || numeric && (value <= previous || !isWhole(value)) {
			return false
		}
		if seen[r.cells[0]] = true; numeric {
			previous = value
		}
	}
	return len(rows) > 1
}

// provedMarks returns the decimal marks that columns of numbers prove.
func (s *sniffer) provedMarks(rows []record, width int) markSet {
	var all markSet
	for column := range width {
		var proved markSet
		for _, r := range rows {
			if column >= len(r.cells) || s.missing.hasWord(r.cells[column]) {
				continue
			}
			_, _, point := number.Loose(r.cells[column], '.')
			_, _, comma := number.Loose(r.cells[column], ',')
			if !point && !comma {
				proved = 0
				break
			}
			if !comma {
				proved |= pointMark
			} else if !point {
				proved |= commaMark
			}
		}
		all |= proved
	}
	return all
}
