// Package guess finds the form of a delimited file from its first lines: the
// separator, the titles above the table, the header and the decimal mark.
package guess

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/descent/descent/internal/number"
	"github.com/descent/descent/internal/read/chunker"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/scan"
)

// Shape is the layout of a delimited file.
type Shape struct {
	Sep        byte
	Quotes     bool
	Header     bool
	Names      []string
	HeaderLine []byte // to skip if it comes again; nil if a row of data could equal it
	// EveryRow is set if a row counts even when all its cells are empty.
	EveryRow   bool
	MostFields int // fields that a row may have, with the empty trailing ones

	Top, Body int           // offsets of the table's first row and first record
	Proved    table.MarkSet // the decimal marks that the first rows prove
	NotUTF8   string        // a name that was not UTF-8
	Numeric   []bool        // the columns that are mostly numbers in the first rows
	Warnings  []string
}

// Sniffer finds the shape of a file from its first lines.
type Sniffer struct {
	Trained    *table.Trained // nil unless the rows are for a model
	Missing    *table.MissingWords
	MaxColumns int
	NoHeader   bool
	Sep        byte // zero to guess
	Quotes     bool
	Header     bool // the first row is known to be names
	AtTop      bool // the table starts on the first line, so no titles are looked for
}

// record is a row of the first lines that is not blank.
type record struct {
	cells      []string
	start, end int
	comment    bool
	broken     bool // its quotes do not pair up, so the cells are a guess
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

// split returns the first records of head under a separator.
func (s *Sniffer) split(head []byte, sep byte) []record {
	const enoughRecords, enoughCells = 200, 4000
	var records []record
	splitter, lenient := scan.NewSplitter(sep, s.Quotes), scan.NewSplitter(sep, false)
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
		if len(r.cells) > s.MaxColumns {
			break
		}
		if !r.comment {
			rows, cells = rows+1, cells+len(r.cells)
		}
	}
	return records
}

func (s *Sniffer) record(splitter *scan.Splitter, head []byte, at int) (r record, ok bool) {
	r.start = at
	for last := false; !last && len(r.cells) <= s.MaxColumns; {
		field, next, ended, err := splitter.Field(head, at)
		if err != nil {
			return r, false
		}
		r.cells, at, last = append(r.cells, string(field)), next, ended
	}
	r.end = at
	r.comment = isComment(r.cells[0]) && !s.Missing.HasWord(r.cells[0])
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

// Sniff returns the shape of the file that starts with head, which ends in a line feed.
func (s *Sniffer) Sniff(head []byte) (Shape, error) {
	if s.Sep == 0 {
		s.Sep = s.guessSeparator(head)
	}
	records := s.split(head, s.Sep)
	if len(records) == 0 {
		return Shape{}, fault.New(fault.ErrEmpty, "the file is empty")
	}
	sh := Shape{Sep: s.Sep, Quotes: s.Quotes}
	if last := records[len(records)-1]; len(last.cells) > s.MaxColumns {
		sh.MostFields = len(last.cells)
		return sh, nil
	}
	top := 0
	if !s.AtTop {
		top = s.findTop(records)
		sh.Warnings = skipWarning(head, records[:top])
	}
	first, rows := records[top], records[top+1:]
	sh.Top, sh.Body, sh.MostFields = first.start, first.start, len(first.cells)
	sh.Header = s.Header
	if !s.Header && !s.NoHeader {
		var doubt string
		if sh.Header, doubt = s.isHeader(first, rows); doubt != "" {
			sh.Warnings = append(sh.Warnings, doubt)
		}
	}
	if sh.Header && !first.broken {
		sh.Body = first.end
		sh.name(first, rows)
		if first.filled() > 1 && !slices.ContainsFunc(first.cells, isTyped) {
			sh.HeaderLine = slices.Clone(head[first.start:first.end])
		}
	} else {
		// A broken first row is left for the parser to report.
		sh.Names, rows = table.PositionalNames(len(first.cells)), records[top:]
	}
	sh.Proved, sh.Numeric = s.provedMarks(rows, len(sh.Names)), s.numericColumns(rows, len(sh.Names))
	return sh, nil
}

func (s *Sniffer) numericColumns(rows []record, width int) []bool {
	numeric := make([]bool, width)
	for column := range numeric {
		balance := 0
		for _, r := range rows {
			if column >= len(r.cells) || s.Missing.HasWord(r.cells[column]) {
				continue
			}
			if _, isNumber := table.AnyNumber(r.cells[column]); isNumber {
				balance++
			} else {
				balance--
			}
		}
		numeric[column] = balance > 0
	}
	return numeric
}

func skipWarning(head []byte, skipped []record) []string {
	for _, r := range skipped {
		if !r.comment {
			return []string{fmt.Sprintf("skipped %s above the table, such as %s; if that is wrong, set ReadOptions.Skip",
				fault.Plural(len(skipped), "line"), fault.Quote(table.Trim(string(head[r.start:r.end]))))}
		}
	}
	return nil
}

// name takes the names from a header, allowing for an index column that it
// lacks and for empty trailing columns.
func (sh *Shape) name(header record, rows []record) {
	cells := slices.Clone(header.cells)
	for i, cell := range cells {
		if !utf8.ValidString(cell) {
			cells[i] = chunker.FromWindows1252(cell)
			sh.NotUTF8 = cells[i]
		}
	}
	if name, found := strings.CutPrefix(cells[0], "# "); found {
		cells[0] = name
	}
	if len(rows) > 0 {
		width, _ := usualWidth(rows)
		switch {
		case width > len(cells) && emptyFrom(rows, len(cells)):
			sh.MostFields = width
		case width == len(cells)+1 && hasRowNames(rows):
			cells, sh.MostFields = slices.Insert(cells, 0, ""), width
		case width == len(cells)-1 && cells[0] == "#" && sh.Sep == scan.Spaces:
			cells, sh.MostFields = cells[1:], width
		}
	}
	for len(cells) > 1 && cells[len(cells)-1] == "" && emptyFrom(rows, len(cells)-1) {
		cells = cells[:len(cells)-1]
	}
	var warnings []string
	sh.Names, warnings = table.HeaderNames(cells)
	sh.Warnings = append(sh.Warnings, warnings...)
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
		value, numeric := table.AnyNumber(r.cells[0])
		if len(r.cells) != len(rows[0].cells) || seen[r.cells[0]] || numeric && (value <= previous || !table.IsWhole(value)) {
			return false
		}
		if seen[r.cells[0]] = true; numeric {
			previous = value
		}
	}
	return len(rows) > 1
}

// provedMarks returns the decimal marks that columns of numbers prove.
func (s *Sniffer) provedMarks(rows []record, width int) table.MarkSet {
	var all table.MarkSet
	for column := range width {
		var proved table.MarkSet
		for _, r := range rows {
			if column >= len(r.cells) || s.Missing.HasWord(r.cells[column]) {
				continue
			}
			_, _, point := number.Loose(r.cells[column], '.')
			_, _, comma := number.Loose(r.cells[column], ',')
			if !point && !comma {
				proved = 0
				break
			}
			if !comma {
				proved |= table.PointMark
			} else if !point {
				proved |= table.CommaMark
			}
		}
		all |= proved
	}
	return all
}
